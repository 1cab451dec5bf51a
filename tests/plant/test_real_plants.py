"""Default years of irregular plants, against references that solve every string at every step."""

import numpy as np
import pytest

from helpers import thorough
from real_plants import REFERENCES, misses_of, reference_of

SEEDS = sorted(int(path.stem) for path in REFERENCES.glob("*.npz"))
QUICK = (0, 1, 4, 6, 7)


@pytest.mark.parametrize("seed", [each if each in QUICK else thorough(each) for each in SEEDS])
def test_a_default_year_is_the_references(seed):
    misses = misses_of(seed)
    assert abs(misses.specific_yield) < 0.0015 or abs(misses.z_scores["specific_yield"]) < 3
    assert misses.stated_error < 0.0015
    assert misses.hourly < 0.015
    assert abs(misses.front) < 0.002
    assert abs(misses.rear) < 0.007
    assert np.abs(np.concatenate(list(misses.z_scores.values()))).max() < 5


@pytest.mark.parametrize("seed", SEEDS)
def test_a_reference_is_for_todays_inputs_and_passed_its_audit(seed):
    reference = reference_of(seed)
    assert reference is not None, "run benchmarks/plant_references.py"
    traced_yield, error = reference["audit"]
    difference = reference["specific_yield"] - traced_yield
    error = np.hypot(error, reference["specific_yield_error"])
    assert abs(difference) < max(3 * error, 0.0015 * reference["specific_yield"])
