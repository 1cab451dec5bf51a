"""Temperature, wiring, ageing and inverters, against their equations worked here."""

from types import SimpleNamespace

import numpy as np
import pytest

import raysim
from raysim.energy.ageing import ageing
from raysim.energy.inverters import inverted, inverter_model
from raysim.energy.real_modules import sam_entry
from raysim.energy.system import (
    after_wiring,
    ambient,
    cell_temperature,
    uses_wind,
)
from raysim.errors import collect_warnings
from raysim.scene.electrical import CellTemperature, System
from raysim.scene.inverters import Inverter

LIGHT = np.array([0.0, 300, 1100])
AIR = np.array([-4.0, 12, 33])
WIND = np.array([2.0, 0, 5])
LOADS = np.array([0, 0.001, 0.05, 0.3, 0.6, 0.81, 0.9, 1.4])
INVERTER = "SMA_America__SB7000TL_US_22__240V_"


def weather(hours, ghi, **others):
    """As much of a Weather as `ambient` reads."""
    middle = np.datetime64("2021-06-01T04:00", "ns") + np.array(hours) * np.timedelta64(1, "h")
    return SimpleNamespace(
        timeline=SimpleNamespace(middle=middle),
        ghi=np.array(ghi, float),
        others={name: np.array(values) for name, values in others.items()},
    )


@pytest.mark.parametrize(
    ("name", "value", "words"), [("temp_air", 20, "20 °C"), ("wind_speed", 1, "1 m/s")]
)
def test_weather_without_air_or_wind_gets_a_default_and_a_warning(name, value, words):
    with pytest.warns(raysim.InputWarning, match=f"no {name}, so {words} is assumed"):
        found = ambient(weather([0, 1, 2], [0, 100, 200], albedo=[0.2] * 3), name)
    np.testing.assert_array_equal(found, [value] * 3)


def test_gaps_in_the_air_are_bridged_in_time_and_those_in_daylight_are_counted():
    air = [np.nan, 10, np.nan, np.nan, 22, np.nan]
    gappy = weather([0, 1, 2, 6, 7, 9], [0, 50, 0.5, 400, 300, 100], temp_air=air)
    with pytest.warns(raysim.InputWarning, match="temp_air is missing in 3 daylight rows"):
        np.testing.assert_allclose(ambient(gappy, "temp_air"), [10, 10, 12, 20, 22, 22])


def test_gaps_at_night_get_no_warning():
    gappy = weather([0, 1, 2], [10, 0, 10], wind_speed=[2, np.nan, 5])
    with collect_warnings() as warnings:
        np.testing.assert_allclose(ambient(gappy, "wind_speed"), [2, 3.5, 5])
    assert not warnings


@pytest.mark.parametrize(
    ("keys", "rise"),
    [
        ({}, LIGHT / (25 + 6.84 * WIND)),
        ({"u0": 31, "u1": 2.5}, LIGHT / (31 + 2.5 * WIND)),
        ({"u1": 0}, LIGHT / 25),
        ({"model": "noct"}, LIGHT / 800 * 25),
        ({"model": "noct", "noct": 52}, LIGHT / 800 * 32),
        ({"model": "pvsyst"}, 0.9 * LIGHT * (1 - 0.22) / 29),
        ({"model": "pvsyst", "u0": 20, "u1": 1.2}, 0.9 * LIGHT * (1 - 0.22) / (20 + 1.2 * WIND)),
        ({"model": "sandia"}, LIGHT * np.exp(-3.47 - 0.0594 * WIND) + 3 * LIGHT / 1000),
        (
            {"model": "sandia", "a": -2.9, "b": -0.04, "delta_t": 1.5},
            LIGHT * np.exp(-2.9 - 0.04 * WIND) + 1.5 * LIGHT / 1000,
        ),
    ],
)
def test_cells_are_warmer_than_the_air_by_each_models_equation(keys, rise):
    found = cell_temperature(CellTemperature(**keys), LIGHT, AIR, WIND, efficiency=0.22)
    np.testing.assert_allclose(found, AIR + rise)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"model": "sandia"},
        {"model": "noct", "u1": 2},
        {"model": "pvsyst"},
        {"model": "pvsyst", "u1": 0},
        {"model": "pvsyst", "u1": 2},
    ],
)
def test_a_model_uses_the_wind_if_the_wind_changes_its_answer(keys):
    options = CellTemperature(**keys)
    calm = cell_temperature(options, LIGHT, AIR, WIND, 0.2)
    windy = cell_temperature(options, LIGHT, AIR, WIND + 3, 0.2)
    assert uses_wind(options) == (calm != windy).any()


def test_wiring_loses_as_the_square_of_the_load_but_never_more_than_all():
    found = after_wiring(System(wiring=0.04), np.array([0, 0.5, 1, 1.2, 30]))
    np.testing.assert_allclose(found, [0, 0.49, 0.96, 1.1424, 0])


def test_modules_lose_a_share_in_the_first_year_and_another_in_each_after():
    system = System(first_year_loss=0.2, degradation=0.1, years=4)
    np.testing.assert_allclose(ageing(system), [0.8, 0.72, 0.648, 0.5832])


def model_of(**options):
    return inverter_model(raysim.Scene(), Inverter(**options), "system.inverter", None)


def assert_inverter(options, full_input, ac_below_full):
    """At a DC/AC ratio of 1.25. Past its full input, only clipping loses any more."""
    assert LOADS[-3] < full_input < LOADS[-2]
    below = np.less(LOADS, full_input)
    ac = np.maximum(ac_below_full, 0)
    unclipped, clipped = 0.8 * np.array(inverted(model_of(**options), np.divide(LOADS, 0.8)))
    np.testing.assert_allclose(clipped, np.where(below, ac, 0.8))
    np.testing.assert_allclose(unclipped, np.where(below, ac, LOADS * 0.8 / full_input))


def test_the_pvwatts_inverter_is_its_manuals():
    full_input = 0.8 / 0.94
    share = LOADS / full_input
    ac = 0.94 / 0.9637 * full_input * (-0.0162 * share**2 + 0.9858 * share - 0.0059)
    assert_inverter({"efficiency": 0.94}, full_input, ac)


def test_nguyens_inverter_is_equation_17():
    full_input = 0.8 / 0.95043  # the equation at a share of 1
    share = np.maximum(LOADS / full_input, 1e-12)
    percent = 100.83 - 4.517 * share - 1.27 / share
    assert_inverter({"model": "nguyen"}, full_input, LOADS * percent / 100)


def test_a_cec_inverter_is_sandias_parabola_at_its_nominal_voltage():
    entry = sam_entry("CECInverter", INVERTER, "name")
    rated_watts = 1.25 * entry.Paco
    span = entry.Pdco - entry.Pso
    running = LOADS * rated_watts - entry.Pso
    watts = (entry.Paco / span - entry.C0 * span) * running + entry.C0 * running**2
    options = {"model": "cec", "name": INVERTER}
    assert_inverter(options, entry.Pdco / rated_watts, watts / rated_watts)


def test_an_unknown_inverter_is_refused():
    with pytest.raises(raysim.InputError, match=r"system.inverter.name: .* Did you mean 'SMA_"):
        model_of(model="cec", name="SMA America SB7000TL")
