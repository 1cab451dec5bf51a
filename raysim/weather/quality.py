"""Checks of the weather before tracing. Each finding is a sentence with its fix."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .clock import offset_hours
from .components import extraterrestrial
from .offset import estimate_clock_error
from .record import Place, Timeline
from .sun import rough_cos_zenith, rough_hour_angle

EARTH_RADIUS = 6371.0  # km
FAR_FROM_SITE = 100.0  # km


def _rows(flags: NDArray, timeline: Timeline) -> str:
    first = timeline.local[int(np.argmax(flags))]
    return f"{flags.sum():,} row{'s' * (int(flags.sum()) != 1)} (first {first:%Y-%m-%d %H:%M})"


def _units(values: dict[str, NDArray], zenith: NDArray) -> Iterator[str]:
    high_sun = zenith < 70
    for name in ("ghi", "dni", "dhi"):
        column = values.get(name, np.full(len(zenith), np.nan))[high_sun]
        column = column[np.isfinite(column)]
        if len(column) < 5:
            continue
        peak = np.quantile(column, 0.98)
        if peak > 1700 or (name != "dni" and 0 < peak < 15):
            guess = "kW/m2 or MJ/m2" if peak < 15 else "kJ/m2" if peak < 6000 else "J/m2"
            yield (
                f"{name} peaks near {peak:,.4g} W/m² under a high sun, so its unit may be wrong. "
                f'If it is {guess}, set units = {{ {name} = "{guess.split()[0]}" }}.'
            )


def _physical_limits(
    values: dict[str, NDArray], zenith: NDArray, timeline: Timeline
) -> Iterator[str]:
    """The BSRN's limits of the physically possible (Long and Dutton 2002)."""
    extra, height = extraterrestrial(timeline), np.maximum(np.cos(np.radians(zenith)), 0) ** 1.2
    limits = {"ghi": 1.5 * extra * height + 100, "dhi": 0.95 * extra * height + 50, "dni": extra}
    for name, limit in limits.items():
        if name in values:
            if (high := (values[name] > limit) & (zenith < 90)).any():
                yield f"{name} is above its physical limit in {_rows(high, timeline)}. Check them."
            if (low := values[name] < -30).any():
                yield f"{name} is far below zero in {_rows(low, timeline)}, and is taken as 0."


def _closure(values: dict[str, NDArray], zenith: NDArray, timeline: Timeline) -> Iterator[str]:
    if not {"ghi", "dni", "dhi"} <= set(values):
        return
    total = values["dhi"] + values["dni"] * np.cos(np.radians(zenith))
    bright = (np.maximum(values["ghi"], total) > 50) & (zenith < 85)
    off = bright & (np.abs(values["ghi"] - total) > 10 + np.where(zenith < 75, 0.08, 0.15) * total)
    if off.sum() > 0.05 * bright.sum():
        yield (
            f"ghi does not close with dhi + dni × cos(zenith) in {_rows(off, timeline)}. "
            "raysim uses dni and dhi; check the columns, the time label and the site."
        )


def _light_at_night(
    values: dict[str, NDArray], zenith: NDArray, timeline: Timeline
) -> Iterator[str]:
    dark = zenith > 96 + 7.5 * np.nan_to_num(timeline.hours)
    columns = [values[name] > 10 for name in ("ghi", "dni", "dhi", "bhi") if name in values]
    if (lit := dark & np.any(columns, axis=0)).any():
        yield f"there is light at night in {_rows(lit, timeline)}. Check the timezone and the site."


def _stuck(values: dict[str, NDArray], zenith: NDArray, timeline: Timeline) -> Iterator[str]:
    if not timeline.has_totals:
        return
    for name in ("ghi", "dni", "dhi"):
        if name in values:
            column = values[name]
            run = np.cumsum(np.r_[True, column[1:] != column[:-1]])
            # Rounded beam and diffuse light do stay the same through a clear midday.
            hours = np.bincount(run, timeline.hours * (zenith < 90))[run]
            stuck = (hours >= (4 if name == "ghi" else 7)) & (column > 50)
            if stuck.any():
                yield (
                    f"{name} is stuck at one value for hours in "
                    f"{_rows(stuck, timeline)}. Check them."
                )


