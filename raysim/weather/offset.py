"""Estimating from the light itself how far a clock is off."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .record import HOUR, Place, Timeline
from .sun import rough_cos_zenith, rough_hour_angle

_MOST_ROWS = 6_000


class ClockError(NamedTuple):
    hours: float  # to add to the stamps
    uncertainty: float  # hours; a smaller offset means nothing
    method: str


def _centre_of_day(light: NDArray, hour_angle: NDArray, days: float) -> ClockError | None:
    """The brightest readings at each time of day lie evenly about solar noon."""
    bins = (np.mod(hour_angle, 2 * np.pi) / (2 * np.pi) * 24).astype(int) % 24
    present = np.unique(bins)
    if len(present) < 20 or light.max() <= 0:
        return None
    phasor = 0j
    for hour in present:
        rows = bins == hour
        phasor += np.quantile(light[rows], 0.9) * np.exp(1j * hour_angle[rows]).mean()
    if abs(phasor) < 0.5 * light.max():
        return None
    uncertainty = 0.3 if days > 100 else 0.7 if days > 10 else 1.5
    return ClockError(-float(np.angle(phasor)) * 12 / np.pi, uncertainty, "the daily peak")


def estimate_clock_error(
    values: dict[str, NDArray], timeline: Timeline, place: Place
) -> ClockError | None:
    """The shift at which the components close best or, with fewer, that centres the day on noon."""
    name = next(
        name for name in ("ghi", "dni", "bhi", "dhi") if np.isfinite(values.get(name, np.nan)).any()
    )
    rows = np.flatnonzero(np.isfinite(values[name]))
    if len(rows) > _MOST_ROWS:
        rows = np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False)
    hour_angle, declination = rough_hour_angle(timeline.middle[rows], place)
    days = (timeline.middle[-1] - timeline.middle[0]) / (24 * HOUR)
    centred = _centre_of_day(np.maximum(values[name][rows], 0), hour_angle, days)
    if not {"ghi", "dni", "dhi"} <= set(values):
        return centred

    beam, dni = values["ghi"][rows] - values["dhi"][rows], values["dni"][rows]
    sunny = (dni > 100) & np.isfinite(beam)
    if sunny.sum() < 5:
        return centred

    def misfits(shifts: NDArray) -> NDArray:
        angles = hour_angle[sunny] + shifts[:, None] * np.pi / 12
        cosine = np.maximum(rough_cos_zenith(angles, declination[sunny], place.latitude), 0)
        return np.abs(beam[sunny] - dni[sunny] * cosine).mean(axis=1)

    shifts = np.arange(-12, 12, 0.25)
    shifts = shifts[np.argmin(misfits(shifts))] + np.arange(-15, 16) / 60
    best, unshifted = misfits(shifts), misfits(np.zeros(1))[0]
    if best.min() > 0.12 * np.abs(beam[sunny]).mean():  # they close at no time
        return centred
    clear_gain = best.min() < 0.75 * unshifted
    return ClockError(float(shifts[np.argmin(best)]), 0.1 if clear_gain else 0.4, "the components")


def suggest_label(values: dict[str, NDArray], timeline: Timeline, place: Place) -> str:
    """A sentence on the label that the data suggest. The timeline takes the stamps as middles."""
    error = estimate_clock_error(values, timeline, place) if timeline.has_totals else None
    if not timeline.has_totals:
        return 'The rows are irregular, which suggests label = "instant".'
    step = float(np.median(timeline.hours))
    if error is None or step < 0.2:
        return "The data are too few or too fine to tell."
    if abs(error.hours) > 1.2 * step + 0.3:
        return f"The data lie {error.hours:+.1f} h off any label, so check the timezone too."
    label = "start" if error.hours > step / 4 else "end" if error.hours < -step / 4 else "middle"
    return f'The data suggest label = "{label}".'
