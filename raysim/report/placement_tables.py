"""A sensor placement in words and small tables."""

import json
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
import xarray as xr

from ..geometry.compass import compass_name
from .formatting import Tables, edge_names, facts_table

PLACE_HEADINGS = {
    "array": "Array",
    "row": "Row",
    "column": "Column",
    "along": "Along",
    "across": "Across",
    "from_left_edge": "From left (m)",
    "from_lower_edge": "From lower edge (m)",
}
PLACEMENT_ERROR_HEADINGS = {
    "bias": "Bias",
    "worst_month": "Worst month",
    "hourly_error": "Hourly RMS",
    "mounting_error": "Mounting",
    "performance_ratio_bias": "Bifacial PR",
}
IEC_NOTE = (
    "For a bifacial plant's performance ratio, IEC 61724-1:2021 takes the rear irradiance either "
    "from sensors in the modules' plane, or from a measured horizontal albedo and an optical "
    "model. It warns that the rear's light is uneven, so that several sensors are needed. That "
    "is as IEA PVPS Task 13 reports it, in Best practice guidelines for the use of economic and "
    "technical KPIs. The number of front sensors grows with the plant, from two at 5 to 40 MW to "
    "six at 500 to 700 MW, and class A samples every 5 s (Korevaar 2022). See the standard itself "
    "for its full terms."
)


def _percentage(share: float, *, signed: bool) -> str:
    if np.isnan(share):
        return ""
    return f"{share:+z.1%}" if signed else f"{share:.1%}"


def measures_in_words(result: xr.Dataset, index: int) -> dict[str, str]:
    """How to find that sensor's place, by what it is measured from."""
    sensor = result.isel(sensor=index)
    right = sensor.row_azimuth.item()

    def towards(metres: float, azimuth: float) -> str:
        return f"{abs(metres):.2f} m {compass_name(azimuth + (180 if metres < 0 else 0))}"

    across = sensor.from_centre_line.item()
    from_middle = towards(across, right - 90)
    if edge_names(result.attrs["scene"], sensor["array"].item())[0] == "lower":
        slope = "down" if across < 0 else "up"
        is_upright = sensor.table_tilt > 80
        from_middle = (
            f"{abs(across):.2f} m {slope}" if is_upright else f"{from_middle}, {slope}hill"
        )
    ends = {sensor.from_left_end.item(): right + 180, sensor.from_right_end.item(): right}
    from_post = sensor.from_post.item()
    return {
        "From the tube" if sensor.tube_diameter else "From the centre line": from_middle,
        "From the nearest post": "no posts" if np.isnan(from_post) else towards(from_post, right),
        "From the row's end": f"{min(ends):.2f} m ({compass_name(ends[min(ends)])} end)",
    }


def _places(result: xr.Dataset) -> pd.DataFrame:
    count = result.sizes["sensor"]
    table = pd.DataFrame({"Sensor": np.arange(1, count + 1)})
    for name in ("array", "row", "column", "along", "across"):
        table[PLACE_HEADINGS[name]] = result[name].values
    table = table.round(3).astype(str)
    if "from_centre_line" not in result:  # release 1.0.0
        return table
    measures = pd.DataFrame([measures_in_words(result, index) for index in range(count)])
    return pd.concat([table, measures.fillna("")], axis=1)


def _advice(result: xr.Dataset) -> dict[str, str]:
    count = result.sizes["sensor"]
    enough = int(result.attrs["enough_sensors"])
    if enough < count:
        worth = (
            f"{enough}. One more is not worth having: it gains under half a point. The places "
            f"above are for {count}; run again with a count of {enough} for its own"
        )
    elif count == 1:
        worth = "ask for more, to see what they would gain"
    else:
        worth = f"all {count}. The last still gains half a point or more; try one more"
    judged = "with other paths and on other days than chose the places"
    accuracy = "A bias is good to about 0.3 points"
    if "the same days both choose" in result.attrs["warnings"]:
        judged = "with other paths, but on the days that chose the places"
        accuracy = "On other days they may be far larger"
    return {
        "Sensors worth having": worth,
        "Metres": "across the table along its surface, and from a post's centre along the row",
        "Errors": f"judged {judged}. {accuracy}",
    }


def placement_tables(result: xr.Dataset) -> Tables:
    """The chosen places, the errors of each choice of sensors, and how many are worth having."""
    errors: dict[str, object] = {"Sensors": result.option.values}
    for name, heading in PLACEMENT_ERROR_HEADINGS.items():
        signed = name.endswith("bias")
        errors[heading] = [_percentage(share, signed=signed) for share in result[name].values]
    tables = {"Where to mount": _places(result), "Errors of the mean": pd.DataFrame(errors)}
    if "enough_sensors" in result.attrs:
        tables["Advice"] = facts_table(_advice(result))
    return tables


def sensor_entries(result: xr.Dataset) -> list[dict[str, Any]]:
    """A placement's sensors as the tables of a scene."""
    question = json.loads(result.attrs["question"])
    entries = []
    for index in range(result.sizes["sensor"]):
        sensor = result.isel(sensor=index)
        entry = {"name": f"placed_{index + 1}", "side": "rear"}
        for key in ("array", "row", "column", "along", "across"):
            entry[key] = sensor[key].item()
        entry["offset"] = question["offset"]
        if question["sensor_type"] != "ideal":
            entry["type"] = question["sensor_type"]
        entries.append(entry)
    return entries


def sensor_lines(result: xr.Dataset) -> str:
    """The same as TOML, to paste into the scene."""
    return "\n".join(f"[[sensors]]\n{tomli_w.dumps(entry)}" for entry in sensor_entries(result))
