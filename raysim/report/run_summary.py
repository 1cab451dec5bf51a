"""The figures that matter in a run: as plain numbers for JSON, and as small tables."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, NotRequired, TypeAlias, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..arithmetic import ratio
from .formatting import ERROR_MEANING, Tables, device_labels, facts_table, period_text, with_error

if TYPE_CHECKING:  # `raysim run` does not wait for xarray
    import xarray as xr

    from ..results.store import Attribute

_Variables: TypeAlias = "xr.Dataset | Mapping[str, NDArray]"
_SIDES: tuple[Literal["front", "rear"], ...] = ("front", "rear")
_HOURS_IN_A_DAY = 24
_MOLES_IN_A_TOTAL = 3.6  # 1 µmol/s for a thousand hours


# These are dicts because their keys, in this order, are those of `raysim run --json`.
class MeanInsolation(TypedDict):
    insolation: float  # kWh/m²
    error: float  # one standard error


class SideFigures(MeanInsolation):
    # "modules" for all the plant's, or "sensors"; release 1.0.0's files may have "traced modules"
    of: str


class MapFigures(MeanInsolation):
    dli: float  # mol/m²/day


class SensorFigures(TypedDict):
    name: str
    insolation: float  # kWh/m²
    error: float
    par: NotRequired[float]  # mol/m², as a PAR sensor reads
    par_error: NotRequired[float]


class DeviceFigures(TypedDict):
    """Each number is the result's variable of that name."""

    name: str
    label: str  # its name or, if the scene gives none, its module's
    rated_power: float
    energy_ac: float
    energy_ac_error: float
    specific_yield: float
    specific_yield_error: float
    performance_ratio: float
    performance_ratio_bifacial: float
    bifacial_gain: float
    energy_grid: NotRequired[float]
    energy_grid_error: NotRequired[float]
    mean_year_yield: NotRequired[float]
    mean_year_yield_error: NotRequired[float]
    lifetime_energy: NotRequired[float]
    lifetime_energy_error: NotRequired[float]
    years_to_80_percent: NotRequired[float]
    terminal_energy_dc: NotRequired[list[float]]
    investment: NotRequired[float]
    lcoe: NotRequired[float]
    lcoe_error: NotRequired[float]
    net_present_value: NotRequired[float]
    net_present_value_error: NotRequired[float]
    payback_years: NotRequired[float]


class StringFigures(TypedDict):
    count: int
    short: int  # with fewer modules than `system.modules_per_string`, or else than the longest
    shortest: int  # modules


class RunFigures(TypedDict, total=False):
    """What a run did not measure is left out."""

    horizontal_insolation: float  # kWh/m²; NaN if the weather is irregular instants
    front: SideFigures
    rear: SideFigures
    rear_to_front: float
    sensors: list[SensorFigures]
    map: MapFigures  # all of it
    map_under_plant: MapFigures
    map_outside_plant: MapFigures
    devices: list[DeviceFigures]
    operating_years: int
    modules: int  # in the whole plant
    strings: StringFigures
    cell_layouts: list[str]  # the distinct ones among the devices
    covered_hours: float
    covered_days: float
    missing_hours: float
    achieved_error: float
    backend: str
    device: str  # what the back end ran on


def _mean_insolation(values: ArrayLike, errors: ArrayLike) -> MeanInsolation:
    """Receivers have random numbers of their own, so their errors add in quadrature."""
    error_of_sum = np.sqrt(np.sum(np.square(errors)))
    return {
        "insolation": float(np.asarray(values).mean()),
        "error": float(error_of_sum / np.size(errors)),
    }


def _sensor_names(values: _Variables) -> list[str]:
    if "sensor" not in values:
        return []
    return [str(name) for name in np.asarray(values["sensor"])]


def _sensors_on(side: str, names: list[str], scene_json: str) -> list[int]:
    """The indices of the sensors that are mounted on one side of a table."""
    entries = json.loads(scene_json).get("sensors", [])
    mounted = {entry["name"] for entry in entries if entry.get("side") == side}
    # An entry with several points names them NAME.1, NAME.2 and so on.
    return [
        index
        for index, name in enumerate(names)
        if name in mounted or name.rpartition(".")[0] in mounted
    ]


