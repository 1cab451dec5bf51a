"""The traced level: a few strings under the very light of their step, less their shaded figure.

Patterns are means over the period, and a mean is more even than any moment: over a white roof, that
hides half a percent of mismatch. So a run traces bands up every module of a few drawn strings, and
bends their patterns to fit. Donors' light gives way to the string's own by that too.

Noise in a pattern looks like mismatch. Half the paths show twice as much, so that is taken off.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio, sums_by
from ..energy.conditions import FIRST_JUNCTION
from ..geometry.pools import grid_windows, in_windows
from ..geometry.receivers import SIDES
from ..tracing.start import Tracing
from .bands import band_count, bent
from .expansion import Expansion, sample_of
from .lighting import Lighting
from .open_level import Efficiency, OpenLevel
from .replicates import HALVES, signs
from .step_classes import REPEATS, paths_within
from .step_light import StepLight, drawn_faces, step_light, step_pass
from .strings import LitStrings, StringKernels, lit_strings, shades_at_middles
from .tables import Plant

# At a target of 1%.
_MODULES = 1000  # that are drawn
_PATHS = 400_000  # on each side of them all
_PATH_RANGE = (32, 1024)  # on each band
_FOR_SHADE = 5  # a lost watt's worth in drawing them: in shade, scattered light sets the current
_EQUAL_SHARE = 0.25  # of them. Domains share it equally, so that small ones show their own error
_GOAL = 0.08  # for the error of the energy, as a share of the target
_FOR_DRAWS = 0.7  # the power of any further effort by which the draws grow
_MARGIN = 1.4  # since an error from a few classes is itself uncertain
_MOST_MORE = 24
_MORE_FOR_ALL = 6  # times as much, where every string is to be solved


class Correction(NamedTuple):
    """Relative to the shaded level's power."""

    shares: NDArray  # [class of step, domain]
    deviations: NDArray  # [replicate, class, domain]
    without_rear: NDArray  # [estimate and then each replicate]: its Wh with a dead rear
    error: float  # of the whole plant's energy


class Picks(NamedTuple):
    """Strings, each at one step. Fields are [pick]."""

    steps: NDArray  # among the lit ones
    strings: NDArray
    chances: NDArray  # of that very step and string


def picks_by(
    plant: Plant, steps: NDArray, sizes: NDArray, marks: NDArray, rng: np.random.Generator
) -> Picks:
    """At these marks from 0 to 1 along the [step, domain] sizes, domain by domain.

    Within a domain, a string is picked by way of one of its modules.
    """
    chances = sizes.T.ravel() / sizes.sum()
    places = np.minimum(np.searchsorted(np.cumsum(chances), marks), len(chances) - 1)
    domains, own_steps = np.divmod(places, len(steps))
    order = np.argsort(plant.domains, kind="stable")
    modules = plant.domain_modules[domains]
    drawn = np.cumsum(plant.domain_modules)[domains] - modules * rng.random(len(marks))
    strings = order[np.searchsorted(np.cumsum(plant.lengths[order]), drawn)]
    return Picks(steps[own_steps], strings, chances[places] * plant.lengths[strings] / modules)


def _picks(
    plant: Plant, classes: NDArray, energies: NDArray, wanted: float, rng: np.random.Generator
) -> tuple[Picks, NDArray]:
    """About so many, by [lit step, domain] energies; and the [pick, half] weight of each."""
    picks = []
    weights = []
    for number in range(classes.max() + 1):
        steps = np.flatnonzero(classes == number)
        sizes = energies[steps] + 1e-9
        count = round(wanted / HALVES * float(ratio(sizes.sum(), energies.sum())))
        count = int(np.clip(count, 1, len(steps) * len(plant.lengths)))
        marks = (np.arange(count) + rng.random((HALVES, count))) / count
        picks.append(picks_by(plant, steps, sizes, marks.ravel(), rng))
        weights.append(
            np.repeat(np.eye(HALVES), count, axis=0) / (count * picks[-1].chances[:, None])
        )
    return Picks(*map(np.concatenate, zip(*picks, strict=True))), np.concatenate(weights)


def _differences(strings: LitStrings, traced: list[StepLight], seed: int) -> NDArray:
    """[draw, live or dead rear] watts, from the light on each side's bands."""
    light = np.stack([each.weighed(strings.lighting, strings.shade.kind) for each in traced], 1)
    suns = np.maximum(light[..., FIRST_JUNCTION:], 0)
    by_band = suns.reshape(HALVES, len(SIDES), strings.lengths.sum(), -1, suns.shape[-1])
    halves = by_band.transpose(0, 2, 1, 4, 3)  # [half, item, side, junction, band]
    own_splits = np.random.default_rng(seed).integers(REPEATS - 1, size=len(strings.lengths))
    of_halves = map(bent, strings.half_samples(own_splits), halves)
    versions = [strings, bent(strings, halves.mean(axis=0)), *of_halves]
    shaded, whole, *noisier = ([each.watts(), each.with_dead_rear().watts()] for each in versions)
    return (2 * np.array(whole) - np.mean(noisier, axis=0) - shaded).T


