"""The `cuda` back end."""

from functools import lru_cache

import cupy
import numpy as np
from numpy.typing import NDArray

from raysim_kernels.cuda import RAY_COUNTERS, Launcher
from raysim_kernels.records import FIXED_POINT_ONE, PackedPass

from ..geometry.receivers import Receivers
from ..model.scenery import Scenery
from .cuda_arrays import on_card, out_of_memory_as_error
from .interface import BackendArray, TracePass
from .packing import pack_pass, pack_receivers, pack_scenery

_SHARE_OF_FREE_MEMORY = 1 / 8  # weighing needs a few times the room of the sums
_MOST_MEMORY = 2**30
_PASSES_KEPT = 16


class CudaTracer:
    """`interface.Tracer` on the current card."""

    xp = cupy
    unit = float(FIXED_POINT_ONE)
    threads = 1
    rays_per_call = 1e9

    def __init__(self, scenery: Scenery) -> None:
        self._scenery = scenery
        geometry, surfaces = pack_scenery(scenery)
        self._geometry = on_card(geometry)
        self._surfaces = on_card(surfaces)
        self._rays = cupy.zeros(RAY_COUNTERS, cupy.int64)
        self._prepared = lru_cache(_PASSES_KEPT)(self._prepare)

    def _prepare(self, trace_pass: TracePass) -> tuple[PackedPass, Launcher]:
        """A path's cost differs from pass to pass, so each learns its own size of launch."""
        return on_card(pack_pass(trace_pass, self._scenery)), Launcher()

    def rays(self) -> int:
        return int(cupy.asnumpy(self._rays).sum())

    def memory(self) -> int:
        free = cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()
        return int(min(free * _SHARE_OF_FREE_MEMORY, _MOST_MEMORY))

    def zeros(self, shape: tuple[int, ...]) -> BackendArray:
        return cupy.zeros(shape, cupy.int64)

    def add_paths(
        self,
        sums: BackendArray,
        trace_pass: TracePass,
        receivers: Receivers,
        chosen: NDArray,
        paths: range,
    ) -> None:
        packed, launcher = self._prepared(trace_pass)
        with out_of_memory_as_error():
            launcher.add_paths(
                self._geometry,
                self._surfaces,
                on_card(pack_receivers(receivers)),
                packed,
                on_card(sums.reshape(-1)),
                tuple(sums.shape[1:]),
                on_card(chosen.astype(np.int32)),
                (paths.start, paths.stop),
                on_card(self._rays),
            )

    def to_host(self, array: BackendArray) -> NDArray:
        return cupy.asnumpy(array)
