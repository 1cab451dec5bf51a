import numpy as np
import pandas as pd
import pvlib
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate

import raysim
from helpers import SITE, instants
from raysim.optics.bins import fine_bins
from raysim.scene.light import SolarSpectrum
from raysim.sky.spectrum import Air, air_of, clear_sky, model_shapes, normalised
from raysim.weather.loading import load_weather

AIR = Air(*np.array([[50.0], [152], [101_325], [1.5], [0.1], [0.31]]))
TWO_AIRS = Air(
    zenith=np.array([25.0, 78]),
    day_of_year=np.array([10, 190]),
    pressure=np.array([99_000.0, 80_000]),
    water=np.array([0.6, 3.5]),
    aerosol=np.array([0.3, 0.05]),
    ozone=np.array([0.25, 0.4]),
)
TWO_STEPS = ["2021-06-01 12:00", "2021-06-01 13:00"]


def pvlibs(air):
    """SPECTRL2 with its own rural aerosol, over land of albedo 0.2."""
    air_mass = pvlib.atmosphere.get_relative_airmass(air.zenith)
    gases = (air.pressure, air_mass, air.water, air.ozone, air.aerosol)
    return pvlib.spectrum.spectrl2(air.zenith, 0, 0, 0.2, *gases, air.day_of_year)


def shares_by_bin(wavelengths, spectrum):
    line = interpolate.make_interp_spline(wavelengths, spectrum, k=1)
    edges = np.clip(fine_bins().edges, wavelengths[0], wavelengths[-1])
    power = np.diff(line.antiderivative()(edges), axis=0)
    return (power / power.sum(axis=0)).T


def test_with_nothing_given_the_air_is_standard_for_the_altitude(make_weather):
    air = air_of(make_weather(TWO_STEPS, altitude=1500), SolarSpectrum())
    assert_allclose(air.pressure, 84_556, rtol=1e-4)  # the International Standard Atmosphere's
    assert_array_equal(air.water, [1.42, 1.42])
    assert_array_equal(air.aerosol, [0.1, 0.1])
    assert_array_equal(air.ozone, [0.31, 0.31])


def test_the_weather_comes_before_the_scene_at_each_step_where_it_is_valid(make_weather):
    weather = make_weather(
        TWO_STEPS,
        pressure=[np.nan, 90_000],
        precipitable_water=[2.5, np.nan],
        aod500=[np.nan, 0.4],
        temp_air=20,
        relative_humidity=50,
    )
    air = air_of(weather, SolarSpectrum(precipitable_water=0.7, aod500=0.0, ozone=0.25))
    assert_allclose(air.pressure, [101_325, 90_000], rtol=1e-5)
    assert_array_equal(air.water, [2.5, 0.7])
    assert_array_equal(air.aerosol, [0, 0.4])
    assert_array_equal(air.ozone, 0.25)


def test_humidity_comes_before_the_default_and_needs_a_temperature(make_weather):
    weather = make_weather(TWO_STEPS, temp_air=[28, np.nan], relative_humidity=70)
    expected = [pvlib.atmosphere.gueymard94_pw(28, 70), 1.42]
    assert_allclose(air_of(weather, SolarSpectrum()).water, expected)
    for half in ({"temp_air": 28}, {"relative_humidity": 70}):
        assert_array_equal(air_of(make_weather(TWO_STEPS, **half), SolarSpectrum()).water, 1.42)


def test_monthly_means_become_a_smooth_year_with_those_means_in_local_months(make_weather):
    days = pd.date_range("2021-01-01 08:00", periods=365, freq="D")
    weather = make_weather(days - pd.Timedelta("10h"), zone=10)  # in UTC, the day before
    water = 2 + np.sin(np.arange(12) * np.pi / 6)
    options = SolarSpectrum(precipitable_water=list(water), aod500=list(water[::-1] / 10))
    air = air_of(weather, options)
    assert_allclose(pd.Series(air.water).groupby(days.month).mean(), water)
    assert_allclose(pd.Series(air.aerosol).groupby(days.month).mean(), water[::-1] / 10)
    assert np.abs(np.diff(air.water)).max() < 0.02
    assert_array_equal(air.day_of_year[:3], [366, 1, 2])  # the earth's orbit knows no time zone


