"""Recording what a result was made from: its axes, its weather and its provenance."""

import json
import platform
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ..geometry.poses import TILT
from ..optics.bins import band_edges
from ..scene.schema import Scene, inputs_of
from ..version import __version__
from ..weather.zones import zone_name
from .recording import Run
from .variables import FORMAT_VERSION

_LIBRARIES = ("numpy", "scipy", "pandas", "pvlib", "numba", "trimesh", "h5py", "cupy")


def record_axes(run: Run) -> None:
    weather, trackers = run.setup.cases[0].light.weather, run.targets.world.trackers
    timeline, place = weather.timeline, weather.place
    for scene, devices, store in zip(run.scenes, run.devices, run.stores, strict=True):
        if devices:
            store.put("device", [device.name for device in devices])
        if run.time_series:
            store.put("time", timeline.middle.astype("M8[ms]").astype("M8[ns]"))
            store.put("time_bounds", timeline.bounds.astype("M8[ms]").astype("M8[ns]"))
            series = {"ghi": weather.ghi, "dni": weather.dni, "dhi": weather.dhi}
            for name, values in (
                series | {"solar_zenith": weather.zenith, "solar_azimuth": weather.azimuth}
            ).items():
                store.put(name, values.astype(np.float32))
            for name in sorted({"temp_air", "wind_speed"} & set(weather.others)):
                store.put(name, weather.others[name].astype(np.float32))
            if trackers:
                store.put("tracker", [array.name for array in trackers])
                store.put("tracker_angle", run.setup.poses[..., TILT].astype(np.float32))
        store.put("month", np.arange(1, 13, dtype=np.int32))
        store.put("insolation_horizontal", run.kilo(np.nansum(weather.ghi * timeline.hours)))
        if scene.output.bands:
            edges = band_edges(scene.spectrum.bands)
            store.put("wavelength", (edges[1:] + edges[:-1]) / 2)
            store.put("band_bounds", np.column_stack([edges[:-1], edges[1:]]))
        store.attrs |= {
            "timezone": zone_name(timeline.zone),
            "latitude": place.latitude,
            "longitude": place.longitude,
            "altitude": place.altitude,
            "weather_format": weather.format,
            "period": " to ".join(
                np.datetime_as_string(timeline.bounds[[0, -1], [0, 1]], "s", "UTC")
            ),
            "covered_hours": float(np.sum(timeline.hours[~weather.missing])),
            "missing_hours": weather.missing_hours,
            "dropped_beam_kwh_m2": weather.dropped_beam,
        }


def provenance(
    scene: Scene, inputs: dict[Path, str], warnings: list[str], kind: str = "run"
) -> dict[str, Any]:
    versions = {name: sys.modules[name].__version__ for name in _LIBRARIES if name in sys.modules}
    names = [path.name for path in inputs]
    checksums = {
        path.name if names.count(path.name) == 1 else str(path): digest
        for path, digest in inputs.items()
    }
    return {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "raysim_version": __version__,
        "scene": scene.model_dump_json(exclude_none=True),
        "checksums": json.dumps(checksums),
        "scene_file": str(next(iter(inputs_of(scene)), "")),
        "seed": scene.accuracy.seed,
        "versions": json.dumps(
            {"raysim": __version__, "python": platform.python_version()} | versions
        ),
        "warnings": json.dumps(warnings, ensure_ascii=False),
    }
