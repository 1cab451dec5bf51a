"""Sharing out the sun nodes and the sky's poses among the views of the scattered pass.

Each view has paths of its own, so the noise of different nodes averages out in a total.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..backends.interface import NO_SKY, Views
from .beam import SUNS_PER_VIEW

_SKY_VIEWS = 16  # over all poses, where there are as many views of suns to keep pace with


class ViewLayout(NamedTuple):
    poses: NDArray  # [pose, tracker, tilt or turn]: the distinct ones
    views: Views
    sun_order: NDArray  # [sun of the pass]: its node
    views_per_sky: NDArray  # [sky pose]: how many add to its columns


def _clustered(suns: NDArray, members: NDArray) -> NDArray:
    """An order in which each view's suns lie close, so that its shadow rays take like routes."""
    if len(members) <= 2:
        return members
    widest_axis = np.argmax(np.ptp(suns[members], axis=0))
    members = members[np.argsort(suns[members, widest_axis], kind="stable")]
    # Cut at a power of two, so that no view straddles two clusters.
    cut = 2 ** ((len(members) - 1).bit_length() - 1)
    return np.r_[_clustered(suns, members[:cut]), _clustered(suns, members[cut:])]


def _distinct_poses(poses: NDArray) -> tuple[NDArray, NDArray]:
    """The distinct poses, and which of them each of `poses` is."""
    if not poses.size:  # nothing moves
        return poses[:1], np.zeros(len(poses), int)
    rows = poses.reshape(len(poses), -1)
    _, firsts, numbers = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return poses[firsts], numbers.ravel()


def lay_out_views(
    suns: NDArray, sun_poses: NDArray, sky_poses: NDArray, sky_width: int, fewest_per_sky: int
) -> ViewLayout:
    """Views that gather each sun once, and each sky pose's sky at least `fewest_per_sky` times.

    A view of suns gathers the sky too if its pose is one of the sky's. Each sky pose takes
    `sky_width` columns, from column 0 on.
    """
    poses, numbers = _distinct_poses(np.concatenate([sky_poses, sun_poses]))
    pose_of_sky = numbers[: len(sky_poses)]
    pose_of_sun = numbers[len(sky_poses) :]

    # Views of suns: runs of up to SUNS_PER_VIEW that share a pose.
    order = _clustered(suns, np.arange(len(suns)))
    order = order[np.argsort(pose_of_sun[order], kind="stable")]
    ordered_poses = pose_of_sun[order]
    rank_in_pose = np.arange(len(order)) - np.searchsorted(ordered_poses, ordered_poses)
    first_suns = np.flatnonzero(rank_in_pose % SUNS_PER_VIEW == 0)
    sun_counts = np.diff(np.r_[first_suns, len(order)])
    sun_view_poses = ordered_poses[first_suns]

    # Views of the sky alone, for the poses that those leave short.
    with_suns = np.bincount(sun_view_poses, minlength=len(poses))[pose_of_sky]
    wanted = max(min(_SKY_VIEWS, len(first_suns)) // len(sky_poses), fewest_per_sky)
    sky_view_poses = np.repeat(pose_of_sky, np.maximum(wanted - with_suns, 0))
    no_suns = np.zeros(len(sky_view_poses), int)

    sky_column_of_pose = np.full(len(poses), NO_SKY)
    sky_column_of_pose[pose_of_sky] = np.arange(len(sky_poses)) * sky_width
    view_poses = np.r_[sun_view_poses, sky_view_poses]
    views = Views(
        pose=view_poses,
        first_sun=np.r_[first_suns, no_suns],
        sun_count=np.r_[sun_counts, no_suns],
        sky_column=sky_column_of_pose[view_poses],
        stream=np.arange(len(view_poses)),
    )
    return ViewLayout(
        poses=poses, views=views, sun_order=order, views_per_sky=np.maximum(with_suns, wanted)
    )
