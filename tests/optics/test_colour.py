import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

from raysim.optics.bins import broadband, fine_bins
from raysim.optics.colour import Colour, Tint, scaled_to
from raysim.optics.library import built_in_reflectance

FLAT = np.full(3, 0.4)
SOIL = np.array([0.1, 0.2, 0.4])
SNOW = np.array([0.9, 0.8, 0.5])


@pytest.mark.parametrize(
    ("tint", "grey"),
    [
        (Tint(FLAT), 0.4),
        (Tint(np.array([0.4, 0.4 + 1e-12])), 0.4),
        (Tint(np.array([0.4, 0.4 + 1e-8])), None),
        (Tint(FLAT, level=0.25), 0.25),
        (Tint(FLAT, level=0.0), 0),
        (Tint(SOIL, level=0.25), None),
        (Tint(FLAT, level=[0.25] * 12), None),
        (Tint(FLAT, level="weather"), None),
        (Tint(FLAT, snow=FLAT), None),
    ],
)
def test_a_tint_is_grey_only_if_neither_wavelength_nor_time_changes_it(tint, grey):
    assert tint.grey == grey


def test_each_row_is_scaled_under_its_own_light():
    light = np.array([[10.0, 10, 20], [3, 1, 0]])  # under which soil returns 0.275 and 0.125
    assert_allclose(scaled_to(SOIL[None], np.array([0.55, 0.025]), light), [2 * SOIL, SOIL / 5])


def test_what_a_full_bin_cannot_hold_goes_to_the_others():
    """With light of 1/4, 1/4 and 1/2: no bin full, then one, then two in turn, then all."""
    levels = np.array([0.275, 0.725, 0.9, 1])
    found = scaled_to(SOIL[None], levels, np.tile([1.0, 1, 2], (4, 1)))
    assert_allclose(found, [SOIL, [0.3, 0.6, 1], [0.6, 1, 1], [1, 1, 1]])


def test_scaling_is_one_factor_and_a_ceiling():
    rng = np.random.default_rng(1)
    spectra = rng.uniform(0.01, 1, (40, 9))
    light = rng.uniform(0, 5, (40, 9))
    levels = np.linspace(0.3, 0.999, 40)

    def excess(factor, row):
        return np.average(np.minimum(factor * spectra[row], 1), weights=light[row]) - levels[row]

    factors = np.array([optimize.brentq(excess, 0, 100, args=(row,)) for row in range(40)])
    assert_allclose(scaled_to(spectra, levels, light), np.minimum(factors[:, None] * spectra, 1))


def test_a_black_bin_brightens_as_if_it_were_a_ten_thousandth():
    found = scaled_to(np.array([[0, 0.5]]), np.array([0.250_05, 0.8]), np.ones((2, 2)))
    assert_allclose(found, [[1e-4, 0.5], [0.6, 1]])


def test_a_colour_that_never_changes_has_one_row():
    snowy = np.array([True, True])
    for colour in (Colour(Tint(SOIL, snow=SNOW)), Colour(Tint(SOIL), snowy=snowy)):
        assert_array_equal(colour.at(np.arange(2), np.ones((2, 3))), SOIL[None], strict=True)


def test_snow_replaces_the_spectrum_and_a_level_scales_whichever_lies():
    tint = Tint(SOIL, snow=SNOW)
    snowy = np.array([False, True, True, False, False])
    steps = np.array([3, 2, 1, 0])
    light = np.tile([1.0, 1, 2], (4, 1))  # under which soil returns 0.275 and snow 0.675
    assert_array_equal(Colour(tint, snowy=snowy).at(steps, light), [SOIL, SNOW, SNOW, SOIL])
    levels = np.array([0.55, np.nan, 0.225, np.nan, 0.1])
    assert_allclose(Colour(tint, levels, snowy).at(steps, light), [SOIL, SNOW / 3, SNOW, 2 * SOIL])


def fine_colour(levels=None, snowy=None):
    """A ground of 0.2 under AM1.5G, with snow of 0.8."""
    grass = built_in_reflectance("green_grass")
    tint = Tint(0.2 * grass / broadband(grass), snow=np.full(len(grass), 0.8))
    return Colour(tint, levels, snowy)


def test_brightness_is_the_level_or_else_that_of_the_spectrum_that_lies():
    snowy = np.array([False, True, True, False, True])
    levels = np.array([0.3, np.nan, 0.6, np.nan, 0.1])
    steps = np.array([3, 2, 1, 0])
    assert_allclose(fine_colour().brightness(steps), 0.2)
    assert_allclose(fine_colour(snowy=snowy).brightness(steps), [0.2, 0.8, 0.8, 0.2])
    assert_allclose(fine_colour(levels, snowy).brightness(steps), [0.2, 0.6, 0.8, 0.3])


@pytest.mark.parametrize("level", [0, 0.05, 0.3, 0.6, 0.97, 1])
def test_scaling_meets_the_albedo_and_stays_within_0_and_1(level):
    scaled = scaled_to(
        built_in_reflectance("green_grass")[None], np.array([level]), fine_bins().reference[None]
    )[0]
    assert broadband(scaled) == pytest.approx(level, abs=1e-6)
    assert 0 <= scaled.min() <= scaled.max() <= 1