def _correction(
    plant: Plant,
    classes: NDArray,
    hours: NDArray,
    levels: tuple[OpenLevel, NDArray],
    picks: Picks,
    weights: NDArray,
    differences: NDArray,
) -> Correction:
    """From the picks' `_differences`. Each class of steps is as one visit, of its mean power.

    `levels` are the open one, and the shaded one's [lit step, domain] watts.
    """
    level, shaded = levels
    count = classes.max() + 1
    class_hours = np.bincount(classes, hours)
    shares_of_class = hours / class_hours[classes]
    watts, shaded = (
        sums_by(classes, each * shares_of_class[:, None], count) for each in (level.watts, shaded)
    )
    light = np.add(*level.of_strings(picks.steps, picks.strings))
    opened = level.even_watts(picks.steps, plant.strata[picks.strings], light)
    opened = opened[:, [Efficiency.WARM] * differences.shape[1]]
    sample = sample_of(
        visits=classes[picks.steps],
        domains=plant.domains[picks.strings],
        weights=weights * shares_of_class[picks.steps, None],
        lengths=plant.lengths[picks.strings],
        opened=opened,
        found=opened + differences,
    )
    expansion = Expansion(np.dstack([watts, watts]), plant.domain_modules, class_hours, sample)
    versions = [np.ones((count, HALVES)), *(signs(count)[..., None] * [1, -1])]
    live, dead = np.stack([expansion.change(each) for each in versions]).transpose(3, 0, 1, 2)
    energies = live.sum(axis=2) @ class_hours
    return Correction(
        shares=ratio(live[0], shaded).astype(np.float32),
        deviations=ratio(live[1:], shaded),
        without_rear=dead.sum(axis=2) @ class_hours,
        error=float(ratio(np.sqrt(np.mean(energies[1:] ** 2)), class_hours @ shaded.sum(axis=1))),
    )


def _trace_round(
    tracing: Tracing,
    kernels: StringKernels,
    variants: list[tuple[Lighting, OpenLevel]],
    shaded: list[NDArray],
    more: float,
) -> list[Correction]:
    """With `more` times the usual paths, of which most go to more draws."""
    model = tracing.model
    plant = kernels.plant
    hours = model.step_weights
    first, first_level = variants[0]
    rng = np.random.default_rng([tracing.seed, len(hours), more > 1])
    wanted = more**_FOR_DRAWS * _MODULES * 0.01 / model.accuracy.target / plant.usual_length
    sizes = first_level.watts + _FOR_SHADE * np.maximum(first_level.watts - shaded[0], 0)
    totals = hours @ sizes
    sizes = sizes * (1 - _EQUAL_SHARE + _EQUAL_SHARE * ratio(totals.mean(), totals))
    picks, weights = _picks(plant, first.classes, hours[:, None] * sizes, wanted, rng)
    fewest, most = _PATH_RANGE

    differences = np.zeros((len(variants), len(weights), 2))
    for shade in shades_at_middles(model, kernels, picks.steps, picks.strings, rng):
        draws = shade.draws
        windows = grid_windows(1, band_count(first.kinds[shade.kind].patterns.places))
        bands = len(windows) * plant.lengths[picks.strings].sum()
        paths = REPEATS // HALVES * paths_within(model, more * _PATHS, bands, fewest, more * most)
        trace_pass = step_pass(
            tracing, draws.steps, model.accuracy.target, int(rng.integers(2**62))
        )
        traced = []
        for side in range(len(SIDES)):
            receivers = in_windows(drawn_faces(plant, draws, side), windows)
            traced.append(step_light(tracing, trace_pass, draws, side, receivers, paths))
        for found, (lighting, _) in zip(differences, variants, strict=True):
            strings = lit_strings(kernels, lighting, shade)
            found[draws.visits] = _differences(strings, traced, tracing.seed)
    return [
        _correction(plant, first.classes, hours, (level, watts), picks, weights, found)
        for (_, level), watts, found in zip(variants, shaded, differences, strict=True)
    ]


def traced_level(
    tracing: Tracing,
    kernels: StringKernels,
    variants: list[tuple[Lighting, OpenLevel]],
    shaded: list[NDArray],
    takes_all: bool,
) -> list[Correction]:
    """Each variant's, from one set of draws. `shaded` has their [lit step, domain] watts.

    A round that misses its goal sizes a new one.
    """
    more = _MORE_FOR_ALL if takes_all else 1.0
    found = _trace_round(tracing, kernels, variants, shaded, more)
    excess = found[0].error / (_GOAL * tracing.model.accuracy.target)
    if excess <= 1:
        return found
    more *= min((_MARGIN * excess) ** 2, _MOST_MORE)
    return _trace_round(tracing, kernels, variants, shaded, more)
