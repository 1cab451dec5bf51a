"""The picture of a cut across the middle of a scene's first array."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import NDArray

from ..geometry.compass import compass_point
from ..geometry.layout import PlacedArray
from ..geometry.mesh import X, corners
from ..geometry.rows import faces_of
from .dimensions import dimension
from .marks import mark_sensors
from .render import face_materials, for_screen, material_colours
from .snapshot import Snapshot
from .style import GREY, ORANGE, RED, styled

UP = np.array([0, 0, 1])
_DEPTH = 4.5  # metres shown before and behind the cut: enough to take in a post, as a rule
_ALONG_THE_ROWS = 0.9  # the cosine of the angle within which a row crosses the cut
_GROUND_POINTS = 600
_MOST_TRIANGLES = 50_000  # of one mesh; matplotlib is slow with more
_DARKENING = 0.8  # so that white things show on white paper
# Lengths in the picture, as shares of half of its width.
_GROUND_THICKNESS = 0.06
# The pitch and the rows' numbers stand under the ground, clear of the sensors' labels.
_PITCH_DROP = 0.06
_ROW_LABEL_DROP = 0.17
_FOOTROOM = 0.21
_HEADROOM = 0.25  # for the sensors' labels and the legend
_NORMAL_LENGTH = 0.04


class SectionCut(NamedTuple):
    """An upright plane across the rows. Points are in the scene's coordinates."""

    centre: NDArray  # [xyz]
    along: NDArray  # [xyz], level: along the rows, and so through the cut
    across: NDArray  # [xyz], level: to the right in the picture
    half_width: float  # metres

    def turn(self, vectors: NDArray) -> NDArray:
        """[..., right or up] in the picture, from [..., xyz] directions."""
        return vectors @ np.column_stack([self.across, UP])

    def project(self, points: NDArray) -> NDArray:
        """[..., metres right of the centre or z] in the picture, from [..., xyz] points."""
        return self.turn(points) - np.array([self.centre @ self.across, 0])

    def shows(self, shapes: NDArray) -> NDArray:
        """[shape]: whether any of each of [shape, corner, xyz] may be in the picture."""
        offsets = (shapes - self.centre) @ np.column_stack([self.along, self.across])
        reach = np.array([_DEPTH, self.half_width])
        overlaps = (offsets.min(axis=1) < reach) & (offsets.max(axis=1) > -reach)
        return overlaps.all(axis=1)


def _central_row(array: PlacedArray) -> int:
    return array.central_row - 1


def section_cut(shot: Snapshot) -> SectionCut:
    """The cut through the first array's central row or, with no array, from west to east."""
    if not shot.world.arrays:
        width, _, _ = np.ptp(shot.bounds, axis=0)
        return SectionCut(
            centre=shot.bounds.mean(axis=0),
            along=np.array([0.0, -1, 0]),
            across=np.array([1.0, 0, 0]),
            half_width=width / 2 + 3,
        )
    array = shot.world.arrays[0]
    row = _central_row(array)
    row_axis, _, _ = array.axes[array.first_sections[row]]
    along = row_axis * [1, 1, 0]  # made level
    along /= np.linalg.norm(along)
    across = np.cross(UP, along)
    east, north, _ = across
    if (east if abs(east) > abs(north) - 1e-6 else north) < 0:  # as in the plan, east is right
        across = -across

    half_width = max(1.3 * array.shape.span, 3)
    if array.pitch and array.rows > 1:
        half_width = max(half_width, 1.6 * array.pitch)  # a whole neighbour on each side
    return SectionCut(
        centre=array.row_middles[row],
        along=along,
        across=across,
        half_width=half_width,
    )


def _floor_points(shot: Snapshot, cut: SectionCut, x: NDArray) -> NDArray:
    """[point, xyz] at each x of the picture: on the ground, or on the roof under the array."""
    points = cut.centre + x[:, None] * cut.across
    heights = shot.world.ground.heights(points)
    if shot.world.arrays:
        array = shot.world.arrays[0]
        bases = array.footing.heights(points, np.full(len(points), _central_row(array)))
        heights = np.fmax(heights, bases)  # a base is NaN beyond its roof
    return np.column_stack([points[:, :2], heights])


def _slid_to_cut(points: NDArray, row_axis: NDArray, cut: SectionCut) -> NDArray:
    """Along their own row, so that a long tube on a slope is not drawn as tall as it climbs."""
    forwards = row_axis @ cut.along
    if abs(forwards) < _ALONG_THE_ROWS:
        return points
    return points - ((points - cut.centre) @ cut.along / forwards)[..., None] * row_axis