def _side_figures(side: str, values: _Variables, scene_json: str) -> SideFigures | None:
    if f"plant_insolation_{side}_error" in values:
        name = f"plant_insolation_{side}"
        return {**_mean_insolation(values[name], values[f"{name}_error"]), "of": "modules"}
    if f"insolation_{side}" in values:
        insolation = np.asarray(values[f"insolation_{side}"])
        errors = np.asarray(values[f"insolation_{side}_error"])
        return {**_mean_insolation(insolation, errors), "of": "traced modules"}
    sensors = _sensors_on(side, _sensor_names(values), scene_json)
    if not sensors:
        return None
    insolation = np.asarray(values["insolation"])[sensors]
    errors = np.asarray(values["insolation_error"])[sensors]
    return {**_mean_insolation(insolation, errors), "of": "sensors"}


def _sensor_figures(values: _Variables) -> list[SensorFigures]:
    names = _sensor_names(values)
    if not names:
        return []
    insolations = np.asarray(values["insolation"])
    errors = np.asarray(values["insolation_error"])
    sensors: list[SensorFigures] = [
        {"name": name, "insolation": float(insolation), "error": float(error)}
        for name, insolation, error in zip(names, insolations, errors, strict=True)
    ]
    for index in np.flatnonzero(np.asarray(values.get("sensor_type", "")) == "par"):
        moles = float(values["reading_total"][index]) * _MOLES_IN_A_TOTAL
        sensors[index]["par"] = moles
        sensors[index]["par_error"] = moles * float(ratio(errors[index], insolations[index]))
    return sensors


def _map_mean(values: _Variables, chosen: NDArray) -> MapFigures:
    """Over the tiles that are true in [y, x]."""
    weights = chosen / chosen.mean()
    insolation = np.asarray(values["map_insolation"]) * weights
    errors = np.asarray(values["map_insolation_error"]) * weights
    dli = np.asarray(values["map_dli"]) * weights
    return {**_mean_insolation(insolation, errors), "dli": float(dli.mean())}


def _map_figures(values: _Variables) -> RunFigures:
    figures = RunFigures(map=_map_mean(values, np.ones(values["map_insolation"].shape, bool)))
    if "map_under_plant" in values:
        # A tile across the land's edge is part crop and part open field, so it counts for neither.
        shares = np.asarray(values["map_under_plant"])
        if (shares == 1).any():
            figures["map_under_plant"] = _map_mean(values, shares == 1)
        if (shares == 0).any():
            figures["map_outside_plant"] = _map_mean(values, shares == 0)
    return figures


def has_grid_losses(values: _Variables) -> bool:
    """Whether the energy at the grid says anything that the AC energy does not."""
    return "energy_grid" in values and not np.allclose(
        values["energy_grid"], values["energy_ac"], rtol=1e-9, atol=0, equal_nan=True
    )


def _device_figures(values: _Variables, index: int, label: str) -> DeviceFigures:
    def number(name: str) -> float:
        return float(values[name][index])

    figures: DeviceFigures = {
        "name": str(np.asarray(values["device"])[index]),
        "label": label,
        "rated_power": number("rated_power"),
        "energy_ac": number("energy_ac"),
        "energy_ac_error": number("energy_ac_error"),
        "specific_yield": number("specific_yield"),
        "specific_yield_error": number("specific_yield_error"),
        "performance_ratio": number("performance_ratio"),
        "performance_ratio_bifacial": number("performance_ratio_bifacial"),
        "bifacial_gain": number("bifacial_gain"),
    }
    if has_grid_losses(values):
        figures["energy_grid"] = number("energy_grid")
        figures["energy_grid_error"] = number("energy_grid_error")
    if "mean_year_yield" in values:
        figures["mean_year_yield"] = number("mean_year_yield")
        figures["mean_year_yield_error"] = number("mean_year_yield_error")
    if "lifetime_energy" in values:
        figures["lifetime_energy"] = number("lifetime_energy")
        figures["lifetime_energy_error"] = number("lifetime_energy_error")
        figures["years_to_80_percent"] = number("years_to_80_percent")
    if "terminal_energy_dc" in values:
        figures["terminal_energy_dc"] = np.asarray(values["terminal_energy_dc"])[index].tolist()
    if "lcoe" in values:
        figures["investment"] = number("investment")
        figures["lcoe"] = number("lcoe")
        figures["lcoe_error"] = number("lcoe_error")
    if "net_present_value" in values:
        figures["net_present_value"] = number("net_present_value")
        figures["net_present_value_error"] = number("net_present_value_error")
        figures["payback_years"] = number("payback_years")
    return figures


