"""The design that a run was made of, in words."""

import json
from collections import Counter
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..energy.inverter_table import SYSTEM_LABEL
from ..geometry.compass import compass_name
from ..scene.inverters import Inverter
from .formatting import device_labels, facts_table, period_text

_MOST_ARRAYS = 8
_INVERTER_MODELS = {"pvwatts": "PVWatts' curve", "nguyen": "Nguyen's curve"}


def _mounting(array: Mapping[str, Any]) -> str:
    if tracker := array.get("tracker"):
        if tracker["type"] == "vertical-axis":
            return f"on vertical axes, tilted {array['tilt']:g}°"
        backtracks = tracker["type"] == "single-axis" and tracker["backtrack"]
        text = f"on {tracker['type']} trackers, up to {tracker['max_angle']:g}°"
        return text + (", backtracking" if backtracks else "")
    if "layout" in array:
        return "fixed, as its layout file says"
    azimuth = array.get("azimuth", 90 if array.get("east_west") else 180)
    facing = f"{compass_name(azimuth)} ({azimuth:g}°)"
    if array.get("east_west"):
        facing += f" and {compass_name(azimuth + 180)}"
    return f"tilted {array['tilt']:g}°, facing {facing}"


def _array_facts(array: Mapping[str, Any], sizes: Mapping[str, Any]) -> dict[str, str]:
    is_even = sizes["modules"] == sizes["rows"] * sizes["columns"] * sizes["stack"]
    tables = f"{sizes['columns']:,}" if is_even else f"up to {sizes['columns']:,}"
    facts = {
        "Rows": f"{sizes['rows']:,} of {tables} tables, {sizes['stack']} in {array['orientation']}",
        "Mounting": _mounting(array),
    }
    if "device" in array:
        facts["Device"] = array["device"]
    if sizes["pitch"]:
        facts["Pitch and GCR"] = f"{sizes['pitch']:.2f} m, {sizes['gcr']:.3f}"
    middle = "the axis" if "tracker" in array else "the centre line"
    facts["Height"] = f"{sizes['hub_height']:.2f} m to {middle}"
    if "clearance" in array:
        facts["Height"] += f", {array['clearance']:g} m clear of the ground"
    return facts


def _inverter_name(inverter: Mapping[str, Any]) -> str:
    if "ond" in inverter:
        return PureWindowsPath(inverter["ond"]).stem
    if inverter["model"] == "cec":
        return str(inverter["name"]).replace("_", " ").strip()
    name = _INVERTER_MODELS[inverter["model"]]
    return name + (f" at {inverter['efficiency']:.1%}" if inverter["model"] == "pvwatts" else "")


def _inverters_text(result: xr.Dataset, scene: Mapping[str, Any]) -> str:
    """Their kinds and, if they are not just `system.inverter`, their number."""
    usual = Inverter().model_dump(exclude_none=True)
    entries = [usual | entry for entry in scene.get("inverters", [])]
    labels = result.inverter.values.tolist() if "inverter" in result else [SYSTEM_LABEL]
    if SYSTEM_LABEL in labels or not entries:
        entries.append(scene["system"]["inverter"])
    kinds = " and ".join(dict.fromkeys(map(_inverter_name, entries)))
    return kinds if len(labels) == 1 else f"{len(labels):,} of {kinds}"


def _strings_text(result: xr.Dataset, scene: Mapping[str, Any]) -> str:
    strings = int(result.array_strings.sum())
    short = int(result.array_short_strings.sum())
    usual = scene["system"].get("modules_per_string")
    length, *others = {array.get("modules_per_string", usual) for array in scene["arrays"]}
    if length and not others:
        return f"{strings:,} of {length} modules" + (f", {short:,} of them short" if short else "")
    mean = int(result.array_modules.sum()) / strings
    return f"{strings:,} of {mean:.3g} modules" + (" in the mean" if short or others else "")


