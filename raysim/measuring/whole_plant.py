"""From the arrays' DC power to the whole plant's, with the noise of its pools and of its draws."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio
from ..energy.inverters import Feed, warn_of_stray_volts
from ..energy.plant import DcPower, Downstream, Power, Stages, plant_power, weighted_sum
from ..energy.stages import LossStage
from ..energy.system import ambient
from ..geometry.receivers import SIDES
from ..model.building import Case, Model, rated_kilowatts
from .arrays import ArrayPower
from .concentration import warn_of_heat
from .moving_shadows import Moved
from .mppt import warn_of_long_steps
from .plant_light import PlantLight
from .variants import VariantLight


class PlantSums(NamedTuple):
    """One variant's arrays so far, each by its share of the modules. Steps are the lit ones."""

    dc: DcPower
    light: NDArray  # [step, side], W/m²
    light_deviations: NDArray  # [step, side, replicate]: from the draws of strings alone
    power_deviations: NDArray  # [step, replicate, live or dead rear]: from the draws and mismatch
    own_light: list[NDArray]  # [array][step, side, arriving or transmitted], W/m²
    strings: list[NDArray]  # [array][step]: its part of the strings' power
    string_shares: list[NDArray]  # [array], as in ArrayPower
    moved: Moved
    snow_cover: list[NDArray]  # [array][step], at all steps


def _unit_deviations(seed: int, array: int, steps: int, replicates: int) -> NDArray:
    """[step, replicate]: with a mean of 0 and a standard error of 1, independent from step to step.

    The draws have two halves and the pools have more replicates. This spreads the former's noise
    over the latter, so that one scatter holds both, in every step and in any sum of steps.
    """
    signs = np.tile([1.0, -1.0], (steps, replicates // 2))
    rng = np.random.default_rng([seed, array, replicates])
    return np.sqrt(replicates - 1) * rng.permuted(signs, axis=1)


def with_array(model: Model, sums: PlantSums | None, index: int, power: ArrayPower) -> PlantSums:
    """The sums, with that array added."""
    share = model.survey.world.arrays[index].module_count / model.survey.module_count
    replicates = len(power.mismatch_deviations)
    units = share * _unit_deviations(model.accuracy.seed, index, len(power.light), replicates)
    from_draws = power.power_miss[:, None] * units[..., None]
    both_powers = np.column_stack([power.dc.strings, power.dc.without_rear])[:, None]
    part = PlantSums(
        dc=weighted_sum(sums and sums.dc, power.dc, share),
        light=share * power.light,
        light_deviations=power.light_miss[:, :, None] * units[:, None],
        power_deviations=from_draws + share * both_powers * power.mismatch_deviations,
        own_light=[np.stack([power.light, power.transmitted], axis=-1)],
        strings=[share * power.dc.strings],
        string_shares=[power.string_shares],
        moved=power.moved.times(share),
        snow_cover=[power.snow_cover],
    )
    if sums is None:
        return part
    return PlantSums(
        dc=part.dc,
        light=sums.light + part.light,
        light_deviations=sums.light_deviations + part.light_deviations,
        power_deviations=sums.power_deviations + part.power_deviations,
        own_light=sums.own_light + part.own_light,
        strings=sums.strings + part.strings,
        string_shares=sums.string_shares + part.string_shares,
        moved=sums.moved.added(part.moved),
        snow_cover=sums.snow_cover + part.snow_cover,
    )


def plant_light(sums: PlantSums, light: VariantLight) -> list[PlantLight]:
    """Each side's."""
    return [
        PlantLight(
            mean=sums.light[:, side],
            deviations=light.scattered[side].deviations + sums.light_deviations[:, side],
            by_array=np.stack(sums.own_light, axis=1)[:, :, side],
        )
        for side in range(len(SIDES))
    ]


def _downstream(model: Model, case: Case, device: int, dc: DcPower) -> Downstream:
    inverters = case.inverters[device]
    own = case.devices[device]
    downstream = Downstream(case.scene.system, inverters, None, own.degradation, own.design_load)
    if inverters.ond is None:
        return downstream
    volts = dc.volts if own.has_one_voltage else None
    warn_of_stray_volts(inverters.ond, volts, dc.strings)
    air = ambient(model.weather, "temp_air")[model.lit_steps]
    return downstream._replace(feed=Feed(volts, air))


def _front_share(sums: PlantSums, rear_gain: float) -> NDArray:
    """[step]: how much of the front's light counts, in spite of snow."""
    stages = sums.dc.stages
    lost = 1 - ratio(stages[LossStage.SNOW], stages[LossStage.SOILING])
    return np.maximum(1 - lost * ratio(sums.light @ [1, rear_gain], sums.light[:, 0]), 0)


def whole_power(
    model: Model, case: Case, device: int, opened: Stages, sums: PlantSums, light: VariantLight
) -> Power:
    # Power is nearly in proportion to the useful light, so the pools' scatter carries over.
    front, rear = (side.deviations for side in light.scattered)

    def from_pools(watts: NDArray, front_share: NDArray, rear_gain: float) -> NDArray:
        useful = front_share * sums.light[:, 0] + rear_gain * sums.light[:, 1]
        return (front_share[:, None] * front + rear_gain * rear) * ratio(watts, useful)[:, None]

    rear_gain = case.devices[device].rear_gain
    live = from_pools(sums.dc.strings, _front_share(sums, rear_gain), rear_gain)
    dead = from_pools(sums.dc.without_rear, np.ones(len(front)), 0)
    # Scattered light is not concentrated, and so neither is its noise.
    diluted = ratio(sums.dc.stages[LossStage.SPECTRUM], sums.dc.stages[LossStage.CONCENTRATION])
    warn_of_heat(case.devices[device], sums.dc)
    warn_of_long_steps(model, case.scene.system.mppt, case.devices[device].name, sums.dc)
    deviations = diluted[:, None, None] * np.stack([live, dead], axis=-1) + sums.power_deviations
    rated = rated_kilowatts(model.survey, case.devices[device])
    downstream = _downstream(model, case, device, sums.dc)
    return plant_power(downstream, rated, opened, sums.dc, deviations)