def test_beside_one_dusty_month_the_aerosol_stays_over_half_of_the_clearest(make_weather):
    weather = make_weather(pd.date_range("2021-01-01", periods=365, freq="D"))
    air = air_of(weather, SolarSpectrum(aod500=[0.06] * 6 + [2.0] + [0.06] * 5))
    assert air.aerosol.min() == 0.03


def test_the_last_day_of_a_leap_year_repeats_the_one_before(make_weather):
    weather = make_weather(["2020-12-29", "2020-12-30", "2020-12-31"])
    water = air_of(weather, SolarSpectrum(precipitable_water=list(np.arange(1.0, 7, 0.5)))).water
    assert water[0] != water[1] == water[2]


def test_twilight_keeps_the_colour_of_a_sun_at_89_degrees(make_weather):
    weather = make_weather(TWO_STEPS, zenith=[88.5, 95])
    assert_array_equal(air_of(weather, SolarSpectrum()).zenith, [88.5, 89])


def test_air_at_some_steps_has_each_of_their_values():
    assert_array_equal(TWO_AIRS.at(np.array([1])), [[78], [190], [80_000], [3.5], [0.05], [0.4]])


def test_the_clear_sky_is_pvlibs():
    found = clear_sky(TWO_AIRS)
    expected = pvlibs(TWO_AIRS)
    assert_allclose(found.direct, expected["dni"].T)
    assert_allclose(found.diffuse, expected["dhi"].T)


def test_the_overcast_spectrum_does_not_depend_on_what_scatters():
    """Under 680 nm, where the mixed gases do not absorb, pressure only scatters."""
    empty = TWO_AIRS._replace(pressure=np.zeros(2), aerosol=np.zeros(2))
    visible = fine_bins().model_wavelengths < 680
    assert_allclose(
        clear_sky(TWO_AIRS).overcast[:, visible], pvlibs(empty)["dni"][visible].T, 1e-10
    )


def test_the_clear_model_has_spectrl2s_shapes_whatever_the_beam():
    found = model_shapes("clear", TWO_AIRS, np.array([0.0, 300]))
    model = pvlibs(TWO_AIRS)
    # The midpoint rule is exact but for the few samples that hold one of SPECTRL2's corners.
    assert_allclose(found.beam, shares_by_bin(model["wavelength"], model["dni"]), atol=2e-6)
    assert_allclose(found.sky, shares_by_bin(model["wavelength"], model["dhi"]), atol=2e-6)


def test_cloud_changes_the_skys_shape_at_each_step_and_never_the_beams():
    model = pvlibs(TWO_AIRS)
    fair = np.array([0.25, 0.8])
    dni = fair * np.trapezoid(model["dni"], model["wavelength"], axis=0)
    found = model_shapes("all-weather", TWO_AIRS, dni)
    sky = fair * model["dhi"] + (1 - fair) * clear_sky(TWO_AIRS).overcast.T
    assert_allclose(found.beam, shares_by_bin(model["wavelength"], model["dni"]), atol=2e-6)
    assert_allclose(found.sky, shares_by_bin(model["wavelength"], sky), atol=2e-6)


def test_am15g_is_the_standards_shape_for_beam_and_sky_in_any_air():
    standard = pvlib.spectrum.get_reference_spectra()["global"]
    expected = shares_by_bin(standard.index.to_numpy(), standard.to_numpy())
    found = model_shapes("am1.5g", TWO_AIRS, np.array([0.0, 900]))
    assert_allclose(found, np.broadcast_to(expected, (2, 2, len(expected))), atol=1e-12)


def test_normalised_rows_sum_to_one_even_with_no_light():
    found = normalised(np.array([[1e-20, 3e-20], [0, 0], [-1, 2]]))
    assert_allclose(found, [[0.25, 0.75], [0.5, 0.5], [0, 1]], atol=1e-15)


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
