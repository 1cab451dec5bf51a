"""What the commands put out: JSON, aligned tables and folders of plots."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError

if TYPE_CHECKING:
    import pandas as pd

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


def _aligned_lines(table: "pd.DataFrame", most_rows: int) -> list[str]:
    from ..report.formatting import has_header

    rows = []
    if has_header(table):
        rows.append([str(name) for name in table.columns])
    for values in table.values[:most_rows]:
        rows.append([str(value) for value in values])

    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
        lines.append("  ".join(cells).rstrip())
    return lines


def print_tables(tables: "Tables", most_rows: int = 30) -> None:
    """Print plain aligned text. No markup is read in it, so users' names print as they are."""
    for index, (heading, table) in enumerate(tables.items()):
        if index > 0:
            print()
        if heading:
            print(heading)
        indent = "  " if heading else ""
        for line in _aligned_lines(table, most_rows):
            print(indent + line)
        if len(table) > most_rows:
            print(f"  ... and {len(table) - most_rows:,} more")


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
