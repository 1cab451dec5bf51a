"""The CPU driver of the kernels of shade and strings."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numba import njit
from numpy.typing import NDArray

from . import simd_cpu  # noqa: F401 (makes batches vectors)
from .cache import cached_here
from .cpu import thread_count
from .device import i32
from .plant_records import (
    DRAW_MODULES,
    PackedCircuit,
    PackedLight,
    PackedShade,
)
from .plant_scratch import (
    own_raster,
    own_scratch,
    rasters_for,
    results_for,
    scratches_for,
    shade_for,
)
from .raster import Raster
from .records import STACK_SIZE
from .shade import ShadeInputs, shade_context, shade_modules, shade_rank
from .strings import StringResults, StringScratch, even_watts, solve_string

_OPTIONS = {"cache": True, "nogil": True, "_nrt": False, "error_model": "numpy"}
_ShadeScratch = tuple[Raster, NDArray]  # with the stack
_TASKS_PER_THREAD = 8
_FEWEST_IN_A_TASK = 64  # draws, which take a millisecond or more


def _query(
    inputs: ShadeInputs,
    scratch: _ShadeScratch,
    draws: NDArray,
    found: NDArray,
    start: int,
    stop: int,
) -> None:
    context = shade_context(inputs, own_raster(scratch[0], 0), scratch[1])
    for draw in range(start, stop):
        found[draw] = shade_rank(context, draws, draw)


def _shade(
    inputs: ShadeInputs,
    scratch: _ShadeScratch,
    draws: NDArray,
    clear: NDArray,
    shade: PackedShade,
    start: int,
    stop: int,
) -> None:
    context = shade_context(inputs, own_raster(scratch[0], 0), scratch[1])
    for draw in range(start, stop):
        numbers = (i32(0), draws[draw, DRAW_MODULES])
        shade_modules(context, draws, draw, numbers, clear[draw], shade)


def _solve(
    circuit: PackedCircuit,
    light: PackedLight,
    shade: PackedShade,
    links: NDArray,
    draws: NDArray,
    unwired: bool,
    scratches: StringScratch,
    results: StringResults,
    start: int,
    stop: int,
) -> None:
    scratch = own_scratch(scratches, 0)
    for draw in range(start, stop):
        solve_string(circuit, light, shade, links, draws, draw, unwired, scratch, results)


def _even(
    circuit: PackedCircuit,
    scratches: StringScratch,
    suns: NDArray,
    celsius: NDArray,
    watts: NDArray,
) -> None:
    scratch = own_scratch(scratches, 0)
    for module in range(len(watts)):
        for junction in range(suns.shape[1]):
            scratch.even[junction, 0] = suns[module, junction]
        watts[module] = even_watts(circuit, scratch.curves, scratch.even, celsius[module])


with cached_here():
    _compiled_query = njit(**_OPTIONS)(_query)
    _compiled_shade = njit(**_OPTIONS)(_shade)
    _compiled_solve = njit(**_OPTIONS, forceinline=True)(_solve)
    _compiled_even = njit(**_OPTIONS)(_even)


def _on_all_threads(work: Callable[[int, int], None], count: int) -> None:
    """Call `work(start, stop)` on runs that cover `count`."""
    tasks = min(thread_count() * _TASKS_PER_THREAD, count // _FEWEST_IN_A_TASK)
    if thread_count() == 1 or tasks < 2:
        work(0, count)
        return
    work(0, 0)  # compile here, where Ctrl-C can interrupt it
    ends = [count * task // tasks for task in range(tasks + 1)]
    pool = ThreadPoolExecutor(thread_count())
    try:
        list(pool.map(work, ends[:-1], ends[1:]))
    finally:
        pool.shutdown(cancel_futures=True)


def _shade_scratch(inputs: ShadeInputs, has_sheets: bool) -> _ShadeScratch:
    return rasters_for(inputs.grid, 1, has_sheets, np), np.empty(STACK_SIZE, np.uint32)


def query(inputs: ShadeInputs, draws: NDArray) -> NDArray:
    """[draw]: its `shade_rank`."""
    found = np.zeros(len(draws), np.uint8)

    def work(start: int, stop: int) -> None:
        _compiled_query(inputs, _shade_scratch(inputs, False), draws, found, start, stop)

    _on_all_threads(work, len(draws))
    return found


def shade(inputs: ShadeInputs, draws: NDArray, clear: NDArray) -> PackedShade:
    """The sun on the draws' items. `clear` says of each draw whether nothing can shade it."""
    found = shade_for(inputs.suns, inputs.grid, draws, np)

    def work(start: int, stop: int) -> None:
        scratch = _shade_scratch(inputs, has_sheets=not inputs.surfaces.opaque.all())
        _compiled_shade(inputs, scratch, draws, clear, found, start, stop)

    _on_all_threads(work, len(draws))
    return found


def solve(
    circuit: PackedCircuit,
    light: PackedLight,
    shade: PackedShade,
    links: NDArray,
    draws: NDArray,
    unwired: bool = False,
    volts: NDArray | None = None,
) -> StringResults:
    """Each draw's sunlight, and its WIRED watts or, if `unwired`, the others."""
    results = results_for(light, draws, volts, np)
    longest = int(draws[:, DRAW_MODULES].max(initial=1))

    def work(start: int, stop: int) -> None:
        scratch = scratches_for(circuit, longest, 1, np)
        _compiled_solve(circuit, light, shade, links, draws, unwired, scratch, results, start, stop)

    _on_all_threads(work, len(draws))
    return results


def evenly_lit_watts(circuit: PackedCircuit, suns: NDArray, celsius: NDArray) -> NDArray:
    """[module]: by the same curves as a string's, from [module, junction] suns."""
    watts = np.zeros(len(suns), np.float32)
    suns = np.ascontiguousarray(suns, np.float32)
    celsius = np.ascontiguousarray(celsius, np.float32)
    _compiled_even(circuit, scratches_for(circuit, 1, 1, np), suns, celsius, watts)
    return watts
