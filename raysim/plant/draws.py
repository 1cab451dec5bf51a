"""Choosing which strings to solve, and at which moments of a step.

It is sampling in two phases, done twice over in independent halves. First come *candidates*, of
which a cheap query says whether anything can shade them, and roughly how much. The *draws* are
chosen among those by their power, and more of the ones that may be shaded, since those disagree.
Each draw is weighed by one over its inclusion probability (Horvitz and Thompson 1952).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import (
    firsts_of,
    golden_shares,
    hashed_shares,
    places_in_runs,
    ratio,
    row_numbers,
    sums_by,
)
from ..model.building import Model
from ..tracing.moments import Moments, moments_of, run_length
from .replicates import HALVES
from .tables import Plant

_CANDIDATES = 8  # for each draw, since a query costs a small part of a solution
_MOST_MOMENTS = 32
_CLEAR_SPREAD = 0.1  # how far clear strings disagree, against those that may be shaded
_EQUAL_SHARE = 0.25  # of the candidates. Domains share it equally, so that small ones have some
_LEAST_POWER = 0.1  # of the brightest domain's, by which a dark one's strings are still drawn
# What a span may hold.
_CELLS_AT_ONCE = 20_000_000  # 80 MB
_ANGLES_AT_ONCE = 1_000_000  # of motions or facets, at all its moments
_VISITS_AT_ONCE = 1024
_PURPOSES = ("moments", "candidates", "turns", "draws", "shifts", "donors", "subsample", "splits")

Query = Callable[[Moments, NDArray, NDArray], NDArray]  # of [candidate] moments and strings


class Effort(NamedTuple):
    """All that settles the draws. With it they can be made again, and weighed for other cases.

    A *visit* is one estimate of one step. A run visits each lit step once, and a pilot more often.
    """

    steps: NDArray  # [visit]: among the lit steps
    draws: NDArray  # [visit]: in each half
    takes_all: bool  # every string at every moment
    seed: int
    module_watts: NDArray  # [lit step, domain]: by the open level
    is_snowy: NDArray  # [lit step, stratum]

    def shares(self, purpose: str, *keys: NDArray) -> NDArray:
        """A random number from 0 to 1 for each row of whole numbers, whatever else is drawn."""
        key = np.zeros(1, np.uint64)
        for part in keys:
            key = key * np.uint64(2**21 + 17) + part.astype(np.uint64)
        return hashed_shares([self.seed, _PURPOSES.index(purpose)], key)


class Draws(NamedTuple):
    """Each is one string at one moment. Fields are [draw]."""

    visits: NDArray
    steps: NDArray  # among the lit ones
    moments: NDArray  # among those in hand: that of its shadows
    middles: NDArray  # and that of its step's middle
    strings: NDArray
    is_clear: NDArray  # whether nothing can shade it
    shifts: NDArray  # [draw, x or y]: of the points on its cells, from 0 to 1
    donors: NDArray  # the half of its pattern group whose pattern it takes
    weights: NDArray  # [draw, half]: the strings that it stands for, over its whole step

    def of(self, chosen: NDArray) -> "Draws":
        return Draws(*(field[chosen] for field in self))


class _Candidates(NamedTuple):
    """Fields are [candidate]. A *cell* is one half of one of the span's visits."""

    cells: NDArray
    numbers: NDArray  # within its cell
    turns: NDArray  # which of its cell's moments it has
    strings: NDArray
    weights: NDArray
    sizes: NDArray  # in proportion to the open power that it stands for


