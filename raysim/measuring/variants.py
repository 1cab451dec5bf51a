"""What each device in each case needs, for one array's strings to be solved."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raysim_kernels import plant_records as records

from ..backends.packing import floats
from ..backends.plant_interface import PlantKernels
from ..backends.plant_packing import ONE_CELL, cell_spans, pack_circuit, straight_slots
from ..energy.plant import Conditions, conditions_of
from ..geometry.plant_pools import PlantPools
from ..geometry.receivers import SIDES
from ..model.building import Model
from ..tracing.factors import Factors
from ..tracing.series import lit_spans
from ..tracing.start import Tracing
from ..weighing.gains import direct_gains
from .concentration import boost_of
from .jitter import Jitter
from .junctions import TRANSMITTED, junction_weights
from .patterns import Patterns
from .pooled_light import PooledSide, jittered_steps
from .strings import ArraySetting

_REAR = SIDES.index("rear")


class Variant(NamedTuple):
    """One device in one case."""

    case: int
    device: int


class VariantLight(NamedTuple):
    """What one variant's arrays all share. Quantities are those of `plant_records`."""

    conditions: Conditions
    direct: NDArray  # [lit step, side, channel, quantity]
    scattered: list[PooledSide]  # of each side
    quantities: NDArray  # its own, among those of `scattered`
    boost: NDArray | None  # [lit step, quantity]: a concentrator's, which the front's `direct` has


def variant_lights(
    model: Model, signatures: NDArray, scattered: list[list[PooledSide]]
) -> dict[Variant, VariantLight]:
    """From the signatures of straight sun, and the [side][case] light of the pools."""
    lights = {}
    for index, case in enumerate(model.cases):
        module = case.scene.module
        weights = [junction_weights(case.devices, side) for side in SIDES]
        both_sides = np.hstack([side.quantities.after_response for side in weights])
        by_span = [
            direct_gains(model.scenery, case, signatures, steps, both_sides)
            for steps in lit_spans(model)
        ]
        no_steps = np.zeros((0, len(signatures), both_sides.shape[1]))
        gains = np.stack(
            np.split(np.concatenate([no_steps, *by_span]), len(SIDES), axis=-1), axis=1
        )
        for number, device in enumerate(case.devices):
            junctions = np.r_[weights[0].devices[number]]
            direct = floats(gains[..., np.r_[TRANSMITTED, TRANSMITTED, junctions]])
            boost = boost_of(model, case, device)
            if boost is not None:
                direct[:, records.FRONT] *= boost[:, None]
            lights[Variant(index, number)] = VariantLight(
                conditions=conditions_of(
                    device,
                    case.scene.system,
                    module.length * module.width,
                    model.weather,
                    model.lit_steps,
                ),
                direct=direct,
                scattered=[side[index] for side in scattered],
                quantities=np.r_[records.ARRIVING, 1 + TRANSMITTED, 1 + junctions],
                boost=boost,
            )
    return lights


def _pooled_light(light: VariantLight, pools: NDArray, bands: int) -> NDArray:
    """[lit step, pool, side, band, quantity], for some pools that follow each other."""
    receivers = slice(pools[0] * bands, (pools[-1] + 1) * bands)
    sides = [side.values[:, receivers][..., light.quantities] for side in light.scattered]
    by_band = [side.reshape(len(side), len(pools), bands, len(light.quantities)) for side in sides]
    return floats(np.maximum(np.stack(by_band, axis=2), 0))


def _pooled_jitter(light: VariantLight, pools: NDArray, bands: int) -> NDArray:
    """[jittered step, replicate, pool, side, band], for the same."""
    receivers = slice(pools[0] * bands, (pools[-1] + 1) * bands)
    sides = [side.jitter[..., receivers] for side in light.scattered]
    by_band = [side.reshape(*side.shape[:2], len(pools), bands) for side in sides]
    return np.maximum(1 + np.stack(by_band, axis=3), 0)


def _with_even_rear(setting: ArraySetting, jitter: Jitter) -> tuple[ArraySetting, Jitter]:
    def evened(factors: NDArray, side_axis: int) -> NDArray:
        factors = factors.copy()
        np.moveaxis(factors, side_axis, 0)[_REAR] = 1
        return factors

    def evened_profiles(profiles: NDArray) -> NDArray:
        """A cell's shares of the bands add up to 1, and the bands are now alike."""
        return evened(profiles, -3) / np.where(is_rear, profiles.shape[-2], 1).astype(np.float32)

    is_rear = (np.arange(len(SIDES)) == _REAR)[:, None, None]
    light = setting.light
    pooled = light.pooled.copy()
    means = np.einsum("spq,p->sq", pooled[:, :, _REAR].mean(axis=2), setting.pool_shares)
    pooled[:, :, _REAR] = means[:, None, None]
    even_light = light._replace(
        pooled=pooled,
        profiles=evened_profiles(light.profiles),
        stripes=evened(light.stripes, -2),
        factors=evened(light.factors, -2),
    )
    return replace(setting, light=even_light), jitter._replace(
        pooled=evened(jitter.pooled, -2),
        profiles=evened_profiles(jitter.profiles),
        stripes=evened(jitter.stripes, -2),
        factors=evened(jitter.factors, -2),
    )


def array_setting(
    model: Model,
    kernels: PlantKernels,
    variant: Variant,
    light: VariantLight,
    plant: PlantPools,
    pools: NDArray,
    patterns: Patterns,
    factors: Factors,
) -> tuple[ArraySetting, Jitter]:
    """For the array that has these pools, and its light as each replicate would have it."""
    case = model.cases[variant.case]
    device = case.devices[variant.device]
    by_cell = case.scene.system.mismatch == "cells"
    own_profiles = patterns.profiles[variant.case]
    stripes = patterns.stripes
    if not by_cell:
        stripes = stripes.mean(axis=-1, keepdims=True)
        own_profiles = own_profiles.mean(axis=-1, keepdims=True)
    array = model.survey.world.arrays[plant.pools.arrays[pools[0]]]
    packed = records.PackedLight(
        direct=light.direct,
        pooled=_pooled_light(light, pools, plant.bands),
        profiles=floats(own_profiles[0]),
        stripes=floats(stripes[0]),
        factors=floats(factors.values[variant.case, 0]),
        responses=floats(model.survey.responses[: len(SIDES)]),
        cell_spans=cell_spans(device.layout if by_cell else ONE_CELL, array.shape.module.portrait),
        ambient=floats([[]]),
    )
    sizes = plant.pools.sizes[pools]
    setting = ArraySetting(
        kernels=kernels,
        device=device,
        circuit=pack_circuit(device, by_cell),
        by_cell=by_cell,
        conditions=light.conditions,
        light=packed,
        pool_shares=sizes / sizes.sum(),
        boost=light.boost,
    )
    jitter = Jitter(
        steps=jittered_steps(model),
        pooled=_pooled_jitter(light, pools, plant.bands),
        profiles=floats(own_profiles[1:]),
        stripes=floats(stripes[1:]),
        factors=floats(factors.values[variant.case, 1:]),
    )
    return _with_even_rear(setting, jitter) if case.has_even_rear else (setting, jitter)


def straight_signatures(tracing: Tracing) -> NDArray:
    """[channel of the shade]: its signature."""
    direct = tracing.slots.direct
    return direct.kept[straight_slots(tracing.model.scenery.signatures, direct)]
