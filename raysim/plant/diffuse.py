"""Each string's mean scattered light: its stratum's at every step, times a level of its own.

The stratum's is exact, since each path of its pool starts on one of its modules, drawn at random.
A string's *level* is traced for each class of steps, as its difference from the stratum's mean.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio, side_by_side, sums_by
from ..energy.conditions import ARRIVING, TRANSMITTED
from ..energy.devices import Device
from ..geometry.pools import pooled
from ..geometry.receivers import SIDES, streams_of
from ..model.building import Case
from ..optics.bins import fine_bins
from ..tracing.series import lit_spans
from ..tracing.start import Tracing
from ..weighing.gains import Quantities, gains_of
from ..weighing.totals import Totals
from .pools import read_pools
from .replicates import half_sample_differences
from .step_classes import StepClasses, class_gains, class_light, paths_within
from .tables import Plant

_LEVEL_PATHS = 400_000  # on each side, over all the strings
_LEVEL_RANGE = (16, 4096)  # on each string
# The pools of a side that has more than this share of GHI are traced closer, for the yield's sake.
_DIM_SIDE = 0.17
_CLOSEST = 0.6  # of the target


class SideWeights(NamedTuple):
    """What one case makes of the light on one side."""

    weights: NDArray  # [bin, quantity], after the response: W/m², then every device's junctions
    devices: dict[Device, slice]  # each one's junctions among them

    def columns(self, device: Device, junctions: int) -> NDArray:
        """A device's quantities on an axis that has the arriving W/m² and then these weights'.

        Its last junction is repeated until there are so many.
        """
        own = 1 + np.r_[self.devices[device]]
        return np.r_[ARRIVING, TRANSMITTED, np.pad(own, (0, junctions - len(own)), "edge")]


def side_weights(case: Case, side: str) -> SideWeights:
    devices = list(dict.fromkeys(each for own in case.alternatives for each in own.devices))
    broadband = np.ones((fine_bins().count, 1))
    weights, places = side_by_side([broadband, *(getattr(each, side) for each in devices)])
    return SideWeights(weights, dict(zip(devices, places[1:], strict=True)))


class StepGains(NamedTuple):
    """What one case's light is worth on one side. Quantities are as `SideWeights.columns` has."""

    direct: NDArray  # [lit step, direct slot, quantity]: on a plane that faces the sun
    scattered: NDArray  # [lit step, source, scattered slot, quantity]: for each W/m² of the source
    sun: NDArray  # [lit step]: the W/m² from its direction
    strengths: NDArray  # [lit step, source]: about its Wh/m² on the ground


def step_gains(tracing: Tracing, case: Case, side: str) -> StepGains:
    model = tracing.model
    slots = tracing.slots
    wanted = Quantities(after_response=side_weights(case, side).weights)
    by_span = [
        gains_of(np, model.scenery, slots, case, steps, wanted) for steps in lit_spans(model)
    ]
    gains = np.concatenate([each.after_response for each in by_span])
    gains = np.concatenate([gains[..., :1], gains], axis=-1)  # broadband serves both channels

    lit = model.lit_steps
    sun = (case.light.beam + case.light.sky.circumsolar)[lit]
    from_sun = ratio(gains[:, slots.sun_terms], sun[:, None, None])
    on_ground = np.column_stack([sun * (np.abs(model.suns[lit, 2]) + 0.01), model.weather.dhi[lit]])
    return StepGains(
        direct=gains[:, slots.direct_terms],
        scattered=np.stack([from_sun, gains[:, slots.sky_terms]], axis=1, dtype=np.float32),
        sun=sun,
        strengths=on_ground * model.step_weights[:, None],
    )


class SideLight(NamedTuple):
    """One case's scattered light on one side. Quantities are as `SideWeights.columns` has."""

    gains: StepGains
    pooled: NDArray  # [lit step, stratum, quantity]: the mean on its modules
    levels: NDArray  # [string, class, quantity]: over its stratum's
    # Half-sample differences, relative to the stratum's light.
    pool_noise: NDArray  # [lit step, stratum, split]
    level_noise: NDArray  # [domain, class, split]: of its modules' mean level
    totals: Totals


def _excesses(
    tracing: Tracing, plant: Plant, classes: StepClasses, side: int, gains: list[StepGains]
) -> tuple[float, list[NDArray]]:
    """The side's light as a share of GHI, and by how much each string has more than its stratum.

    That is each case's [string, repeat, class, quantity] Wh/m².
    """
    strings = pooled(plant.faces[side], np.repeat(np.arange(len(plant.lengths)), plant.lengths))
    strings = replace(strings, streams=np.full(len(strings), streams_of("levels", side)))
    classes = classes._replace(trace_pass=replace(classes.trace_pass, glints=True))
    by_case = [class_gains(classes, each.scattered, each.strengths) for each in gains]
    paths = paths_within(tracing.model, _LEVEL_PATHS, len(strings), *_LEVEL_RANGE)
    lights = class_light(tracing, classes, strings, paths, by_case)
    brightness = np.average(
        lights[0][..., ARRIVING].sum(axis=2).mean(axis=1), weights=plant.lengths
    )
    excesses = []
    for light in lights:
        shares = (plant.lengths / plant.stratum_modules[plant.strata]).astype(np.float32)
        means = sums_by(plant.strata, light * shares[:, None, None, None], len(plant.stratum_kinds))
        excesses.append(light - means[plant.strata])
    return brightness / classes.unit, excesses


def side_light(tracing: Tracing, plant: Plant, classes: StepClasses, side: int) -> list[SideLight]:
    """Each case's, on the side of that index. It is all light but the sun's own."""
    model = tracing.model
    name = SIDES[side]
    tracing.progress.begin(f"Comparing the strings' {name}s", len(plant.lengths))
    gains = [step_gains(tracing, case, name) for case in model.cases]
    brightness, excesses = _excesses(tracing, plant, classes, side, gains)
    closeness = float(np.clip(ratio(_DIM_SIDE, brightness), _CLOSEST, 1))
    pools = pooled(plant.faces[side], np.repeat(plant.strata, plant.lengths))
    pools = replace(pools, streams=streams_of(f"strata {name}", np.arange(len(pools))))
    wanted = [Quantities(after_response=side_weights(case, name).weights) for case in model.cases]
    shares = plant.stratum_modules / len(plant.places)
    by_case = read_pools(tracing, f"the plant's {name}s", pools, shares, wanted, closeness)

    in_domain = plant.lengths / plant.domain_modules[plant.domains]
    lights = []
    for of_pools, own_gains, excess in zip(by_case, gains, excesses, strict=True):
        values = np.maximum(of_pools.values, 0)
        in_class = sums_by(
            classes.of_steps, values * model.step_weights[:, None, None], classes.total
        )
        # The difference is over a well-known mean: a ratio of two small samples would be biased.
        relative = ratio(excess, in_class.transpose(1, 0, 2)[plant.strata, None])
        noise = half_sample_differences(relative[..., TRANSMITTED].transpose(0, 2, 1))
        lights.append(
            SideLight(
                gains=own_gains,
                pooled=values,
                levels=np.maximum(1 + relative.mean(axis=1), 0).astype(np.float32),
                pool_noise=ratio(half_sample_differences(of_pools.repeats), values[..., :1]),
                level_noise=sums_by(
                    plant.domains, noise * in_domain[:, None, None], len(plant.domain_modules)
                ),
                totals=of_pools.totals,
            )
        )
    return lights
