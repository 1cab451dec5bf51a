"""Choosing which strings to solve at each step, where there are too many to solve them all.

First come the *candidates*, of which a cheap query says whether anything can shade them. Then come
the *draws* among those, more of the ones that may be shaded, since they are the ones that disagree.
A string is always chosen by way of one of its modules, so that long ones count for more, and anew
at each step. Everything is done twice over, in two independent *halves*: each is an unbiased
estimate of the whole array, and their difference shows the error.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.building import Model

HALVES = 2

# For each step of a year at a target of 1%, over the whole plant. With the modules of up to four
# usual strings all solved, a small plant has no error from drawing where it is shaded.
_CANDIDATES = 96  # strings
_SHADED_MODULES = 104
_CLEAR_MODULES = 26
_TWINS = 1 / 8
_ASIDES = 1 / 14  # only a year has draws enough to spare them
_STEPS_IN_A_YEAR = 2000  # with fewer lit steps than this, each can afford more
_MOST_PLENTY = 64
_PLENTY_BY_TARGET = (0.5, 8)
_LEAST_SHARE = 1 / 8  # of those numbers, for a small array among many


class Allowance(NamedTuple):
    """For one array at one step."""

    candidates: int  # strings
    shaded: int  # modules
    clear: int
    twins: float = 1.0  # the chance that a draw is repeated, to show the noise of its shade
    asides: float = 1.0  # the least chance that one is solved for the loss table and the gain too


class Candidates(NamedTuple):
    strings: NDArray  # [step, candidate]
    shares: NDArray  # [step, candidate, half]: of the array's modules, that it stands for


class StringDraws(NamedTuple):
    """By rising step."""

    steps: NDArray  # [draw]: counted among the steps in hand
    candidates: NDArray  # [draw]: which of that step's
    strings: NDArray  # [draw]
    weights: NDArray  # [draw, half]: a sum over its modules, times this, adds to the array's mean


def plenty_of(model: Model) -> float:
    """How much work each step can have, over that of a year at a target of 1%."""
    by_length = max(_STEPS_IN_A_YEAR / max(len(model.lit_steps), 1), 1)
    by_target = np.clip(0.01 / model.accuracy.target, *_PLENTY_BY_TARGET)
    return float(min(by_length * by_target, _MOST_PLENTY))


def allowance_of(model: Model, share: float) -> Allowance:
    """For an array with that share of the plant's modules."""
    plenty = plenty_of(model) * max(share, _LEAST_SHARE)
    return Allowance(
        candidates=int(_CANDIDATES * plenty),
        shaded=int(_SHADED_MODULES * plenty),
        clear=int(_CLEAR_MODULES * plenty),
        twins=min(_TWINS * plenty, 1),
        asides=_ASIDES if plenty_of(model) <= 1 else 1,
    )


def sparing_allowance(times: int = 1) -> Allowance:
    """For one step or moment of a check, which needs only a rough figure."""
    return Allowance(
        candidates=times * _CANDIDATES // 4,
        shaded=times * _SHADED_MODULES // 2,
        clear=times * _CLEAR_MODULES,
        twins=0,
        asides=_ASIDES,
    )


def everything(lengths: NDArray) -> Allowance:
    """With which every string is solved at every step."""
    modules = int(lengths.sum())
    return Allowance(candidates=len(lengths), shaded=modules, clear=modules)


def _strata(rng: np.random.Generator, steps: int, count: int) -> NDArray:
    """[step, count]: a number from each of that many equal parts of 0 to 1."""
    return (np.arange(count) + rng.random((steps, count))) / count


