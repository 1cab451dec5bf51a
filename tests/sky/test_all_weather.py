"""The all-weather sky, against its formulas worked one sky at a time, and against Radiance.

perez_1993_coefficients.csv holds the coefficients of Perez, Seals and Michalsky (1993), with a row
for each clearness bin.
"""

import csv
import math
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pvlib.atmosphere import get_relative_airmass
from scipy import optimize

from helpers import peer
from raysim.sky import all_weather
from raysim.sky.patches import sky_patches

EXTRA = 1367.0
TABLE = (Path(__file__).parent / "perez_1993_coefficients.csv").read_text().splitlines()
ROWS = [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(TABLE)]
EDGES = [row["clearness_below"] for row in ROWS[:-1]]
IN_EACH_BIN = [1.03, 1.15, 1.4, 1.7, 2.4, 3.5, 5.3, 7.5]
PATCHES = sky_patches(5)


def irradiances(clearness, brightness, zenith):
    """The DNI and DHI of such a sky."""
    dhi = brightness * EXTRA / get_relative_airmass(zenith)
    return dhi * (clearness - 1) * (1 + 1.041 * math.radians(zenith) ** 3), dhi


def found_parameters(dni, dhi, zenith):
    return all_weather.parameters(*np.array([[dni], [dhi], [zenith], [EXTRA]]))[:, 0]


def found_radiance(dni, dhi, zenith, azimuth=180):
    inputs = np.array([[dni], [dhi], [zenith], [azimuth], [EXTRA]])
    return all_weather.relative_radiance(*inputs, PATCHES)[0]


def worked_parameters(clearness, brightness, zenith):
    row = ROWS[sum(clearness >= edge for edge in EDGES)]
    z = math.radians(zenith)
    delta = min(max(brightness, 0.01), 0.6)
    if 1.065 < clearness < 2.8:
        delta = max(delta, 0.2)
    values = {
        x: row[f"{x}1"] + row[f"{x}2"] * z + delta * (row[f"{x}3"] + row[f"{x}4"] * z)
        for x in "abcde"
    }
    if row is ROWS[0]:
        values["c"] = math.exp((delta * (row["c1"] + row["c2"] * z)) ** row["c3"]) - row["c4"]
        values["d"] = -math.exp(delta * (row["d1"] + row["d2"] * z)) + row["d3"] + delta * row["d4"]
    return list(values.values())


def worked_radiance(parameters, zenith, azimuth=180):
    """At each patch's centre, before it is clipped and scaled."""
    a, b, c, d, e = parameters
    east, north, up = PATCHES.centres.T
    z = math.radians(zenith)
    apart = np.arctan2(east, north) - math.radians(azimuth)
    gamma = np.arccos(up * math.cos(z) + np.hypot(east, north) * math.sin(z) * np.cos(apart))
    return (1 + a * np.exp(b / up)) * (1 + c * np.exp(d * gamma) + e * np.cos(gamma) ** 2)


def gathering_one(radiance):
    radiance = np.maximum(radiance, 0)
    return radiance / (radiance @ PATCHES.view_factors)


@pytest.mark.parametrize("edge", EDGES)
def test_the_parameters_follow_the_formulas_on_both_sides_of_every_edge(edge):
    for clearness in (edge - 1e-6, edge + 1e-6):
        for brightness in (0.004, 0.1, 0.35, 0.7):  # beyond and within each of Radiance's limits
            for zenith in (20, 75):
                found = found_parameters(*irradiances(clearness, brightness, zenith), zenith)
                assert_allclose(found, worked_parameters(clearness, brightness, zenith), rtol=1e-9)


@pytest.mark.parametrize("clearness", [1.065, 1.5, 2.8])
def test_an_edge_belongs_to_the_clearer_bin(clearness):
    """With the sun overhead and a DHI of 128, the clearness is exact."""
    brightness = 128 * get_relative_airmass(0) / EXTRA
    found = found_parameters(128 * (clearness - 1), 128, 0)
    assert_allclose(found, worked_parameters(clearness, brightness, 0))


def test_a_beam_with_no_diffuse_light_is_a_clear_sky():
    assert_allclose(found_parameters(0.01, 0, 40), worked_parameters(10, 0, 40))


