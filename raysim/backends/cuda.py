"""The `cuda` back end."""

from functools import lru_cache

import cupy
import numpy as np
from numpy.typing import NDArray

from raysim_kernels.cpu import thread_count
from raysim_kernels.cuda import RAY_COUNTERS, Launcher
from raysim_kernels.path import PathInputs
from raysim_kernels.records import FIXED_POINT_ONE, PackedPass

from ..geometry.receivers import Receivers
from ..model.scenery import Scenery
from .cards import Card, use_card
from .cuda_arrays import on_card, out_of_memory_as_error
from .interface import BackendArray, TracePass
from .packing import pack_pass, pack_receivers, pack_scenery

_SHARE_OF_FREE_MEMORY = 1 / 8  # weighing needs a few times the room of the sums
_MOST_MEMORY = 2**30
_MOST_THREADS = 4  # that make spectra and the like while the card works; each holds a span there
_PASSES_KEPT = 16


class CudaTracer:
    """`interface.Tracer` on the current card."""

    xp = cupy
    unit = float(FIXED_POINT_ONE)
    rays_per_call = 1e9

    def __init__(self, scenery: Scenery, card: Card) -> None:
        self.threads = min(thread_count(), _MOST_THREADS)
        self._card = card
        self._scenery = scenery
        geometry, surfaces = pack_scenery(scenery)
        self._geometry = on_card(geometry)
        self._surfaces = on_card(surfaces)
        self._launcher = Launcher(
            card.multiprocessors, cupy.get_default_memory_pool().free_all_blocks
        )
        self._rays = cupy.zeros(RAY_COUNTERS, cupy.int64)
        self._packed_pass = lru_cache(_PASSES_KEPT)(self._pack_pass)

    def _pack_pass(self, trace_pass: TracePass) -> PackedPass:
        return on_card(pack_pass(trace_pass, self._scenery))

    def enter_thread(self) -> None:
        use_card(self._card)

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
        with out_of_memory_as_error():
            inputs = PathInputs(
                geometry=self._geometry,
                surfaces=self._surfaces,
                receivers=on_card(pack_receivers(receivers, self._scenery.world)),
                trace_pass=self._packed_pass(trace_pass),
            )
            self._launcher.add_paths(
                inputs,
                on_card(sums.reshape(-1)),
                tuple(sums.shape[1:]),
                on_card(chosen.astype(np.int32)),
                (paths.start, paths.stop),
                on_card(self._rays),
                trace_pass.cost,
            )

    def to_host(self, array: BackendArray) -> NDArray:
        return cupy.asnumpy(array)
