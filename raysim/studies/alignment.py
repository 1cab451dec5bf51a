"""Bringing two time series onto the same steps.

Bounds are [step, start or end], in hours from one origin. An instant ends where it starts.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import warn
from ..weather.clock import offset_hours

_LEAST_COVER = 0.9  # of a step. Less would keep more steps, each with a less certain mean
_SAME_INSTANT = 30 / 3600  # hours
_SHIFTS = np.arange(-52, 53) / 4  # hours: every quarter, to 13 either way
_FEWEST_PAIRS = 11  # for a correlation


class SteppedSeries(NamedTuple):
    bounds: NDArray
    values: NDArray  # [step, column]


def _lengths(bounds: NDArray) -> NDArray:
    return np.ptp(bounds, axis=1)


def coarser_bounds(modelled: NDArray, measured: NDArray) -> NDArray:
    """The bounds of the measurements if their steps are clearly longer, and else the model's."""
    modelled_step = np.median(_lengths(modelled))
    measured_step = np.median(_lengths(measured))
    if modelled_step > 0 and measured_step > 1.5 * modelled_step:
        return measured
    return modelled


def means_over(series: SteppedSeries, wanted: NDArray) -> NDArray:
    """[wanted step, column]: time-weighted means, NaN where too little of a step is covered.

    If either has only instants, each wanted step takes the value at its middle instead.
    """
    if not _lengths(series.bounds).any() or not _lengths(wanted).any():
        return _values_at(series, wanted.mean(axis=1))
    means = []
    for column in series.values.T:
        hours_covered = _integrals(series.bounds, np.isfinite(column), wanted)
        total = _integrals(series.bounds, np.nan_to_num(column), wanted)
        is_covered = hours_covered >= _LEAST_COVER * _lengths(wanted)
        means.append(np.where(is_covered, total / np.maximum(hours_covered, 1e-12), np.nan))
    return np.column_stack(means)


def _values_at(series: SteppedSeries, times: NDArray) -> NDArray:
    """[time, column]: the values of the nearest step, or NaN if the time is not within it."""
    middles = series.bounds.mean(axis=1)
    nearest = np.round(np.interp(times, middles, np.arange(len(middles)))).astype(int)
    reach = _lengths(series.bounds)[nearest] / 2 + _SAME_INSTANT
    is_within = np.abs(middles[nearest] - times) <= reach
    return np.where(is_within[:, None], series.values[nearest], np.nan)


def _integrals(bounds: NDArray, values: NDArray, wanted: NDArray) -> NDArray:
    """[wanted step]: the integral over time of values that are steady within each step."""
    # The running integral is a straight line within a step, and level across a gap.
    at_ends = np.cumsum(values * _lengths(bounds))
    at_starts = np.r_[0, at_ends[:-1]]
    running = np.column_stack([at_starts, at_ends])
    at_wanted_start, at_wanted_end = np.interp(wanted, bounds.ravel(), running.ravel()).T
    return at_wanted_end - at_wanted_start


def better_shift(modelled: SteppedSeries, measured: SteppedSeries) -> float | None:
    """The hours by which to move the measurements, if they then follow the model clearly better.

    Both have the same columns. The brightest that has measurements is the one judged.
    """
    has_measurements = np.isfinite(measured.values).any(axis=0)
    brightness = np.where(has_measurements, np.nan_to_num(modelled.values).sum(axis=0), 0)
    brightest = int(np.argmax(brightness))

    def misfit(shift: float) -> float:
        """One less the correlation, which a wrong calibration does not change."""
        shifted = SteppedSeries(measured.bounds + shift, measured.values[:, [brightest]])
        on_model_steps = means_over(shifted, modelled.bounds)
        pairs = np.column_stack([modelled.values[:, brightest], on_model_steps])
        pairs = pairs[np.isfinite(pairs).all(axis=1)]
        if len(pairs) < _FEWEST_PAIRS or not pairs.std(axis=0).all():
            return np.inf
        return 1 - np.corrcoef(pairs.T)[0, 1]

    misfits = np.array([misfit(shift) for shift in _SHIFTS])
    # The best of so many shifts is often a little better by chance, so ask for 30%. The small
    # margin keeps a fit that is already all but perfect from being bettered.
    if misfits.min() < 0.7 * misfit(0) - 1e-4:
        return float(_SHIFTS[np.argmin(misfits)])
    return None


def warn_of_clock(
    modelled: SteppedSeries, measured: SteppedSeries, time_offset: float | str
) -> None:
    shift = better_shift(modelled, measured)
    if shift is not None:
        warn(
            f"The measurements follow the model best when moved by {shift:+g} h, so a clock, zone "
            "or label is probably wrong. To move them, set time_offset to "
            f"{offset_hours(time_offset) + shift:g}."
        )
