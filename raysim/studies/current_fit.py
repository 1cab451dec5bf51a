"""Fitting a module's short-circuit current to its surroundings, after Nakayama et al. (2020)."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, blame, suggest
from ..files.table import read_table
from ..scene.schema import Scene


class _IscModel(NamedTuple):
    """The current as a sum of coefficients times measured quantities."""

    name: str
    terms: dict[str, str]  # each coefficient, and the quantity it multiplies; an irradiance first
    has_constant: bool  # which the paper calls e

    @property
    def quantities(self) -> list[str]:
        return list(self.terms.values())

    @property
    def irradiance(self) -> str:
        return self.quantities[0]

    @property
    def coefficients(self) -> list[str]:
        return [*self.terms, "e"] if self.has_constant else list(self.terms)


_MODELS = (  # Nakayama's equations 2 to 5
    _IscModel("A", {"a": "irradiance"}, has_constant=False),
    _IscModel("B", {"b": "reference_irradiance"}, has_constant=False),
    _IscModel("C", {"b": "reference_irradiance", "c": "ape"}, has_constant=True),
    _IscModel(
        "D", {"b": "reference_irradiance", "c": "ape", "d": "temp_module"}, has_constant=True
    ),
)
# Each quantity, and the other headers under which a file may give it.
_QUANTITIES = {
    "isc": ["i_sc"],
    "irradiance": ["poa_global", "irrt"],
    "reference_irradiance": ["irrt_pvms", "pvms"],
    "ape": [],
    "temp_module": ["t_mod", "module_temperature"],
}
_UNIT_FACTORS = {"kw/m2": 1000, "ma": 0.001}  # to W/m² and A
_MISSING = -99  # loggers write this, or less, where they have no value
_LEAST_PEAK = 5  # W/m²: an irradiance that never reaches it must be in kW/m²
_THRESHOLDS = range(0, 900, 100)  # W/m², as in Nakayama's section 3.2
_SPARE_POINTS = 3  # beyond one for each coefficient, so that the errors mean something
# The condition number of the standardised quantities, past which noise decides the coefficients.
# Two quantities reach it at a correlation of 0.99998.
_MOST_CONDITION = 300.0
_PERCENTILES = {"p05": 5, "p25": 25, "median": 50, "p75": 75, "p95": 95}

_FitRow = dict[str, str | float]


def fit_isc(
    measurements: pd.DataFrame | str | os.PathLike[str],
    *,
    columns: dict[str, str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit Nakayama et al.'s (2020) models A to D of a module's short-circuit current.

    These are the paper's equations 2 to 5. Each model that the measurements allow is fitted to the
    points at or above 0, 100, ... 800 W/m², for as long as those points can fix its coefficients.

    Parameters
    ----------
    measurements
        A DataFrame or a file with `isc` (A) and any of `irradiance` (a pyranometer's, W/m²),
        `reference_irradiance` (a silicon reference's, W/m²), `ape` (eV) and `temp_module` (°C).
    columns
        Other headers for those, such as ``{"isc": "Current"}``.
    **options
        How to read a file: `encoding`, `sheet` and `decimal`, as in a scene's [weather].

    Returns
    -------
    pandas.DataFrame
        A row for each `model` and `min_irradiance` (W/m²), with the number of `points` and the
        coefficients `a` to `e`. As in the paper, `a` and `b` are per kW/m²; one that a model lacks
        is NaN. `p05`, `p25`, `median`, `p75`, `p95` and `iqr` describe the error of the fitted
        current, in percent of the measured one (equation 6). `standard_a` to `standard_d` are the
        coefficients times their quantity's spread, over the current's (tables 3 to 5).
    """
    source = "" if isinstance(measurements, pd.DataFrame) else measurements
    with blame(source):
        measured = _measured_quantities(measurements, columns or {}, options)
        models = [model for model in _MODELS if {"isc", *model.quantities} <= set(measured)]
        if not models:
            raise InputError(
                "the table needs isc, and irradiance or reference_irradiance. "
                "Name other headers with columns."
            )
        rows = [row for model in models for row in _fits_by_threshold(model, measured)]
    return pd.DataFrame(rows)


def _measured_quantities(
    measurements: pd.DataFrame | str | os.PathLike[str],
    columns: dict[str, str],
    options: dict[str, Any],
) -> pd.DataFrame:
    """The quantities that were measured, as numbers and under their own names."""
    for name in columns:
        if name not in _QUANTITIES:
            raise InputError(f"columns: {name!r} is unknown. {suggest(name, _QUANTITIES)}")
    if not isinstance(measurements, pd.DataFrame):
        return _read_quantities(Path(measurements), columns, options)
    renamed = measurements.rename(columns={header: name for name, header in columns.items()})
    present = [name for name in _QUANTITIES if name in renamed]
    return renamed[present].apply(pd.to_numeric, errors="coerce")


