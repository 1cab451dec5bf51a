"""MS2E against the equations of Tawa et al. (2020), worked here in the paper's own terms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import constants

import raysim
from raysim.energy.devices import devices_of
from raysim.energy.ms2e import ms2e_power

THERMAL = 72 * constants.k * 298.15 / constants.e  # V, of 72 cells at an ideality of 1


def device(**keys):
    return devices_of(raysim.Scene(devices=[keys]))[0]


def rated_currents(built):
    return np.array([model(np.array(1.0), np.array(25.0)).photocurrent for model in built.diodes])


def open_circuit(built, suns, celsius):
    """Volts by the diode model."""
    return built.curves(suns, np.full(suns.shape[:-1], celsius))[0].voltage[..., 0]


def equation_12(built, suns, celsius, idealities):
    one_sun = np.ones(len(built.diodes))
    rated = open_circuit(built, one_sun, 25.0)
    beta = (1 - open_circuit(built, one_sun, 50.0) / rated) / 25
    return rated * (1 - beta * (celsius - 25)) + sum(idealities) * THERMAL * np.log(suns)


def test_one_junction_keeps_its_fill_factor_and_follows_equations_12_and_17():
    built = device(type="perc")
    suns = np.array([1, 0.2, 1.1, 0.7])
    celsius = np.array([25.0, 25.0, 65.0, -10.0])
    volts = equation_12(built, suns, celsius, [1.05])
    expected = built.rated_power * suns * volts / volts[0]
    np.testing.assert_allclose(ms2e_power(built, suns[:, None], celsius), expected)


def test_a_triple_junction_follows_equations_9_to_17():
    built = device(type="ingap_gaas_ingaas")

    def equation_10(suns):
        top, middle, bottom = (suns * rated_currents(built)).T
        without_coupling = np.min([top, middle, bottom], axis=0)  # equation 9
        return np.min([top, middle, bottom + 0.15 * (middle - without_coupling)], axis=0)

    def equation_14(suns):
        currents = suns * rated_currents(built)
        return currents.min(axis=-1) / currents.mean(axis=-1)

    def fill_factor(suns):
        return built.power(suns) / equation_10(suns) / open_circuit(built, suns, 25.0)

    # Araki's fit, to the very spectra that the model draws: other ones would differ by chance.
    trials = 1 + np.random.default_rng(0).uniform(-0.25, 0.25, (400, 3))
    standard = np.ones(3)
    shifts = equation_14(trials) - equation_14(standard)
    changes = fill_factor(trials) - fill_factor(standard)
    parabola = np.polynomial.polynomial.polyfit(shifts, changes, deg=[1, 2])

    matched = rated_currents(built).mean() / rated_currents(built)
    suns = np.array([[0.8, 1, 1.1], [1, 0.8, 1], [0.5, 0.6, 0.4], [0.1, 0.6, 0.9], matched])
    celsius = np.array([25.0, 60.0, 0.0, 40.0, 25.0])
    shift = equation_14(suns) - equation_14(standard)
    assert shift.min() < shifts.min() < shifts.max() < shift.max()
    equation_15 = np.polynomial.polynomial.polyval(shift.clip(shifts.min(), shifts.max()), parabola)
    volts = equation_12(built, suns.mean(axis=1), celsius, [1.2, 1.2, 1.2])
    expected = equation_10(suns) * volts * (fill_factor(standard) + equation_15)
    np.testing.assert_allclose(ms2e_power(built, suns, celsius), expected)


def test_four_terminals_give_the_sum_of_two_devices():
    built = device(type="perovskite_silicon", terminals=4)
    suns = np.array([[0.9, 0.3], [0.2, 1.1]])
    celsius = np.array([50.0, 5.0])
    expected = 0
    for junction, model in enumerate(built.diodes):
        alone = replace(built, diodes=[model], couplings=[], terminals=2)
        expected = expected + ms2e_power(alone, suns[:, [junction]], celsius)
    np.testing.assert_allclose(ms2e_power(built, suns, celsius), expected)


def test_a_real_module_is_scaled_to_its_rating_as_by_equation_11():
    built = device(datasheet={"v_mp": 40, "i_mp": 10, "v_oc": 48, "i_sc": 10.6, "p_mp": 406})
    assert ms2e_power(built, np.ones((1, 1)), np.array([25.0])) == pytest.approx([406])


def test_no_power_is_drawn_where_equation_12_goes_negative():
    built = device(junctions=[{"band_gap": 0.5}])
    assert equation_12(built, 1e-6, 90.0, [1]) < 0
    assert ms2e_power(built, np.zeros((1, 1)), np.array([90.0])) == 0


@pytest.mark.parametrize("name", ["topcon", "ingap_gaas_ingaas", "ingap_gaas_silicon"])
def test_ms2e_gives_the_rated_power_and_follows_the_diodes(name):
    built = device(type=name, model="ms2e")
    count = len(built.diodes)
    assert ms2e_power(built, np.ones((1, count)), np.array([25.0]))[0] == pytest.approx(
        built.rated_power, rel=1e-6
    )
    suns, celsius = (
        0.8 * np.random.default_rng(1).uniform(0.9, 1.1, (50, count)),
        np.linspace(10, 55, 50),
    )
    np.testing.assert_allclose(
        ms2e_power(built, suns, celsius), built.power(suns, celsius), rtol=0.035
    )
