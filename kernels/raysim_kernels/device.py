"""The seam between device code and its compilers.

Device functions take scalars, tuples and arrays. They never allocate, and every number in them is
wrapped in `f32` or `u32`, because a bare literal would promote the sum to 64 bits.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Vector = tuple[float, float, float]

f32: Any = np.float32
i32: Any = np.int32
u32: Any = np.uint32
i64: Any = np.int64

ZERO, HALF, ONE, TWO = f32(0), f32(0.5), f32(1), f32(2)
PI = f32(np.pi)
FAR = f32(1e9)  # metres: further than any scene

_SIMULATOR_LOCK = threading.Lock()


def device(function: Function) -> Function:
    """Make a plain function callable from CPU kernels, CUDA kernels and Python."""
    return register_jitable(function)  # type: ignore[no-any-return]


def add_to(sums: Any, index: int, amount: int) -> None:
    """Add to one sum. Each driver overloads this; the body serves the CUDA simulator's threads."""
    with _SIMULATOR_LOCK:
        sums[index] += amount
