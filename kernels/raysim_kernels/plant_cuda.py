"""The CUDA kernels of shade and strings. Importing this needs numba-cuda.

Each works through a range of draws or items. A thread has one slot of the scratch, and takes
every so-manyth of them.
"""

import math
from typing import Any

from numba import cuda
from numpy.typing import NDArray

from .cuda import THREADS_PER_BLOCK, Work, card_kernel, launch
from .device import i32, u32
from .plant_records import DRAW_FIRST_ITEM, PackedCircuit, PackedLight, PackedShade
from .plant_scratch import own_raster, own_scratch
from .raster import Raster
from .records import STACK_SIZE
from .shade import ShadeInputs, shade_context, shade_modules, shade_rank
from .strings import StringResults, StringScratch, solve_string

# Draws or items that a thread takes in one launch, which keeps that far under a display's watchdog.
_MOST_IN_TURN = 8


@card_kernel
def query_kernel(
    inputs: ShadeInputs, rasters: Raster, draws: NDArray, found: NDArray, work: Work
) -> None:
    first, end, slots = work
    if cuda.grid(1) >= slots:
        return
    # A query draws nothing, so all threads can hold the same raster.
    context = shade_context(inputs, own_raster(rasters, 0), cuda.local.array(STACK_SIZE, u32))
    for draw in range(first + cuda.grid(1), end, slots):
        found[draw] = shade_rank(context, draws, draw)


@card_kernel
def shade_kernel(
    inputs: ShadeInputs,
    rasters: Raster,
    draws: NDArray,
    clear: NDArray,
    draw_of_item: NDArray,
    shade: PackedShade,
    work: Work,
) -> None:
    first, end, slots = work
    slot = cuda.grid(1)
    if slot >= slots:
        return
    context = shade_context(inputs, own_raster(rasters, slot), cuda.local.array(STACK_SIZE, u32))
    for item in range(first + slot, end, slots):
        draw = draw_of_item[item]
        number = i32(item - draws[draw, DRAW_FIRST_ITEM])
        shade_modules(context, draws, draw, (number, i32(number + 1)), clear[draw] != 0, shade)


@card_kernel
def strings_kernel(
    circuit: PackedCircuit,
    light: PackedLight,
    shade: PackedShade,
    links: NDArray,
    draws: NDArray,
    unwired: int,
    scratches: StringScratch,
    results: StringResults,
    work: Work,
) -> None:
    first, end, slots = work
    slot = cuda.grid(1)
    if slot >= slots:
        return
    scratch = own_scratch(scratches, slot)
    for draw in range(first + slot, end, slots):
        solve_string(circuit, light, shade, links, draws, draw, unwired != 0, scratch, results)


def launch_over(kernel: Any, arguments: tuple, count: int, slots: int) -> None:
    """Run one of these kernels over that many draws or items, with so many slots of scratch."""
    blocks = math.ceil(slots / THREADS_PER_BLOCK)
    for first in range(0, count, slots * _MOST_IN_TURN):
        work = (first, min(first + slots * _MOST_IN_TURN, count), slots)
        launch(kernel, blocks, (*arguments, work))
