"""Arrays on the card. CuPy owns every one of them; numba's kernels only borrow them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cupy
import numpy as np
from numba import cuda

from raysim_kernels.cuda import is_out_of_memory

from .interface import BackendArray


def borrowed(array: BackendArray) -> BackendArray:
    """numba's view of a CuPy array, which it keeps alive. Both use the default stream."""
    interface = dict(array.__cuda_array_interface__, stream=None)
    # An empty array can have strides of 0, for which numba would compile the kernel again.
    lengths = np.maximum(array.shape, 1)
    strides = [array.itemsize * int(np.prod(lengths[axis + 1 :])) for axis in range(array.ndim)]
    interface["strides"] = tuple(strides)
    return cuda.from_cuda_array_interface(interface, owner=array, sync=False)


def on_card(value: Any) -> Any:
    """A kernel's argument, from an array of either side, a number, or tuples of these."""
    if isinstance(value, tuple):
        parts = [on_card(part) for part in value]
        return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
    if np.isscalar(value):
        return value
    return borrowed(cupy.asarray(value) if isinstance(value, np.ndarray) else value)


@contextmanager
def out_of_memory_as_error() -> Iterator[None]:
    """A launch that finds no room raises MemoryError, as CuPy's own allocations do."""
    try:
        yield
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        cupy.get_default_memory_pool().free_all_blocks()  # the launch itself needs some room
        raise MemoryError(str(error)) from error
