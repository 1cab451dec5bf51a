"""Numbers and facts as the text of small tables, for a terminal or a page."""

import json
from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..geometry.compass import compass_name

if TYPE_CHECKING:  # `raysim run` does not wait for xarray
    import xarray as xr

Tables = dict[str, pd.DataFrame]  # by heading; the leading table's may be ""
ERROR_MEANING = "one standard error of the tracing alone, not of the weather or the models"
_MOST_DECIMALS = 6
_DAYS_IN_A_YEAR = 365.25


def with_error(value: float, error: float) -> str:
    """Text such as "1,234.5 ± 6.7": both are rounded to the error's first two digits."""
    if not np.isfinite(value):
        return "none"
    decimals = 1
    if error > 0:
        exponent = np.floor(np.log10(error))
        decimals = int(np.clip(1 - exponent, 0, _MOST_DECIMALS))
    return f"{value:z,.{decimals}f} ± {error:,.{decimals}f}"


def texts(values: ArrayLike, form: str) -> list[str]:
    """Each number in that format, such as ".1%", or "none" for NaN."""
    return [format(each, form) if np.isfinite(each) else "none" for each in np.ravel(values)]


def local_times(result: "xr.Dataset") -> pd.DatetimeIndex:
    """The middles of its steps."""
    return pd.DatetimeIndex(result.time.values, tz="UTC").tz_convert(result.attrs["timezone"])


def period_text(days: float) -> str:
    """What a total covers, such as "2 days of weather"."""
    if days < 1:
        return f"{days:.2g} of a day's daylight" if days else "no daylight"
    if days < _DAYS_IN_A_YEAR - 1:
        return "1 day of weather" if round(days, 3) == 1 else f"{days:.4g} days of weather"
    years = round(days / _DAYS_IN_A_YEAR, 2)
    return "1 year of weather" if years == 1 else f"{years:g} years of weather, all added up"


def _device_label(entry: Mapping[str, Any], name: str) -> str:
    if "name" in entry:
        return name
    if "cec" in entry:
        return " ".join(entry["cec"].replace("_", " ").split())
    if "pan" in entry:
        return PureWindowsPath(entry["pan"]).stem  # which takes either kind of slash
    if sheet := entry.get("datasheet"):
        watts = sheet.get("p_mp") or sheet["v_mp"] * sheet["i_mp"]
        return f"{watts:.0f} W {entry.get('type', 'module')}"
    junctions = len(entry.get("junctions", []))
    return str(entry.get("type") or f"{junctions}-junction module")


def device_labels(scene_json: str, names: Iterable[object]) -> list[str]:
    """What pages and plots call the devices: by their own names, or else after their modules."""
    entries = json.loads(scene_json).get("devices", [])
    own = [str(name) for name in names]
    usual = [each.get("name") or each.get("type") or str(k) for k, each in enumerate(entries, 1)]
    by_name = dict(zip(usual, entries, strict=True))
    if not by_name.keys() >= set(own):  # a sweep has changed them, or arrays name their own
        return own
    labels = [_device_label(by_name[name], name) for name in own]
    pairs = zip(labels, own, strict=True)
    return [label if labels.count(label) == 1 else f"{label} ({name})" for label, name in pairs]


def array_entry(scene_json: str, array: str | None) -> dict[str, Any]:
    """The keys of that array, or of the first. Empty if there is none."""
    arrays = json.loads(scene_json).get("arrays", [])
    by_name = {each.get("name", str(number)): each for number, each in enumerate(arrays, 1)}
    return by_name.get(array or next(iter(by_name), ""), {})


def edge_names(scene_json: str, array: str | None = None) -> tuple[str, str]:
    """The edges at which `across` is 0 and 1, on that array or the first."""
    tracker = array_entry(scene_json, array).get("tracker")
    if not tracker or tracker["type"] != "single-axis":
        return "lower", "upper"
    return compass_name(tracker["axis_azimuth"] + 90), compass_name(tracker["axis_azimuth"] - 90)


def as_label(key: str) -> str:
    """A key as words: "Missing hours" for "missing_hours"."""
    return key.replace("_", " ").capitalize()


def facts_table(facts: Mapping[str, object]) -> pd.DataFrame:
    """A table with a row for each label and its value, and no header."""
    return pd.DataFrame(facts.items(), columns=["", " "])  # both blank, yet distinct


def has_header(table: pd.DataFrame) -> bool:
    """Whether any column has a name that is worth showing."""
    return any(str(name).strip() for name in table.columns)
