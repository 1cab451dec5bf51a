"""A concentrator and its cooler, against pvlib's single diode."""

import numpy as np
import pvlib
import pytest

import raysim
from helpers import instants, trace
from raysim.energy.devices import devices_of

TRACKER = [{"hub_height": 3, "tracker": {"type": "two-axis", "max_angle": 90}}]
LOSSLESS = {"soiling": 0, "wiring": 0, "first_year_loss": 0}
PERC = {"type": "perc", "bifaciality": 0}
WEATHER = instants((900, 100, 0.001, 180), temp_air=20, wind_speed=1)


def exact_watts(suns, celsius):
    [model] = devices_of(raysim.Scene(devices=[PERC]))[0].diodes
    diode = model(np.array(suns), np.array(celsius))
    volts = np.linspace(0, 70, 7001)
    return (volts * pvlib.pvsystem.i_from_v(volts, *diode[:5])).max()


def run(temperature, concentrations, sky="isotropic"):
    devices = [PERC | {"name": "plain"}]
    devices += [
        PERC | {"name": str(each), "concentration": each, "optical_efficiency": 0.8}
        for each in concentrations
    ]
    return trace(
        WEATHER,
        arrays=TRACKER,
        devices=devices[::-1],
        sky={"model": sky},
        module={"iam": "none"},
        weather={"label": "middle", "step": 60},
        system=LOSSLESS | {"temperature": temperature},
    )


@pytest.mark.parametrize("sky", ["isotropic", "haydavies"])
def test_only_the_beam_is_multiplied_and_the_reported_light_is_not(sky):
    with pytest.warns(raysim.InputWarning, match="optics are not traced"):
        result = run({"model": "fixed", "celsius": 35}, [2, 10, 40], sky)
    suns = [0.9 * gain + 0.1 for gain in (32, 8, 1.6, 1)]
    expected = [exact_watts(each, 35.0) for each in suns]
    np.testing.assert_allclose(result.power_dc[0], expected, rtol=0.004)
    np.testing.assert_allclose(result.loss_factor.sel(loss="concentration"), suns, rtol=0.002)
    assert result.plant_poa_front == pytest.approx(1000, rel=0.002)
    assert (result.cell_temperature == 35).all()


def test_uncooled_cells_have_the_chapters_temperatures_and_a_warning():
    """Its table 3 has 53.75, 87.5 and 121 °C at one, two and three suns."""
    with pytest.warns(raysim.InputWarning, match="reach 121 °C"):
        result = run({"model": "noct", "noct": 47}, [1.9 / 0.72, 2.9 / 0.72])
    np.testing.assert_allclose(result.cell_temperature[0], [121.25, 87.5, 53.75], rtol=0.002)


def test_wiring_and_inverters_are_sized_to_the_concentrated_beam():
    device = {"type": "ingap_gaas_ingaas", "bifaciality": 0, "concentration": 300}
    with pytest.warns(raysim.InputWarning, match="optics"):
        result = trace(
            instants((1000, 0, 0.001, 180), temp_air=20, wind_speed=1),
            arrays=TRACKER,
            devices=[device],
            spectrum={"model": "am1.5g"},
            weather={"label": "middle", "step": 60},
            system=LOSSLESS
            | {
                "wiring": 0.02,
                "temperature": {"model": "fixed", "celsius": 25},
                "inverter": {"dc_ac_ratio": 1},
            },
        )
    factors = result.loss_factor.sel(loss=["wiring", "clipping"])
    np.testing.assert_allclose(factors.squeeze(), [0.98, 1], atol=0.001)


@pytest.mark.parametrize(
    ("system", "doubt"),
    [
        ({"temperature": {"celsius": 25}}, 'celsius is not used. It needs model = "fixed"'),
        ({"temperature": {"noct": 41}}, "noct is not used"),
        ({"degradation": {"by_year": [0.085, 0.17]}}, "not the loss"),
        ({"degradation": {"by_year": [0.83, 0.915]}}, "gain power with age"),
    ],
)
def test_keys_that_cannot_be_meant_so_are_warned_of(system, doubt):
    with pytest.warns(raysim.InputWarning, match=doubt):
        trace(WEATHER, arrays=[{"tilt": 0, "clearance": 1}], devices=[PERC], system=system)


def test_a_concentrator_needs_two_axes():
    with pytest.raises(raysim.InputError, match="two-axis"):
        trace(WEATHER, arrays=[{"tilt": 0, "clearance": 1}], devices=[PERC | {"concentration": 2}])
