"""The plan of a trace: the sun nodes, the poses and the sky patches that stand for all steps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..geometry.mesh import tilted, turned
from ..sky.light import Light
from ..sky.patches import Patches, sky_patches
from .nodes import Interpolator, choose_nodes
from .signatures import Slots
from .tracer import NO_SKY, TracePass, Views

# Degrees at a target of 1%. Interpolation errs as the square of these, so they go as its root.
SUN_SPACING = 3.0
POSE_SPACING = 3.5
PATCH_SPACING = 7.0
SUNS_PER_VIEW = 16
SUN_NEIGHBOURS = 4
_DIM_DAY = 40.0  # W/m² of GHI under which few readings count towards the target
_FEWEST_SUNS = 160
_FEWEST_POSES = 12
_SKY_VIEWS = 16  # at least, shared among the poses
_POSE_SCALE = 0.5


@dataclass(frozen=True)
class Resolution:
    """Spacings in degrees. 0 traces every step as it is; None takes the sky as one patch."""

    sun: float
    pose: float
    patch: float | None

    @staticmethod
    def for_target(target: float, uneven_sky: bool) -> "Resolution":
        scale = float(np.clip(np.sqrt(target / 0.01), 0.25, 1.6))
        return Resolution(
            SUN_SPACING * scale, POSE_SPACING * scale, PATCH_SPACING * scale if uneven_sky else None
        )


def pose_points(poses: NDArray) -> NDArray:
    """[step, coordinate]: the tables' normals, and their turns, in which light is nearly linear."""
    axes = tilted(poses[..., 0]) @ turned(-poses[..., 1])
    return np.concatenate([axes[..., 2, :], 0.7 * axes[..., 0, :2]], axis=-1).reshape(
        len(poses), 5 * poses.shape[1]
    )


def sun_points(suns: NDArray, poses: NDArray) -> NDArray:
    """A sun node is a real step, with its own pose: backtracking sits on a kink between poses."""
    return np.column_stack([suns, _POSE_SCALE * pose_points(poses)])


@dataclass(frozen=True, eq=False)
class Plan:
    """The columns of `job` are each pose's patches and horizon band, then the sun nodes."""

    trace_pass: TracePass
    resolution: Resolution
    column_scales: NDArray  # one over the number of views that add to each column
    sun_nodes: Interpolator | None  # in the order of their choice, so any first few spread evenly
    sky_poses: Interpolator | None  # None if nothing moves

    @property
    def first_sun_column(self) -> int:
        return self.trace_pass.columns - len(self.trace_pass.suns)

    def sun_weights(self, suns: NDArray, poses: NDArray) -> tuple[NDArray, NDArray]:
        assert self.sun_nodes is not None
        return homogeneous_weights(self.sun_nodes, sun_points(suns, poses))


def homogeneous_weights(nodes: Interpolator, points: NDArray) -> tuple[NDArray, NDArray]:
    """Weights under which the nodes' suns add up to the very sun, so unshaded light is exact."""
    near, weights = nodes.weights(points)
    length = np.einsum("pn,pnx,px->p", weights, nodes.nodes[near, :3], points[:, :3])
    return near, weights / length[:, None]


def _sky_poses(poses: NDArray, spacing: float) -> tuple[NDArray, Interpolator | None]:
    if not poses.size:
        return np.zeros((1, *poses.shape[1:])), None
    points = pose_points(poses)
    chosen, exact = choose_nodes(
        points, np.radians(spacing), _FEWEST_POSES if spacing else len(points)
    )
    if exact:
        return poses[chosen], Interpolator(points[chosen], 1)
    if (
        np.ptp(poses, axis=1).max() == 0 and not poses[..., 1].any()
    ):  # one angle: an even row of poses
        angles = np.linspace(
            poses[..., 0].min(), poses[..., 0].max(), int(np.ptp(poses[..., 0]) / spacing / 2) + 2
        )
        even = np.broadcast_to(angles[:, None, None] * [1, 0], (len(angles), *poses.shape[1:]))
        return even, Interpolator(pose_points(even), 2)
    chosen, _ = choose_nodes(points, np.radians(2 * spacing), _FEWEST_POSES)
    return poses[chosen], Interpolator(points[chosen], 5)


def _clustered(suns: NDArray, members: NDArray) -> NDArray:
    """An order in which each view's suns lie close, so that its shadow rays take like routes."""
    if len(members) <= 2:
        return members
    members = members[
        np.argsort(suns[members, np.argmax(np.ptp(suns[members], axis=0))], kind="stable")
    ]
    half = 1 << (len(members) - 1).bit_length() - 1
    return np.r_[_clustered(suns, members[:half]), _clustered(suns, members[half:])]


