"""The spectra as they come out of a whole run."""

import numpy as np
import pandas as pd
import pvlib
import pytest

import raysim
from helpers import free, instants, shared, trace

UP = [free("up", [0, 0, 1])]


def test_am15g_has_the_standard_photon_energy_and_no_mismatch():
    result = trace(
        instants((800, 100, 30, 180)),
        sensors=UP,
        devices=[{"type": "perc"}, {"type": "perovskite_silicon"}],
    )
    assert result.ape.item() == pytest.approx(1.88, abs=0.005)
    np.testing.assert_allclose(result.spectral_mismatch, 1, rtol=1e-5)


def test_a_clear_beam_and_its_indices_are_pvlibs(tmp_path):
    response = pvlib.spectrum.get_example_spectral_response()
    response.to_csv(tmp_path / "sr.csv")
    weather = instants((700, 0, 70, 180), precipitable_water=3.0, aod500=0.2, pressure=101_325)
    result = trace(
        weather,
        spectrum={"model": "clear", "bands": [300, 700, 4000]},
        sensors=UP,
        devices=[{"junctions": [{"spectral_response": tmp_path / "sr.csv"}]}],
    )
    model = pvlib.spectrum.spectrl2(
        70,
        70,
        0,
        0.2,
        101_325,
        pvlib.atmosphere.get_relative_airmass(70),
        3.0,
        0.31,
        0.2,
        dayofyear=152,
    )
    fine = np.arange(300, 4000.5)
    beam = pd.Series(np.interp(fine, model["wavelength"], model["dni"][:, 0]), fine)
    assert (result.band_irradiance[0, 0, 0] / result.irradiance).item() == pytest.approx(
        np.trapezoid(beam.loc[:700]) / np.trapezoid(beam), rel=1e-3
    )
    assert result.ape.item() == pytest.approx(
        pvlib.spectrum.average_photon_energy(beam.loc[350:1050]), rel=1e-3
    )
    assert result.spectral_mismatch.item() == pytest.approx(
        pvlib.spectrum.calc_spectral_mismatch_field(response, beam), rel=3e-3
    )
    edges = response.index[response / response.index > 0.05 * (response / response.index).max()]
    assert result.useful_fraction.item() == pytest.approx(
        np.trapezoid(beam.loc[edges[0] : edges[-1]]) / np.trapezoid(beam), abs=0.005
    )


@pytest.mark.parametrize("component", ["direct", "diffuse", "global"])
def test_a_measured_spectrum_sets_the_shape_within_its_range(tmp_path, component):
    weather = instants(
        (800 * (component != "diffuse"), 100 * (component != "direct"), 30, 180),
        (800, 100, 30, 180),
    )
    pd.DataFrame(1.0, weather.index[:1], np.arange(400, 1001, 20)).to_csv(
        tmp_path / "flat.csv", index_label="time"
    )
    spectrum = {"model": "clear", "bands": [280, 400, 600, 800, 1000, 4000]}
    with pytest.warns(raysim.InputWarning, match="from 400 to 1000 nm in 1 of 2 daylight steps"):
        measured = trace(
            weather,
            sensors=UP,
            spectrum=spectrum
            | {"measured": [{"file": tmp_path / "flat.csv", "component": component, "tilt": 0}]},
        )
    bands, modelled = (
        measured.band_irradiance[:, 0].values,
        trace(weather, sensors=UP, spectrum=spectrum).band_irradiance[:, 0].values,
    )
    np.testing.assert_allclose(bands[0, 1:4], bands[0, 1:4].mean(), rtol=0.01)
    np.testing.assert_allclose(bands[0, [0, 4]], modelled[0, [0, 4]], rtol=0.01)
    np.testing.assert_allclose(bands[1], modelled[1], rtol=1e-5)


def test_nsrdb_spectra_come_back_on_their_own_plane():
    path = shared("spectra/nsrdb_dallas_MODELLED_spectra.csv")
    scene = raysim.Scene(
        site={"latitude": 32.8, "longitude": -96.8},
        weather={"file": shared("spectra/nsrdb_dallas_MODELLED_weather.csv"), "timezone": 0},
        spectrum={
            "measured": [
                {"file": path, "component": "global", "tilt": 20, "azimuth": 180, "timezone": 0}
            ]
        },
        sensors=[free("plane", [0, 0, 1], [0, -0.342, 0.940])],
    )
    result = raysim.simulate(scene)
    spectra = pd.read_csv(path, index_col=0).rename(columns=float).loc[:, 350:1050]
    bright = result.ghi.values > 100
    np.testing.assert_allclose(
        result.ape[bright, 0], pvlib.spectrum.average_photon_energy(spectra[bright]), atol=0.012
    )
