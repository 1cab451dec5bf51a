import numpy as np
import pandas as pd
import pvlib
import pytest

import raysim
from helpers import SITE, free, instants, shared, trace
from raysim.optics.bins import fine_bins
from raysim.sky import all_weather
from raysim.sky.patches import sky_patches
from raysim.sky.spectrum import Air, air_of, clear_sky, model_shapes
from raysim.weather.loading import load_weather

UP = [free("up", [0, 0, 1])]
AIR = Air(*np.array([[50.0], [152], [101_325], [1.5], [0.1], [0.31]]))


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


def test_the_overcast_spectrum_is_the_beam_with_no_scattering():
    """With no aerosol and almost no air to scatter, only water, ozone and gases absorb."""
    thin = clear_sky(AIR._replace(pressure=np.array([1.0]), aerosol=np.zeros(1))).direct[0]
    visible = (
        fine_bins().model_wavelengths < 680
    )  # where the mixed gases, which need the air, do not absorb
    np.testing.assert_allclose(clear_sky(AIR).overcast[0, visible], thin[visible], rtol=1e-3)


def test_the_all_weather_sky_mixes_in_watts_by_the_share_of_the_clear_beam():
    clear, bins = clear_sky(AIR), fine_bins()
    integrate = bins.integrator(bins.model_wavelengths)
    full = (clear.direct @ integrate).sum()
    for share, fair in ((0, 0), (0.6, 0.6), (1.3, 1)):
        expected = (fair * clear.diffuse + (1 - fair) * clear.overcast) @ integrate
        np.testing.assert_allclose(
            model_shapes("all-weather", AIR, np.array([share * full]))[1],
            expected / expected.sum(),
            atol=1e-12,
        )


def test_water_comes_from_the_weather_then_the_scene_then_humidity():
    frame = instants(
        (1, 1, 30, 0),
        (1, 1, 30, 0),
        precipitable_water=[2.5, 0],
        temp_air=20.0,
        relative_humidity=50.0,
    )
    for given, expected in ((0.7, 0.7), (None, pvlib.atmosphere.gueymard94_pw(20, 50))):
        scene = raysim.Scene(
            site=SITE, weather={"label": "instant"}, spectrum={"precipitable_water": given}
        )
        np.testing.assert_allclose(
            air_of(load_weather(scene, frame), scene.spectrum).water, [2.5, expected]
        )


def test_the_all_weather_sky_never_blows_up():
    dni, dhi, zenith = (
        x.ravel()
        for x in np.meshgrid([0, 1, 30, 200, 900.0], [0.1, 3, 30, 400], [0, 60, 85, 89, 90, 96])
    )
    patches = sky_patches(5)
    radiance = all_weather.relative_radiance(dni, dhi, zenith, 0 * dni, 1367 + 0 * dni, patches)
    np.testing.assert_allclose(radiance @ patches.view_factors, 1, rtol=1e-4)
    assert 0 <= radiance.min() <= radiance.max() < 200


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