def _moment_counts(model: Model, plant: Plant, effort: Effort) -> NDArray:
    """[visit]: in each half. Each draw has its own, unless they must share their poses."""
    most = run_length(model) if plant.world.has_own_angles else _MOST_MOMENTS
    wanted = np.maximum(np.minimum(effort.draws, most), run_length(model))
    wanted = np.maximum(wanted, -(-effort.draws // len(plant.lengths)))
    return np.where(model.sunny[model.lit_steps[effort.steps]], wanted, 1)


def _candidate_counts(model: Model, plant: Plant, effort: Effort) -> NDArray:
    """[visit]: in each half. From as many as there are strings on, it is a multiple of those."""
    strings = len(plant.lengths)
    is_sunny = model.sunny[model.lit_steps[effort.steps]]
    counts = effort.draws * np.where(is_sunny, _CANDIDATES, 1)
    if effort.takes_all:
        counts = np.maximum(effort.draws, strings * np.where(is_sunny, run_length(model), 1))
    each = np.minimum(-(-counts // strings), _moment_counts(model, plant, effort))
    return np.where(counts < strings, counts, strings * each)


class Span(NamedTuple):
    """Visits that are worked out together. Fields are [visit]."""

    visits: NDArray
    moments: NDArray  # in each half
    candidates: NDArray


def spans_of(model: Model, plant: Plant, effort: Effort, visits: NDArray, cells: int) -> list[Span]:
    """Of these visits. They fit in memory, if a module has so many values of shade."""
    moments = _moment_counts(model, plant, effort)
    candidates = _candidate_counts(model, plant, effort)
    draws = candidates if effort.takes_all else np.minimum(effort.draws + 1, candidates)
    shades = HALVES * draws * plant.usual_length * cells
    angles = HALVES * moments * max(plant.world.motion_count, len(plant.facets.frames))
    loads = np.maximum(shades / _CELLS_AT_ONCE, angles / _ANGLES_AT_ONCE)
    numbers = np.cumsum(np.maximum(loads[visits], 1 / _VISITS_AT_ONCE)).astype(int)
    runs = np.split(visits, np.flatnonzero(np.diff(numbers)) + 1)
    return [Span(run, moments[run], candidates[run]) for run in runs]


def _candidates(
    plant: Plant, effort: Effort, cells: NDArray, moments: NDArray, counts: NDArray
) -> _Candidates:
    """So many in each of these cells, which have so many moments.

    They are stratified along the strings or, if there are enough, take each string equally often.
    Their moments are spread evenly, and each is as likely as any other.
    """
    own = np.repeat(np.arange(len(cells)), counts)
    numbers = places_in_runs(counts)
    order = np.argsort(plant.domains, kind="stable")
    in_domain = plant.lengths / plant.domain_modules[plant.domains]
    chances = (1 - _EQUAL_SHARE) * plant.lengths / len(plant.places)
    chances = (chances + _EQUAL_SHARE * in_domain / len(plant.domain_modules))[order]
    marks = (numbers + effort.shares("candidates", cells[own], numbers)) / counts[own]
    drawn = np.minimum(np.searchsorted(np.cumsum(chances), marks), len(order) - 1)

    is_census = (counts >= len(order))[own]
    each = np.maximum(counts // len(order), 1)[own]
    ranks, repeats = np.divmod(numbers, each)
    times = (
        effort.shares("turns", cells)[own] + golden_shares(counts.max())[ranks] + repeats / each
    ) % 1
    strings = order[np.where(is_census, ranks, drawn)]
    watts = effort.module_watts[effort.steps[cells // HALVES]]
    powers = np.maximum(ratio(watts, watts.max(axis=1, keepdims=True)), _LEAST_POWER)
    return _Candidates(
        cells=own,
        numbers=numbers,
        turns=(times * moments[own]).astype(int),
        strings=strings,
        weights=1 / np.where(is_census, each, counts[own] * chances[drawn]),
        sizes=powers[own, plant.domains[strings]] * np.where(is_census, plant.lengths[strings], 1),
    )


def _beam_shares(plant: Plant, middles: Moments, within: Moments, counts: NDArray) -> NDArray:
    """[moment, facet]: its beam over the mean of its cell's moments, of which there are `counts`.

    Only the sun's visibility is averaged over a step. A moment counts by the light that it brings
    to the side on which the sun is in the step's middle.
    """
    cells = np.repeat(np.arange(len(counts)), counts)
    cosines = plant.cosines(within)
    beam = plant.responded(cosines) * (cosines * plant.cosines(middles)[cells // HALVES] > 0)
    means = (sums_by(cells, beam, len(counts)) / counts[:, None])[cells]
    return np.where(means > 0, ratio(beam, means), 1)


def systematic(groups: NDArray, sizes: NDArray, counts: NDArray, starts: NDArray) -> NDArray:
    """[item]: its weight in a sample of `counts` of each group, or 0 if it is not in it.

    Items follow each other by group, and are taken at equal steps of their summed `sizes`, from
    each group's random start of 0 to 1 (Madow 1949). A group with no more items is taken whole.
    """
    totals = np.bincount(groups, sizes, len(counts))
    ends = np.cumsum(sizes) - (np.cumsum(totals) - totals)[groups]
    density = ratio(counts, totals)[groups]
    times = np.floor(ends * density + starts[groups]) - np.floor(
        (ends - sizes) * density + starts[groups]
    )
    is_whole = (np.bincount(groups, minlength=len(counts)) <= counts)[groups]
    return np.where(is_whole, sizes > 0, ratio(times, sizes * density))


def _second_phase(
    effort: Effort, cells: NDArray, found: _Candidates, ranks: NDArray, sizes: NDArray
) -> NDArray:
    """[candidate]: its weight among them. Those with a shade's rank of 0 are drawn apart."""
    groups = 2 * found.cells + (ranks > 0)
    spreads = np.bincount(groups, sizes, 2 * len(cells)).reshape(-1, 2) * [_CLEAR_SPREAD, 1]
    shares = ratio(spreads, spreads.sum(axis=1, keepdims=True))  # Neyman's allocation
    counts = np.maximum(np.round(effort.draws[cells // HALVES, None] * shares), 1).ravel()
    # By their shade and then by moment, with the strings of each in another order, so that even
    # steps cover all three.
    along = found.numbers / np.bincount(found.cells)[found.cells]
    rotations = golden_shares(found.turns.max() + 1)[found.turns]
    order = np.lexsort((found.turns + (along + rotations) % 1, ranks, groups))
    starts = effort.shares("draws", np.repeat(cells, 2), np.tile([0, 1], len(cells)))
    weights = np.zeros(len(order))
    weights[order] = systematic(groups[order], sizes[order], counts, starts)
    return weights


def draw_strings(
    model: Model, plant: Plant, effort: Effort, span: Span, query: Query
) -> tuple[Moments, Draws]:
    visits = span.visits
    steps = model.lit_steps[effort.steps[visits]]
    cells = (HALVES * visits[:, None] + np.arange(HALVES)).ravel()
    is_sunny = np.repeat(model.sunny[steps], HALVES)

    # Each half has evenly spaced moments of its own. The steps' middles come before them.
    counts = np.repeat(span.moments, HALVES)
    own = np.repeat(np.arange(len(cells)), counts)
    shares = (places_in_runs(counts) + effort.shares("moments", cells)[own]) / counts[own]
    within = moments_of(model, steps[own // HALVES], shares[:, None])
    middles = Moments(model.suns[steps], model.poses[steps])
    moments = Moments(*map(np.concatenate, zip(middles, within, strict=True)))

    found = _candidates(plant, effort, cells, counts, np.repeat(span.candidates, HALVES))
    rows = (np.cumsum(counts) - counts)[found.cells] + found.turns
    asked = is_sunny[found.cells]
    ranks = np.zeros(len(rows), int)
    ranks[asked] = query(moments, len(steps) + rows[asked], found.strings[asked])

    facets = plant.facets.of_modules[(plant.firsts + plant.lengths // 2)[found.strings]]
    beams = np.where(asked, _beam_shares(plant, middles, within, counts)[rows, facets], 1)
    weights = found.weights * beams
    own_visits = visits[found.cells // HALVES]
    if not effort.takes_all:
        under_snow = effort.is_snowy[effort.steps[own_visits], plant.strata[found.strings]]
        weights *= _second_phase(effort, cells, found, ranks + under_snow, found.sizes * beams)

    # A clear string is the same at all moments and in both halves, so it is solved only once.
    chosen = np.flatnonzero(weights > 0)
    shaded_rows = np.where(ranks > 0, 1 + np.arange(len(rows)), 0)
    merged = row_numbers(own_visits[chosen], found.strings[chosen], shaded_rows[chosen])
    in_half = found.cells[chosen, None] % HALVES == np.arange(HALVES)
    firsts = chosen[firsts_of(merged)]
    keys = (cells[found.cells[firsts]], found.numbers[firsts])
    return moments, Draws(
        visits=own_visits[firsts],
        steps=effort.steps[own_visits[firsts]],
        moments=len(steps) + rows[firsts],
        middles=found.cells[firsts] // HALVES,
        strings=found.strings[firsts],
        is_clear=ranks[firsts] == 0,
        shifts=np.column_stack([effort.shares("shifts", *keys, np.array(axis)) for axis in (0, 1)]),
        donors=(effort.shares("donors", *keys) * HALVES).astype(int),
        weights=sums_by(merged, weights[chosen, None] * in_half, len(firsts)),
    )
