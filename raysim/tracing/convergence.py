"""The one loop that adds paths until an error is met, for steps and for totals alike."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# The error falls as this power of the paths: 0.5 by chance alone, and up to 0.75 for Sobol points
# on a 2D integrand with edges. Erring either way costs time, never accuracy.
_CONVERGENCE = 0.62
_MOST_GROWTH = 16  # in one round: a first estimate of the error can be far too high
_LEAST_BEAM_SHARE = 0.5  # of the goal, which the beam may use whatever the rest takes


class PathCounts(NamedTuple):
    """Each receiver's paths, in each view and replicate."""

    scattered: NDArray
    beam: NDArray  # points on it for each step's sun


class Errors(NamedTuple):
    """Each receiver's relative errors from its two kinds of path, which add in quadrature."""

    scattered: NDArray
    beam: NDArray


# From paths, and their error over its goal, to the paths that should be tried next.
Growth = Callable[[NDArray, NDArray], NDArray]


def round_up_paths(wanted: NDArray) -> NDArray:
    """The next power of two, or 1.5 times one from 8 on: only such runs of Sobol are even."""
    power = 2 ** np.floor(np.log2(np.maximum(wanted, 1)))
    half_more_will_do = (wanted <= 1.5 * power) & (power >= 8)
    factor = np.select([wanted <= power, half_more_will_do], [1, 1.5], default=2)
    return (power * factor).astype(int)


def leap(paths: NDArray, excess: NDArray) -> NDArray:
    """Go straight to the goal. This suits an error that pools many steps, and so is well known."""
    growth = np.minimum(excess ** (1 / _CONVERGENCE), _MOST_GROWTH)
    return round_up_paths(np.maximum(paths * growth, paths + 1))


def leap_in_time(paths: NDArray, excess: NDArray) -> NDArray:
    """As `leap`, for evenly spaced moments: twice as many find a shadow's edge twice as well."""
    return round_up_paths(np.maximum(paths * np.minimum(excess, _MOST_GROWTH), paths + 1))


def creep(paths: NDArray, excess: NDArray) -> NDArray:
    """Aim 40% short, then add a fifth at a time.

    The error of one total, from 16 replicates, is itself uncertain by 18%, and so the paths that
    it asks for by a third. A leap would waste that much on every receiver that it overshoots.
    """
    growth = np.clip(0.6 * excess**1.7, 1.2, _MOST_GROWTH)
    wanted = paths * growth
    # Whole quarters of a power of two keep the Sobol points fairly even.
    unit = 2 ** np.maximum(np.floor(np.log2(wanted)).astype(int) - 2, 0)
    return np.ceil(wanted / unit).astype(int) * unit


def _shared_out(goals: NDArray, errors: Errors) -> Errors:
    """A goal for each kind of path. The beam gets what the rest leaves, but at least its share.

    The rest makes room only for that share. If it made room for all that the beam gets, its goal
    would be its own error, and rounding alone would decide whether it had met it.
    """
    beam_share = _LEAST_BEAM_SHARE * goals
    left_for_beam = np.sqrt(np.maximum(goals**2 - errors.scattered**2, 0))
    left_for_rest = np.sqrt(goals**2 - np.minimum(errors.beam, beam_share) ** 2)
    return Errors(scattered=left_for_rest, beam=np.maximum(left_for_beam, beam_share))


def converge(
    errors_with: Callable[[PathCounts, NDArray], Errors],
    first: PathCounts,
    goals: NDArray,
    *,
    growth: Growth,
    beam_growth: Growth | None = None,
    most_scattered: int,
    most_beam: int,
) -> PathCounts:
    """The paths with which each receiver meets its goal, or else reaches the most that it may have.

    `errors_with(paths, pending)` traces that many, and returns the pending receivers' errors.
    """
    paths = PathCounts(first.scattered.copy(), first.beam.copy())
    rules = ((growth, most_scattered), (beam_growth or growth, most_beam))
    pending = np.arange(len(goals))
    while len(pending):
        errors = errors_with(paths, pending)
        missed = np.hypot(errors.scattered, errors.beam) > goals[pending]
        own_goals = _shared_out(goals[pending], errors)
        grown = np.zeros(len(pending), bool)
        for counts, error, goal, (grow, cap) in zip(paths, errors, own_goals, rules, strict=True):
            needs_more = missed & (error > goal) & (counts[pending] < cap)
            some = pending[needs_more]
            counts[some] = np.minimum(grow(counts[some], (error / goal)[needs_more]), cap)
            grown |= needs_more
        pending = pending[grown]
    return paths
