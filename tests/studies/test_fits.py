import numpy as np
import pandas as pd
import pvlib
import pytest

import raysim
from helpers import SITE, shared
from raysim.sky.spectrum import air_of
from raysim.weather.loading import load_weather


@pytest.mark.parametrize("component", ["direct", "global"])
def test_the_atmosphere_and_its_seasons_come_back_from_noisy_spectra(tmp_path, component):
    rng, times = (
        np.random.default_rng(0),
        pd.date_range("2021-01-02 10:30", "2021-12-31", freq="5D", tz="-05:00"),
    )
    season = np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 200) / 365)
    aerosol, water = 0.2 + 0.1 * season, 2.2 + 1.4 * season
    sun = pvlib.solarposition.get_solarposition(times, **SITE)
    incidence = pvlib.irradiance.aoi(35, 180, sun.apparent_zenith, sun.azimuth)
    model = pvlib.spectrum.spectrl2(
        sun.apparent_zenith,
        incidence,
        35,
        0.2,
        101_325,
        pvlib.atmosphere.get_relative_airmass(sun.apparent_zenith),
        water,
        0.31,
        aerosol,
    )
    fine = np.arange(350, 1700, 2.5)
    spectra = np.array(
        [
            np.interp(fine, model["wavelength"], row)
            for row in model["dni" if component == "direct" else "poa_global"].T
        ]
    )
    pd.DataFrame(1.07 * spectra * rng.normal(1, 0.02, spectra.shape), times, fine).to_csv(
        tmp_path / "s.csv", index_label="time"
    )

    fit = raysim.fit_atmosphere(
        tmp_path / "s.csv", **SITE, component=component, tilt=35, azimuth=180
    )
    assert np.abs(fit.aod500 - aerosol).mean() < (0.005 if component == "direct" else 0.03)
    np.testing.assert_allclose(fit.precipitable_water, water, rtol=0.1)
    scene = raysim.Scene(
        site=SITE,
        weather={"clear_sky": True},
        spectrum={
            "aod500": fit.monthly_aod500.values,
            "precipitable_water": fit.monthly_precipitable_water.values,
        },
    )
    air = air_of(load_weather(scene), scene.spectrum).at((times.day_of_year.to_numpy() - 1) * 24)
    np.testing.assert_allclose(air.water, water, atol=0.06)
    np.testing.assert_allclose(air.aerosol, aerosol, atol=0.02)


def test_the_measured_hour():
    fit = raysim.fit_atmosphere(
        shared("spectra/eko_ms711_dni_2023-10-06.csv"), latitude=38.29, longitude=21.79, timezone=0
    )
    assert fit.sizes["time"] == 30
    assert fit.residual.max() < 0.04
    assert 0.03 < fit.aod500.min() <= fit.aod500.max() < 0.3


def measurements(count=400):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "reference_irradiance": rng.uniform(50, 1000, count),
            "ape": rng.normal(1.88, 0.03, count),
            "temp_module": rng.uniform(10, 60, count),
        }
    )
    current = (
        6 * frame.reference_irradiance / 1000 + 0.5 * frame.ape + 0.002 * frame.temp_module - 0.99
    )
    return frame.assign(
        irradiance=frame.reference_irradiance * rng.normal(1, 0.03, count),
        isc=current * rng.normal(1, 0.0005, count),
    )


def test_nakayamas_models_recover_their_coefficients_and_improve_in_order(cli, tmp_path):
    fits = raysim.fit_isc(measurements()).set_index(["min_irradiance", "model"])
    np.testing.assert_allclose(
        fits.loc[(0, "D"), list("bcde")].astype(float), [6, 0.5, 0.002, -0.99], rtol=0.02
    )
    spread = fits.loc[0].iqr
    assert spread.D < spread[["B", "C"]].min() <= spread[["B", "C"]].max() < spread.A
    assert fits.loc[(800, "B")].iqr < fits.loc[(0, "B")].iqr
    measurements().rename(columns={"isc": "Current"}).to_csv(
        tmp_path / "m.csv", sep=";", decimal=",", index=False
    )
    assert cli("fit", "isc", "m.csv", "--column", "isc=Current", "-o", "fits.csv").status == 0
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "fits.csv").set_index(["min_irradiance", "model"]).iqr,
        fits.iqr,
        rtol=1e-5,
    )


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (measurements(3), "too few"),
        (measurements().assign(ape=lambda f: 1.8 + f.reference_irradiance / 1e4), "collinear"),
    ],
)
def test_too_few_or_collinear_points_are_refused(frame, message):
    with pytest.raises(raysim.InputError, match=message):
        raysim.fit_isc(frame)


def test_standardised_coefficients_are_those_of_a_fit_to_standard_scores():
    rng = np.random.default_rng(0)
    columns = {"reference_irradiance": (50, 1100), "ape": (1.8, 2), "temp_module": (10, 60)}
    points = pd.DataFrame({name: rng.uniform(*ends, 300) for name, ends in columns.items()})
    points["isc"] = points @ [0.008, 1.5, 0.004] + rng.normal(0, 0.05, 300)
    scores = (points - points.mean()) / points.std()
    expected, *_ = np.linalg.lstsq(scores[list(columns)], scores.isc)
    fit = raysim.fit_isc(points).query("model == 'D' and min_irradiance == 0")
    np.testing.assert_allclose(fit[["standard_b", "standard_c", "standard_d"]].values[0], expected)