def _electrical_facts(
    result: xr.Dataset, scene: Mapping[str, Any], ratios: list[float]
) -> dict[str, str]:
    modules = int(result.array_modules.sum())
    labels = device_labels(result.attrs["scene"], result.device.values)
    rated = result.rated_power.values
    is_mixed = len({(each.get("module"), each.get("device")) for each in scene["arrays"]}) > 1
    mean = " in the mean" if is_mixed else ""
    kinds = (
        f"{label} ({1000 * power / modules:.0f} W, bifaciality {bifaciality:.2f}{mean})"
        for label, power, bifaciality in zip(labels, rated, result.bifaciality.values, strict=True)
    )
    return {
        "Module": "; ".join(kinds),
        "Rated power": " or ".join(f"{power:,.1f} kWp" for power in rated),
        "Strings": _strings_text(result, scene),
        "Inverter": f"{_inverters_text(result, scene)}, {rated[0] / ratios[0]:,.1f} kW",
        "DC/AC ratio": " or ".join(dict.fromkeys(f"{each:.2f}" for each in ratios)),
    }


def _modules_text(scene: Mapping[str, Any], designs: list[Mapping[str, Any]]) -> str:
    counts: Counter[str] = Counter()
    for array, sizes in zip(scene["arrays"], designs, strict=True):
        module = scene["modules"][array["module"]] if "module" in array else scene["module"]
        counts[f"{module['length']:g} m × {module['width']:g} m"] += sizes["modules"]
    return "; ".join(f"{count:,}, each {size}" for size, count in counts.items())


def _period(attrs: Mapping[str, Any]) -> str:
    start, end = pd.to_datetime(attrs["period"].split(" to ")).tz_convert(attrs["timezone"])
    last = max(start, end - pd.Timedelta(seconds=1))
    dates = f"{start:%Y-%m-%d} to {last:%Y-%m-%d}"
    days = attrs["covered_days"]
    return f"{dates}: {period_text(days)}" if np.isfinite(days) and days else dates


def design_table(result: xr.Dataset) -> pd.DataFrame | None:
    """None for a result that does not hold its design, as release 1.0.0's do not."""
    if "design" not in result.attrs:
        return None
    attrs = result.attrs
    design = json.loads(attrs["design"])
    scene = json.loads(attrs["scene"])
    facts: dict[str, str] = {}
    if "rated_power" in result:
        facts |= _electrical_facts(result, scene, design["dc_ac_ratios"])
    if arrays := scene["arrays"]:
        facts["Modules"] = _modules_text(scene, design["arrays"])
    for number, (array, sizes) in enumerate(zip(arrays, design["arrays"], strict=True), 1):
        if number > _MOST_ARRAYS:
            facts["Further arrays"] = f"{len(arrays) - _MOST_ARRAYS:,}"
            break
        whose = f", array {array.get('name', number)}" if len(arrays) > 1 else ""
        facts |= {label + whose: text for label, text in _array_facts(array, sizes).items()}
    if design["land_area"]:
        facts["Land"] = f"{design['land_area']:,.0f} m²"
    ground = scene["ground"]
    facts["Albedo"] = f"{design['albedo']:.2f} on open ground"
    if isinstance(ground["albedo"], str):
        facts["Albedo"] += f" ({ground['albedo'].replace('_', ' ')})"
    if ground["strips"] or ground["patches"]:
        facts["Albedo"] += ", with strips or patches of other covers"
    if roofs := [item for item in scene["objects"] if item.get("name", "") in _roofs(scene)]:
        facts["Albedo"] += f"; the roof is of {roofs[0]['material'].replace('_', ' ')}"
    facts["Site"] = f"latitude {attrs['latitude']:.3f}°, longitude {attrs['longitude']:.3f}°"
    facts["Period"] = _period(attrs)
    return facts_table(facts)


def _roofs(scene: Mapping[str, Any]) -> set[str]:
    return {array["on"] for array in scene["arrays"] if "on" in array}
