"""A sweep's or a search's cases as tables."""

import json

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..studies.optimiser import Requirement, parse_requirement
from ..studies.tabulate import FIGURES, LEAST_IS_BEST
from .formatting import (
    ERROR_MEANING,
    Tables,
    device_labels,
    facts_table,
    period_text,
    with_error,
)
from .run_figures import has_grid_losses

# The headings of the tables' columns, by the result's variable.
_SWEEP_HEADINGS = {
    "insolation_front": "Front (kWh/m²)",
    "insolation_rear": "Rear (kWh/m²)",
    "plant_insolation_front": "Front (kWh/m²)",  # these take the place of the traced modules'
    "plant_insolation_rear": "Rear (kWh/m²)",
    "rated_power": "kWp",
    "specific_yield": "kWh/kWp",
    "energy_grid": "kWh at the grid",
    "energy_per_area": "kWh/m² of land",
    "ground_light": "Ground light",
    "lcoe": "LCOE (per kWh)",
    "net_present_value": "NPV",
    "payback_years": "Payback (years)",
}
# Those of the figures that are shown only as a search's goal or limit.
_ASKED_HEADINGS = _SWEEP_HEADINGS | {
    "plant_insolation_total": "Front + rear (kWh/m²)",
    "insolation_front": "Traced modules' front (kWh/m²)",
    "insolation_rear": "Traced modules' rear (kWh/m²)",
    "insolation_total": "Traced modules' front + rear (kWh/m²)",
    "mean_year_yield": "kWh/kWp in a mean year",
    "energy_ac": "AC kWh",
    "bifacial_gain": "Bifacial gain",
    "investment": "Investment",
    "land_light": "Light on all the land",
}
_MOST_SWEEP_SENSORS = 2  # more would not fit across a terminal


def _figure_columns(values: xr.DataArray, case_dims: list[str]) -> dict[str, NDArray]:
    """A figure's column, or one called FIGURE:NAME for each of its sensors or devices."""
    own_dims = [dim for dim in values.dims if dim not in case_dims]
    by_case = values.transpose(*case_dims, ...).values
    if not own_dims:
        return {str(values.name): by_case.ravel()}
    names = values[own_dims[0]].values
    return {f"{values.name}:{name}": by_case[..., k].ravel() for k, name in enumerate(names)}


def limits_of(result: xr.Dataset) -> list[Requirement]:
    """Those of a search. A sweep has none."""
    return [parse_requirement(text) for text in json.loads(result.attrs.get("require", "[]"))]


def limits_broken_by_cases(result: xr.Dataset) -> list[str]:
    """For each case of a search, the limits that it breaks; "" if it meets them all."""
    broken: list[list[str]] = [[] for _ in range(result.sizes["case"])]
    for limit in limits_of(result):
        of_first_device = result[limit.figure].values.reshape(len(broken), -1)[:, 0]
        for own, value in zip(broken, of_first_device, strict=True):
            if not limit.margin(value) >= 0:  # NaN, as of a plant that never pays back, breaks it
                own.append(str(limit))
    pairs = zip(broken, result.reason.values, strict=True)
    return ["" if is_impossible else ", ".join(own) for own, is_impossible in pairs]


def sweep_frame(result: xr.Dataset) -> pd.DataFrame:
    """A row for each case: its keys, its figures with their errors, and any `reason` against it.

    A search's also says which `is_best`, and with limits which are the `broken_limits` of each.
    """
    keys = json.loads(result.attrs["keys"])
    case_dims = list(result.reason.dims)
    cases = result.reason.to_dataframe(dim_order=case_dims).reset_index()
    figures: dict[str, NDArray] = {}
    for name, values in result.data_vars.items():
        if name != "reason" and "time" not in values.dims:
            figures |= _figure_columns(values, case_dims)
    frame = pd.concat([cases[keys], pd.DataFrame(figures), cases.reason], axis=1)
    if limits_of(result):
        frame["broken_limits"] = limits_broken_by_cases(result)
    if "best_case" in result.attrs:
        frame["is_best"] = frame.index == result.attrs["best_case"]
    return frame


def _columns_of(figure: str, cases: pd.DataFrame) -> list[str]:
    return [column for column in cases.columns if column.partition(":")[0] == figure]


def asked_figures(result: xr.Dataset) -> list[str]:
    """A search's goal, and the figures that it limits."""
    goal = [result.attrs["goal"]] if "goal" in result.attrs else []
    return goal + [limit.figure for limit in limits_of(result)]