def _draw_solids(axes: Axes, shot: Snapshot, cut: SectionCut) -> float:
    """Draw the triangles near the cut. Returns the highest z of any, or -inf if there are none."""
    world = shot.world
    pose = shot.camera.pose
    colours = for_screen(material_colours(world)) * _DARKENING
    near = cut.shows(corners(world.frame_bounds(pose[None])))
    frames = np.flatnonzero(near & (world.frame_meshes >= 0))
    highest = -np.inf
    for frame in frames[::-1]:  # the arrays' frames come first, and are to lie on top
        mesh = world.meshes[world.frame_meshes[frame]]
        (frame_axes,) = world.posed_axes(pose, np.array([frame]))
        triangles = mesh.triangles @ frame_axes + world.origins[frame]
        faces = np.flatnonzero(cut.shows(triangles))
        if len(faces) == 0 or mesh.palette[0].is_ground:
            continue
        drawn = faces[:_MOST_TRIANGLES]
        shades = colours[face_materials(mesh)[drawn]]
        shown = triangles[drawn]
        if any(array.frames.start <= frame < array.frames.stop for array in world.arrays):
            shown = _slid_to_cut(shown, frame_axes[X], cut)
        outlines = list(cut.project(shown))
        # The edges keep a thin sheet in sight when it is seen edge on.
        polygons = PolyCollection(outlines, facecolors=shades, edgecolors=shades, linewidths=0.9)
        axes.add_collection(polygons)
        highest = max(highest, shown[..., 2].max())
    return highest


def _label_rows(axes: Axes, array: PlacedArray, cut: SectionCut, z: float) -> None:
    lengths = array.row_lines.lengths
    for number, middle in enumerate(array.row_middles, 1):
        x = (middle - cut.centre) @ cut.across
        is_cut = abs((middle - cut.centre) @ cut.along) < lengths[number - 1] / 2
        if abs(x) < 0.9 * cut.half_width and is_cut:  # with room for the text
            axes.text(x, z, f"row {number}", ha="center", fontsize=8)


def _draw_dimensions(axes: Axes, array: PlacedArray, cut: SectionCut, bottom: float) -> None:
    """The pitch, and the height of a row that carries no sensor by default."""
    x = 0.0
    if array.pitch and array.rows > faces_of(array.spec):
        x = array.pitch * np.sign(array.row_lines.rearwards[0] @ cut.across[:2])
        z = bottom - _PITCH_DROP * cut.half_width
        dimension(axes, (0, z), (x, z), f"pitch {array.pitch:.2f} m")
    nearest = np.linalg.norm(array.row_middles - cut.centre - x * cut.across, axis=1).argmin()
    _, _, middle = array.row_middles[nearest]
    height = array.hub_height
    x += 0.025 * cut.half_width  # beside any post
    dimension(axes, (x, middle - height), (x, middle), f"{height:.2f} m", (4, 0))


def _draw_sensors(axes: Axes, shot: Snapshot, cut: SectionCut) -> None:
    """Each has a short line that shows which way it faces."""
    places = cut.project(shot.sensors)
    tips = places + cut.turn(shot.normals) * _NORMAL_LENGTH * cut.half_width
    shown = cut.shows(shot.sensors[:, None])
    for place, tip in zip(places[shown], tips[shown], strict=True):
        x, z = np.column_stack([place, tip])
        axes.plot(x, z, "-", color=RED, linewidth=1)
    mark_sensors(axes, shot, places, shown)


@styled
def draw_section(axes: Axes, shot: Snapshot) -> None:
    """Draw what stands near the cut, to scale, over the sun and shade on the ground."""
    cut = section_cut(shot)
    x = np.linspace(-cut.half_width, cut.half_width, _GROUND_POINTS)
    floor_points = _floor_points(shot, cut, x)
    _, _, floor = floor_points.T
    highest_solid = _draw_solids(axes, shot, cut)
    top = max(highest_solid, floor.max() + 1)
    bottom = floor.min() - _GROUND_THICKNESS * cut.half_width

    lit = shot.camera.sunlit(floor_points + 0.01 * UP) > 0.5  # from just above the floor
    axes.fill_between(x, bottom, floor, color=GREY, linewidth=0, label="in shade", zorder=2)
    axes.fill_between(
        x, bottom, floor, where=lit, color=ORANGE, linewidth=0, label="in the sun", zorder=2
    )
    if shot.world.arrays:
        _label_rows(axes, shot.world.arrays[0], cut, bottom - _ROW_LABEL_DROP * cut.half_width)
        _draw_dimensions(axes, shot.world.arrays[0], cut, bottom)
    _draw_sensors(axes, shot, cut)

    sides = f"From {compass_point(-cut.across)} to {compass_point(cut.across)} (m)"
    axes.set(title="Section", xlabel=sides, ylabel="Height (m)")
    axes.set_xlim(-cut.half_width, cut.half_width)
    axes.set_ylim(bottom - _FOOTROOM * cut.half_width, top + _HEADROOM * cut.half_width)
    axes.set_aspect("equal")
    axes.legend(loc="upper center", ncols=2, fontsize=8, borderaxespad=0)
