"""A plant's strings and inverters, and what its modules are in each alternative."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import WATTS_IN_A_KILOWATT
from ..geometry.layout import PlacedArray
from ..scene.kinds import module_kinds
from ..scene.schema import Scene
from .alternatives import Alternative
from .inverter_table import Inverters, inverters_of, warn_of_odd_loads
from .wiring import Strings, strings_of


class Sizes(NamedTuple):
    """A plant's in one alternative, in watts."""

    rated: NDArray  # [string]: DC, at standard conditions
    designed: NDArray  # [string]: the DC that wires and inverters are sized to
    nominal: NDArray  # [inverter]: AC

    @property
    def rated_kilowatts(self) -> float:
        return float(self.rated.sum()) / WATTS_IN_A_KILOWATT

    @property
    def nominal_kilowatts(self) -> float:
        return float(self.nominal.sum()) / WATTS_IN_A_KILOWATT


class Electrics(NamedTuple):
    strings: Strings
    kinds: NDArray  # [string]: its kind of module, as `module_kinds` numbers them
    inverters: Inverters
    sizes: list[Sizes]  # of each alternative


def electrics_of(
    scene: Scene, arrays: list[PlacedArray], alternatives: list[Alternative]
) -> Electrics:
    """The scene's. Strings are dealt to inverters by their power in the first alternative."""
    strings = strings_of(arrays, scene.system)
    kinds = np.array(module_kinds(scene)[1])[strings.arrays]
    rated = []
    designed = []
    for alternative in alternatives:
        watts, loads = np.transpose(
            [(each.rated_power, each.design_load) for each in alternative.devices]
        )
        rated.append(strings.lengths * watts[kinds])
        designed.append(rated[-1] * loads[kinds])
    inverters = inverters_of(scene, strings, designed[0])
    for watts in designed:
        warn_of_odd_loads(inverters, watts)
    sizes = list(map(Sizes, rated, designed, map(inverters.nominal_watts, designed)))
    return Electrics(strings, kinds, inverters, sizes)
