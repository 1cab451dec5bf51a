"""How far apart a source's stamps are, and so how long each row is."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..scene.light import Label
from .record import SECOND

LONGEST_STEP = 3600 * 1.02  # seconds, with room for a logger's jitter
_SAME_STEP = 0.05  # steps within this share of each other differ only by jitter
_GAP = 1.5  # times the usual step: midway to the 2 that one absent row makes
_NEIGHBOURS = 9  # steps that set the usual one. More bear more gaps, but hide a short, slow stretch


def usual_step(clock: NDArray) -> float:
    """The median seconds between distinct stamps; NaN if there is only one."""
    steps = np.sort(_distinct_steps(clock))
    if len(steps) == 0:
        return np.nan
    return float(steps[(len(steps) - 1) // 2])  # the lower of two, so that it is a real step


def is_regular(clock: NDArray, step: float) -> bool:
    """Whether most stamps are `step` seconds apart, and that is short enough for a row to cover."""
    if np.isnan(step) or step > LONGEST_STEP:
        return False
    is_usual = np.isclose(_distinct_steps(clock), step, rtol=_SAME_STEP)
    return bool(is_usual.mean() > 0.7)


def _distinct_steps(clock: NDArray) -> NDArray:
    steps = np.diff(np.sort(clock, kind="stable")) / SECOND
    return steps[steps > 0]


def own_intervals(stamps: NDArray, label: Label) -> NDArray:
    """The seconds that each row covers, for two or more rising stamps."""
    steps = np.diff(stamps) / SECOND
    if np.ptp(steps) == 0:
        return np.full(len(stamps), steps[0])
    steps = _without_gaps(steps, usual_step(stamps))
    since_last = np.r_[steps[0], steps]
    until_next = np.r_[steps, steps[-1]]
    if label == "end":
        return since_last
    if label == "start":
        return until_next
    return (since_last + until_next) / 2


def _without_gaps(steps: NDArray, overall_step: float) -> NDArray:
    """The steps, with each long silence cut to a usual step: it is a gap, not an interval."""
    like_next = np.isclose(steps[1:], steps[:-1], rtol=_SAME_STEP)
    like_a_neighbour = np.r_[like_next, False] | np.r_[False, like_next]
    is_erratic = like_a_neighbour.mean() < 0.5 and len(steps) >= 8
    if is_erratic:
        # With no rhythm to go by, only a step that no row could cover is a gap.
        return np.where(steps > LONGEST_STEP, overall_step, steps)
    # A logger's rate may change part way, so each step is held against those around it.
    possible = pd.Series(steps).where(steps <= LONGEST_STEP)
    around = possible.rolling(_NEIGHBOURS, center=True, min_periods=1)
    local_step = around.quantile(0.5, "lower").fillna(overall_step).to_numpy()
    return np.where(steps > _GAP * local_step, local_step, steps)
