"""Checks of the weather before tracing. Each finding is a sentence with its fix.

`values` holds each column by name, [step], with light in W/m². `zenith` is in degrees.
A threshold with no source is a judgement, which trades false alarms against faults that are missed.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .clock import offset_hours
from .components import extraterrestrial
from .offset import estimate_clock_error
from .record import IRRADIANCE, Place, Timeline
from .sun import rough_cos_zenith, rough_hour_angle

EARTH_RADIUS = 6371.0  # km
FAR_FROM_SITE = 100.0  # km
# The 98th percentile under a high sun, W/m², lies between these. DNI may be lower, under cloud.
_DIMMEST_PEAK = 15
_BRIGHTEST_PEAK = 1700
# Hours of daylight at one value. Rounded beam and diffuse light do stay so through a clear midday.
_STUCK_HOURS = {"ghi": 4, "dni": 7, "dhi": 7}


def findings(
    values: dict[str, NDArray],
    zenith: NDArray,
    timeline: Timeline,
    place: Place,
    file_place: Place | None,
    time_offset: float | str,
) -> Iterator[str]:
    """A sentence for each thing that looks wrong. `time_offset` is the one already applied."""
    if file_place is not None:
        yield from _distant_station(place, file_place)
    yield from _wrong_units(values, zenith)
    if "solar_zenith" not in values:  # with the sun given, neither clock nor site moves it
        yield from _wrong_clock(values, timeline, place, time_offset)
        yield from _wrong_site(values, timeline, place)
    yield from _physical_limits(values, zenith, timeline)
    yield from _closure(values, zenith, timeline)
    yield from _light_at_night(values, zenith, timeline)
    yield from _stuck(values, zenith, timeline)


def _name_rows(flags: NDArray, timeline: Timeline) -> str:
    """How many rows are flagged and when the first is, for a message."""
    count = int(flags.sum())
    noun = "row" if count == 1 else "rows"
    first = timeline.local[int(np.argmax(flags))]
    return f"{count:,} {noun} (first {first:%Y-%m-%d %H:%M})"


def _distant_station(place: Place, file_place: Place) -> Iterator[str]:
    distance = _distance_between(place, file_place)
    if distance > FAR_FROM_SITE:
        yield (
            f"the file is for {_name_place(file_place)}, {distance:,.0f} km from the scene's "
            "site. Check [site], or use nearer weather."
        )


def _name_place(place: Place) -> str:
    return f"latitude {place.latitude:g}, longitude {place.longitude:g}"


def _distance_between(a: Place, b: Place) -> float:
    """Kilometres along the globe, by the spherical law of cosines."""
    north_a = np.radians(a.latitude)
    north_b = np.radians(b.latitude)
    east = np.radians(a.longitude - b.longitude)
    cosine = np.sin(north_a) * np.sin(north_b) + np.cos(north_a) * np.cos(north_b) * np.cos(east)
    return EARTH_RADIUS * float(np.arccos(np.clip(cosine, -1, 1)))


def _wrong_units(values: dict[str, NDArray], zenith: NDArray) -> Iterator[str]:
    for name in ("ghi", "dni", "dhi"):
        if name not in values:
            continue
        under_high_sun = values[name][(zenith < 70) & np.isfinite(values[name])]
        if len(under_high_sun) < 5:
            continue
        peak = np.quantile(under_high_sun, 0.98)
        if name != "dni" and 0 < peak < _DIMMEST_PEAK:
            guesses = ["kW/m2", "MJ/m2"]
        elif peak >= 6000:  # more than an hour of any sun gives in kJ/m²
            guesses = ["J/m2"]
        elif peak > _BRIGHTEST_PEAK:
            guesses = ["kJ/m2"]
        else:
            continue
        yield (
            f"{name} peaks near {peak:,.4g} W/m² under a high sun, so its unit may be wrong. "
            f'If it is {" or ".join(guesses)}, set units = {{ {name} = "{guesses[0]}" }}.'
        )


def _wrong_clock(
    values: dict[str, NDArray], timeline: Timeline, place: Place, time_offset: float | str
) -> Iterator[str]:
    error = estimate_clock_error(values, timeline, place)
    if error is None or abs(error.hours) <= error.uncertainty:
        return
    # Clocks go wrong by whole zones or half intervals, so prefer those where the estimate allows.
    hours = round(error.hours * 2) / 2
    if abs(hours - error.hours) > error.uncertainty:
        hours = round(error.hours, 2)
    cause = "the timezone may be wrong" if abs(hours) >= 0.9 else "the time label may be wrong"
    mended_offset = round(offset_hours(time_offset) + hours, 2)
    yield (
        f"the clock seems off by {hours:+g} h, judging by {error.method}: {cause}. "
        f"To shift the stamps, set time_offset = {mended_offset:g}."
    )


def _wrong_site(values: dict[str, NDArray], timeline: Timeline, place: Place) -> Iterator[str]:
    """Whether the light fits far better with a slip in the coordinates undone."""
    horizontal = values.get("ghi", values.get("dhi"))
    if horizontal is None:
        return
    rows = np.flatnonzero(horizontal > 0)
    if len(rows) < 8:
        return
    stride = len(rows) // 5000 + 1  # bounds the cost
    light = horizontal[rows[::stride]]
    times = timeline.middle[rows[::stride]]

    rivals = {
        "the latitude's sign may be flipped": replace(place, latitude=-place.latitude),
        "the longitude's sign may be flipped": replace(place, longitude=-place.longitude),
    }
    if abs(place.longitude) <= 90:
        swapped = replace(place, latitude=place.longitude, longitude=place.latitude)
        rivals["latitude and longitude may be swapped"] = swapped
    shares = {cause: _impossible_share(light, times, rival) for cause, rival in rivals.items()}
    cause = min(shares, key=lambda name: shares[name])
    as_given = _impossible_share(light, times, place)
    if as_given > 0.004 and shares[cause] < as_given / 10:
        yield (
            f"{cause}: the light fits {_name_place(rivals[cause])} far better. "
            "North and east are positive; check [site]."
        )


def _impossible_share(light: NDArray, times: NDArray, place: Place) -> float:
    """The share of the light on the horizontal that is more than the sun's height here allows."""
    sun = rough_hour_angle(times, place)
    cos_zenith = rough_cos_zenith(sun.hour_angle, sun.declination, place.latitude)
    # A very clear sky, and a margin for twilight, in W/m².
    excess = light - 1250 * np.maximum(cos_zenith, 0) - 40
    return float(np.maximum(excess, 0).sum() / light.sum())


