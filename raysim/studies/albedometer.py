"""How far from the rows an albedometer must stand to read as it would on open ground."""

import json
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..arithmetic import ratio, standard_error
from ..backends.interface import Backend
from ..errors import InputError, hold_warnings, warn
from ..geometry.compass import compass_point
from ..geometry.land_pools import object_tops
from ..geometry.mesh import corners
from ..geometry.world import World
from ..measuring.routes import read_steps
from ..model.building import Model, build_model
from ..progress import Progress
from ..scene.kinds import without_devices
from ..scene.loading import as_scene
from ..scene.schema import Scene
from ..tracing.series import Goal
from ..tracing.start import start_tracing
from ..weather.loading import load_weather
from ..weighing.gains import Quantities
from ..weighing.totals import Totals
from .one_scene import study_of, variable
from .tabulate import paired

_DISTANCES = np.array([1.0, 2, 3, 5, 7, 10, 14, 20, 30, 45, 70, 100])  # metres
_LOOSENESS = 0.1  # of the tolerance: the error of each total
_DIM_MONTH = 0.05  # of the brightest: a polar winter must not decide the worst month
_UNMEASURED = {"output": {"modules": "none", "time_series": False}, "map": None}
_ALOFT = 1e4  # metres


class _Places(NamedTuple):
    sides: list[str]
    points: NDArray  # [side, distance, xyz]
    is_free: NDArray  # [side, distance]: of any object


class _Albedos(NamedTuple):
    whole: NDArray  # [place, replicate]
    monthly: NDArray  # [place, month]; NaN in a dim one


def _places(world: World, height: float) -> _Places:
    """On a line outwards from the middle of each of the plant's four sides."""
    outlines = [
        corners(array.shape.slab(array.section_columns)) @ array.axes + array.origins[:, None]
        for array in world.arrays
    ]
    lines = world.arrays[0].row_lines
    axes = np.array([lines.along[0], lines.rearwards[0]])
    plan = np.concatenate(outlines).reshape(-1, 3)[:, :2]
    local = plan @ axes.T
    middle = (local.min(axis=0) + local.max(axis=0)) / 2 @ axes
    outwards = np.vstack([axes, -axes])
    outwards = outwards[np.argsort((np.degrees(np.arctan2(*outwards.T)) + 45) % 360)]
    reaches = ((plan - middle) @ outwards.T).max(axis=0)
    points = middle + (reaches[:, None] + _DISTANCES)[..., None] * outwards[:, None]
    heights = world.ground.heights(points) + height
    return _Places(
        sides=[compass_point(each) for each in outwards],
        points=np.concatenate([points, heights[..., None]], axis=-1),
        is_free=np.isnan(object_tops(world, points)),
    )


def _with_albedometers(scene: Scene, points: NDArray) -> Scene:
    # The first sensor holds a sloping ground where it was, once the arrays are gone.
    anchor = {"name": "anchor", "position": [*scene.arrays[0].position[:2], _ALOFT]}
    pairs = [{"name": str(number), "position": point} for number, point in enumerate(points)]
    sensors = [each | {"type": "albedometer"} for each in (anchor, *pairs)]
    return scene.updated({"sensors": sensors})


def _albedos(model: Model, error: float, backend: Backend, progress: Progress) -> _Albedos:
    """Lower over upper insolation."""
    receivers = model.survey.sensors.receivers[2:]
    with start_tracing(model, backend, progress) as tracing:
        moving = tracing.for_free_receivers()
        found = read_steps(moving, "albedometers", receivers, [Quantities()], Goal(error, True))
        [totals] = [each for each in found if isinstance(each, Totals)]
    replicates = paired(totals.replicates)
    above = totals.monthly[::2]
    monthly = ratio(totals.monthly[1::2], above)
    is_bright = (above > _DIM_MONTH * above.max()) & (monthly > 0)
    return _Albedos(ratio(replicates[1::2], replicates[::2]), np.where(is_bright, monthly, np.nan))


