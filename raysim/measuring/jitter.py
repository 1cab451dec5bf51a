"""How much an array's mismatch owes to the noise of its scattered light.

Noise in the mean light carries straight over to the power. Noise in how that light is spread over
pools, modules and cells does not: a string follows its dimmest cells. So a few of the strings are
solved again for each replicate, with all three *jittered* as that replicate has them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raysim_kernels import plant_records as records

from ..arithmetic import evenly, ratio
from ..backends.packing import floats, ints
from ..backends.plant_interface import PlantKernels
from ..backends.plant_packing import pack_ambient
from ..tracing.shade import Shade, WiredArray, shade_spans
from ..tracing.start import Tracing
from ..tracing.string_draws import sparing_allowance
from .pooled_light import jittered_steps
from .strings import ArraySetting, sun_on_cells, useful_suns

# Modules that are solved again, over all the steps: about as many as the array has. In a large one
# the few strings beside an obstacle would otherwise be missed, or count for far too much.
_MODULE_RANGE = (1200, 12_000)
_MODULES_FOR_AN_ALLOWANCE = 3000  # about what a sparing one draws at all the steps


class Jitter(NamedTuple):
    """An array's scattered light, moved by about one standard error in each replicate's way."""

    steps: NDArray  # a few of the lit steps, rising
    pooled: NDArray  # [step, replicate, pool, side, band]: a factor on the pools' light
    profiles: NDArray  # [replicate, ...], as in PackedLight. There may be fewer replicates
    stripes: NDArray
    factors: NDArray


def _chosen_draws(jitter: Jitter, shade: Shade) -> NDArray:
    """The shade's draws, thinned out if there are too many."""
    modules = (
        np.clip(len(shade.modules.links), *_MODULE_RANGE) * len(shade.steps) / len(jitter.steps)
    )
    count = np.ceil(modules / shade.table[:, records.DRAW_MODULES].mean())
    return evenly(len(shade.table), int(count))


def _copies(jitter: Jitter, shade: Shade, draws: NDArray) -> tuple[NDArray, NDArray]:
    """A table with the draws once for each replicate, and the links of their modules.

    Each copy has a step of its own, and its modules have their replicate's profiles and factors.
    """
    replicates = jitter.pooled.shape[1]
    table = np.tile(shade.table[draws], (replicates, 1))
    lengths = table[:, records.DRAW_MODULES]
    firsts = np.cumsum(lengths) - lengths
    modules = np.repeat(table[:, records.DRAW_FIRST_MODULE] - firsts, lengths)
    links = shade.modules.links[modules + np.arange(len(modules))]
    versions = np.repeat(np.arange(len(table)) // len(draws), lengths) % len(jitter.profiles)
    links[:, records.MODULE_PROFILE] += versions * jitter.profiles.shape[1]
    links[:, records.MODULE_STRIPES] += versions * jitter.stripes.shape[1]
    links[:, records.MODULE_FACTORS] += versions * jitter.factors.shape[1]
    table[:, records.DRAW_FIRST_MODULE] = firsts
    table[:, records.DRAW_STEP] = np.arange(len(table))
    return table, ints(links)


def _jittered_sums(setting: ArraySetting, jitter: Jitter, shade: Shade) -> NDArray:
    """[half, replicate, live or dead rear, watts or useful light], summed over some strings.

    The halves take the jitter's steps in turn.
    """
    replicates = jitter.pooled.shape[1]
    sums = np.zeros((2, replicates, 2, 2))
    draws = _chosen_draws(jitter, shade)
    table, links = _copies(jitter, shade, draws)
    steps = shade.steps[shade.draws.steps[draws]]
    of_pools = np.moveaxis(jitter.pooled[np.searchsorted(jitter.steps, steps)], 1, 0)
    light = setting.light._replace(
        direct=setting.light.direct[np.tile(steps, replicates)],
        pooled=floats(np.concatenate(setting.light.pooled[steps] * of_pools[..., None])),
        profiles=jitter.profiles.reshape(-1, *jitter.profiles.shape[2:]),
        stripes=jitter.stripes.reshape(-1, *jitter.stripes.shape[2:]),
        factors=jitter.factors.reshape(-1, *jitter.factors.shape[2:]),
    )
    live = setting.conditions.at(np.tile(steps, replicates))
    sun = sun_on_cells(setting, shade)
    in_half = np.searchsorted(jitter.steps, steps) % 2 == np.arange(2)[:, None]
    weights = in_half * shade.draws.weights[draws].mean(axis=1)
    for rear, conditions in enumerate((live, live.with_dead_rear())):
        if rear and not setting.device.bifaciality:  # a monofacial module's is dead already
            sums[:, :, rear] = sums[:, :, 0]
            break
        light = light._replace(ambient=pack_ambient(conditions))
        found = setting.kernels.solve(setting.circuit, light, sun, links, table)
        useful = useful_suns(setting, conditions, found.light.sum(axis=1))
        of_copies = np.column_stack([found.watts[:, records.WIRED], useful])
        by_replicate = of_copies.reshape(replicates, len(draws), 2)
        sums[:, :, rear] = np.einsum("hd,rdq->hrq", weights, by_replicate)
    return sums


def jittered_shades(tracing: Tracing, kernels: PlantKernels, array: WiredArray) -> list[Shade]:
    """The shade on a few of the array's strings, at the steps that a `Jitter` has."""
    wanted = min(len(array.modules), _MODULE_RANGE[1])
    allowance = sparing_allowance(times=max(wanted // _MODULES_FOR_AN_ALLOWANCE, 1))
    spans = shade_spans(tracing, kernels, array, allowance, jittered_steps(tracing.model))
    return [find_shade() for find_shade in spans]


def _relative_deviations(sums: NDArray) -> NDArray:
    """[replicate, live or dead rear]: of the share of the light that the strings keep."""
    kept = ratio(sums[..., 0], sums[..., 1])
    return ratio(kept - kept.mean(axis=0), kept.mean(axis=0))


def mismatch_deviations(setting: ArraySetting, jitter: Jitter, shades: list[Shade]) -> NDArray:
    """[replicate, live or dead rear]: the relative deviations of the power."""
    halves = np.sum([_jittered_sums(setting, jitter, shade) for shade in shades], axis=0)
    jittered = _relative_deviations(halves.sum(axis=0))
    if len(jitter.steps) < len(setting.light.pooled):
        # So few strings have noise of their own, which all the others would average out. Only what
        # both halves of them show is the array's.
        first, second = map(_relative_deviations, halves)
        shared = (first * second).sum(axis=0) / ((jittered**2).sum(axis=0) + 1e-30)
        jittered *= np.sqrt(np.clip(shared, 0, 1))
    return jittered * np.sqrt(len(jittered) - 1)  # from the size of a mean's error to a replicate's