def _shown_columns(cases: pd.DataFrame, asked: list[str]) -> dict[str, str]:
    """The few columns of `sweep_frame` that a summary has room for, by their headings."""
    shown = {}
    for figure, heading in _SWEEP_HEADINGS.items():
        if columns := _columns_of(figure, cases):
            shown[heading] = columns[0]  # of several devices, the first
    at_grid, at_meter = (cases[_columns_of(name, cases)] for name in ("energy_grid", "energy_ac"))
    if at_grid.size and np.allclose(at_grid, at_meter, equal_nan=True):
        del shown[_SWEEP_HEADINGS["energy_grid"]]
    if "kWp" in shown and cases[shown["kWp"]].nunique() < 2:
        del shown["kWp"]
    for figure in asked:
        first, *_ = _columns_of(figure, cases)
        if first not in shown.values():
            shown[_ASKED_HEADINGS[figure]] = first
    # If no modules were traced, the sensors stand in.
    if _SWEEP_HEADINGS["insolation_rear"] not in shown:
        for column in _columns_of("insolation", cases)[:_MOST_SWEEP_SENSORS]:
            sensor = column.removeprefix("insolation:")
            shown[f"kWh/m² at {sensor}"] = column
    return shown


def _key_text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _sweep_facts(result: xr.Dataset) -> dict[str, str]:
    """What the figures of the cases are of."""
    facts = {}
    if "covered_days" in result:
        facts["Totals cover"] = coverage_of(result)
    if "plant_insolation_rear" in result:
        facts["Front and rear"] = "the mean of all the plant's modules"
        if any(figure.startswith("insolation_") for figure in asked_figures(result)):
            facts["Traced modules"] = "only those of output.modules, so their light differs"
    elif "insolation_rear" in result:
        facts["Front and rear"] = "the mean of the traced modules"
    if "energy_per_area" in result:
        fills = any("fill" in each for each in json.loads(result.attrs["scene"])["arrays"])
        strips = "a strip of one pitch under each row; none if an array has no pitch or gcr"
        facts["Land"] = "the whole plot" if fills else strips
    if has_grid_losses(result):
        facts["Per kWp and per m²"] = "the inverters' AC energy, before the grid's losses"
    if "land_light" in result:
        facts["Ground light"] = "amid the plant, over GHI; its edges get more"
    if result.sizes.get("device", 0) > 1:
        first, *_ = device_labels(result.attrs["scene"], result.device.values)
        facts["Energy"] = f"that of the first device, {first}"
    return facts | {"±": ERROR_MEANING}


def coverage_of(result: xr.Dataset) -> str:
    """What a sweep's totals cover, such as "2 days of weather"."""
    periods = _periods(result)
    return periods[0] if len(periods) == 1 else "each case's own days"


def _periods(result: xr.Dataset) -> list[str]:
    """The distinct ones among the possible cases."""
    days = result.covered_days.values
    return list(dict.fromkeys(map(period_text, days[np.isfinite(days)]))) or ["nothing: instants"]


def _figure_texts(cases: pd.DataFrame, column: str) -> list[str]:
    figure, colon, name = column.partition(":")
    if figure in ("rated_power", "investment"):  # which have no noise
        return [f"{value:,.1f}" for value in cases[column]]
    return list(map(with_error, cases[column], cases[f"{figure}_error{colon}{name}"]))


def _search_facts(result: xr.Dataset, cases: pd.DataFrame) -> dict[str, str]:
    """What was sought, and how the best case stands to each limit."""
    goal = result.attrs["goal"]
    extreme = "least" if goal in LEAST_IS_BEST else "most"
    facts = {"Goal": f"the {extreme} {FIGURES[goal].meaning} ({goal})"}
    for number, limit in enumerate(limits_of(result), 1):
        first, *_ = _columns_of(limit.figure, cases)
        found = _figure_texts(cases, first)[result.attrs["best_case"]]
        facts[f"Limit {number}"] = f"{limit}; the best case has {found}"
    if not result.attrs["feasible"]:
        facts["Outcome"] = "no case meets the limits; the best is the one that comes nearest"
    return facts


def sweep_tables(result: xr.Dataset) -> Tables:
    """The tables "Cases", "Impossible cases" (if any) and "Key".

    A search's begin with "Search" and "Best case".
    """
    cases = sweep_frame(result)
    keys = json.loads(result.attrs["keys"])
    shown = cases[keys].map(_key_text)
    for heading, column in _shown_columns(cases, asked_figures(result)).items():
        shown[heading] = _figure_texts(cases, column)
    if "broken_limits" in cases:
        shown["Limits"] = [f"breaks {each}" if each else "met" for each in cases.broken_limits]
    if "covered_days" in result and len(_periods(result)) > 1:
        shown["Days"] = cases.covered_days.map("{:.4g}".format)

    tables = {}
    if "best_case" in result.attrs:
        best = int(result.attrs["best_case"])
        tables["Search"] = facts_table(_search_facts(result, cases))
        tables["Best case"] = shown.iloc[[best]]
    impossible = cases.reason != ""
    tables["Cases"] = shown[~impossible]
    if impossible.any():
        tables["Impossible cases"] = shown[keys].assign(Reason=cases.reason)[impossible]
    tables["Key"] = facts_table(_sweep_facts(result))
    return tables
