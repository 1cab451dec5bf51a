"""The `cuda` back end. CuPy owns every device array; numba's kernel only borrows them."""

from functools import lru_cache
from typing import TypeVar

import cupy
import numpy as np
from numba import cuda
from numpy.typing import NDArray

from raysim_kernels.cuda import RAY_COUNTERS, Launcher
from raysim_kernels.records import FIXED_POINT_ONE, PackedPass

from ..geometry.receivers import Receivers
from ..model.scenery import Scenery
from .interface import BackendArray, TracePass
from .packing import pack_pass, pack_receivers, pack_scenery

Record = TypeVar("Record", bound=tuple)
_SHARE_OF_FREE_MEMORY = 1 / 8  # weighing needs a few times the room of the sums
_MOST_MEMORY = 2**30
_PASSES_KEPT = 16


def _borrowed(array: BackendArray) -> BackendArray:
    """numba's view of a CuPy array, which it keeps alive. Both use the default stream."""
    interface = dict(array.__cuda_array_interface__, stream=None)
    # An empty array can have strides of 0, for which numba would compile the kernel again.
    lengths = np.maximum(array.shape, 1)
    strides = [array.itemsize * int(np.prod(lengths[axis + 1 :])) for axis in range(array.ndim)]
    interface["strides"] = tuple(strides)
    return cuda.from_cuda_array_interface(interface, owner=array, sync=False)


def _uploaded(record: Record) -> Record:
    return type(record)(*(_borrowed(cupy.asarray(array)) for array in record))


class CudaTracer:
    """`interface.Tracer` on the current card."""

    xp = cupy
    unit = float(FIXED_POINT_ONE)
    threads = 1
    rays_per_call = 1e9

    def __init__(self, scenery: Scenery) -> None:
        self._scenery = scenery
        geometry, surfaces = pack_scenery(scenery)
        self._geometry = _uploaded(geometry)
        self._surfaces = _uploaded(surfaces)
        self._rays = cupy.zeros(RAY_COUNTERS, cupy.int64)
        self._prepared = lru_cache(_PASSES_KEPT)(self._prepare)

    def _prepare(self, trace_pass: TracePass) -> tuple[PackedPass, Launcher]:
        """A path's cost differs from pass to pass, so each learns its own size of launch."""
        return _uploaded(pack_pass(trace_pass, self._scenery)), Launcher()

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
        try:
            launcher.add_paths(
                self._geometry,
                self._surfaces,
                _uploaded(pack_receivers(receivers)),
                packed,
                _borrowed(sums.reshape(-1)),
                tuple(sums.shape[1:]),
                _borrowed(cupy.asarray(chosen.astype(np.int32))),
                (paths.start, paths.stop),
                _borrowed(self._rays),
            )
        except Exception as error:
            # The launch's own error has no code, only the driver's name for one.
            if "CUDA_ERROR_OUT_OF_MEMORY" not in str(error):
                raise
            cupy.get_default_memory_pool().free_all_blocks()  # the launch itself needs some room
            raise MemoryError(str(error)) from error

    def to_host(self, array: BackendArray) -> NDArray:
        return cupy.asnumpy(array)
