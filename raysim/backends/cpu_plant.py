"""The shade and the strings on the CPU, for the `cpu` and the `numpy` back ends."""

from numpy.typing import NDArray

from raysim_kernels import plant_cpu
from raysim_kernels.plant_records import PackedShade
from raysim_kernels.shade import ShadeInputs

from ..model.scenery import Scenery
from .packing import pack_scenery
from .plant_interface import ShadeSubject


class CpuPlant:
    """`plant_interface.PlantKernels` on the compiled kernels."""

    solve = staticmethod(plant_cpu.solve)
    evenly_lit_watts = staticmethod(plant_cpu.evenly_lit_watts)

    def __init__(self, scenery: Scenery) -> None:
        self._geometry, self._surfaces = pack_scenery(scenery)

    def _inputs(self, subject: ShadeSubject) -> ShadeInputs:
        return ShadeInputs(self._geometry, self._surfaces, *subject)

    def query(self, subject: ShadeSubject, draws: NDArray) -> NDArray:
        return plant_cpu.query(self._inputs(subject), draws)

    def shade(self, subject: ShadeSubject, draws: NDArray, clear: NDArray) -> PackedShade:
        return plant_cpu.shade(self._inputs(subject), draws, clear)