def choose_candidates(
    lengths: NDArray, steps: int, most: int, rng: np.random.Generator
) -> Candidates:
    """At each of that many steps, among strings of these lengths."""
    modules = lengths.sum()
    if len(lengths) <= most:
        strings = np.broadcast_to(np.arange(len(lengths)), (steps, len(lengths)))
        shares = np.broadcast_to((lengths / modules)[:, None], (*strings.shape, HALVES))
        return Candidates(strings, shares)
    each = max(most // HALVES, 1)
    marks = np.hstack([_strata(rng, steps, each) for _ in range(HALVES)])
    strings = np.searchsorted(np.cumsum(lengths), marks * modules, side="right")
    own_half = np.repeat(np.eye(HALVES), each, axis=0)
    return Candidates(strings, np.broadcast_to(own_half / each, (*strings.shape, HALVES)))


def _drawn_shares(shares: NDArray, count: int, rng: np.random.Generator) -> NDArray:
    """[step, candidate]: each step's shares, handed to `count` candidates drawn by their shares."""
    steps, candidates = shares.shape
    running = np.cumsum(shares, axis=1)
    totals = running[:, -1:]
    # One rising table for all steps: each has its own stretch, from its number to the next.
    numbers = np.arange(steps)[:, None]
    table = numbers + np.divide(running, totals, out=np.ones_like(running), where=totals > 0)
    marks = np.minimum(_strata(rng, steps, count), 1 - 1e-9) + numbers
    chosen = np.searchsorted(table.ravel(), marks.ravel(), side="right")
    times = np.bincount(chosen, minlength=steps * candidates).reshape(steps, candidates)
    return times * totals / count


def _with_twins(
    draws: StringDraws, may_be_shaded: NDArray, chance: float, rng: np.random.Generator
) -> StringDraws:
    """The draws, with a twin for one of each step's that both halves share, by that chance.

    The sample points on such a draw's cells are noise that the halves' difference would not show.
    A twin has other points. The two count half each in the mean, and their difference is weighed
    so that its square is, on average, the variance of all those draws together: n of them
    have n times one's variance, the difference of two has twice that, and it is seen only by that
    chance. A twin's weight in one half can then be negative.
    """
    shared = np.flatnonzero(may_be_shaded & (draws.weights > 0).all(axis=1))
    _, firsts, counts = np.unique(draws.steps[shared], return_index=True, return_counts=True)
    has_twin = rng.random(len(counts)) < chance
    originals = shared[firsts + rng.integers(counts)][has_twin]
    scales = np.sqrt(counts[has_twin] / chance / 2)

    copies = np.ones(len(draws.steps), int)
    copies[originals] = 2
    twinned = StringDraws(*(np.repeat(field, copies, axis=0) for field in draws))
    weights = draws.weights[originals]
    contrast = (scales * weights.mean(axis=1))[:, None] * [1, -1]
    places = originals + np.arange(len(originals))
    twinned.weights[places] = weights / 2 + contrast
    twinned.weights[places + 1] = weights / 2 - contrast
    return twinned


def choose_draws(
    candidates: Candidates,
    may_be_shaded: NDArray,
    lengths: NDArray,
    allowance: Allowance,
    rng: np.random.Generator,
) -> StringDraws:
    """The candidates to solve. `may_be_shaded` is [step, candidate]."""
    own_lengths = lengths[candidates.strings]
    usual_length = np.average(lengths, weights=lengths)
    shares = np.zeros(candidates.shares.shape)
    for members, most in ((may_be_shaded, allowance.shaded), (~may_be_shaded, allowance.clear)):
        of_members = candidates.shares * members[..., None]
        too_many = (own_lengths * members).sum(axis=1) > most
        count = max(round(most / usual_length / HALVES), 1)
        for half in range(HALVES):
            of_members[too_many, :, half] = _drawn_shares(of_members[too_many, :, half], count, rng)
        shares += of_members
    steps, chosen = np.nonzero(shares.any(axis=2))
    draws = StringDraws(
        steps=steps,
        candidates=chosen,
        strings=candidates.strings[steps, chosen],
        weights=shares[steps, chosen] / own_lengths[steps, chosen, None],
    )
    return _with_twins(draws, may_be_shaded[steps, chosen], allowance.twins, rng)
