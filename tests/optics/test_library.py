import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import raysim
from helpers import shared
from raysim.optics.bins import broadband, fine_bins
from raysim.optics.library import BUILT_INS, built_in_name, built_in_reflectance
from raysim.optics.materials import spectrum_of

SCENE = raysim.Scene()
# The released curves, which must not drift. These are no independent check, only fingerprints:
# the sum over the fine bins, and that sum weighted from 0 in the first bin to 1 in the last.
RELEASED = {
    "green_grass": (28.2428271, 14.8030074),
    "dry_grass": (29.8585107, 16.6149211),
    "soil": (24.8869728, 14.1419862),
    "sand": (42.1062769, 23.4002836),
    "gravel": (30.1420641, 16.4002072),
    "concrete": (36.4990226, 18.9604542),
    "asphalt": (17.4986577, 10.2843861),
    "snow": (76.4597007, 23.7445691),
    "water": (0.4336179, 0.0674245),
    "white_membrane": (74.1140149, 33.4992062),
    "galvanised_steel": (61.0934869, 35.1853287),
    "aluminium": (99.8361025, 51.4423761),
    "white_backsheet": (74.3136228, 33.6885019),
}
GREYS = {"black_backsheet": 0.045, "module_glass": 0.03, "glass": 0}


def test_every_built_in_is_pinned():
    assert set(BUILT_INS) == {*RELEASED, *GREYS}


@pytest.mark.parametrize("name", RELEASED)
def test_a_built_in_curve_keeps_its_released_values(name):
    curve = built_in_reflectance(name)
    assert_allclose([curve.sum(), curve @ np.linspace(0, 1, len(curve))], RELEASED[name], 0, 1e-6)
    assert 0 <= curve.min() < curve.max() < 1


@pytest.mark.parametrize("name", GREYS)
def test_a_built_in_grey_keeps_its_released_value(name):
    assert_array_equal(built_in_reflectance(name), [GREYS[name]] * fine_bins().count)


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("sand", "sand"),
        (" Dry Grass ", "dry_grass"),
        ("white-membrane", "white_membrane"),
        ("Grass", "green_grass"),
        ("grass green", "green_grass"),
        ("grass_dry", "dry_grass"),
        ("galvanized steel", "galvanised_steel"),
        ("aluminum", "aluminium"),
        ("sand.csv", None),
    ],
)
def test_ways_to_spell_a_name(written, name):
    assert built_in_name(written) == name


SAMPLES = {
    "green_grass": "grass_green",
    "dry_grass": "grass_dry",
    "soil": "soil_playa_dry_mud",
    "sand": "sand_dry",
    "gravel": "limestone",
    "concrete": "concrete_road",
    "asphalt": "asphalt_old_road",
    "snow": "snow_melting",
    "white_membrane": "white_pvc",
}


@pytest.mark.parametrize("name", SAMPLES)
def test_built_in_shapes_follow_the_measured_samples(name):
    """Scaled to the same brightness, under a tenth of the reflected light is in other bands."""
    ours, theirs = (
        spectrum_of(SCENE, source, "")
        for source in (name, str(shared(f"reflectance/{SAMPLES[name]}.csv")))
    )
    assert broadband(np.abs(ours / broadband(ours) - theirs / broadband(theirs))) / 2 < 0.1
