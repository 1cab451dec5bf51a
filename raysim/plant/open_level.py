"""The open level: every string at every step, unshaded and evenly lit.

A string has the beam of its facets and its own mean scattered light. Its power is its useful suns
times its stratum's efficiency. All of that is linear, so a domain's figure is its strings' sum.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio, sums_by
from ..energy.conditions import ARRIVING, module_points, module_watts
from ..energy.diode import STANDARD_TEMPERATURE
from ..model.building import Model
from ..tracing.moments import Moments
from .lighting import FRONT, Lighting
from .tables import Plant


class Efficiency(IntEnum):
    """The ways in which an evenly lit module's is worked out."""

    WARM = 0
    AT_25 = 1
    DEAD_REAR = 2  # for the useful suns on its front alone


class OpenLight(NamedTuple):
    """Both are [..., side, quantity], summed over some modules."""

    sun: NDArray
    scattered: NDArray


class OpenLevel:
    """One variant's. Steps are the lit ones."""

    def __init__(self, model: Model, plant: Plant, lighting: Lighting) -> None:
        self._plant = plant
        self._lighting = lighting
        lit = model.lit_steps
        self._cosines = plant.cosines(Moments(model.suns[lit], model.poses[lit]))
        self._responded = plant.responded(self._cosines)
        self._string_facets = plant.facet_modules(np.arange(len(plant.lengths)))

        strata = plant.of_domains(plant.strata)
        facets = plant.facet_modules(plant.domains).toarray()
        facing = np.einsum(
            "tfsq,df->tdsq", _by_side(self._cosines, self._responded), facets, optimize=True
        )
        levels = sums_by(
            plant.domains,
            lighting.levels * plant.lengths[:, None, None, None].astype(np.float32),
            len(strata),
        )
        self.domains = OpenLight(
            sun=_lit(facing, lighting.sun[:, :, :, 0][:, plant.stratum_kinds[strata]]),
            scattered=lighting.pooled[:, strata] * levels.swapaxes(0, 1)[lighting.classes],
        )
        light = np.add(*self.domains)
        means = stratum_means(plant, light)
        watts = _module_watts(plant, lighting, means)
        useful = _useful_suns(lighting.worths[:, plant.stratum_kinds], means)
        # [step, stratum, way]: a module's watts for each useful sun.
        self.efficiencies = ratio(watts, useful).astype(np.float32)
        # [step, stratum]: its watts with a dead rear, over those with a live one.
        self.front_shares = ratio(watts[..., Efficiency.DEAD_REAR], watts[..., Efficiency.WARM])
        self.last_pair_shares = _last_pair_shares(plant, lighting, means)
        self.domain_strata = strata
        # [step, domain]
        self.watts = self.even_watts(np.arange(len(lit))[:, None], strata, light)[
            ..., Efficiency.WARM
        ]

    def of_strings(self, steps: NDArray, strings: NDArray) -> OpenLight:
        """Each of these strings' at its own step."""
        plant = self._plant
        lighting = self._lighting
        modules = self._string_facets[strings].tocoo()
        places = (steps[modules.row], modules.col)
        of_facets = _by_side(self._cosines[places], self._responded[places])
        facing = sums_by(modules.row, of_facets * modules.data[:, None, None], len(strings))
        mean = (
            lighting.pooled[steps, plant.strata[strings]]
            * lighting.levels[strings, lighting.classes[steps]]
        )
        return OpenLight(
            sun=_lit(facing, lighting.sun[steps, plant.kinds[strings], :, 0]),
            scattered=mean * plant.lengths[strings, None, None].astype(np.float32),
        )

    def useful_suns(self) -> OpenLight:
        """Each is [step, domain], summed over its modules and both sides."""
        worths = self._lighting.worths[:, self._plant.of_domains(self._plant.kinds)]
        return OpenLight(*(np.einsum("tdsq,tdsq->td", each, worths) for each in self.domains))

    def even_watts(self, steps: NDArray, strata: NDArray, light: NDArray) -> NDArray:
        """[..., way], of modules in [..., side, quantity] light at [...] steps and strata."""
        worths = self._lighting.worths[steps, self._plant.stratum_kinds[strata]]
        return self.efficiencies[steps, strata] * _useful_suns(worths, light)


def stratum_means(plant: Plant, light: NDArray) -> NDArray:
    """[step, stratum, side, quantity]: of one module, from the domains' summed light."""
    modules = plant.stratum_modules
    return sums_by(plant.of_domains(plant.strata), light, len(modules), 1) / modules[:, None, None]


def _by_side(cosines: NDArray, responded: NDArray) -> NDArray:
    """[..., side, plain or responded], from signed cosines and their responded sizes."""
    both = np.stack([np.abs(cosines), responded], axis=-1)
    return np.stack([both * (cosines > 0)[..., None], both * (cosines < 0)[..., None]], axis=-2)


def _lit(facing: NDArray, sun: NDArray) -> NDArray:
    """[..., side, quantity], from summed `_by_side` cosines and the light that faces the sun."""
    return sun * facing[..., (np.arange(sun.shape[-1]) != ARRIVING).astype(int)]


def _useful_suns(worths: NDArray, light: NDArray) -> NDArray:
    """[..., way] from two [..., side, quantity] arrays."""
    by_side = np.einsum("...sq,...sq->...s", worths, light)
    both = by_side[..., 0] + by_side[..., 1]
    return np.stack([both, both, by_side[..., FRONT]], axis=-1)


def _module_watts(plant: Plant, lighting: Lighting, light: NDArray) -> NDArray:
    """[step, stratum, way], under that [step, stratum, side, quantity] light."""
    watts = np.zeros((*light.shape[:2], len(Efficiency)))
    for stratum, kind in enumerate(plant.stratum_kinds):
        device, live, _ = lighting.kinds[kind]
        dead = live.with_dead_rear()
        own = lighting.own(kind, light[:, stratum])
        cool = np.full(len(own), STANDARD_TEMPERATURE)
        watts[:, stratum, Efficiency.WARM] = module_watts(device, live.suns(own), live.celsius(own))
        watts[:, stratum, Efficiency.AT_25] = module_watts(device, live.suns(own), cool)
        watts[:, stratum, Efficiency.DEAD_REAR] = module_watts(
            device, dead.suns(own), dead.celsius(own)
        )
    return watts


def _last_pair_shares(plant: Plant, lighting: Lighting, light: NDArray) -> NDArray:
    """[step, stratum]: of those watts, that are on a second pair of terminals."""
    shares = np.zeros(light.shape[:2], np.float32)
    for stratum, kind in enumerate(plant.stratum_kinds):
        device, conditions, _ = lighting.kinds[kind]
        if device.terminals == 4:
            own = lighting.own(kind, light[:, stratum])
            watts = module_points(device, conditions.suns(own), conditions.celsius(own))[..., -1]
            shares[:, stratum] = ratio(watts[:, -1], watts.sum(axis=1))
    return shares
