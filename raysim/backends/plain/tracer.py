"""The `numpy` back end's side of the interface: starting paths at the receivers."""

from types import ModuleType

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from ...geometry.receivers import Receivers
from ...model.scenery import Scenery
from ..interface import TracePass
from .surfaces import SurfaceTable
from .walk import AT_RECEIVER, Paths, Walk

_RAYS_AT_ONCE = 300_000


def _comb_positions(combs: NDArray, u: NDArray) -> NDArray:
    count, pitch, size, split = combs.T
    tooth, within = np.divmod(u * count, 1)
    return tooth * pitch + within * size + split * (tooth >= count / 2)


class NumpyTracer:
    xp: ModuleType = np
    unit = 1.0
    threads = 1
    rays_per_call = 1e6

    def __init__(self, scenery: Scenery) -> None:
        self._scenery, self._surfaces = scenery, SurfaceTable(scenery)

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
        receiver: NDArray,
        owner: NDArray,
        view: NDArray,
        place: NDArray,
    ) -> Paths:
        world, receivers, count = self._scenery.world, receivers[receiver], len(receiver)
        local = receivers.corners.copy()
        for axis in (0, 1):
            local += (
                receivers.axes[:, axis]
                * _comb_positions(receivers.combs[:, axis], place[:, axis])[:, None]
            )
        axes = self._surfaces.intersector.axes(
            trace_pass.poses[trace_pass.views.pose[view]], receivers.frames
        )
        point = (
            world.origins[receivers.frames] - world.centre + np.einsum("ra,rax->rx", local, axes)
        )
        normal = np.einsum("ra,rax->rx", receivers.axes[:, 2], axes)
        zeros, ones = np.zeros(count, int), np.ones(count)
        curve = receivers.response_numbers
        return Paths(
            owner,
            view,
            curve,
            point,
            normal,
            -normal,
            zeros,
            zeros + AT_RECEIVER,
            ones,
            zeros,
            ones,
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
        replicates, views = sums.shape[1], 1 if trace_pass.draws else len(trace_pass.views.pose)
        sampler = qmc.Sobol(6, scramble=True, bits=30, rng=np.random.default_rng(trace_pass.seed))
        points = (
            sampler.random_base2((paths.stop - 1).bit_length())[paths.start : paths.stop] * 2**30
        ).astype(int)
        stream = [trace_pass.seed, int(trace_pass.views.stream[0]), int(trace_pass.scattered)]
        shifts = np.array(
            [
                np.random.default_rng([*stream, s]).integers(2**30, size=(replicates, views, 6))
                for s in receivers.streams[chosen]
            ]
        )
        rng = np.random.default_rng([*stream, paths.start, int(receivers.streams[chosen[0]])])
        walk, shape = (
            Walk(self._scenery, self._surfaces, trace_pass, sums, rng),
            (*shifts.shape[:3], len(points)),
        )
        total, batch = int(np.prod(shape)), max(int(_RAYS_AT_ONCE * views / trace_pass.cost), 1)
        for start in range(0, total, batch):
            which, replicate, view, path = np.unravel_index(
                np.arange(start, min(start + batch, total)), shape
            )
            numbers = ((points[path] ^ shifts[which, replicate, view]) + 0.5) / 2**30
            if trace_pass.draws:
                view = (numbers[:, 5] * len(trace_pass.views.pose)).astype(int)
            place = numbers[:, 2:4] if trace_pass.scattered else numbers[:, :2]
            owner = chosen[which] * replicates + replicate
            walk.run(
                self._start(trace_pass, receivers, chosen[which], owner, view, place),
                numbers[:, [0, 1, 4]],
            )
