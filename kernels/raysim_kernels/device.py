"""The seam between device code and its compilers.

Device functions take scalars, tuples and arrays. They never allocate, and every number in them is
wrapped in `f32` or `u32`, because a bare literal would promote the sum to 64 bits.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Vector = tuple[float, float, float]

# Typed as Any, so that device code can be annotated with plain int and float.
f32: Any = np.float32
i32: Any = np.int32
u32: Any = np.uint32
i64: Any = np.int64
u64: Any = np.uint64

ZERO = f32(0)
HALF = f32(0.5)
ONE = f32(1)
TWO = f32(2)
PI = f32(np.pi)
FAR = f32(1e9)  # metres: further than any scene

_SIMULATOR_LOCK = threading.Lock()


def device(function: Function) -> Function:
    """Return the plain function, made callable from CPU and CUDA kernels as well as Python."""
    register_jitable(function)
    return function


def replaceable(function: Function) -> Function:
    """As `device`, but a target may overload the function with a form of its own."""

    def implementation(*_types: object) -> Callable:
        return function

    overload(function, target="generic", strict=False)(implementation)
    return function


def add_to(sums: NDArray, index: int, amount: int) -> None:
    """Add to one sum. Each driver overloads this; the body serves the CUDA simulator's threads."""
    with _SIMULATOR_LOCK:
        sums[index] += amount
