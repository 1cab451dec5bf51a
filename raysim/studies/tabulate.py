"""A sweep's outcomes as one labelled dataset."""

import json
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..arithmetic import standard_error
from ..errors import InputError
from .cases import Settings
from .worker import Outcome

# Each figure's own dimension, its unit and what it is.
FIGURES = {
    "insolation_front": (None, "kWh/m2", "front insolation, mean of the traced modules"),
    "insolation_rear": (None, "kWh/m2", "rear insolation, mean of the traced modules"),
    "insolation_total": (None, "kWh/m2", "front plus rear insolation"),
    "insolation": ("sensor", "kWh/m2", "insolation at the sensor"),
    "specific_yield": ("device", "kWh/kW", "AC energy per rated power"),
    "energy_per_area": ("device", "kWh/m2", "AC energy per area of land"),
    "energy_ac": ("device", "kWh", "AC energy of the plant"),
    "bifacial_gain": ("device", "1", "bifacial gain"),
    "ground_light": (None, "1", "light on the ground, as a share of that on open ground"),
}
_SERIES = {
    "irradiance": ("sensor", "W/m2", "irradiance at the sensor"),
    "poa_front": (None, "W/m2", "front irradiance, mean of the traced modules"),
    "poa_rear": (None, "W/m2", "rear irradiance, mean of the traced modules"),
    "power_ac": ("device", "W", "the plant's AC power"),
}
_REPLICATES = 8  # every trace has a multiple of this many, with the same random numbers in each
_UNITS = {
    "degree": ("tilt", "azimuth", "angle", "rotation", "tude"),
    "m": (
        "pitch",
        "clearance",
        "height",
        "gap",
        "length",
        "width",
        "diameter",
        "offset",
        "spacing",
        "altitude",
    ),
}


def paired(replicates: NDArray) -> NDArray:
    return replicates.reshape(*replicates.shape[:-1], -1, _REPLICATES).mean(axis=-2)


def _key_variable(key: str, dim: str, values: list[Any]) -> xr.Variable:
    numeric = all(
        value is None or (isinstance(value, int | float) and not isinstance(value, bool))
        for value in values
    )
    texts = [
        "" if value is None else value if isinstance(value, str) else json.dumps(value, default=str)
        for value in values
    ]
    units = [
        unit
        for unit, endings in _UNITS.items()
        if key.endswith(endings) and "band_gap" not in key and "time" not in key
    ]
    array = (
        np.array([np.nan if value is None else value for value in values])
        if numeric
        else np.array(texts)
    )
    return xr.Variable(
        dim, array, {"units": units[-1] if units and numeric else "1", "long_name": key}
    )


def _labels(outcomes: list[Outcome], dim: str) -> tuple[list[str], list[list[int]]]:
    """Every label, and each case's places among them. Devices that a sweep renames go by number."""
    own = [list(map(str, outcome.others.get(dim, []))) for outcome in outcomes]
    if dim == "device" and len({tuple(names) for names in own if names}) > 1:
        own = [[str(k + 1) for k in range(len(names))] for names in own]
    labels = list(dict.fromkeys(name for names in own for name in names))
    return labels, [[labels.index(name) for name in names] for names in own]


def _stacked(parts: list[NDArray | None], outcomes: list[Outcome], dim: str | None) -> NDArray:
    """[case, label if any, last axis], with NaN where a case has no such value."""
    sample = next(part for part in parts if part is not None)
    labels, places = _labels(outcomes, dim) if dim else ([""], [[0]] * len(parts))
    values = np.full((len(parts), len(labels), sample.shape[-1]), np.nan, sample.dtype)
    for row, part, place in zip(values, parts, places, strict=True):
        if part is not None:
            row[place] = part
    return values if dim else values[:, 0]


def tabulate(
    cases: list[Settings], outcomes: list[Outcome], grid: dict[str, list[Any]] | None
) -> xr.Dataset:
    """With a `grid`, each key is a dimension; otherwise there is the one dimension `case`."""
    valid = [number for number, outcome in enumerate(outcomes) if not outcome.reason]
    if not valid:
        raise InputError(f"no case is possible. The first says: {outcomes[0].reason}")
    keys = {key: key.replace("/", "_") for case in cases for key in case}
    dims, shape = (
        (tuple(keys.values()), tuple(map(len, grid.values())))
        if grid
        else (("case",), (len(cases),))
    )
    result = xr.Dataset(attrs={"keys": json.dumps(list(keys.values())), "baseline_case": valid[0]})
    for key, name in keys.items():
        tried = grid[key] if grid else [case.get(key) for case in cases]
        result.coords[name] = _key_variable(key, name if grid else "case", tried)

    def add(
        name: str, extra: tuple[str | None, ...], values: NDArray, units: str, text: str
    ) -> None:
        result[name] = xr.Variable(
            (*dims, *filter(None, extra)),
            values.reshape(*shape, *values.shape[1:]),
            {"units": units, "long_name": text},
        )

    add(
        "reason",
        (),
        np.array([outcome.reason for outcome in outcomes]),
        "1",
        "why the case is impossible; empty if it ran",
    )
    for dim in ("sensor", "device"):
        if labels := _labels(outcomes, dim)[0]:
            result.coords[dim] = xr.Variable(
                dim, labels, {"units": "1", "long_name": f"name of the {dim}"}
            )
    for name, (own, units, text) in FIGURES.items():
        if any(name in outcome.figures for outcome in outcomes):
            values = _stacked(
                [paired(o.figures[name]) if name in o.figures else None for o in outcomes],
                outcomes,
                own,
            )
            for suffix, replicates, what in (
                ("", values, text),
                ("_change", values - values[valid[0]], f"{text}, less that of the baseline case"),
            ):
                add(name + suffix, (own,), replicates.mean(axis=-1), units, what)
                add(
                    f"{name}{suffix}_error",
                    (own,),
                    standard_error(replicates, -1),
                    units,
                    f"standard error of {name}{suffix}",
                )

    times = [outcomes[number].others.get("time") for number in valid]
    if times[0] is not None:
        steps: NDArray = np.unique(np.concatenate(times))  # type: ignore[arg-type]
        result.coords["time"] = xr.Variable(
            "time", steps, {"long_name": "middle of the interval, UTC"}
        )
        for name, (own, units, text) in _SERIES.items():
            if any(name in outcome.others for outcome in outcomes):
                parts = [
                    _at_times(o.others[name].T, o.others["time"], steps)
                    if name in o.others
                    else None
                    for o in outcomes
                ]
                add(
                    name,
                    ("time", own),
                    np.moveaxis(_stacked(parts, outcomes, own), -1, 1),
                    units,
                    text,
                )
    return result


def _at_times(values: NDArray, own: NDArray, everything: NDArray) -> NDArray:
    spread = np.full((*values.shape[:-1], len(everything)), np.nan, np.float32)
    spread[..., np.searchsorted(everything, own)] = values
    return spread
