"""How much an array's mismatch owes to the noise of its scattered light.

Noise in the mean light carries straight over to the power. Noise in how that light is spread over
pools, modules and cells does not: a string follows its dimmest cells. So a few of the strings are
solved again for each replicate, with all three *jittered* as that replicate has them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raysim_kernels import plant_cpu
from raysim_kernels import plant_records as records

from ..arithmetic import evenly, ratio
from ..backends.packing import floats
from ..backends.plant_packing import pack_ambient
from ..energy.plant import Conditions
from ..tracing.shade import Shade
from .strings import ArraySetting, sun_on_cells, useful_suns

_MODULES = 1200  # that are solved again, over all the steps


class Jitter(NamedTuple):
    """An array's scattered light, moved by about one standard error in each replicate's way."""

    steps: NDArray  # a few of the lit steps, rising
    pooled: NDArray  # [step, replicate, pool, side, band]: a factor on the pools' light
    profiles: NDArray  # [replicate, ...], as in PackedLight. There may be fewer replicates
    factors: NDArray


def _chosen_draws(jitter: Jitter, shade: Shade) -> NDArray:
    """Those at the jitter's steps, thinned out if there are too many."""
    steps = shade.steps.start + shade.draws.steps
    draws = np.flatnonzero(np.isin(steps, jitter.steps))
    if not len(draws):
        return draws
    modules = _MODULES * len(np.unique(steps[draws])) / len(jitter.steps)
    count = np.ceil(modules / shade.table[draws, records.DRAW_MODULES].mean())
    return draws[evenly(len(draws), int(count))]


def jittered_sums(setting: ArraySetting, jitter: Jitter, shade: Shade) -> NDArray:
    """[replicate, live or dead rear, watts or useful light], summed over some of these strings."""
    replicates = jitter.pooled.shape[1]
    sums = np.zeros((replicates, 2, 2))
    draws = _chosen_draws(jitter, shade)
    if not len(draws):
        return sums
    # Each draw gets a step of its own, so that only those steps' light is copied.
    steps = shade.steps.start + shade.draws.steps[draws]
    table = shade.table[draws]
    table[:, records.DRAW_STEP] = np.arange(len(draws))
    weights = shade.draws.weights[draws].mean(axis=1)
    of_pools = jitter.pooled[np.searchsorted(jitter.steps, steps)]
    sun = sun_on_cells(setting, shade)

    def solve(light: records.PackedLight, conditions: Conditions) -> tuple[float, float]:
        light = light._replace(ambient=pack_ambient(conditions))
        found = plant_cpu.solve(setting.circuit, light, sun, shade.modules, table, False)
        useful = useful_suns(setting, conditions, found.light.sum(axis=1))
        return weights @ found.watts[:, records.WIRED], weights @ useful

    live = setting.conditions.at(steps)
    for replicate in range(replicates):
        light = setting.light._replace(
            direct=setting.light.direct[steps],
            pooled=floats(setting.light.pooled[steps] * of_pools[:, replicate, ..., None]),
            profiles=jitter.profiles[replicate % len(jitter.profiles)],
            factors=jitter.factors[replicate % len(jitter.factors)],
        )
        sums[replicate] = solve(light, live)  # a monofacial module's rear is dead already
        if setting.device.bifaciality:
            sums[replicate, 1] = solve(light, live.with_dead_rear())
    return sums


def mismatch_deviations(sums: NDArray) -> NDArray:
    """[replicate, live or dead rear]: the relative deviations of the power, from all the sums."""
    kept = ratio(sums[..., 0], sums[..., 1])
    jittered = ratio(kept - kept.mean(axis=0), kept.mean(axis=0))
    return jittered * np.sqrt(len(sums) - 1)  # from the size of a mean's error to a replicate's
