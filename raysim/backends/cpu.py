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


class CpuTracer:
    xp: ModuleType = np
    unit = float(FIXED_POINT_ONE)

    def __init__(self, scenery: Scenery) -> None:
        self.rays_per_call = 8e6 * cpu.thread_count()
        self.threads = min(cpu.thread_count(), 8)
        self._rays: list[int] = []  # a list, since several threads add to it
        self._packed = pack_scenery(scenery)
        self._pack_pass = lru_cache(16)(partial(pack_pass, scenery=scenery))

    def rays(self) -> int:
        return sum(self._rays)

    def memory(self) -> int:
        return 160_000_000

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
        packed = (*self._packed, pack_receivers(receivers), self._pack_pass(trace_pass))
        self._rays.append(
            cpu.add_paths(*packed, sums, chosen.astype(np.int32), (paths.start, paths.stop))
        )

    def to_host(self, array: NDArray) -> NDArray:
        return array
