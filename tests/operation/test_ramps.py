"""Ramps and their power law, against sums by hand and the figures of public data."""

import json

import numpy as np
import pandas as pd
import pvlib
import pytest

import raysim
from helpers import SITE, free, shared
from raysim.operation.power_law import changes_over, daily_changes, power_law
from raysim.operation.ramp_rates import lost_to_limit

PLAIN = {"sky": {"model": "isotropic"}, "spectrum": {"model": "am1.5g"}}
DTU = {"latitude": 55.79064, "longitude": 12.52505, "altitude": 50}


def test_a_limit_on_rises_holds_back_what_a_loop_does_and_starts_anew_after_a_gap():
    values = np.random.default_rng(0).random(200)
    values[50] = np.nan
    allowed = np.inf
    lost = 0
    for value in values:
        allowed = np.inf if np.isnan(value) else min(value, allowed + 0.1)
        lost += 0 if np.isnan(value) else value - allowed
    assert lost_to_limit(values, 0.1) == pytest.approx(lost)


def test_nothing_is_lost_unless_a_rise_over_the_whole_lag_passes_the_limit():
    jump = np.array([0, 0, 0, 0.09, 0.09, 0.09, 0.09])
    assert lost_to_limit(jump, 0.1, 3) == 0
    assert lost_to_limit(2 * jump, 0.1, 3) == pytest.approx(3 * 0.08)


def test_no_change_is_taken_across_a_gap():
    found = changes_over(np.array([0, 1, 3, np.nan, 4, 6, 9]), 2)
    np.testing.assert_array_equal(found, [3, np.nan, np.nan, np.nan, 5, np.nan, np.nan])


def test_one_pattern_times_a_daily_factor_has_an_exponent_of_1():
    times = pd.date_range("2021-06-01", periods=8 * 1440, freq="min")
    index = np.outer(np.linspace(0.1, 1, 8), np.random.default_rng(0).random(1440)).ravel()
    law = power_law(daily_changes(index, np.ones(len(times)), times, 10))
    assert (law.exponent, law.correlation) == pytest.approx((1, 1))


@pytest.fixture(scope="module")
def flickering(tmp_path_factory):
    """Two hours in which the light halves for every other ten minutes, on a long row."""
    times = pd.date_range("2021-06-01 11:00:30", periods=120, freq="min", tz="-05:00")
    clear = pvlib.location.Location(**SITE, altitude=0).get_clearsky(times)
    weather = clear.mul(np.resize(np.repeat([1, 0.5], 10), 120), axis=0)
    scene = raysim.Scene(
        site=SITE,
        weather={"label": "middle"},
        arrays=[{"tilt": 0, "clearance": 1, "columns": 6, "module_gap": 100}],
        sensors=[free("up", [0, 50, 1])],
        devices=[{"type": "perc", "bifaciality": 0}],
        output={"modules": "none"},
        **PLAIN,
    )
    path = tmp_path_factory.mktemp("ramps") / "r.h5"
    raysim.simulate(scene, weather=weather.assign(temp_air=20), accuracy=0.05, output=path).close()
    return path


def test_the_power_and_a_sensor_ramp_as_their_light_does(flickering, cli):
    with pytest.warns(raysim.InputWarning, match="overstates its ramps"):
        power = raysim.ramps(flickering, lags=["1min", "10min"])
    assert power.up_over_limit.values.tolist() == [5, 50]
    assert power.down_over_limit.values.tolist() == [6, 60]
    light = raysim.ramps(flickering, lags="10min", sensor="up")
    assert light.variability.item() == pytest.approx(0.5, abs=0.005)
    assert power.variability[1] == pytest.approx(0.5, abs=0.04)  # warmth takes a little off

    done = cli("operate", "ramps", flickering, "--cloud-speed", "2", "--json", "-o", "r.html")
    smooth = json.loads(done.out)
    assert smooth["ramp"][0][-1] < 0.7 * power.ramp[0, -1]
    assert "no whole number" in cli("operate", "ramps", flickering, "--lags", "30s").err


def light_alone(path, site, **tables):
    scene = raysim.Scene(site=site, sensors=[free("up", [0, 0, 50])], **PLAIN | tables)
    return raysim.simulate(scene.updated({"output.bands": False}), weather=path, accuracy=0.3)


def test_dtus_ghi_has_the_exponents_of_the_validation_page():
    ghi = pd.read_csv(shared("series/dtu_2016_may_jul_1min.csv"), index_col=0, parse_dates=True)
    ghi = ghi.between_time("06:00", "16:00")[["ghi"]]
    result = light_alone(ghi, DTU, weather={"label": "start"}, accuracy={"moving_sun": "none"})
    found = raysim.ramps(result, sensor="ghi")
    np.testing.assert_allclose(found.exponent, [0.968, 0.898, 0.906], atol=0.02)
    assert (found.correlation > 0.95).all()