def _string_figures(values: _Variables) -> StringFigures:
    return {
        "count": int(np.sum(values["array_strings"])),
        "short": int(np.sum(values["array_short_strings"])),
        "shortest": int(np.min(values["array_shortest_string"])),
    }


def run_figures(values: _Variables, attrs: Mapping[str, "Attribute"]) -> RunFigures:
    """Plain numbers from a run's totals. The sides are the modules' or, with none, the sensors'."""
    figures = RunFigures(horizontal_insolation=float(values["insolation_horizontal"]))
    for side in _SIDES:
        if of_side := _side_figures(side, values, str(attrs["scene"])):
            figures[side] = of_side
    if "front" in figures and "rear" in figures:
        front = figures["front"]["insolation"]
        rear = figures["rear"]["insolation"]
        figures["rear_to_front"] = rear / front if front else np.nan

    figures["sensors"] = _sensor_figures(values)
    if "map_insolation" in values:
        figures |= _map_figures(values)
    if "energy_ac" in values:
        labels = device_labels(str(attrs["scene"]), np.asarray(values["device"]))
        figures["devices"] = [_device_figures(values, *each) for each in enumerate(labels)]
    if "lifetime_energy" in values:
        figures["operating_years"] = len(values["operating_year"])
    if "array_modules" in values:
        figures["modules"] = int(np.sum(values["array_modules"]))
    if "array_strings" in values:
        figures["strings"] = _string_figures(values)
        figures["cell_layouts"] = list(dict.fromkeys(map(str, np.asarray(values["cell_layout"]))))
    for key in (
        "covered_hours",
        "covered_days",
        "missing_hours",
        "achieved_error",
        "backend",
        "device",
    ):
        if key in attrs:
            figures[key] = np.asarray(attrs[key]).item()  # a file gives NumPy's scalars
    return figures


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def _insolation_text(figures: MeanInsolation) -> str:
    return f"{with_error(figures['insolation'], figures['error'])} kWh/m²"


def _map_facts(figures: RunFigures) -> dict[str, str]:
    parts = {
        "Map, under the plant": figures.get("map_under_plant"),
        "Map, outside the plant": figures.get("map_outside_plant"),
    }
    if "map_under_plant" not in figures:
        parts = {"Insolation on the map": figures.get("map")}
    return {
        label: f"{_insolation_text(part)}, {part['dli']:.1f} mol/m²/day of PAR"
        for label, part in parts.items()
        if part
    }


def _light_facts(figures: RunFigures) -> dict[str, str]:
    facts = {}
    for side in _SIDES:
        if side in figures:
            mean = _insolation_text(figures[side])
            whose = figures[side]["of"]
            if whose == "modules":
                whose = f"plant's {_counted(figures['modules'], 'module')}"
            facts[f"{side.capitalize()} insolation"] = f"{mean} (mean of the {whose})"
    if "rear_to_front" in figures:
        facts["Rear-to-front ratio"] = f"{figures['rear_to_front']:.1%}"
    facts |= _map_facts(figures)
    facts["Horizontal insolation"] = f"{figures['horizontal_insolation']:,.1f} kWh/m²"
    return facts


def _circuit_facts(figures: RunFigures) -> dict[str, str]:
    if "strings" not in figures:
        return {}
    strings = figures["strings"]
    text = f"{strings['count']:,}"
    if strings["short"]:
        shortest = _counted(strings["shortest"], "module")
        text += f", of which {strings['short']:,} short (the shortest has {shortest})"
    return {"Strings": text, "Cells": "; ".join(figures["cell_layouts"])}


