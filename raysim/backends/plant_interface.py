"""The interface behind which the kernels of shade and strings stand."""

from typing import NamedTuple, Protocol

from numpy.typing import NDArray

from raysim_kernels import plant_records as records
from raysim_kernels.shade import Exposure
from raysim_kernels.strings import StringResults


class ShadeSubject(NamedTuple):
    """One array under some suns."""

    suns: records.PackedSuns
    modules: records.PackedModules
    grid: records.PackedGrid


class PlantKernels(Protocol):
    """They hold one scenery. `draws` is the table that `plant_records` describes."""

    def query(self, subject: ShadeSubject, draws: NDArray) -> Exposure:
        """Whether anything may shade each draw, and the sun on it if nothing did."""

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
        """Each draw's light, and its WIRED watts or, if `unwired`, the others.

        With [pair of terminals, point] `volts` for each module, also its string's amperes at those.
        """