@pytest.mark.parametrize("clearness", IN_EACH_BIN)
def test_the_parameters_are_those_of_gendaylit(clearness):
    program = Path(peer("pyradiance").__file__).parent / "bin" / "gendaylit"
    brightest = min(0.3, 0.9 / clearness)  # gendaylit refuses a beam brighter than the sun
    for brightness, zenith in ((0.08, 35), (brightest, 70)):
        options = ["-ang", 90 - zenith, 0, "-P", clearness, brightness, "-O", 1]
        words = subprocess.check_output([program, *map(str, options)], text=True).split()
        theirs = np.array(words[-8:-3], float)  # the sun's direction follows them
        ours = found_parameters(*irradiances(clearness, brightness, zenith), zenith)
        assert_allclose(ours, theirs, atol=1e-3)


def test_radiance_follows_the_formula_in_every_bin():
    zenith = np.linspace(15, 80, len(IN_EACH_BIN))
    azimuth = np.linspace(40, 320, len(IN_EACH_BIN))
    skies = list(zip(IN_EACH_BIN, zenith, azimuth, strict=True))
    dni, dhi = np.transpose([irradiances(clearness, 0.22, z) for clearness, z, _ in skies])
    found = all_weather.relative_radiance(dni, dhi, zenith, azimuth, EXTRA, PATCHES)
    assert found.dtype == np.float32
    for radiance, (clearness, z, a) in zip(found, skies, strict=True):
        expected = worked_radiance(worked_parameters(clearness, 0.22, z), z, a)
        assert_allclose(radiance, gathering_one(expected), rtol=2e-4)


def test_a_sun_on_a_patchs_centre_gives_that_patch_the_peak():
    east, north, up = PATCHES.centres[400:500].T
    zenith = np.degrees(np.arccos(up))
    azimuth = np.degrees(np.arctan2(east, north))
    found = all_weather.relative_radiance(800.0, 100.0, zenith, azimuth, EXTRA, PATCHES)
    assert_array_equal(found.argmax(axis=1), np.arange(400, 500))


def test_negative_radiance_is_clipped_before_the_sky_is_scaled():
    expected = worked_radiance(worked_parameters(7.5, 0.4, 40), 40)
    assert expected.min() < 0
    found = found_radiance(*irradiances(7.5, 0.4, 40), 40)
    assert_allclose(found, gathering_one(expected), rtol=2e-4, atol=1e-5)


def test_a_sky_that_is_nowhere_positive_is_uniform():
    assert worked_radiance(found_parameters(200, 60, 0), 0).max() < 0
    assert_array_equal(found_radiance(200, 60, 0), 1)


@pytest.mark.parametrize(("mean", "kept"), [(2.98, True), (3.02, False)])
def test_a_sky_turns_uniform_once_the_horizon_triples_its_mean(mean, kept):
    """At a low sun b grows with DHI, and the horizon's radiance with it."""

    def worked(dhi):
        return gathering_one(worked_radiance(found_parameters(900, dhi, 85), 85))

    dhi = optimize.brentq(lambda dhi: worked(dhi) @ PATCHES.solid_angles - mean, 70, 75)
    assert_allclose(found_radiance(900, dhi, 85), worked(dhi) if kept else 1, rtol=2e-4)


def test_twilight_keeps_the_sky_of_a_sun_on_the_horizon():
    expected = gathering_one(worked_radiance(found_parameters(0, 8, 90), 90))
    assert_allclose(found_radiance(0, 8, 96), expected, rtol=2e-4)


def test_the_thinnest_ring_at_the_horizon_does_not_overflow():
    inputs = np.array([[900], [100], [89], [180], [EXTRA]])
    assert_array_equal(all_weather.relative_radiance(*inputs, sky_patches(0.5)), 1)


def test_the_all_weather_sky_never_blows_up():
    dni, dhi, zenith = (
        x.ravel()
        for x in np.meshgrid([0, 1, 30, 200, 900.0], [0.1, 3, 30, 400], [0, 60, 85, 89, 90, 96])
    )
    patches = sky_patches(5)
    radiance = all_weather.relative_radiance(dni, dhi, zenith, np.zeros_like(dni), EXTRA, patches)
    np.testing.assert_allclose(radiance @ patches.view_factors, 1, rtol=1e-4)
    assert 0 <= radiance.min() <= radiance.max() < 200
