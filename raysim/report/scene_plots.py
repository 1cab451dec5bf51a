"""Pictures of the scene that a result was made from, rebuilt from the result's own record."""

import contextvars
import json
import warnings

import xarray as xr
from matplotlib.figure import Figure

from ..errors import InputError
from ..files.reading import track_inputs
from ..scene.kinds import module_called, without_devices
from ..scene.schema import Scene
from ..studies.recorded import recorded_tables, scene_beside
from .perspective import draw_perspective
from .placement_tables import sensor_entries
from .plan import draw_plan
from .section import draw_section
from .snapshot import Snapshot, snapshot
from .style import PLOT_WIDTH, Plots, styled

SCENE_PREFIX = "scene_"  # of these plots' names
_PANELS = (  # each with its height in inches
    ("perspective", draw_perspective, 3.8),
    ("plan", draw_plan, 3.8),
    ("section", draw_section, 2.6),
)
_EQUINOX = {"clear_sky": True, "start": "03-21", "end": "03-21"}


def _recorded_scene(result: xr.Dataset) -> Scene:
    """The result's geometry under a clear sky, so that drawing it needs no weather file."""
    tables = recorded_tables(result) | {"weather": dict(_EQUINOX)}
    # Leave out what could ask for files that shape nothing.
    for name in ("spectrum", "output"):
        tables.pop(name, None)
    tables["ground"].pop("horizon", None)
    if result.attrs.get("kind") == "placement":
        tables["sensors"] = sensor_entries(result)
    scene = scene_beside(result, tables)
    modules = [module_called(scene, array.module) for array in scene.arrays]
    have_sizes = all({"length", "width"} & each.model_fields_set for each in modules)
    return without_devices(scene) if have_sizes else scene  # else a real module's are taken


def _rebuilt(result: xr.Dataset) -> Snapshot | None:
    try:
        with warnings.catch_warnings(), track_inputs() as inputs:
            warnings.simplefilter("ignore")  # the result lists the run's own
            shot = snapshot(_recorded_scene(result), None)
    except InputError:
        return None
    recorded_checksums = set(json.loads(result.attrs["checksums"]).values())
    return shot if recorded_checksums.issuperset(inputs.values()) else None


def recorded_snapshot(result: xr.Dataset) -> Snapshot | None:
    """None if a mesh or another file that shapes the scene is gone or has changed."""
    if "scene" not in result.attrs:
        return None
    # An empty context keeps these files and warnings apart from any that the caller collects.
    return contextvars.Context().run(_rebuilt, result)


@styled
def scene_plots(shot: Snapshot | None) -> Plots:
    """The perspective, plan and section, if there is a scene to draw."""
    if shot is None:
        return {}
    plots = {}
    for name, draw, height in _PANELS:
        figure = Figure(figsize=(PLOT_WIDTH, height))
        draw(figure.add_subplot(), shot)
        plots[SCENE_PREFIX + name] = figure
    return plots
