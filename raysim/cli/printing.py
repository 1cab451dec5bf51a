"""What the commands put out: JSON, aligned tables and folders of plots."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from ..report.formatting import Tables
    from ..report.style import Plots


def _plain(value: object) -> object:
    """The value in Python's own types, with None for NaN and infinity, which JSON lacks."""
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def json_text(summary: object) -> str:
    """The summary as strict, indented JSON."""
    return json.dumps(_plain(summary), indent=2, default=str)


def print_json(summary: object) -> None:
    print(json_text(summary))


def print_tables(tables: "Tables", most_rows: int = 30) -> None:
    from ..report.plain_text import tables_text

    print(tables_text(tables, most_rows))


def print_study(result: "xr.Dataset", output: Path, as_json: bool) -> None:
    """Its tables, or all its variables as JSON."""
    from ..report.kinds import summary_tables

    if as_json:
        variables = {name: values.values for name, values in result.variables.items()}
        warnings = json.loads(result.attrs["warnings"])
        print_json(variables | {"output": str(output), "warnings": warnings})
    else:
        print_tables(summary_tables(result))
        print(f"\nWrote {output}")


def plots_folder(output: Path) -> Path:
    return output.with_name(output.name + ".plots")


def save_plots(plots: "Plots", folder: Path, kind: str = "png") -> None:
    """Write a file for each plot, under the plot's own name and never a name of the user's."""
    from ..report.style import save_figure

    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        message = f"the folder for the plots cannot be made ({error.strerror}). Choose another."
        raise InputError(message, folder) from None
    for name, figure in plots.items():
        save_figure(figure, folder / f"{name}.{kind}")
