import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pvlib import iam

from raysim.optics.specular import COSINES, glass_reflectance, hemispherical, rough_albedo

ANGLES = np.arccos(COSINES)


def fresnel(angle, index):
    """The reflectances s and p, in the sine and tangent form of Fresnel's equations."""
    inside = np.arcsin(np.sin(angle) / index)
    s = np.sin(angle - inside) / np.sin(angle + inside)
    p = np.tan(angle - inside) / np.tan(angle + inside)
    return np.array([s, p]) ** 2


def test_tables_have_256_even_intervals_of_the_cosine():
    assert_array_equal(COSINES, np.arange(257) / 256)


@pytest.mark.parametrize("index", [1.333, 1.526, 4])
def test_one_face_follows_fresnels_equations(index):
    found = glass_reflectance(index, coated=False, faces=1)
    assert_allclose(found[:-1], fresnel(ANGLES[:-1], index).mean(axis=0))
    assert found[-1] == pytest.approx(((index - 1) / (index + 1)) ** 2)


def test_a_pane_follows_stokess_pile_of_plates_in_each_polarisation():
    face = fresnel(ANGLES[:-1], 1.526)
    found = glass_reflectance(1.526, coated=False, faces=2)
    assert_allclose(found[:-1], (2 * face / (1 + face)).mean(axis=0))


def test_a_coated_face_passes_what_pvlibs_does():
    passed = 1 - glass_reflectance(1.6, coated=True, faces=1)
    expected = iam.physical(np.degrees(ANGLES), n=1.6, K=0, n_ar=1.29)
    assert_allclose(passed / passed[-1], expected, atol=1e-12)


@pytest.mark.parametrize("faces", [1, 2])
def test_at_normal_incidence_the_odds_of_reflection_add_over_the_interfaces(faces):
    """For lossless mirrors in series, R / (1 - R) is the sum of each one's."""
    odds = faces * (0.29**2 / (4 * 1.29) + (1.6 - 1.29) ** 2 / (4 * 1.6 * 1.29))
    assert glass_reflectance(1.6, True, faces)[-1] == pytest.approx(odds / (1 + odds))


def test_glass_with_the_index_of_air_mirrors_nothing_and_is_finite_at_grazing():
    found = glass_reflectance(1.0, coated=False, faces=2)
    assert_allclose(found[1:], 0, atol=1e-15)
    assert found[0] == 1


def ward_albedo(roughness, cosine):
    """The bounded Ward reflectance distribution, integrated over the directions of leaving."""
    nodes, weights = np.polynomial.legendre.leggauss(120)
    theta = (nodes[:, None] + 1) * np.pi / 4
    phi = (nodes + 1) * np.pi / 2
    x = np.sin(theta) * np.cos(phi) - math.sqrt(1 - cosine**2)  # of the half vector, not made unit
    y = np.sin(theta) * np.sin(phi)
    z = np.cos(theta) + cosine
    lobe = np.exp(-(x**2 + y**2) / (roughness * z) ** 2)
    brdf = lobe * (x**2 + y**2 + z**2) / (np.pi * roughness**2 * z**4)
    return 2 * weights @ (brdf * np.cos(theta) * np.sin(theta)) @ weights * np.pi**2 / 8


@pytest.mark.parametrize("roughness", [0.1, 0.3, 0.5])
def test_a_rough_metals_albedo_is_the_integral_of_its_lobe(roughness):
    """The table's 192 slopes leave it within half of 1/192."""
    places = [26, 64, 128, 200, 256]
    expected = [ward_albedo(roughness, COSINES[place]) for place in places]
    assert_allclose(rough_albedo(roughness)[places], expected, atol=0.5 / 192)
    assert rough_albedo(roughness).max() <= 1


def test_the_rough_albedo_keeps_its_released_values():
    """These are no independent check: they hold the quadrature's points where they are."""
    assert_allclose(
        rough_albedo(0.3)[[0, 1, 64, 256]], [1.0, 0.97123305, 0.77715304, 0.91016235], atol=1e-8
    )


@pytest.mark.parametrize("power", [0, 1, 3])
def test_the_hemispherical_mean_weighs_by_the_cosine(power):
    assert hemispherical(COSINES**power) == pytest.approx(2 / (power + 2), rel=3e-5)


def test_glass_mirrors_its_known_share_of_diffuse_light():
    assert hemispherical(glass_reflectance(1.5, False, 1)) == pytest.approx(0.0918, abs=1e-4)
