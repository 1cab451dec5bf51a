"""The interface behind which the kernels of shade and strings stand."""

from typing import NamedTuple, Protocol

from numpy.typing import NDArray

from raysim_kernels import plant_records as records
from raysim_kernels.strings import StringResults


class ShadeSubject(NamedTuple):
    """Modules of one kind under some suns."""

    suns: records.PackedSuns
    modules: records.PackedModules
    grid: records.PackedGrid


class PlantKernels(Protocol):
    """They hold one scenery. `draws` is the table that `plant_records` describes."""

    def query(self, subject: ShadeSubject, draws: NDArray) -> NDArray:
        """[draw]: 0 if nothing can shade it, and else more, roughly by how much is in shade."""

    def shade(self, subject: ShadeSubject, draws: NDArray, clear: NDArray) -> records.PackedShade:
        """The sun on the draws' items. Its `cells` are the back end's, and are only for `solve`."""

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
        """Each draw's sunlight, and its WIRED watts or, if `unwired`, the others.

        With [pair of terminals, point] `volts` for each module, also its string's amperes at those.
        """

    def evenly_lit_watts(
        self, circuit: records.PackedCircuit, suns: NDArray, celsius: NDArray
    ) -> NDArray:
        """[module]: by the same curves as a string's, from [module, junction] suns."""
