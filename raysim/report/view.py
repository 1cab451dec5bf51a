"""A labelled picture of a scene: plan, section and perspective."""

import datetime
import os

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..geometry.mesh import corners
from ..scene.loading import as_scene
from ..scene.schema import Scene
from .render import colour_of
from .snapshot import Snapshot, snapshot
from .style import GREY, ORANGE, RED, short, styled

_OUTLINE = [patheffects.withStroke(linewidth=2.5, foreground="white")]
_PIXELS = 420_000
_MOST_LABELS = 14


def _row_labels(shot: Snapshot) -> list[tuple[str, NDArray]]:
    """Row numbers, just beyond the rows' left ends."""
    labels, arrays = [], shot.survey.world.arrays
    margin = 0.035 * np.ptp(shot.bounds[:, :2], axis=0).max()
    for array in arrays[:_MOST_LABELS]:
        reach = array.shape.length(array.section_columns[0]) / 2 + margin
        for row in range(0, array.rows, -(-array.rows // _MOST_LABELS)):
            name = f"{short(array.name, 12)}: " * (len(arrays) > 1 and row == 0) + str(row + 1)
            labels.append((name, array.origins[row, 0] - reach * array.axes[row, 0, 0]))
    return labels


def _mark_sensors(axes: Axes, shot: Snapshot, places: NDArray, shown: NDArray) -> None:
    """A dot for each, and one label for each of the scene's entries."""
    axes.plot(*places[shown].T, "o", color=RED, markeredgecolor="white", markersize=5, zorder=5)
    keys = np.array(shot.survey.sensors.keys)
    for number, key in enumerate(list(dict.fromkeys(keys[shown]))[:8]):
        name = shot.survey.scene.sensors[int(key.split(".")[1])].name
        offset = (
            (14, 12 + 11 * (number // 2)) if number % 2 == 0 else (14, -16 - 11 * (number // 2))
        )
        arrow = {"arrowstyle": "-", "color": RED, "linewidth": 0.7}
        label = axes.annotate(
            short(name, 18),
            places[shown & (keys == key)][-1],
            offset,
            textcoords="offset points",
            fontsize=8,
            color="#8a2f00",
            path_effects=_OUTLINE,
            arrowprops=arrow,
        )
        label.set_in_layout(False)


@styled
def draw_plan(axes: Axes, shot: Snapshot) -> None:
    points = np.vstack([shot.bounds, shot.sensors])
    middle, size = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points[:, :2], axis=0)
    size = np.maximum(size + 0.2 * size.max() + 3, size.max() * np.array([1.05, 0.7]))
    counts = (size * np.sqrt(_PIXELS / size.prod())).astype(int)
    x, y = (middle[k] + ((np.arange(counts[k]) + 0.5) / counts[k] - 0.5) * size[k] for k in (0, 1))
    top = shot.survey.world.frame_bounds(shot.camera.pose[None])[..., 2].max() + size.max()
    origins = np.stack(np.broadcast_arrays(x, y[:, None], top), -1)
    axes.imshow(
        shot.camera.see(origins, np.array([0.0, 0, -1])),
        origin="lower",
        extent=(x[0], x[-1], y[0], y[-1]),
    )
    for name, point in _row_labels(shot):
        axes.text(
            point[0],
            point[1],
            name,
            ha="center",
            va="center",
            fontsize=8,
            path_effects=_OUTLINE,
            clip_on=True,
        )
    if (tiles := shot.survey.tiles) is not None:
        axes.plot(
            tiles.x[[0, -1, -1, 0, 0]], tiles.y[[0, 0, -1, -1, 0]], "--", color="white", linewidth=1
        )
    _mark_sensors(axes, shot, shot.sensors[:, :2], np.ones(len(shot.sensors), bool))
    axes.annotate(
        "N",
        (0.95, 0.97),
        (0.95, 0.84),
        "axes fraction",
        ha="center",
        fontweight="bold",
        path_effects=_OUTLINE,
        arrowprops={"arrowstyle": "-|>", "color": "black"},
    )
    axes.set(title="Plan, with row numbers", xlabel="East (m)", ylabel="North (m)")
    axes.locator_params(nbins=5)


def _section_line(shot: Snapshot) -> tuple[NDArray, NDArray, NDArray, float]:
    """A point on the cut, the level directions along the rows and across them, and half
    its length."""
    world = shot.survey.world
    if not world.arrays:
        return (
            shot.bounds.mean(axis=0),
            np.array([0.0, -1, 0]),
            np.array([1.0, 0, 0]),
            np.ptp(shot.bounds[:, 0]) / 2 + 3,
        )
    array = world.arrays[0]
    along = array.axes[(array.rows - 1) // 2, 0, 0] * [1, 1, 0]
    along /= np.linalg.norm(along)
    half = max(1.6 * (array.pitch or 0) * (array.rows > 1), 1.3 * array.shape.span, 3)
    return (
        array.origins[(array.rows - 1) // 2].mean(axis=0),
        along,
        np.cross([0, 0, 1], along),
        half,
    )


@styled
def draw_section(axes: Axes, shot: Snapshot) -> None:
    world, pose = shot.survey.world, shot.camera.pose
    centre, along, across, half = _section_line(shot)
    project, depth = np.column_stack([across, [0, 0, 1]]), 4.5
    shift, colours = (
        np.array([centre @ across, 0]),
        np.array([colour_of(m) for m in world.materials]) ** (1 / 2.2) * 0.8,
    )
    reach = (corners(world.frame_bounds(pose[None])) - centre) @ np.column_stack([along, across])
    near = ((reach.min(axis=1) < [depth, half]) & (reach.max(axis=1) > [-depth, -half])).all(axis=1)
    x = np.linspace(-half, half, 600)
    plan = centre + x[:, None] * across
    ground = world.ground.heights(plan)
    if world.arrays:  # or the roof that the array stands on
        ground = np.fmax(
            ground,
            world.arrays[0].base_heights(np.tile(plan, (world.arrays[0].rows, 1, 1)))[
                (world.arrays[0].rows - 1) // 2
            ],
        )
    low, high = ground.min(), ground.max() + 1
    for frame in np.flatnonzero(near & (world.frame_meshes >= 0))[::-1]:
        mesh = world.meshes[world.frame_meshes[frame]]
        triangles = (
            mesh.triangles @ world.posed_axes(pose, np.array([frame]))[0] + world.origins[frame]
        )
        offsets = (triangles - centre) @ np.column_stack([along, across])
        cut = ((offsets.min(axis=1) < [depth, half]) & (offsets.max(axis=1) > [-depth, -half])).all(
            axis=1
        )
        if cut.any() and not mesh.palette[0].is_ground:
            shades = colours[np.array([f.material for f in mesh.palette])[mesh.finishes[cut]]][
                :50_000
            ]
            axes.add_collection(
                PolyCollection(
                    triangles[cut][:50_000] @ project - shift,
                    facecolors=shades,
                    edgecolors=shades,
                    linewidths=0.9,
                )
            )
            high = max(high, triangles[cut][..., 2].max())
    lit = shot.camera.sunlit(np.column_stack([plan[:, :2], ground + 0.01])) > 0.5
    floor = low - 0.06 * half
    axes.fill_between(x, floor, ground, color=GREY, linewidth=0, label="in shade", zorder=2)
    axes.fill_between(
        x, floor, ground, where=lit, color=ORANGE, linewidth=0, label="in the sun", zorder=2
    )
    top, high = high, high + 0.22 * half
    if world.arrays:
        for row, origin in enumerate(world.arrays[0].origins.mean(axis=1)):
            if (
                abs((origin - centre) @ across) < 0.9 * half
                and abs((origin - centre) @ along) < depth
            ):
                axes.text(
                    (origin - centre) @ across,
                    top + 0.07 * half,
                    f"row {row + 1}",
                    ha="center",
                    fontsize=8,
                )
    places = shot.sensors @ project - shift
    shown = (np.abs(places[:, 0]) < half) & (np.abs((shot.sensors - centre) @ along) < depth)
    for place, normal in zip(
        places[shown], shot.normals[shown] @ project * 0.04 * half, strict=True
    ):
        axes.plot(*np.array([place, place + normal]).T, "-", color=RED, linewidth=1)
    _mark_sensors(axes, shot, places, shown)
    bearing = np.degrees(np.arctan2(across[0], across[1])) % 360
    axes.set(
        xlim=(-half, half),
        ylim=(floor, high),
        aspect="equal",
        title="Section",
        xlabel=f"Towards azimuth {round(bearing) % 360}° (m)",
        ylabel="Height (m)",
    )
    axes.legend(loc="upper center", ncols=2, fontsize=8, borderaxespad=0)


@styled
def draw_perspective(axes: Axes, shot: Snapshot) -> None:
    _, along, across, _ = _section_line(shot)
    centre, radius = shot.bounds.mean(axis=0), np.linalg.norm(np.ptp(shot.bounds, axis=0)) / 2 + 1
    lean = (
        shot.survey.world.posed_axes(shot.camera.pose)[
            min(1, len(shot.survey.world.origins) - 1), 2
        ]
        @ across
    )
    back = (
        -0.72 * along + (0.52 if lean > 0 else -0.52) * across + np.array([0, 0, 0.46])
    )  # from the front
    back /= np.linalg.norm(back)
    right = np.cross([0, 0, 1], back) / np.linalg.norm(back[:2])
    frame, eye = np.array([right, np.cross(back, right), -back]), centre + 2.4 * radius * back
    eye[2] = max(eye[2], float(shot.survey.world.ground.heights(eye)) + 0.2 * radius)

    def on_film(points: NDArray) -> NDArray:
        local = (points - eye) @ frame.T
        return local[..., :2] / np.maximum(local[..., 2:], 1e-6)

    outline = on_film(corners(shot.bounds + np.array([[-1, -1, 0], [1, 1, 0.5]])))
    middle, size = (outline.min(axis=0) + outline.max(axis=0)) / 2, np.ptp(outline, axis=0)
    size = 1.08 * max(size[0], size[1] * 1.5) * np.array([1, 1 / 1.5])
    u, v = (middle[k] + np.linspace(-0.5, 0.5, n) * size[k] for k, n in enumerate((900, 600)))
    rays = np.stack(np.broadcast_arrays(u, v[:, None], 1.0), -1) @ frame
    axes.imshow(
        shot.camera.see(eye, rays / np.linalg.norm(rays, axis=-1, keepdims=True)),
        origin="lower",
        extent=(u[0], u[-1], v[0], v[-1]),
    )
    for name, point in _row_labels(shot):
        x, y = on_film(point)
        axes.text(
            x,
            y,
            name,
            ha="center",
            va="center",
            fontsize=8,
            path_effects=_OUTLINE,
            clip_on=True,
        )
    places = on_film(shot.sensors)
    _mark_sensors(axes, shot, places, (np.abs(places - middle) < size / 2).all(axis=1))
    north = on_film(centre + np.array([0, 0.1, 0])) - on_film(centre)
    tip = np.array([0.92, 0.88]) + 0.07 * north / np.linalg.norm(north) * [1 / 1.5, 1]
    axes.annotate(
        "N",
        tip,
        2 * np.array([0.92, 0.88]) - tip,
        "axes fraction",
        ha="center",
        va="center",
        fontweight="bold",
        path_effects=_OUTLINE,
        arrowprops={"arrowstyle": "-|>", "color": "black"},
    )
    axes.set(title="Perspective", xlim=(u[0], u[-1]), ylim=(v[0], v[-1]))
    axes.set_axis_off()


@styled
def draw_all(shot: Snapshot) -> Figure:
    figure = Figure(figsize=(12, 8.4))
    panels = figure.subplot_mosaic(
        [["plan", "perspective"], ["section", "section"]],
        height_ratios=[1.2, 1],
        width_ratios=[1, 1.25],
    )
    for name, draw in (
        ("plan", draw_plan),
        ("perspective", draw_perspective),
        ("section", draw_section),
    ):
        draw(panels[name], shot)
    figure.suptitle(shot.caption)
    return figure


def plot_scene(
    scene: Scene | str | os.PathLike[str], *, time: str | datetime.datetime | None = None
) -> Figure:
    """Draw a scene in plan, section and perspective, with the shadows at a local time."""
    return draw_all(snapshot(as_scene(scene), time))