def _least_distance(misses: NDArray, tolerance: float) -> float:
    """From which on all the [distance] misses are within it; NaN if the furthest is not."""
    is_known = np.isfinite(misses)
    distances = _DISTANCES[is_known]
    sizes = np.abs(misses[is_known])
    too_large = np.flatnonzero(sizes > tolerance)
    if not len(too_large):
        return distances[0] if len(distances) else np.nan
    last = too_large[-1]
    if last == len(sizes) - 1:
        return np.nan
    return float(np.interp(tolerance, sizes[[last + 1, last]], distances[[last + 1, last]]))


def _result(places: _Places, beside: _Albedos, opened: _Albedos, tolerance: float) -> xr.Dataset:
    def on_lines(values: NDArray) -> NDArray:
        spread = np.full(places.is_free.shape, np.nan)
        spread[places.is_free] = values
        return spread

    if not opened.whole.all():
        raise InputError("the ground is black, so an albedometer reads nothing. Give an albedo.")
    misses = beside.whole / opened.whole - 1
    bias = on_lines(misses.mean(axis=1))
    worst = on_lines(np.fmax.reduce(np.abs(beside.monthly / opened.monthly - 1), axis=1))
    least, in_all_months = (
        np.array([_least_distance(line, tolerance) for line in each]) for each in (bias, worst)
    )
    if np.isnan(least).any():
        warn(f"On some side, even {_DISTANCES[-1]:g} m from the rows is not far enough.")
    grid = ("side", "distance")
    return xr.Dataset(
        {
            "side": variable("side", places.sides, "1", "side of the plant"),
            "distance": variable("distance", _DISTANCES, "m", "from the outermost module"),
            "least_distance": variable("side", least, "m", "for the albedo of the whole period"),
            "least_distance_monthly": variable("side", in_all_months, "m", "for every month's"),
            "bias": variable(grid, bias, "1", "albedo over that of open ground, less 1"),
            "bias_error": variable(grid, on_lines(standard_error(misses, 1)), "1", "its error"),
            "worst_month": variable(grid, worst, "1", "largest size of a monthly bias"),
        }
    )


def place_albedometer(
    scene: Scene | str | os.PathLike[str],
    *,
    height: float = 1.5,
    tolerance: float = 0.01,
    output: str | os.PathLike[str] | None = None,
    backend: str = "auto",
    device: int | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Find how far from the rows an albedometer must stand to read as on open ground.

    Returns the `least_distance` in metres on each `side` of the plant, and the `bias` against the
    `distance`. Open ground is the same ground with no arrays, objects, strips or patches.

    Parameters
    ----------
    height
        Metres above the ground.
    tolerance
        The share by which its albedo may be off.
    output, backend, device, seed, progress
        As for `simulate`.
    """
    if not (0.1 <= height <= 50 and 0.002 <= tolerance <= 0.2):
        raise InputError("give a height of 0.1 to 50 m, and a tolerance of 0.002 to 0.2.", "")
    scene = as_scene(scene, None, seed)
    with study_of(scene, "albedometer", None if output is None else Path(output)) as study:
        if not scene.arrays or any(array.on for array in scene.arrays):
            raise InputError("an albedometer is placed beside arrays on the ground. Give some.")
        weather = study.summable(load_weather(scene))
        survey = build_model(scene, weather).survey
        places = _places(survey.world, height)
        plain = without_devices(survey.scene).updated(_UNMEASURED)
        beside = _with_albedometers(plain, places.points[places.is_free])
        emptied = dict.fromkeys(
            ("arrays", "inverters", "objects", "ground.strips", "ground.patches")
        )
        with hold_warnings():  # about scenes that the user did not write
            models = [build_model(each, weather) for each in (beside, beside.updated(emptied))]
        study.attrs["question"] = json.dumps({"height": height, "tolerance": tolerance})

        def work(chosen: Backend, bar: Progress) -> xr.Dataset:
            near, opened = (_albedos(each, _LOOSENESS * tolerance, chosen, bar) for each in models)
            return _result(places, near, opened, tolerance)

        return study.run(work, backend, device, progress)
