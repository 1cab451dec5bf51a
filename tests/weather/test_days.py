"""Days and years by the calendar, whichever rows the weather has."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import raysim
from raysim.weather.days import days_by_month, mean_year_weights
from raysim.weather.loading import load_weather

LENGTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]


def clear(start, end, latitude=36, longitude=-7.5, zone="UTC"):
    """Hourly rows from the start of one day up to that of another, and their scene."""
    times = pd.date_range(start, end, freq="h", tz=zone, inclusive="left")
    sun = pvlib.solarposition.get_solarposition(times + pd.Timedelta("30min"), latitude, longitude)
    height = np.maximum(np.cos(np.radians(sun.apparent_zenith.to_numpy())), 0)
    frame = pd.DataFrame({"dni": 800 * height**0.3, "dhi": 100 * height}, times)
    scene = raysim.Scene(
        site={"latitude": latitude, "longitude": longitude},
        weather={"label": "start", "step": 60},
        sensors=[{"name": "up", "position": [0, 0, 1], "normal": [0, 0, 1]}],
    )
    return scene, frame


@pytest.mark.parametrize(
    ("latitude", "longitude", "zone"),
    [(36, -7.5, "UTC"), (-34, 151, "UTC"), (52, 13, "Europe/Berlin"), (20, 100, "UTC")],
)
def test_a_year_has_its_days_with_or_without_its_nights(latitude, longitude, zone):
    scene, frame = clear("2021-01-01", "2022-01-01", latitude, longitude, zone)
    np.testing.assert_allclose(days_by_month(load_weather(scene, frame)), LENGTHS, atol=0.01)
    by_day = days_by_month(load_weather(scene, frame[frame.dhi > 0]))
    np.testing.assert_allclose(by_day, LENGTHS, atol=0.15)


def test_the_days_of_a_polar_night_count_though_they_have_no_rows():
    scene, frame = clear("2021-07-01", "2022-07-01", latitude=75, longitude=0)
    assert days_by_month(load_weather(scene, frame)).sum() == pytest.approx(365)
    # On a day or two either side of the night, the sun is up for less than a row.
    by_day = days_by_month(load_weather(scene, frame[frame.dhi > 0]))
    assert by_day.sum() == pytest.approx(365, abs=3)


@pytest.mark.parametrize("as_rows", [False, True], ids=["absent", "missing"])
def test_lost_daylight_is_not_taken_for_darkness(as_rows):
    """At this longitude the sun is highest at 12:30, so the rows before noon hold 45% of a day."""
    scene, frame = clear("2021-06-10", "2021-06-14")
    is_lost = (frame.index >= "2021-06-11") & (frame.index < "2021-06-12 12:00")
    frame = frame.mask(pd.Series(is_lost, frame.index), axis=0) if as_rows else frame[~is_lost]
    assert days_by_month(load_weather(scene, frame)).sum() == pytest.approx(2.555, abs=0.01)


@pytest.mark.parametrize("as_rows", [False, True], ids=["absent", "missing"])
@pytest.mark.parametrize("has_nights", [False, True])
def test_a_short_gap_by_day_counts_however_little_it_holds(as_rows, has_nights):
    scene, frame = clear("2021-06-10", "2021-06-14")
    frame = frame if has_nights else frame[frame.dhi > 0]
    is_lost = frame.index.hour == 16
    left = 1 - frame.dhi[is_lost].sum() / frame.dhi.sum()
    frame = frame.mask(pd.Series(is_lost, frame.index), axis=0) if as_rows else frame[~is_lost]
    assert days_by_month(load_weather(scene, frame)).sum() == pytest.approx(4 * left, rel=0.003)


@pytest.mark.parametrize(
    ("start", "end", "times"),
    [
        ("2021-01-01", "2022-01-01", [1] * 12),
        ("2019-01-01", "2021-01-01", [2] * 12),
        ("2021-04-01", "2022-10-01", [1] * 3 + [2] * 6 + [1] * 3),
    ],
)
def test_a_mean_year_has_each_month_once(start, end, times):
    weights = mean_year_weights(load_weather(*clear(start, end)))
    np.testing.assert_allclose(weights, 1 / np.array(times))


def test_there_is_no_mean_year_of_less_than_a_year_or_without_a_month():
    assert mean_year_weights(load_weather(*clear("2021-01-01", "2021-12-25"))) is None
    scene, frame = clear("2021-01-01", "2023-01-01")
    assert mean_year_weights(load_weather(scene, frame[frame.index.month != 7])) is None
