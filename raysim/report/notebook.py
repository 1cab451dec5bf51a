"""A result at a glance, for a notebook or a script."""

import os
from typing import Any

import pandas as pd
import xarray as xr

from ..errors import InputError
from ..results.opening import as_result, blames_damage
from .design import design_table
from .html_tables import table_html
from .kinds import summary_tables
from .plain_text import tables_text
from .tables import step_times

_MOST_COLUMNS = 200  # of one variable


class _Summary(dict[str, pd.DataFrame]):
    def __repr__(self) -> str:
        return tables_text(self)

    def _repr_html_(self) -> str:
        return "".join(table_html(table, heading) for heading, table in self.items())

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))  # else IPython shows it as any other dict


@blames_damage
def summary(result: xr.Dataset | str | os.PathLike[str]) -> dict[str, pd.DataFrame]:
    """The design and the figures that the command prints, for a run or a study.

    Returns tables of text by their headings. It prints as the command does, and shows as tables in
    a notebook.
    """
    result = as_result(result)
    design = design_table(result)
    tables = {heading or "Light": table for heading, table in summary_tables(result).items()}
    return _Summary(tables if design is None else {"Design": design} | tables)


def _labels(result: xr.Dataset, dim: str) -> list[str]:
    if dim == "module":
        places = zip(
            *(result[key].values for key in ("array", "row", "column", "level")), strict=True
        )
        return [",".join(map(str, place)) for place in places]
    if dim in result.coords:
        return [str(label) for label in result[dim].values]
    return [str(number + 1) for number in range(result.sizes[dim])]


@blames_damage
def time_series(result: xr.Dataset | str | os.PathLike[str]) -> pd.DataFrame:
    """A run's steps as one wide table, indexed by their middles in the site's own time.

    Returns a column for each variable, such as "ghi", or for each of its sensors, devices, arrays
    or modules, such as "irradiance:rear.1". With one device or array, that name is left out. Bands,
    cells and variables of over 200 receivers stay in the result.
    """
    result = as_result(result)
    if result.attrs.get("kind", "run") != "run" or "time" not in result.dims:
        raise InputError("this is no run with a time series. Run with output.time_series.")
    columns = {}
    for name, values in result.data_vars.items():
        if values.dims == ("time",):
            columns[name] = values.values
        elif values.ndim == 2 and values.dims[0] == "time" and values.shape[1] <= _MOST_COLUMNS:
            dim = str(values.dims[1])
            is_alone = values.shape[1] == 1 and dim in ("device", "plant_array", "tracker")
            names = [name] if is_alone else [f"{name}:{label}" for label in _labels(result, dim)]
            columns |= dict(zip(names, values.values.T, strict=True))
    return pd.DataFrame(columns, step_times(result, "local"))