def _physical_limits(
    values: dict[str, NDArray], zenith: NDArray, timeline: Timeline
) -> Iterator[str]:
    """The upper limits are the BSRN's, of the physically possible (Long and Dutton 2002)."""
    dni_extra = extraterrestrial(timeline)
    height = np.maximum(np.cos(np.radians(zenith)), 0) ** 1.2
    limits = {
        "ghi": 1.5 * dni_extra * height + 100,
        "dhi": 0.95 * dni_extra * height + 50,
        "dni": dni_extra,
    }
    for name, limit in limits.items():
        if name not in values:
            continue
        too_high = (values[name] > limit) & (zenith < 90)
        if too_high.any():
            rows = _name_rows(too_high, timeline)
            yield f"{name} is above its physical limit in {rows}. Check them."
        too_low = values[name] < -30  # a thermopile reads a little below zero at night
        if too_low.any():
            rows = _name_rows(too_low, timeline)
            yield f"{name} is far below zero in {rows}, and is taken as 0."


def _closure(values: dict[str, NDArray], zenith: NDArray, timeline: Timeline) -> Iterator[str]:
    """The BSRN's comparison of GHI with its parts, with a further 10 W/m² allowed."""
    if not {"ghi", "dni", "dhi"} <= set(values):
        return
    ghi = values["ghi"]
    from_parts = values["dhi"] + values["dni"] * np.cos(np.radians(zenith))
    bright = (np.maximum(ghi, from_parts) > 50) & (zenith < 85)
    tolerance = 10 + np.where(zenith < 75, 0.08, 0.15) * from_parts
    unclosed = bright & (np.abs(ghi - from_parts) > tolerance)
    if unclosed.sum() > 0.05 * bright.sum():
        yield (
            f"ghi does not close with dhi + dni × cos(zenith) in {_name_rows(unclosed, timeline)}. "
            "raysim uses dni and dhi; check the columns, the time label and the site."
        )


def _light_at_night(
    values: dict[str, NDArray], zenith: NDArray, timeline: Timeline
) -> Iterator[str]:
    # Civil twilight ends at 96°. At either end of a row, the sun may be 15° an hour higher.
    dark = zenith > 96 + 15 / 2 * np.nan_to_num(timeline.hours)
    has_light = np.any([values[name] > 10 for name in IRRADIANCE if name in values], axis=0)
    if (dark & has_light).any():
        rows = _name_rows(dark & has_light, timeline)
        yield f"there is light at night in {rows}. Check the timezone and the site."


def _stuck(values: dict[str, NDArray], zenith: NDArray, timeline: Timeline) -> Iterator[str]:
    if not timeline.has_totals:
        return
    daylight_hours = np.where(zenith < 90, timeline.hours, 0.0)
    for name, too_long in _STUCK_HOURS.items():
        if name not in values:
            continue
        column = values[name]
        run_of_row = np.cumsum(np.r_[True, column[1:] != column[:-1]])
        hours_of_run = np.bincount(run_of_row, weights=daylight_hours)
        stuck = (hours_of_run[run_of_row] >= too_long) & (column > 50)
        if stuck.any():
            rows = _name_rows(stuck, timeline)
            yield f"{name} is stuck at one value for hours in {rows}. Check them."
