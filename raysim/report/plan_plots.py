"""A run's light in plan: on every module, and on the ground map."""

import calendar

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection, QuadMesh
from matplotlib.figure import Figure

from ..geometry.mesh import MeshKind
from ..geometry.world import NO_MESH, World
from .footprints import module_footprints, outline_rows
from .snapshot import Snapshot
from .style import GREY, PLOT_WIDTH, Plots, new_axes, styled

_INSOLATION_LABEL = "Insolation (kWh/m²)"
_SHARE_LABEL = "Share of the open field's light (%)"
_LEAST_RANGE = 25  # standard errors that the colours span, lest noise look like a pattern
_MONTHS_ACROSS = 4
_MOST_TRIANGLES = 5000  # of an object, from which its outline is made
_HAIR = 0.01  # metres
_MOST_EDGED = 3000  # modules, beyond which lines between them would hide their colours


def _module_light(result: xr.Dataset) -> pd.DataFrame | None:
    """A row for each module of the plant, if the result has them all."""
    places = ("array", "row", "column", "level")
    if "module_insolation_rear" in result:
        prefixes = ("plant_module_", "module_insolation_")
    elif result.sizes.get("module") == result.attrs.get("plant_modules", -1):
        prefixes = ("", "insolation_")
    else:
        return None
    columns = {key: result[prefixes[0] + key].values for key in places}
    for name in ("front", "rear", "front_error", "rear_error"):
        columns[name] = result[prefixes[1] + name].values
    return pd.DataFrame(columns)


def _outline_objects(axes: Axes, world: World) -> None:
    """As they look from above, without widening the view."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    for mesh, origin in zip(world.frame_meshes, world.origins, strict=True):
        if mesh == NO_MESH or world.meshes[mesh].kind is not MeshKind.OBJECT:
            continue
        plan = (world.meshes[mesh].triangles + origin)[..., :2]
        is_in_view = (plan.min(axis=1) < [east, north]) & (plan.max(axis=1) > [west, south])
        plan = plan[is_in_view.all(axis=1)]
        largest = np.argsort(-np.ptp(plan, axis=1).sum(axis=1))[:_MOST_TRIANGLES]
        # A wall is a line from above, and the buffer gives it an area.
        shapes = shapely.convex_hull(shapely.linestrings(plan[largest]))
        whole = shapely.union_all(shapely.buffer(shapes, _HAIR, quad_segs=1))
        rings = shapely.get_rings(shapely.get_parts(whole))
        lines = [shapely.get_coordinates(ring) for ring in rings]
        axes.add_collection(LineCollection(lines, colors=GREY, linewidths=1), autolim=False)


def _module_plan(world: World, modules: pd.DataFrame, side: str) -> Figure:
    names = pd.Index([array.name for array in world.arrays])
    places = np.column_stack(
        [names.get_indexer(modules["array"]), modules[["row", "column", "level"]]]
    )
    title = f"{side.capitalize()} insolation of every module"
    figure, axes = new_axes(title, "East (m)", "North (m)", height=4.2, aspect="equal")
    drawn = PolyCollection(
        list(module_footprints(world, places)),
        array=modules[side].to_numpy(),
        edgecolors="white" if len(modules) <= _MOST_EDGED else "face",
        linewidths=0.15,
        rasterized=True,
    )
    error = modules[f"{side}_error"].median()
    low, high = modules[side].min(), modules[side].max()
    margin = max(_LEAST_RANGE * error - (high - low), 0) / 2
    drawn.set_clim(low - margin, high + margin)
    axes.set_title(f"Each is ± {error:.2g} kWh/m²", loc="right", size=8, weight="normal")
    axes.add_collection(drawn)
    axes.margins(0.2)
    axes.autoscale_view()
    _outline_objects(axes, world)
    figure.colorbar(drawn, label=_INSOLATION_LABEL)
    axes.locator_params(nbins=5)
    return figure


def _draw_map(axes: Axes, tiles: xr.DataArray, shot: Snapshot | None, **limits: float) -> QuadMesh:
    image = axes.pcolormesh(tiles.map_x, tiles.map_y, tiles, rasterized=True)
    if limits:
        image.set_clim(**limits)
    if shot:
        flat = np.zeros_like(shot.camera.pose)
        outline_rows(axes, shot.world, flat, "white", 0.4 if limits else 0.8)
    return image


def _ground_map(tiles: xr.DataArray, shot: Snapshot | None, title: str, label: str) -> Figure:
    figure, axes = new_axes(title, "East (m)", "North (m)", height=4.0, aspect="equal")
    figure.colorbar(_draw_map(axes, tiles, shot), label=label)
    if shot and shot.world.arrays:
        axes.set_title("White lines are the rows", loc="right", size=8, weight="normal")
    axes.locator_params(nbins=5)
    return figure


def _monthly_maps(months: xr.DataArray, shot: Snapshot | None, title: str, label: str) -> Figure:
    rows = -(-len(months) // _MONTHS_ACROSS)
    figure = Figure(figsize=(PLOT_WIDTH, 1.1 + 1.2 * rows))
    figure.suptitle(title, x=0.015, ha="left", fontsize=11, fontweight="bold")
    for number, tiles in enumerate(months, 1):
        axes = figure.add_subplot(rows, _MONTHS_ACROSS, number, aspect="equal")
        image = _draw_map(axes, tiles, shot, vmin=0, vmax=float(months.max()))
        axes.set_title(calendar.month_abbr[int(tiles.month)], size=9, weight="normal")
        axes.set_axis_off()
    figure.colorbar(image, ax=figure.axes, label=label, location="bottom", aspect=35)
    return figure


def _ground_maps(result: xr.Dataset, shot: Snapshot | None) -> Plots:
    if "map_insolation" not in result or not result.insolation_horizontal > 0:
        return {}
    share = 100 * result.map_insolation / result.insolation_horizontal
    maps = {
        "map_insolation": (result.map_insolation, "Insolation on the map", _INSOLATION_LABEL),
        "map_share": (share, "Light against the open field", _SHARE_LABEL),
        "map_dli": (result.map_dli, "Mean daily light integral", "PAR (mol/m²/day)"),
    }
    plots = {name: _ground_map(tiles, shot, *texts) for name, (tiles, *texts) in maps.items()}
    has_light = result.map_monthly_insolation.max(["map_y", "map_x"]).values > 0
    if has_light.sum() > 1:
        months = result.map_monthly_dli[has_light]
        title = "Daily light integral by month"
        plots["map_monthly_dli"] = _monthly_maps(months, shot, title, "PAR (mol/m²/day)")
    return plots


@styled
def plan_plots(result: xr.Dataset, shot: Snapshot | None) -> Plots:
    """Without the scene's `shot`, there are only maps with no rows on them."""
    plots = {}
    modules = _module_light(result)
    if shot and modules is not None and result.insolation_horizontal > 0:
        for side in ("front", "rear"):
            plots[f"plan_{side}"] = _module_plan(shot.world, modules, side)
    return plots | _ground_maps(result, shot)
