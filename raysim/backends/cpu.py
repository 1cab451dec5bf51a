"""The `cpu` back end."""

from functools import lru_cache, partial
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from raysim_kernels import cpu
from raysim_kernels.records import FIXED_POINT_ONE

from ..geometry.receivers import Receivers
from ..model.scenery import Scenery
from .interface import TracePass
from .packing import pack_pass, pack_receivers, pack_scenery

_RAYS_PER_CALL = 8e6  # on each thread: a second or two
_MOST_WEIGHING_THREADS = 8  # each holds a span in memory
_MEMORY = 160_000_000  # bytes for a block's sums, which keeps a run near half a gigabyte
_PASSES_KEPT = 16


class CpuTracer:
    """`interface.Tracer` on the compiled kernels."""

    xp: ModuleType = np
    unit = float(FIXED_POINT_ONE)

    def __init__(self, scenery: Scenery) -> None:
        self.rays_per_call = _RAYS_PER_CALL * cpu.thread_count()
        self.threads = min(cpu.thread_count(), _MOST_WEIGHING_THREADS)
        self._rays: list[int] = []  # a list, since several threads add to it
        self._world = scenery.world
        self._geometry, self._surfaces = pack_scenery(scenery)
        self._pack_pass = lru_cache(_PASSES_KEPT)(partial(pack_pass, scenery=scenery))

    def enter_thread(self) -> None:
        """Any thread can use it."""

    def rays(self) -> int:
        return sum(self._rays)

    def memory(self) -> int:
        return _MEMORY

    def zeros(self, shape: tuple[int, ...]) -> NDArray:
        return np.zeros(shape, np.int64)

    def add_paths(
        self,
        sums: NDArray,
        trace_pass: TracePass,
        receivers: Receivers,
        chosen: NDArray,
        paths: range,
    ) -> None:
        rays = cpu.add_paths(
            self._geometry,
            self._surfaces,
            pack_receivers(receivers, self._world),
            self._pack_pass(trace_pass),
            sums,
            chosen.astype(np.int32),
            (paths.start, paths.stop),
        )
        self._rays.append(rays)

    def to_host(self, array: NDArray) -> NDArray:
        return array
