"""The CPU driver of the kernels of shade and strings."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from . import simd_cpu  # noqa: F401 (makes batches vectors)
from .cache import cache_folder, cached_here
from .cell_curves import MOST_POINTS, POINTS, CurveScratch
from .cpu import thread_count
from .peak import SCAN_POINTS, Series
from .plant_records import (
    DRAW_MODULES,
    PackedCircuit,
    PackedGrid,
    PackedLight,
    PackedModules,
    PackedShade,
    PackedSuns,
)
from .raster import DRAWN_ENTRIES, WORD_BITS, Raster
from .records import STACK_SIZE, PackedGeometry, PackedSurfaces
from .shade import ShadeContext, may_be_shaded, shade_string
from .simd import LARGEST_BATCH
from .strings import StringResults, StringScratch, even_watts, solve_string

_OPTIONS = {"cache": True, "nogil": True, "_nrt": False, "error_model": "numpy"}
_TASKS_PER_THREAD = 8
_FEWEST_IN_A_TASK = 64  # draws, which take a millisecond or more


class Exposure(NamedTuple):
    """What a query finds of some draws."""

    may_be_shaded: NDArray  # bool [draw]
    cosines: NDArray  # float32 [draw, side, plain or responded]: summed over its modules


class ShadeInputs(NamedTuple):
    geometry: PackedGeometry
    surfaces: PackedSurfaces
    suns: PackedSuns
    modules: PackedModules
    grid: PackedGrid


def _query(context: ShadeContext, draws: NDArray, found: Exposure, start: int, stop: int) -> None:
    for draw in range(start, stop):
        found.may_be_shaded[draw] = may_be_shaded(context, draws, draw, found.cosines)


def _shade(
    context: ShadeContext, draws: NDArray, clear: NDArray, shade: PackedShade, start: int, stop: int
) -> None:
    for draw in range(start, stop):
        shade_string(context, draws, draw, clear[draw], shade)


def _solve(
    circuit: PackedCircuit,
    light: PackedLight,
    shade: PackedShade,
    links: NDArray,
    draws: NDArray,
    with_even: bool,
    scratch: StringScratch,
    results: StringResults,
    start: int,
    stop: int,
) -> None:
    for draw in range(start, stop):
        solve_string(circuit, light, shade, links, draws, draw, with_even, scratch, results)


def _even(
    circuit: PackedCircuit, scratch: StringScratch, suns: NDArray, celsius: NDArray, watts: NDArray
) -> None:
    for module in range(len(watts)):
        for junction in range(suns.shape[1]):
            scratch.even[junction, 0] = suns[module, junction]
        watts[module] = even_watts(circuit, scratch.curves, scratch.even, celsius[module])


with cached_here():
    _compiled_query = njit(**_OPTIONS)(_query)
    _compiled_shade = njit(**_OPTIONS)(_shade)
    _compiled_solve = njit(**_OPTIONS)(_solve)
    _compiled_even = njit(**_OPTIONS)(_even)


def is_compiled() -> bool:
    """Whether the next plant can start without compiling."""
    return bool(_compiled_even.signatures) or any(cache_folder().glob("*/plant_cpu._even*.nbc"))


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


def _context(inputs: ShadeInputs) -> ShadeContext:
    """With scratch for one thread."""
    grid = inputs.grid
    along_x, along_y = grid.places.shape
    shape = (along_x * grid.lines_per_cell, along_y * grid.points_per_cell)
    lines = shape[0] + LARGEST_BATCH
    raster = Raster(
        us=np.zeros(lines, np.float32),
        shifts=np.zeros(lines, np.float32),
        starts=np.zeros(lines, np.int32),
        stops=np.zeros(lines, np.int32),
        dark=np.zeros(lines * (shape[1] // WORD_BITS + 1), np.int32),
        light=np.ones(lines * shape[1], np.float32),
        signatures=np.zeros(lines * shape[1], np.int32),
        drawn=np.zeros(DRAWN_ENTRIES, np.int32),
    )
    return ShadeContext(*inputs, raster, np.empty(STACK_SIZE, np.uint32))


def query(inputs: ShadeInputs, draws: NDArray) -> Exposure:
    """Whether anything may shade each draw, and the sun on it if nothing did."""
    found = Exposure(np.zeros(len(draws), bool), np.zeros((len(draws), 2, 2), np.float32))

    def work(start: int, stop: int) -> None:
        _compiled_query(_context(inputs), draws, found, start, stop)

    _on_all_threads(work, len(draws))
    return found


def shade(inputs: ShadeInputs, draws: NDArray, clear: NDArray) -> PackedShade:
    """The sun on the draws' items. `clear` says of each draw whether nothing can shade it."""
    items = int(draws[:, DRAW_MODULES].sum())
    channels = int(inputs.suns.channels.max()) + 1
    found = PackedShade(
        cosines=np.zeros(items, np.float32),
        means=np.zeros((items, channels), np.float32),
        is_uneven=np.zeros(items, np.uint8),
        cells=np.empty((items, channels, inputs.grid.places.size), np.float32),
    )

    def work(start: int, stop: int) -> None:
        _compiled_shade(_context(inputs), draws, clear, found, start, stop)

    _on_all_threads(work, len(draws))
    return found


def _string_scratch(circuit: PackedCircuit, longest: int) -> StringScratch:
    junctions = len(circuit.series)
    stacks = len(circuit.stack_starts) - 1
    cells = int(circuit.substring_starts[-1])
    curves = stacks * longest * (len(circuit.substring_starts) - 1) // circuit.halves

    def floats(*shape: int) -> NDArray:
        return np.zeros(shape, np.float32)

    return StringScratch(
        suns=floats(junctions, cells),
        alike=floats(junctions, cells),
        even=floats(junctions, 1),
        weakest=floats(stacks),
        curves=CurveScratch(
            diodes=floats(junctions, 3),
            points=floats(3, POINTS),
            halves=floats(2, 2, MOST_POINTS + 1),
            kinds=floats(junctions, cells),
            counts=floats(cells),
        ),
        series=Series(
            curves=floats(curves, 2, circuit.halves * (MOST_POINTS + 1)),
            lengths=np.zeros(curves, np.int32),
            copies=floats(curves),
            scans=floats(2, 2, SCAN_POINTS),
        ),
    )


def solve(
    circuit: PackedCircuit,
    light: PackedLight,
    found: PackedShade,
    modules: PackedModules,
    draws: NDArray,
    with_even: bool,
) -> StringResults:
    """Each draw's light and watts. Those of evenly lit modules come only `with_even`."""
    results = StringResults(
        light=np.zeros((len(draws), 2, 2, light.pooled.shape[-1]), np.float32),
        watts=np.zeros((len(draws), 3), np.float32),
    )
    longest = int(draws[:, DRAW_MODULES].max(initial=1))

    def work(start: int, stop: int) -> None:
        scratch = _string_scratch(circuit, longest)
        _compiled_solve(
            circuit, light, found, modules.links, draws, with_even, scratch, results, start, stop
        )

    _on_all_threads(work, len(draws))
    return results


def evenly_lit_watts(circuit: PackedCircuit, suns: NDArray, celsius: NDArray) -> NDArray:
    """[module]: by the same curves as a string's, from [module, junction] suns."""
    watts = np.zeros(len(suns), np.float32)
    suns = np.ascontiguousarray(suns, np.float32)
    celsius = np.ascontiguousarray(celsius, np.float32)
    _compiled_even(circuit, _string_scratch(circuit, 1), suns, celsius, watts)
    return watts
