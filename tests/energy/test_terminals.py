"""Power by pair of terminals, and a tandem's measured ratings."""

import numpy as np
import pytest

import raysim
from helpers import instants, trace

FLAT = [{"tilt": 0, "clearance": 1}]
RATINGS = [
    {"i_sc": 3.0, "v_oc": 170.0, "fill_factor": 0.85, "beta_voc": -0.2},
    {"i_sc": 4.0, "v_oc": 48.0, "fill_factor": 0.8, "beta_voc": -0.35},
]
TANDEM = {"type": "ingap_gaas_silicon", "model": "ms2e", "ratings": RATINGS}


def flashed(device, celsius, irradiance=1000):
    return trace(
        instants((irradiance, 0, 0.001, 180)),
        arrays=FLAT,
        devices=[device],
        ground={"albedo": 0},
        module={"iam": "none"},
        output={"modules": "none", "key_points": True},
        system={
            **dict.fromkeys(("soiling", "wiring", "first_year_loss"), 0),
            "temperature": {"model": "fixed", "celsius": celsius},
        },
    ).isel(time=0, device=0)


def test_a_tandem_gives_its_ratings_back_and_follows_tawas_equations():
    standard = flashed(TANDEM, 25)
    np.testing.assert_allclose(standard.short_circuit_current, [3, 4], rtol=1e-4)
    np.testing.assert_allclose(standard.open_circuit_voltage, [170, 48], rtol=1e-4)
    np.testing.assert_allclose(standard.fill_factor, [0.85, 0.8], rtol=1e-4)
    np.testing.assert_allclose(standard.terminal_power_dc, [433.5, 153.6], rtol=0.002)
    assert standard.rated_power == pytest.approx(0.5871)

    warm = flashed(TANDEM, 65)
    np.testing.assert_allclose(warm.open_circuit_voltage, [170 * 0.92, 48 * 0.86], rtol=1e-4)
    np.testing.assert_allclose(flashed(TANDEM, 25, 400).short_circuit_current, [1.2, 1.6], 1e-4)


def test_each_pair_of_diodes_gives_its_own_key_points_power():
    found = flashed({"type": "ingap_gaas_silicon"}, 45, 700)
    watts = found.short_circuit_current * found.open_circuit_voltage * found.fill_factor
    np.testing.assert_allclose(found.terminal_power_dc, watts, rtol=0.002)


def test_silicon_gives_arakis_share_of_a_clear_january_day():
    """The built-in device was set by this figure, from the paper's table 2."""
    scene = raysim.Scene(
        site={"latitude": 31.83, "longitude": 131.42},
        weather={"clear_sky": True, "start": "01-03", "end": "01-03"},
        arrays=[{"tilt": 35, "clearance": 1}],
        devices=[{"type": "ingap_gaas_silicon"}],
        output={"modules": "none"},
    )
    top, bottom = raysim.simulate(scene, accuracy=0.05).terminal_energy_dc.values[0]
    assert bottom / (top + bottom) == pytest.approx(11.6 / 39.6, abs=0.015)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"model": "diode"}, 'Add model = "ms2e"'), ({"ratings": RATINGS[:1]}, "one table for each")],
)
def test_ratings_that_do_not_fit_are_refused(changes, message):
    with pytest.raises(raysim.InputError, match=message):
        flashed(TANDEM | changes, 25)
