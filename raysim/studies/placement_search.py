"""The search for sensor places: a rough look at many, then a close one around the best."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .mounts import ACROSS, Mounting, grid_on, spread_over
from .placement_trial import Question, Trial, moved_across, slip_shares
from .selection import Misfits, best_set

_MOST_CANDIDATES = 150
_CANDIDATES_ACROSS = (12, 32)  # the fewest and the most on one line across a table
_ROUGH = 2.5  # times the target: the hourly error of the first look
_CLOSE = 1.5  # and of the second
_CLOSE_SHIFTS = np.linspace(-0.75, 0.75, 7)  # in spacings of the first look


class Candidates(NamedTuple):
    mounts: NDArray
    spacing: float  # across the table, as a share of its span


class Choice(NamedTuple):
    sets: list[NDArray]  # the best mounts for one sensor, for two, and so on
    candidates: NDArray  # the mounts of the first look
    candidate_bias: NDArray  # NaN for one that is hidden


def first_candidates(question: Question) -> Candidates:
    """An even grid over the places on the tables where a sensor can be fixed."""
    mounting = question.mounting
    tables = question.tables
    along = spread_over(mounting.along, 3 if len(tables) == 1 else 1)
    lines = len(tables) * len(along)
    count = int(np.clip(_MOST_CANDIDATES // lines, *_CANDIDATES_ACROSS))
    open_share = sum(high - low for low, high in mounting.across)
    mounts = grid_on(tables, along, spread_over(mounting.across, count))
    return Candidates(mounts, spacing=open_share / count)


def _slips(mounting: Mounting, mounts: NDArray, bias: NDArray) -> NDArray:
    """How far each mount's bias moves with a mounting error, from the profile along its line."""
    slips = np.zeros(len(mounts))
    is_visible = ~mounting.is_hidden(mounts)
    _, spans = mounting.sizes(mounts).T
    lines = mounts[:, :ACROSS]
    for line in np.unique(lines, axis=0):
        on_line = np.flatnonzero((lines == line).all(axis=1) & is_visible)
        if len(on_line) < 2:
            continue
        on_line = on_line[np.argsort(mounts[on_line, ACROSS])]
        metres = mounts[on_line, ACROSS] * spans[on_line]
        profile = bias[on_line]
        higher = np.interp(metres + mounting.slip, metres, profile)
        lower = np.interp(metres - mounting.slip, metres, profile)
        slips[on_line] = np.maximum(np.abs(higher - profile), np.abs(lower - profile))
    return slips


def _best_sets(
    question: Question, mounts: NDArray, misfits: Misfits, is_allowed: NDArray
) -> list[NDArray]:
    """Which mounts are best for one sensor, for two, and so on."""
    slips = _slips(question.mounting, mounts, misfits.yearly)
    allowed = np.flatnonzero(is_allowed)
    counts = range(1, question.count + 1)
    return [best_set(misfits, slips, allowed, count, question.objective) for count in counts]


def choose_places(trial: Trial) -> Choice:
    """The best mounts, by this trial's paths and days."""
    question = trial.question
    mounting = question.mounting
    followed = trial.modules_mean("rear")

    first = first_candidates(question)
    rough = trial.misfits(trial.sensors_at("candidates", first.mounts, _ROUGH), followed)
    rough_sets = _best_sets(question, first.mounts, rough, mounting.is_allowed(first.mounts))
    promising = first.mounts[np.unique(np.concatenate(rough_sets))]

    # Look again around them, more closely and with more paths. The outermost only show the slope.
    inner = moved_across(promising, _CLOSE_SHIFTS * first.spacing)
    reach = first.spacing + slip_shares(mounting, promising)
    outer = moved_across(promising, reach * [-1, 1])
    mounts = np.unique(np.vstack([inner, outer]), axis=0)
    is_inner = (mounts[:, None] == inner).all(axis=2).any(axis=1)
    close = trial.misfits(trial.sensors_at("the best candidates", mounts, _CLOSE), followed)
    close_sets = _best_sets(question, mounts, close, mounting.is_allowed(mounts) & is_inner)
    return Choice(
        sets=[mounts[members] for members in close_sets],
        candidates=first.mounts,
        candidate_bias=np.where(mounting.is_hidden(first.mounts), np.nan, rough.yearly),
    )
