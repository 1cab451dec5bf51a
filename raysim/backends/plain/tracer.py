"""The `numpy` back end's side of the interface: starting paths at the receivers."""

from dataclasses import replace
from types import ModuleType

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from ...geometry.receivers import Receivers
from ...model.scenery import Scenery
from ..interface import TracePass
from .intersect import RayPoses
from .surfaces import SurfaceTable
from .walk import AT_RECEIVER, Numbers, Paths, Walk

_RAYS_AT_ONCE = 300_000
_BITS = 30  # of a Sobol number

# The dimensions of a path's Sobol point. The first two are the most even.
_DIRECTION = [0, 1]
_PLACE = [2, 3]  # on the receiver; a pass with no walk takes the first two for it
_HORIZON = 4
_VIEW = 5
_MEMBER = 6
_DIMENSIONS = 7


def _comb_positions(combs: NDArray, u: NDArray) -> NDArray:
    """Metres along each comb, spreading numbers from 0 to 1 evenly over its teeth."""
    count, pitch, size, split = combs.T
    tooth, within = np.divmod(u * count, 1)
    return tooth * pitch + within * size + np.where(tooth >= count / 2, split, 0)


def _sobol_points(seed: int, paths: range) -> NDArray:
    """[path, dimension] as whole numbers."""
    sampler = qmc.Sobol(_DIMENSIONS, scramble=True, bits=_BITS, rng=np.random.default_rng(seed))
    points = sampler.random_base2((paths.stop - 1).bit_length())
    return (points[paths.start : paths.stop] * 2**_BITS).astype(int)


def _shifts(seeds: list[int], replicates: int, views: int) -> NDArray:
    """[replicate, view, dimension]: one receiver's digital shifts."""
    return np.random.default_rng(seeds).integers(2**_BITS, size=(replicates, views, _DIMENSIONS))


def _on_drawn_members(receivers: Receivers, u: NDArray) -> Receivers:
    """Each pool moved to one of its members, by a number from 0 to 1."""
    members = receivers.members
    if members is None:
        return receivers
    drawn = members.first + (u * members.counts).astype(int)
    corners = receivers.corners + members.corners[drawn]
    axes = np.concatenate([receivers.axes[:, :2], members.normals[drawn, None]], axis=1)
    return replace(
        receivers, frames=members.frames[drawn], corners=corners, axes=axes, members=None
    )


class NumpyTracer:
    """`interface.Tracer` in NumPy alone."""

    xp: ModuleType = np
    unit = 1.0
    threads = 1
    rays_per_call = 1e6

    def __init__(self, scenery: Scenery) -> None:
        self._scenery = scenery
        self._surfaces = SurfaceTable(scenery)

    def enter_thread(self) -> None:
        """Any thread can use it."""

    def rays(self) -> int:
        return self._surfaces.rays

    def memory(self) -> int:
        return 160_000_000

    def zeros(self, shape: tuple[int, ...]) -> NDArray:
        return np.zeros(shape)

    def to_host(self, array: NDArray) -> NDArray:
        return array

    def _start(
        self,
        trace_pass: TracePass,
        receivers: Receivers,
        owner: NDArray,
        view: NDArray,
        place: NDArray,
    ) -> Paths:
        """A path on each of `receivers`, at its [path, u or v] place from 0 to 1."""
        world = self._scenery.world
        local = receivers.corners.copy()
        place = receivers.windows[..., 0] + place * receivers.windows[..., 1]
        for axis in (0, 1):
            metres = _comb_positions(receivers.combs[:, axis], place[:, axis])
            local += receivers.axes[:, axis] * metres[:, None]
        poses = RayPoses(trace_pass.poses, trace_pass.views.pose[view])
        axes = self._surfaces.intersector.axes(poses, receivers.frames)
        origins = world.origins[receivers.frames] - world.centre
        normal = np.einsum("ra,rax->rx", receivers.axes[:, 2], axes)
        count = len(receivers)
        return Paths(
            owner=owner,
            view=view,
            curve=receivers.response_numbers,
            point=origins + np.einsum("ra,rax->rx", local, axes),
            normal=normal,
            heading=-normal,
            finish=np.zeros(count, int),
            lobe=np.full(count, AT_RECEIVER),
            weight=np.ones(count),
            relief=np.ones(count),
            signature=np.zeros(count, int),
            response=np.ones(count),
        )

    def add_paths(
        self,
        sums: NDArray,
        trace_pass: TracePass,
        receivers: Receivers,
        chosen: NDArray,
        paths: range,
    ) -> None:
        """Each view and replicate takes SciPy's Sobol points under its own random digital shift."""
        replicates = sums.shape[1]
        views = 1 if trace_pass.draws else len(trace_pass.views.pose)
        points = _sobol_points(trace_pass.seed, paths)
        seeds = [trace_pass.seed, int(trace_pass.views.stream[0]), int(trace_pass.scattered)]
        streams = receivers.streams[chosen]
        shifts = np.array([_shifts([*seeds, stream], replicates, views) for stream in streams])
        rng = np.random.default_rng([*seeds, paths.start, int(streams[0])])
        walk = Walk(self._scenery, self._surfaces, trace_pass, sums, rng)

        shape = (len(chosen), replicates, views, len(points))
        total = int(np.prod(shape))
        batch = max(int(_RAYS_AT_ONCE * views / trace_pass.cost), 1)
        for start in range(0, total, batch):
            some = np.arange(start, min(start + batch, total))
            which, replicate, view, path = np.unravel_index(some, shape)
            numbers = ((points[path] ^ shifts[which, replicate, view]) + 0.5) / 2**_BITS
            if receivers.views is not None:
                view = receivers.views[chosen[which]]
            elif trace_pass.draws:
                view = (numbers[:, _VIEW] * len(trace_pass.views.pose)).astype(int)
            place = numbers[:, _PLACE if trace_pass.scattered else _DIRECTION]
            owner = chosen[which] * replicates + replicate
            starts = _on_drawn_members(receivers[chosen[which]], numbers[:, _MEMBER])
            started = self._start(trace_pass, starts, owner, view, place)
            walk.run(started, Numbers(numbers[:, _DIRECTION], numbers[:, _HORIZON]))