def _energy_row(device: DeviceFigures, with_bifacial_ratio: bool) -> dict[str, str]:
    row = {
        "Device": device["label"],
        "kWp": f"{device['rated_power']:,.1f}",
        "AC energy (kWh)": with_error(device["energy_ac"], device["energy_ac_error"]),
        "kWh/kWp": with_error(device["specific_yield"], device["specific_yield_error"]),
        "PR": f"{device['performance_ratio']:.3f}",
    }
    if with_bifacial_ratio:
        row["Bifacial PR"] = f"{device['performance_ratio_bifacial']:.3f}"
    row["Bifacial gain"] = f"{device['bifacial_gain']:z.1%}"
    if "energy_grid" in device:
        row["At the grid (kWh)"] = with_error(device["energy_grid"], device["energy_grid_error"])
    of_a_year = device.get("mean_year_yield", device["specific_yield"])
    if not np.isclose(of_a_year, device["specific_yield"], rtol=1e-4):
        row["kWh/kWp in a mean year"] = with_error(of_a_year, device["mean_year_yield_error"])
    if "terminal_energy_dc" in device:
        top, bottom = device["terminal_energy_dc"]
        row["On the bottom pair"] = f"{ratio(bottom, top + bottom):.1%}" if bottom else ""
    return row


def _lifetime_row(device: DeviceFigures, years: int) -> dict[str, str]:
    energy = with_error(device["lifetime_energy"], device["lifetime_energy_error"])
    age = device["years_to_80_percent"]
    return {
        "Device": device["label"],
        f"AC energy in {years} years (kWh)": energy,
        "80% of its power": f"after {age:.1f} years" if np.isfinite(age) else "always kept",
    }


def _money_row(device: DeviceFigures) -> dict[str, str]:
    row = {
        "Device": device["label"],
        "Investment": f"{device['investment']:,.0f}",
        "LCOE (per kWh)": with_error(device["lcoe"], device["lcoe_error"]),
    }
    if "net_present_value" in device:
        value = with_error(device["net_present_value"], device["net_present_value_error"])
        years = device["payback_years"]
        row |= {"NPV": value, "Payback": f"{years:.1f} years" if np.isfinite(years) else "never"}
    return row


def _sensor_row(sensor: SensorFigures, days: float) -> dict[str, str]:
    insolation = with_error(sensor["insolation"], sensor["error"])
    row = {"Sensor": sensor["name"], "Insolation (kWh/m²)": insolation}
    if "par" in sensor:
        row["PAR (mol/m²)"] = with_error(sensor["par"], sensor["par_error"])
        row["mol/m²/day"] = f"{sensor['par'] / days:.1f}" if days else ""
    return row


def run_tables(figures: RunFigures, output: str | None = None) -> Tables:
    """The headline table, then those of energy and of sensors if the run has them.

    `output` is the result's file, for the headline table to name.
    """
    has_totals = not np.isnan(figures["horizontal_insolation"])
    if has_totals:
        # Release 1.0.0's files have only the hours.
        days = figures.get("covered_days", figures["covered_hours"] / _HOURS_IN_A_DAY)
        facts = {"Totals cover": period_text(days)}
        facts |= _light_facts(figures)
        facts["±"] = ERROR_MEANING
    else:
        facts = {"Insolation": "none: the weather is irregular instants, which have no totals"}
    if figures.get("missing_hours"):
        facts["Missing weather"] = f"{figures['missing_hours']:,.4g} h, left out of the totals"
    facts |= _circuit_facts(figures)
    facts["Back end"] = f"{figures['backend']} ({figures['device']})"
    if output is not None:
        facts["Result"] = output

    tables = {"": facts_table(facts)}
    if has_totals and "devices" in figures:
        devices = figures["devices"]
        passes_one = any(device["performance_ratio"] > 1 for device in devices)
        rows = [_energy_row(device, passes_one) for device in devices]
        tables["Energy"] = pd.DataFrame(rows).fillna("")
        if "lifetime_energy" in devices[0]:
            years = figures["operating_years"]
            tables["Lifetime"] = pd.DataFrame(_lifetime_row(each, years) for each in devices)
        if "lcoe" in devices[0]:
            tables["Money"] = pd.DataFrame(map(_money_row, devices))
    if has_totals and figures["sensors"]:
        rows = [_sensor_row(sensor, days) for sensor in figures["sensors"]]
        tables["Sensors"] = pd.DataFrame(rows).fillna("")
    return tables