def _impossible_share(light: NDArray, times: NDArray, place: Place) -> float:
    """The share of the light that is more than the sun's height at this place allows."""
    cosine = rough_cos_zenith(*rough_hour_angle(times, place), place.latitude)
    return float(np.maximum(light - 1250 * np.maximum(cosine, 0) - 40, 0).sum() / light.sum())


def _wrong_site(values: dict[str, NDArray], timeline: Timeline, place: Place) -> Iterator[str]:
    column = values.get("ghi", values.get("dhi"))
    rows = np.flatnonzero(np.nan_to_num(column) > 0 if column is not None else False)
    if column is None or len(rows) < 8:
        return
    rows = rows[:: len(rows) // 5000 + 1]
    light, times = column[rows], timeline.middle[rows]
    as_given = _impossible_share(light, times, place)
    rivals = {
        "the latitude's sign may be flipped": replace(place, latitude=-place.latitude),
        "the longitude's sign may be flipped": replace(place, longitude=-place.longitude),
    }
    if abs(place.longitude) <= 90:
        swapped = replace(place, latitude=place.longitude, longitude=place.latitude)
        rivals["latitude and longitude may be swapped"] = swapped
    cause = min(rivals, key=lambda name: _impossible_share(light, times, rivals[name]))
    if as_given > 0.004 and _impossible_share(light, times, rivals[cause]) < as_given / 10:
        yield (
            f"{cause}: the light fits latitude {rivals[cause].latitude:g}, longitude "
            f"{rivals[cause].longitude:g} far better. North and east are positive; check [site]."
        )


def _clock(
    values: dict[str, NDArray], timeline: Timeline, place: Place, time_offset: float | str
) -> Iterator[str]:
    error = estimate_clock_error(values, timeline, place)
    if error is None or abs(error.hours) <= error.uncertainty:
        return
    # Clocks go wrong by whole zones or half intervals, so prefer those where the estimate allows.
    halves = round(error.hours * 2) / 2
    hours = halves if abs(halves - error.hours) <= error.uncertainty else round(error.hours, 2)
    cause = "the timezone may be wrong" if abs(hours) >= 0.9 else "the time label may be wrong"
    yield (
        f"the clock seems off by {hours:+g} h, judging by {error.method}: {cause}. "
        f"To shift the stamps, set time_offset = {round(offset_hours(time_offset) + hours, 2):g}."
    )


def distance_between(a: Place, b: Place) -> float:
    """Kilometres along the globe."""
    north_a, north_b, east = np.radians([a.latitude, b.latitude, a.longitude - b.longitude])
    cosine = np.sin(north_a) * np.sin(north_b) + np.cos(north_a) * np.cos(north_b) * np.cos(east)
    return EARTH_RADIUS * float(np.arccos(np.clip(cosine, -1, 1)))


def findings(
    values: dict[str, NDArray],
    zenith: NDArray,
    timeline: Timeline,
    place: Place,
    file_place: Place | None,
    time_offset: float | str,
) -> Iterator[str]:
    if file_place and (distance := distance_between(place, file_place)) > FAR_FROM_SITE:
        yield (
            f"the file is for latitude {file_place.latitude:g}, longitude "
            f"{file_place.longitude:g}, "
            f"{distance:,.0f} km from the scene's site. Check [site], or use nearer weather."
        )
    yield from _units(values, zenith)
    if "solar_zenith" not in values:  # with the sun given, neither clock nor site moves it
        yield from _clock(values, timeline, place, time_offset)
        yield from _wrong_site(values, timeline, place)
    for check in (_physical_limits, _closure, _light_at_night, _stuck):
        yield from check(values, zenith, timeline)
