"""The shade and the strings on a card."""

import cupy
import numpy as np
from numpy.typing import NDArray

from raysim_kernels import plant_cpu, plant_cuda
from raysim_kernels import plant_records as records
from raysim_kernels.plant_scratch import (
    rasters_for,
    results_for,
    scratches_for,
    shade_for,
)
from raysim_kernels.shade import ShadeInputs
from raysim_kernels.strings import StringResults

from ..model.scenery import Scenery
from .cuda_arrays import on_card, out_of_memory_as_error
from .packing import pack_scenery
from .plant_interface import ShadeSubject

_MOST_SLOTS = 2**16
_SCRATCH_BYTES = 2**28


def _bytes_in(record: tuple) -> int:
    return sum(_bytes_in(part) if isinstance(part, tuple) else part.nbytes for part in record)


def _slots(count: int, one_slot: tuple) -> int:
    return int(np.clip(_SCRATCH_BYTES // _bytes_in(one_slot), 1, min(max(count, 1), _MOST_SLOTS)))


class CudaPlant:
    """`plant_interface.PlantKernels` on the current card. A shade's `cells` stay there."""

    evenly_lit_watts = staticmethod(plant_cpu.evenly_lit_watts)  # too little work for a card

    def __init__(self, scenery: Scenery) -> None:
        packed = pack_scenery(scenery)
        self._has_sheets = not packed[1].opaque.all()
        self._scenery = on_card(packed)

    def _inputs(self, subject: ShadeSubject) -> ShadeInputs:
        return ShadeInputs(*self._scenery, *on_card(subject))

    @out_of_memory_as_error()
    def query(self, subject: ShadeSubject, draws: NDArray) -> NDArray:
        count = len(draws)
        found = cupy.zeros((count,), np.uint8)
        rasters = rasters_for(subject.grid, 1, False, cupy)
        arguments = (self._inputs(subject), *on_card((rasters, draws, found)))
        plant_cuda.launch_over(
            plant_cuda.query_kernel, arguments, count, min(count + 1, _MOST_SLOTS)
        )
        return cupy.asnumpy(found)

    @out_of_memory_as_error()
    def shade(self, subject: ShadeSubject, draws: NDArray, clear: NDArray) -> records.PackedShade:
        lengths = draws[:, records.DRAW_MODULES]
        draw_of_item = np.repeat(np.arange(len(draws), dtype=np.int32), lengths)
        items = len(draw_of_item)
        found = shade_for(subject.suns, subject.grid, draws, cupy)
        slots = _slots(items, rasters_for(subject.grid, 1, self._has_sheets, np))
        rasters = rasters_for(subject.grid, slots, self._has_sheets, cupy)
        others = (rasters, draws, clear.astype(np.uint8), draw_of_item, found)
        arguments = (self._inputs(subject), *on_card(others))
        plant_cuda.launch_over(plant_cuda.shade_kernel, arguments, items, slots)
        for_host = ("cosines", "means", "is_uneven")
        return found._replace(**{name: cupy.asnumpy(getattr(found, name)) for name in for_host})

    @out_of_memory_as_error()
    def solve(
        self,
        circuit: records.PackedCircuit,
        light: records.PackedLight,
        shade: records.PackedShade,
        links: NDArray,
        draws: NDArray,
        unwired: bool = False,
        volts: NDArray | None = None,
    ) -> StringResults:
        results = results_for(light, draws, volts, cupy)
        longest = int(draws[:, records.DRAW_MODULES].max(initial=1))
        slots = _slots(len(draws), scratches_for(circuit, longest, 1, np))
        scratches = scratches_for(circuit, longest, slots, cupy)
        arguments = on_card((circuit, light, shade, links, draws, int(unwired), scratches, results))
        plant_cuda.launch_over(plant_cuda.strings_kernel, arguments, len(draws), slots)
        return StringResults(*map(cupy.asnumpy, results))
