"""The figures that matter in a run, as small tables."""

import numpy as np
import pandas as pd

from ..arithmetic import ratio
from .formatting import ERROR_MEANING, Tables, facts_table, period_text, with_error
from .run_figures import (
    SIDES,
    DeviceFigures,
    MeanInsolation,
    PartFigures,
    RunFigures,
    SensorFigures,
)

_HOURS_IN_A_DAY = 24
_MOST_PARTS = 12  # arrays or inverters in a table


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
    for side in SIDES:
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


def _part_row(noun: str, part: PartFigures) -> dict[str, str]:
    energy = (part["energy_ac"], part["energy_ac_error"])
    clipped = ratio(part["energy_clipped"], part["energy_ac"] + part["energy_clipped"])
    return {
        noun: part["name"],
        "kWp": f"{part['rated_power']:,.1f}",
        "AC energy (kWh)": with_error(*energy),
        "kWh/kWp": with_error(*np.divide(energy, part["rated_power"])),
        "Clipped": f"{clipped:.1%}",
    }


def _part_tables(devices: list[DeviceFigures]) -> Tables:
    """Of the first device's arrays and inverters, where there are several."""
    first = devices[0]
    whose = f" with {first['label']}" if len(devices) > 1 else ""
    tables = {}
    for noun, parts in (("Array", first.get("arrays")), ("Inverter", first.get("inverters"))):
        if not parts:
            continue
        is_cut = len(parts) > _MOST_PARTS
        some = f", the first {_MOST_PARTS} of {len(parts):,}" if is_cut else ""
        rows = [_part_row(noun, part) for part in parts[:_MOST_PARTS]]
        tables[f"{noun}s{whose}{some}"] = pd.DataFrame(rows)
    return tables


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
        tables |= _part_tables(devices)
        if "lifetime_energy" in devices[0]:
            years = figures["operating_years"]
            tables["Lifetime"] = pd.DataFrame(_lifetime_row(each, years) for each in devices)
        if "lcoe" in devices[0]:
            tables["Money"] = pd.DataFrame(map(_money_row, devices))
    if has_totals and figures["sensors"]:
        rows = [_sensor_row(sensor, days) for sensor in figures["sensors"]]
        tables["Sensors"] = pd.DataFrame(rows).fillna("")
    return tables
