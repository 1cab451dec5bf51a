"""What a run recorded of itself: its scene, its design and its devices."""

import json
from pathlib import Path
from typing import Any

import xarray as xr

from ..errors import InputError, suggest
from ..results.opening import file_of
from ..scene.schema import Scene

_DEFAULT_SITE = {"latitude": 36.1, "longitude": -79.95, "altitude": 0}  # of the default weather
_TYPICAL_ALBEDO = 0.2


def _scene_folder(result: xr.Dataset) -> Path:
    """Where the scene's files are looked for: beside the scene, else the result, else here."""
    scene_file = Path(result.attrs.get("scene_file", ""))
    if scene_file.name and scene_file.exists():
        return scene_file.parent
    result_files = file_of(result)
    return result_files[0].parent if result_files else Path.cwd()


def recorded_tables(result: xr.Dataset) -> dict[str, Any]:
    """The tables of the run's scene, made ready for other weather at the same site.

    Whatever needs a column of the run's own weather is taken out: snow, stow, logged angles and
    measured spectra. An albedo that the weather gave becomes its mean.
    """
    attrs = result.attrs
    tables = json.loads(attrs.get("given_scene", attrs["scene"]))
    albedo = json.loads(attrs.get("design", "{}")).get("albedo", _TYPICAL_ALBEDO)
    for name in ("weather", "costs"):
        tables.pop(name, None)
    tables.get("system", {}).pop("snow", None)
    tables.get("spectrum", {}).pop("measured", None)
    for array in tables.get("arrays", []):
        for key in ("stow", "logged_column"):
            array.get("tracker", {}).pop(key, None)
    ground = tables.setdefault("ground", {})
    if ground.get("snow", {}).get("from_weather"):
        del ground["snow"]
    for table in (ground, *tables.get("materials", {}).values()):
        table |= {key: albedo for key in ("albedo", "scale_to") if table.get(key) == "weather"}

    # A result of release 1.0 may not state its site.
    given = _DEFAULT_SITE | tables.get("site", {})
    tables["site"] = {key: float(attrs.get(key, given[key])) for key in _DEFAULT_SITE}
    return tables


def scene_beside(result: xr.Dataset, tables: dict[str, Any]) -> Scene:
    """The scene of these tables, which finds its files where the result's did."""
    scene = Scene(**tables)
    scene._folder = _scene_folder(result)
    return scene


def device_number(result: xr.Dataset, name: str | None) -> int:
    """The place from 0 of that device, or of the first, in a run with steps of power."""
    if result.attrs.get("kind", "run") != "run" or "power_ac" not in result:
        raise InputError(
            "this is no run with a time series of power. Run a scene with [[devices]] and "
            "output.time_series."
        )
    names = [str(each) for each in result.device.values]
    if name is not None and name not in names:
        raise InputError(f"device_name: there is no {name!r}. {suggest(name, names)}")
    return 0 if name is None else names.index(name)


def of_design(result: xr.Dataset, key: str) -> Any:
    """An entry of the run's `design`."""
    design = json.loads(result.attrs.get("design", "{}"))
    if key not in design:
        raise InputError("this result is from an earlier raysim, and lacks a part. Run it again.")
    return design[key]