def _sun_views(suns: NDArray, pose_of_sun: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """An order of the suns that groups them by pose, and the start and size of each view in it."""
    order = _clustered(suns, np.arange(len(suns)))
    order = order[np.argsort(pose_of_sun[order], kind="stable")]
    ranks = np.arange(len(order)) - np.searchsorted(pose_of_sun[order], pose_of_sun[order])
    starts = np.flatnonzero(ranks % SUNS_PER_VIEW == 0)
    return order, starts, np.diff(np.r_[starts, len(order)])


def sun_importance(light: Light) -> NDArray:
    """How much an error in each step's reflected sun would show in its readings.

    A low sun weighs most: its long shadows move fast, and there is little else to light a rear.
    """
    ghi = np.nan_to_num(light.weather.ghi)
    return 0.3 + (light.beam + light.sky.circumsolar) / (ghi + _DIM_DAY**2 / (ghi + 1) + 1)


def make_plan(
    suns: NDArray,
    importance: NDArray,
    sun_poses: NDArray,
    lit_poses: NDArray,
    resolution: Resolution,
    slots: Slots,
    seed: int,
    horizon_band: bool,
) -> Plan:
    """The first three are of the sunny steps; `lit_poses` are those of all steps with light."""
    patches: Patches = sky_patches(resolution.patch)
    sky_poses, pose_nodes = _sky_poses(lit_poses, resolution.pose)
    sun_nodes = None
    if len(suns):
        points = sun_points(suns, sun_poses)
        chosen, exact = choose_nodes(
            points,
            np.radians(resolution.sun),
            _FEWEST_SUNS if resolution.sun else len(suns),
            importance,
        )
        suns, sun_poses, sun_nodes = (
            suns[chosen],
            sun_poses[chosen],
            Interpolator(points[chosen], 1 if exact else SUN_NEIGHBOURS),
        )

    # Each view has paths of its own, so the noise of different nodes averages out in a total.
    everything = np.concatenate([sky_poses, sun_poses])
    rows = np.column_stack(
        [np.zeros(len(everything)), everything.reshape(len(everything), everything[0].size)]
    )
    _, first, pose_of = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    sky_of_pose = np.full(len(first), NO_SKY)
    sky_of_pose[pose_of[: len(sky_poses)]] = np.arange(len(sky_poses))
    order, starts, sizes = _sun_views(suns, pose_of[len(sky_poses) :])
    view_poses = pose_of[len(sky_poses) :][order][starts]
    had = np.bincount(view_poses, minlength=len(first))[pose_of[: len(sky_poses)]]
    wanted = max(
        min(_SKY_VIEWS, len(starts)) // len(sky_poses),
        1 + (pose_nodes is not None and pose_nodes.neighbours > 1),
    )
    spare = np.repeat(pose_of[: len(sky_poses)], np.maximum(wanted - had, 0))
    view_poses, nothing = np.r_[view_poses, spare], np.zeros(len(spare), int)

    width, skies = patches.count + 1, sky_of_pose[view_poses]
    views = Views(
        view_poses,
        np.r_[starts, nothing],
        np.r_[sizes, nothing],
        np.where(skies == NO_SKY, NO_SKY, skies * width),
        np.arange(len(skies)),
    )
    sky_columns = len(sky_poses) * width
    trace_pass = TracePass(
        everything[first],
        views,
        suns[order],
        sky_columns + order,
        sky_columns + len(suns),
        patches,
        slots,
        seed,
        direct=False,
        scattered=True,
        horizon_band=horizon_band,
    )
    scales = np.r_[np.repeat(1 / np.maximum(had, wanted), width), np.ones(len(suns))]
    return Plan(trace_pass, resolution, scales, sun_nodes, pose_nodes)


def beam_pass(steps: NDArray, suns: NDArray, poses: NDArray, slots: Slots, seed: int) -> TracePass:
    """The sun as the receivers see it at each of these steps, with its exact direction and pose."""
    moving = poses.size > 0
    streams = steps if moving else steps // SUNS_PER_VIEW  # by step, so that chunks change nothing
    starts = np.flatnonzero(np.r_[True, np.diff(streams) != 0])
    views = Views(
        starts * moving,
        starts,
        np.diff(np.r_[starts, len(steps)]),
        np.full(len(starts), NO_SKY),
        streams[starts] + 2**30,
    )
    columns = np.arange(len(steps))
    return TracePass(
        poses if moving else poses[:1],
        views,
        suns,
        columns,
        len(steps),
        sky_patches(None),
        slots,
        seed,
        direct=True,
        scattered=False,
    )
