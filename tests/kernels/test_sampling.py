import numpy as np
import pytest
from scipy import stats

from raysim_kernels import sampling

TABLES = sampling.sobol_tables()
pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered")


def points(count, dimensions, seed, shuffle=False):
    """[point, dimension]: the first points of one scrambled sequence."""
    seed = np.uint32(seed)
    indices = [sampling.shuffled(k, seed) if shuffle else k for k in range(count)]
    return np.array([[sampling.sobol(TABLES, k, d, seed) for d in dimensions] for k in indices])


def reversed_fraction(bits):
    return int(f"{bits:032b}"[::-1], 2) / 2**32


def test_the_tables_are_scipys_sobol_sequence():
    first_bytes = TABLES.reshape(-1, sampling.DIMENSION_STRIDE)[:, :256]  # [dimension, point]
    ours = {tuple(map(reversed_fraction, point)) for point in first_bytes.T}
    assert ours == set(map(tuple, stats.qmc.Sobol(8, scramble=False).random(256)))


@pytest.mark.parametrize("shuffle", [False, True])
def test_scrambled_points_stay_one_to_each_cell(shuffle):
    sample = points(256, (0, 1), 12345, shuffle)
    for columns in (1, 4, 16, 256):
        cells = (sample * [columns, 256 // columns]).astype(int)
        assert len(np.unique(cells, axis=0)) == 256


def test_a_point_is_uniform_over_seeds():
    first = np.array([points(1, (0, 3), sampling.mix(7, seed))[0] for seed in range(1600)])
    counts = np.histogram2d(*first.T, 6, [(0, 1), (0, 1)])[0]
    assert stats.chisquare(counts.ravel()).pvalue > 0.001


def test_directions_follow_the_cosine_and_circle_points_are_even():
    numbers = np.random.default_rng(0).random((5000, 2), np.float32)
    x, y, z = np.array([sampling.cosine_direction(*pair) for pair in numbers]).T
    counts = np.histogram2d(z**2, np.arctan2(y, x), 8, [(0, 1), (-np.pi, np.pi)])[0]
    assert stats.chisquare(counts.ravel()).pvalue > 0.001
    circle = np.array([sampling.circle_point(u) for u in numbers[:200, 0]])
    angle = 2 * np.pi * (numbers[:200, 0] - 0.5)
    np.testing.assert_allclose(circle, np.column_stack([np.sin(angle), np.cos(angle)]), atol=1e-5)


def test_fanned_directions_follow_the_cosine_and_one_number_sets_their_angle_about_x():
    table = sampling.semicircle_table()
    us = (np.arange(60) + 0.5) / 60
    vs = (np.arange(400) + 0.5) / 400
    x, y, z = np.moveaxis([[sampling.fanned_direction(table, u, v) for v in vs] for u in us], 2, 0)
    np.testing.assert_allclose(x**2 + y**2 + z**2, 1, atol=1e-5)
    # They are even on the unit disc, whose moments are known.
    moments = [x.mean(), y.mean(), (x**2).mean(), (y**2).mean(), (x**2 * y**2).mean(), z.mean()]
    np.testing.assert_allclose(moments, [0, 0, 1 / 4, 1 / 4, 1 / 24, 2 / 3], atol=5e-4)
    assert np.ptp(np.arctan2(y, z), axis=1).max() < 1e-5
