import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pvlib import atmosphere, irradiance

from raysim.sky.radiance import sky_parts

EXTRA = 1400.0
# From overcast to clear, through every one of Perez's bins.
DNI = np.array([0, 20, 60, 130, 250, 450, 750, 950, 300, 0.9])
DHI = np.array([200, 150, 160, 170, 150, 130, 120, 60, 50, 0.3])
ZENITH = np.array([10, 20, 30, 40, 45, 50, 55, 60, 84.5, 30])


def cosd(degrees):
    return np.cos(np.radians(degrees))


def one_sky(model, dni, dhi, zenith):
    return np.ravel(sky_parts(model, *np.array([[dni], [dhi], [zenith], [EXTRA]])))


def pvlibs(model, tilt, azimuth, dni, dhi, zenith):
    """Its terms on a plane, with the sun in the south."""
    sky = (tilt, azimuth, dhi, dni, EXTRA, zenith, 180)
    if model == "perez":
        air_mass = atmosphere.get_relative_airmass(zenith)
        return irradiance.perez(*sky, air_mass, return_components=True)
    return irradiance.haydavies(*sky, return_components=True)


@pytest.mark.parametrize("model", ["isotropic", "perez-all-weather"])
def test_some_models_have_only_a_dome(model):
    parts = sky_parts(model, DNI, DHI, ZENITH, EXTRA)
    assert_array_equal(parts.dome, DHI)
    assert_array_equal([parts.circumsolar, parts.horizon], 0)


@pytest.mark.parametrize("model", ["perez", "haydavies"])
@pytest.mark.parametrize(("tilt", "azimuth"), [(0, 180), (35, 150), (80, 0)])
def test_the_parts_give_pvlibs_light_on_an_open_plane(model, tilt, azimuth):
    parts = sky_parts(model, DNI, DHI, ZENITH, EXTRA)
    facing = np.maximum(irradiance.aoi_projection(tilt, azimuth, ZENITH, 180), 0)
    dome = parts.dome * (1 + cosd(tilt)) / 2
    total = dome + parts.circumsolar * facing + parts.horizon * cosd(90 - tilt)
    expected = pvlibs(model, tilt, azimuth, DNI, DHI, ZENITH)
    assert_allclose(dome, expected["poa_isotropic"])
    assert_allclose(total, expected["poa_sky_diffuse"])


@pytest.mark.parametrize("zenith", [85.5, 89.9])
def test_a_low_suns_circumsolar_light_is_held_and_the_dome_takes_the_rest(zenith):
    dome, circumsolar, _ = one_sky("haydavies", 140, 20, zenith)
    assert circumsolar == pytest.approx(20 * 0.1 / cosd(85))
    assert dome + circumsolar * cosd(zenith) == pytest.approx(20)

    dome, circumsolar, horizon = one_sky("perez", 40, 10, zenith)
    expected = pvlibs("perez", 90, 180, 40, 10, zenith)
    assert circumsolar > 0
    assert circumsolar * cosd(90 - zenith) == pytest.approx(expected["poa_circumsolar"])
    assert horizon == pytest.approx(expected["poa_horizon"])
    assert dome + circumsolar * cosd(zenith) == pytest.approx(10)


@pytest.mark.parametrize("model", ["perez", "haydavies"])
@pytest.mark.parametrize(("dhi", "zenith"), [(10, 90), (10, 96), (0, 40)])
def test_with_the_sun_down_or_no_diffuse_light_there_is_only_the_dome(model, dhi, zenith):
    assert_array_equal(one_sky(model, 40, dhi, zenith), [dhi, 0, 0])


def test_a_beam_brighter_than_the_sun_leaves_no_negative_dome():
    assert_allclose(one_sky("haydavies", 1.2 * EXTRA, 50, 60), [0, 100, 0], atol=1e-12)


def test_where_perezs_terms_sum_to_less_than_nothing_the_sky_is_uniform():
    assert pvlibs("perez", 90, 180, 900, 100, 88)["poa_sky_diffuse"] == 0
    assert_array_equal(one_sky("perez", 900, 100, 88), [100, 0, 0])