def _read_quantities(path: Path, columns: dict[str, str], options: dict[str, Any]) -> pd.DataFrame:
    spec = Scene(weather=options).weather  # a scene checks the options
    table = read_table(path, encoding=spec.encoding, sheet=spec.sheet, decimal=spec.decimal)
    found = {}
    for name, other_headers in _QUANTITIES.items():
        if name in columns:
            found[name] = table.require(columns[name], "columns")
        elif (column := table.find([name, *other_headers])) is not None:
            found[name] = column
    values = {
        name: table.numbers(column) * _UNIT_FACTORS.get(table.units[column], 1)
        for name, column in found.items()
    }
    return pd.DataFrame(values)


def _fits_by_threshold(model: _IscModel, measured: pd.DataFrame) -> list[_FitRow]:
    """The model's fit above each threshold, up to the first that leaves too little to fit."""
    points = _valid_points(model, measured)
    rows: list[_FitRow] = []
    for threshold in _THRESHOLDS:
        bright = points[points[model.irradiance] >= threshold]
        design = _design_matrix(model, bright)
        if obstacle := _obstacle_to_fit(model, design):
            if not rows:
                raise InputError(f"model {model.name} cannot be fitted: {obstacle}.")
            break
        row: _FitRow = {"model": model.name, "min_irradiance": threshold, "points": len(bright)}
        row |= _fit(model, design, bright.isc.to_numpy())
        rows.append(row)
    return rows


def _valid_points(model: _IscModel, measured: pd.DataFrame) -> pd.DataFrame:
    """The points in daylight that have everything that the model needs."""
    points = measured[["isc", *model.quantities]].dropna()
    lit = (points.isc > 0) & (points[model.irradiance] > 0)
    complete = (points > _MISSING).all(axis=1)
    points = points[lit & complete]
    if len(points) and points[model.irradiance].max() < _LEAST_PEAK:
        raise InputError(
            f"{model.irradiance} stays under {_LEAST_PEAK}. "
            "Give it in W/m², or put (kW/m2) in its header."
        )
    return points


def _design_matrix(model: _IscModel, points: pd.DataFrame) -> NDArray:
    """[point, coefficient]: what each coefficient multiplies, with the irradiance in kW/m²."""
    irradiance, *others = model.quantities
    columns = [points[irradiance] / 1000, *(points[name] for name in others)]
    if model.has_constant:
        columns.append(np.ones(len(points)))
    return np.column_stack(columns)


def _obstacle_to_fit(model: _IscModel, design: NDArray) -> str | None:
    """Why these points cannot fix the model's coefficients, or None if they can."""
    points, coefficients = design.shape
    if points < coefficients + _SPARE_POINTS:
        return (
            f"it has {points} points, too few for {coefficients} coefficients; "
            f"give at least {coefficients + _SPARE_POINTS}"
        )
    if model.has_constant and _are_collinear(design[:, : len(model.quantities)]):
        names = ", ".join(model.quantities)
        return f"{names} are constant or collinear; add points in other conditions"
    return None


def _are_collinear(quantities: NDArray) -> bool:
    """Whether any column of [point, quantity] is constant, or follows from the others."""
    centred = quantities - quantities.mean(axis=0)
    spread = centred.std(axis=0)
    if (spread < 1e-9).any():
        return True
    return np.linalg.cond(centred / spread) > _MOST_CONDITION


def _fit(model: _IscModel, design: NDArray, currents: NDArray) -> dict[str, float]:
    """The coefficients by least squares, and the statistics of the error in percent."""
    solution, *_ = np.linalg.lstsq(design, currents)
    coefficients = dict.fromkeys("abcde", np.nan)
    coefficients.update(zip(model.coefficients, solution, strict=True))
    errors = 100 * (design @ solution / currents - 1)  # Nakayama's equation 6
    quantiles = np.percentile(errors, list(_PERCENTILES.values()))
    statistics = dict(zip(_PERCENTILES, quantiles, strict=True))
    statistics["iqr"] = statistics["p75"] - statistics["p25"]
    standard = dict.fromkeys("abcd", np.nan)
    if currents.std() > 0:
        # The constant comes last, and has none.
        standard.update(
            zip(model.terms, solution * design.std(axis=0) / currents.std(), strict=False)
        )
    return coefficients | statistics | {f"standard_{name}": each for name, each in standard.items()}
