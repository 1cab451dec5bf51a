"""What MPPT inputs keep of their strings' peaks, found by following them through time.

An input starts each step where it ended the last, so its strings cannot be drawn anew. In a large
plant a fixed sample of the strings is followed, in pairs that are its half-samples.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import firsts_of, places_in_runs, ratio, row_numbers, sums_by
from ..backends.packing import floats
from ..energy.stages import LossStage
from ..errors import warn
from ..model.building import Model
from ..scene.mppt import Mppt
from ..tracing.start import Tracing
from .follower import Follower, Inputs, grouped
from .lighting import Lighting
from .replicates import HALVES, signs
from .strings import LitStrings, StringKernels, lit_strings, shades_at_middles

_MOST_MODULES = 3000  # beyond which the strings are sampled
_FEWEST_STRINGS = 30  # in a sample: enough to show its error
_MODULES_AT_ONCE = 100_000  # over the steps of a span
_LONG_STEP = 0.25  # hours, over which a shadow jumps rather than creeps
_WORTH_A_WARNING = 0.01  # of the energy
_UNLIKE = 0.01  # the scatter of what strings keep, beyond which one cannot stand for another

# Entries of a figure axis, in watts but for the last.
HELD, PEAK, HELD_LAST, PEAK_LAST, HELD_DEAD, PEAK_DEAD, VOLT_WATTS = range(7)


class Tracked(NamedTuple):
    """Fields are [lit step, domain] shares of what the strings give at their own peaks."""

    kept: NDArray
    kept_on_last_pair: NDArray
    kept_without_rear: NDArray
    volts: NDArray  # the inputs' mean by power, on the first pair; NaN where no mppt is described
    deviations: NDArray  # [replicate, domain]: relative, of the whole period's `kept`
    of_strings: NDArray  # [lit step, string]: `kept`, if the output asks


def followed_strings(
    tracing: Tracing, kernels: StringKernels, lighting: Lighting, strings: NDArray
) -> Iterator[LitStrings]:
    """These strings of one kind at every lit step's middle, step by step, a span after another."""
    model = tracing.model
    rng = np.random.default_rng([tracing.seed, len(strings)])
    at_once = max(_MODULES_AT_ONCE // kernels.plant.lengths[strings].sum(), 1)
    for start in range(0, len(model.lit_steps), at_once):
        steps = np.arange(start, min(start + at_once, len(model.lit_steps)))
        pairs = (np.repeat(steps, len(strings)), np.tile(strings, len(steps)))
        [shade] = shades_at_middles(model, kernels, *pairs, rng)
        yield lit_strings(kernels, lighting, shade)


def string_amperes(strings: LitStrings, follower: Follower) -> NDArray:
    """[step, string, pair of terminals, point], of a span of `followed_strings`."""
    amperes = strings.device.current_scale * strings.solve(volts=follower.module_volts).amperes
    return amperes.reshape(-1, len(follower.inputs.strings), *follower.module_volts.shape)


def _held_and_peak(strings: LitStrings, follower: Follower) -> tuple[NDArray, NDArray, NDArray]:
    """[step, string, pair of terminals] each: the watts held, its peak's, and its volts."""
    inputs = follower.inputs
    own = inputs.of_strings
    watts = string_amperes(strings, follower) * follower.volts[own]
    steps = np.unique(strings.shade.draws.steps)
    dwell = follower.follow(steps, np.add.reduceat(watts, inputs.starts[:-1], axis=1))
    volts = ratio((dwell * follower.volts).sum(axis=-1), dwell.sum(axis=-1))
    return (dwell[:, own] * watts).sum(axis=-1), watts.max(axis=-1), volts[:, own]


def _follow(
    tracing: Tracing, kernels: StringKernels, lighting: Lighting, options: Mppt, inputs: Inputs
) -> NDArray:
    """[lit step, string of the inputs, figure]. They are all of one kind."""
    model = tracing.model
    device = lighting.kinds[kernels.plant.kinds[inputs.strings[0]]].device
    bounds = model.weather.timeline.bounds[model.lit_steps]
    live, dead = (Follower(device, options, inputs, bounds) for _ in range(2))
    parts = []
    for strings in followed_strings(tracing, kernels, lighting, inputs.strings):
        tracing.progress.nudge(0)  # where it can be stopped
        held, peak, volts = _held_and_peak(strings, live)
        held_dead, peak_dead = held, peak
        if device.bifaciality and not options.loses_nothing:
            held_dead, peak_dead, _ = _held_and_peak(strings.with_dead_rear(), dead)
        figures = [
            held.sum(-1),
            peak.sum(-1),
            held[..., -1],
            peak[..., -1],
            held_dead.sum(-1),
            peak_dead.sum(-1),
        ]
        parts.append(np.stack([*figures, held.sum(-1) * volts[..., 0]], axis=-1, dtype=np.float32))
    return np.concatenate(parts)


def _sampled(cells: NDArray, share: float, seed: int) -> NDArray:
    """Which strings of these cells are followed: about that share of each cell, in pairs."""
    sizes = np.bincount(cells)
    counts = np.minimum(HALVES * np.ceil(share * sizes / HALVES).astype(int), sizes)
    own = np.repeat(np.arange(len(sizes)), counts)
    starts = np.random.default_rng([seed, len(cells)]).random(len(sizes))
    places = ((places_in_runs(counts) + starts[own]) * (sizes / counts)[own]).astype(int)
    return np.argsort(cells, kind="stable")[(np.cumsum(sizes) - sizes)[own] + places]


def _kept(held: NDArray, peak: NDArray) -> NDArray:
    return np.where(peak > 0, np.clip(ratio(held, peak), 0, 1), 1).astype(np.float32)


def tracked(
    tracing: Tracing, kernels: StringKernels, lighting: Lighting, takes_all: bool
) -> Tracked | None:
    """What the inputs make of the strings, or None if no inverter describes its inputs."""
    model = tracing.model
    plant = kernels.plant
    inverters = lighting.electrics.inverters
    models = inverters.model_numbers[inverters.of_strings]
    strings = np.flatnonzero(np.array([bool(each.mppt) for each in inverters.models])[models])
    if not len(strings):
        return None

    # A domain's strings of one length are sampled apart, unless there are too many such cells.
    share = max(_MOST_MODULES / plant.lengths[strings].sum(), _FEWEST_STRINGS / len(strings))
    share = 1 if takes_all else share
    cells = row_numbers(plant.domains[strings], plant.lengths[strings])
    are_merged = cells.max() > share * len(strings)
    if are_merged:
        cells = row_numbers(models[strings], plant.strata[strings], plant.lengths[strings])
    chosen = _sampled(cells, share, tracing.seed)
    sampled = strings[chosen]

    figures = np.zeros((len(model.lit_steps), len(sampled), VOLT_WATTS + 1), np.float32)
    sets = row_numbers(models[sampled], plant.kinds[sampled])
    for number, first in enumerate(firsts_of(sets)):
        own = sampled[sets == number]
        options = inverters.models[models[sampled[first]]].mppt
        assert options is not None
        inputs = grouped(inverters.inputs, plant.lengths, np.unique(inverters.inputs[own]))
        found = _follow(tracing, kernels, lighting, options, inputs)
        if options.loses_nothing:  # but for the coarseness of the curves
            found[..., [PEAK, PEAK_LAST, PEAK_DEAD]] = found[..., [HELD, HELD_LAST, HELD_DEAD]]
        order = np.argsort(inputs.strings)
        figures[:, sets == number] = found[:, order[np.searchsorted(inputs.strings[order], own)]]

    # [domain, sampled string]: for how many of the domain's strings it stands.
    own_cells = cells[chosen]
    counts = np.bincount(own_cells)
    in_cell = np.zeros((len(plant.domain_modules), len(counts)), np.float32)
    np.add.at(in_cell, (plant.domains[strings], cells), 1)
    weights = in_cell[:, own_cells] / counts[own_cells].astype(np.float32)
    sums = weights @ figures
    totals = np.tensordot(model.step_weights, figures, 1)  # [sampled string, figure]
    residuals = (
        totals[:, HELD]
        - totals[:, PEAK] * _kept(*sums_by(own_cells, totals, len(counts)).T[:2])[own_cells]
    )
    if are_merged and np.linalg.norm(residuals) > _UNLIKE * np.linalg.norm(totals[:, PEAK]):
        warn(
            "There are too many inverters or arrays to follow MPPT inputs of each, and those that "
            "were followed lose unlike shares. The plant's figures hold, but each inverter and "
            'array has the mean loss of its like. system.sample = "all" follows every input, more '
            "slowly."
        )
    numbers = places_in_runs(counts)
    pairs = row_numbers(own_cells, numbers // HALVES)
    undrawn = np.sqrt(1 - counts / np.bincount(cells))[own_cells]
    moves = signs(pairs.max() + 1)[:, pairs] * np.where(numbers % HALVES, -undrawn, undrawn)
    of_strings = np.ones(
        (len(model.lit_steps), len(plant.lengths) * model.output.strings), np.float32
    )
    if model.output.strings:
        of_strings[:, sampled] = ratio(figures[..., HELD], figures[..., PEAK])
    return Tracked(
        kept=_kept(sums[..., HELD], sums[..., PEAK]),
        kept_on_last_pair=_kept(sums[..., HELD_LAST], sums[..., PEAK_LAST]),
        kept_without_rear=_kept(sums[..., HELD_DEAD], sums[..., PEAK_DEAD]),
        volts=np.where(weights.any(axis=1), ratio(sums[..., VOLT_WATTS], sums[..., HELD]), np.nan),
        deviations=floats(ratio((moves * residuals) @ weights.T, weights @ totals[:, HELD])),
        of_strings=of_strings,
    )


def warn_of_long_steps(model: Model, lighting: Lighting, stages: dict[LossStage, NDArray]) -> None:
    """From the plant's [step] power after each stage."""
    options = [each.mppt for each in lighting.electrics.inverters.models]
    if (
        all(not each or each.method == "global" for each in options)
        or model.hours.max() <= _LONG_STEP
    ):
        return
    lost = 1 - _kept(stages[LossStage.TRACKING].sum(), stages[LossStage.ELECTRICAL_SHADING].sum())
    if lost > _WORTH_A_WARNING:
        name = lighting.case.alternatives[lighting.variant.alternative].name
        warn(
            f"With the device {name!r} the inputs lose {lost:.1%} of the strings' energy. "
            "Which peak they climb depends on how shadows creep, and steps this long make them "
            "jump, so climbing's part of that is rough. Check it with steps of a few minutes."
        )
