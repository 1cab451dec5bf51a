import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from raysim.sky.patches import direction, sky_patches


def test_directions_are_east_north_and_up_with_azimuth_clockwise_from_north():
    found = direction(np.array([0, 90, 90, 60, 120]), np.array([77, 0, 90, 210, 270]))
    root = np.sqrt(3)
    expected = [[0, 0, 1], [0, 1, 0], [1, 0, 0], [-root / 4, -0.75, 0.5], [-root / 2, 0, -0.5]]
    assert_allclose(found, expected, atol=1e-15)


def test_with_no_spacing_the_sky_is_one_patch():
    sky = sky_patches(None)
    assert sky.count == 1
    assert_allclose([sky.ring_tops, sky.solid_angles, sky.view_factors], 1)
    assert_allclose(sky.centres, [[0, -np.sqrt(0.75), 0.5]], atol=1e-15)


@pytest.mark.parametrize(
    ("spacing", "tops", "counts"),
    [
        (30, [12, 30, 60, 90], [12, 11, 8, 3]),  # 12 times the cosine of 6°, 21°, 45° and 75°
        (33, [12, 30, 60, 90], [12, 11, 8, 3]),
        (90, [18, 45, 90], [8, 7, 3]),  # never fewer than two rings and the split
    ],
)
def test_rings_are_even_but_for_the_lowest_and_patches_about_square(spacing, tops, counts):
    sky = sky_patches(spacing)
    assert_allclose(sky.ring_tops, np.sin(np.radians(tops)))
    assert_array_equal(sky.ring_starts, np.cumsum([0, *counts]))
    assert sky.count == sum(counts)


def test_a_fine_sky_has_a_patch_for_each_square_of_its_spacing():
    sky = sky_patches(1)
    assert len(sky.ring_tops) == 91
    assert sky.ring_starts[1] == 360
    square_degrees = 2 * np.pi * np.degrees(1) ** 2
    assert sky.count - 360 == pytest.approx(square_degrees, rel=3e-4)


def test_each_patch_has_the_size_and_centre_of_the_directions_within_it():
    """By quadrature over height and azimuth, in which solid angle is even."""
    sky = sky_patches(30)
    height, azimuth = np.meshgrid((np.arange(2000) + 0.5) / 2000, (np.arange(264) + 0.5) / 264)
    height = height.ravel()
    turns = azimuth.ravel()
    ring = np.searchsorted(sky.ring_tops, height)
    patch = sky.ring_starts[ring] + (turns * np.diff(sky.ring_starts)[ring]).astype(int)
    points = np.bincount(patch)

    assert_allclose(sky.solid_angles, points / len(patch), rtol=2e-3)
    assert_allclose(sky.view_factors, np.bincount(patch, 2 * height) / len(patch), rtol=2e-3)
    east, north, up = sky.centres.T
    assert_allclose(up, np.bincount(patch, height) / points, atol=3e-4)
    assert_allclose(np.arctan2(east, north) / (2 * np.pi) % 1, np.bincount(patch, turns) / points)
