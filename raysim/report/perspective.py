"""The picture of a scene through a pinhole: from its front, to one side and above."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ..geometry.mesh import corners
from .marks import mark_north, mark_rows, mark_sensors
from .section import UP, section_cut
from .snapshot import Snapshot
from .style import styled

_WIDTH = 900  # pixels
_HEIGHT = 600
_ASPECT = _WIDTH / _HEIGHT
# The way from the scene to the eye. It shows the modules' faces and the gaps between the rows.
_EYE_LEFT = 0.72
_EYE_IN_FRONT = 0.52
_EYE_ABOVE = 0.46
# In radii of the scene.
_EYE_DISTANCE = 2.4
_LEAST_EYE_HEIGHT = 0.2  # above the ground
_PADDING = np.array([[-1, -1, 0], [1, 1, 0.5]])  # [low or high, xyz], metres about the scene
_FILM_MARGIN = 1.08
# In fractions of the axes.
_COMPASS_CENTRE = np.array([0.92, 0.88])
_COMPASS_RADIUS = 0.07


class _Pinhole(NamedTuple):
    """Its film stands one unit in front of the eye."""

    eye: NDArray  # [xyz]
    axes: NDArray  # [right or up or forward, xyz]

    def project(self, points: NDArray) -> NDArray:
        """[..., right or up] on the film, from [..., xyz]. Points behind the eye go far off it."""
        local = (points - self.eye) @ self.axes.T
        sideways = local[..., :2]
        forward = local[..., 2:]
        return sideways / np.maximum(forward, 1e-6)

    def rays(self, x: NDArray, y: NDArray) -> NDArray:
        """[y, x, xyz]: unit vectors through a grid on the film."""
        local = np.stack(np.broadcast_arrays(x, y[:, None], 1.0), axis=-1)
        rays = local @ self.axes
        return rays / np.linalg.norm(rays, axis=-1, keepdims=True)


def _towards_eye(shot: Snapshot) -> NDArray:
    """[xyz]: a unit vector from the scene's middle, to the side that its first table faces."""
    cut = section_cut(shot)
    first_solid = min(1, len(shot.world.origins) - 1)  # frame 0 is the scene's own, and is empty
    _, _, normal = shot.world.posed_axes(shot.camera.pose)[first_solid]
    front = cut.across if normal @ cut.across > 0 else -cut.across
    towards_eye = -_EYE_LEFT * cut.along + _EYE_IN_FRONT * front + _EYE_ABOVE * UP
    return towards_eye / np.linalg.norm(towards_eye)


def _pinhole(shot: Snapshot) -> _Pinhole:
    back = _towards_eye(shot)
    right = np.cross(UP, back) / np.linalg.norm(back[:2])
    up = np.cross(back, right)

    radius = np.linalg.norm(np.ptp(shot.bounds, axis=0)) / 2 + 1  # never 0, even for one sensor
    eye = shot.bounds.mean(axis=0) + _EYE_DISTANCE * radius * back
    ground = float(shot.world.ground.heights(eye))
    eye[2] = max(eye[2], ground + _LEAST_EYE_HEIGHT * radius)
    return _Pinhole(eye, np.array([right, up, -back]))


def _window(pinhole: _Pinhole, bounds: NDArray) -> tuple[NDArray, NDArray]:
    """The middle and the size, each as [right or up], of a piece of film that holds the scene."""
    outline = pinhole.project(corners(bounds + _PADDING))
    middle = (outline.min(axis=0) + outline.max(axis=0)) / 2
    scene_width, scene_height = np.ptp(outline, axis=0)
    width = _FILM_MARGIN * max(scene_width, scene_height * _ASPECT)
    return middle, width * np.array([1, 1 / _ASPECT])


def _draw_compass(axes: Axes, pinhole: _Pinhole, centre: NDArray) -> None:
    """The arrow points as north does at the centre of the scene."""
    just_north = centre + np.array([0, 0.1, 0])
    north = pinhole.project(just_north) - pinhole.project(centre)
    arm = _COMPASS_RADIUS * north / np.linalg.norm(north) * [1 / _ASPECT, 1]
    tail = tuple(_COMPASS_CENTRE - arm)
    tip = tuple(_COMPASS_CENTRE + arm)
    mark_north(axes, tail, tip, letter_alignment="center")


@styled
def draw_perspective(axes: Axes, shot: Snapshot) -> None:
    """Draw the whole scene with its shadows, and mark its rows, its sensors and north."""
    pinhole = _pinhole(shot)
    middle, size = _window(pinhole, shot.bounds)
    x = middle[0] + np.linspace(-0.5, 0.5, _WIDTH) * size[0]
    y = middle[1] + np.linspace(-0.5, 0.5, _HEIGHT) * size[1]
    picture = shot.camera.see(pinhole.eye, pinhole.rays(x, y))
    axes.imshow(picture, origin="lower", extent=(x[0], x[-1], y[0], y[-1]))

    mark_rows(axes, shot, pinhole.project)
    places = pinhole.project(shot.sensors)
    in_picture = (np.abs(places - middle) < size / 2).all(axis=1)
    mark_sensors(axes, shot, places, in_picture)
    _draw_compass(axes, pinhole, shot.bounds.mean(axis=0))
    axes.set(title="Perspective", xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    axes.set_axis_off()
