"""Fitting a module's short-circuit current to its surroundings."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, blame, suggest
from ..files.table import read_table
from ..scene.schema import Scene

# Nakayama's equations 2 to 5: each model's coefficients, and what they multiply.
ISC_MODELS: dict[str, dict[str, str | None]] = {
    "A": {"a": "irradiance"},
    "B": {"b": "reference_irradiance"},
    "C": {"b": "reference_irradiance", "c": "ape", "e": None},
    "D": {"b": "reference_irradiance", "c": "ape", "d": "temp_module", "e": None},
}
_ISC_COLUMNS = {
    "isc": ["i_sc"],
    "irradiance": ["poa_global", "irrt"],
    "reference_irradiance": ["irrt_pvms", "pvms"],
    "ape": [],
    "temp_module": ["t_mod", "module_temperature"],
}
_LEVELS = np.arange(0, 900, 100)  # W/m²
_SPARE_POINTS = 3
_MOST_CONDITION = 300.0


def _isc_frame(
    measurements: pd.DataFrame | str | os.PathLike[str],
    columns: dict[str, str],
    options: dict[str, Any],
) -> pd.DataFrame:
    for name in columns:
        if name not in _ISC_COLUMNS:
            raise InputError(f"columns: {name!r} is unknown. {suggest(name, _ISC_COLUMNS)}")
    if isinstance(measurements, pd.DataFrame):
        renamed = measurements.rename(columns={header: name for name, header in columns.items()})
        return renamed[[name for name in _ISC_COLUMNS if name in renamed]].apply(
            pd.to_numeric, errors="coerce"
        )
    reading = Scene(weather=options).weather
    table = read_table(
        Path(measurements), encoding=reading.encoding, sheet=reading.sheet, decimal=reading.decimal
    )
    found = {
        name: table.require(columns[name], "columns")
        if name in columns
        else table.find([name, *others])
        for name, others in _ISC_COLUMNS.items()
    }
    scales = {"kw/m2": 1000, "ma": 0.001}
    return pd.DataFrame(
        {
            name: table.numbers(k) * scales.get(table.units[k], 1)
            for name, k in found.items()
            if k is not None
        }
    )


def _fit_model(
    frame: pd.DataFrame, terms: dict[str, str | None]
) -> tuple[dict[str, float], NDArray] | str:
    """The coefficients and each point's error in percent, or why there are none."""
    design = np.column_stack(
        [
            np.ones(len(frame))
            if name is None
            else frame[name] / (1000 if "irradiance" in name else 1)
            for name in terms.values()
        ]
    )
    if len(frame) < len(terms) + _SPARE_POINTS:
        return (
            f"it has {len(frame)} points, too few for {len(terms)} coefficients; give at least "
            f"{len(terms) + _SPARE_POINTS}"
        )
    if len(terms) > 1:
        varying = design[:, :-1] - design[:, :-1].mean(axis=0)
        spread = varying.std(axis=0)
        if (spread < 1e-9).any() or np.linalg.cond(varying / spread) > _MOST_CONDITION:
            return (
                f"{', '.join(filter(None, terms.values()))} are constant or collinear; add "
                "points in other conditions"
            )
    coefficients = np.linalg.lstsq(design, frame.isc)[0]
    return dict(zip(terms, coefficients, strict=True)), (
        100 * (design @ coefficients / frame.isc - 1)
    ).to_numpy()


def fit_isc(
    measurements: pd.DataFrame | str | os.PathLike[str],
    *,
    columns: dict[str, str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Nakayama et al.'s (2020) models A to D of a module's short-circuit current.

    The table has `isc` (A) and any of `irradiance` (a pyranometer's, W/m²), `reference_irradiance`
    (a silicon reference's, W/m²), `ape` (eV) and `temp_module` (°C); `columns` gives other headers.
    Each model that they allow is fitted to the points at or above each level of irradiance.

    Returns a row for each model and level: the coefficients (a and b per kW/m², as in the paper)
    and quantiles of the error in percent.
    """
    with blame("" if isinstance(measurements, pd.DataFrame) else measurements):
        frame = _isc_frame(measurements, columns or {}, options)
        possible = {
            model: terms
            for model, terms in ISC_MODELS.items()
            if {"isc", *filter(None, terms.values())} <= set(frame)
        }
        if not possible:
            raise InputError(
                "the table needs isc, and irradiance or reference_irradiance. Name other headers "
                "with columns."
            )
        rows = []
        for model, terms in possible.items():
            names = list(filter(None, terms.values()))
            points = frame[["isc", *names]].dropna()
            points = points[(points.isc > 0) & (points[names[0]] > 0) & (points > -99).all(axis=1)]
            if len(points) and points[names[0]].max() < 5:
                raise InputError(
                    f"{names[0]} stays under 5. Give it in W/m², or put (kW/m2) in its header."
                )
            for level in _LEVELS:
                fitted = _fit_model(points[points[names[0]] >= level], terms)
                if isinstance(fitted, str):
                    if level:
                        break
                    raise InputError(f"model {model} cannot be fitted: {fitted}.")
                low, lower, median, upper, high = np.percentile(fitted[1], [5, 25, 50, 75, 95])
                errors = {
                    "p05": low,
                    "p25": lower,
                    "median": median,
                    "p75": upper,
                    "p95": high,
                    "iqr": upper - lower,
                }
                rows.append(
                    {
                        "model": model,
                        "min_irradiance": level,
                        "points": len(fitted[1]),
                        **dict.fromkeys("abcde", np.nan),
                        **fitted[0],
                        **errors,
                    }
                )
    return pd.DataFrame(rows)
