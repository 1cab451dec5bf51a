"""Scenes whose answers are known without raysim: from closed forms, pvlib and plain arithmetic.

A scene's module has `result()`, which runs it, and `answers()`, a table from the name of a
variable to its Answer. `daylight` holds the weather and the physics that they share.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import raysim

TARGET = 0.0002
# The target is the RMS of a receiver's standard errors. Those of its few steps without beam are
# about three times as large, and the bound is five of them.
TRACED = 15 * TARGET
SINGLE_PRECISION = 1e-6


class Answer(NamedTuple):
    values: ArrayLike
    rtol: float = SINGLE_PRECISION
    atol: ArrayLike = 0.0


def traced(values):
    return Answer(values, rtol=TRACED)


def traced_part(values, whole):
    """A part of a reading may have the noise of the whole, however small the part is."""
    return Answer(values, atol=TRACED * whole)


def assert_answer(variable, answer):
    """The shapes must match too, and NaN must stand exactly where the answer has it."""
    found = np.asarray(variable)
    expected = np.asarray(answer.values)
    assert found.shape == expected.shape, f"the shape {found.shape} should be {expected.shape}"
    if found.dtype.kind == "f":
        atol = np.nan_to_num(answer.atol)
        wrong = ~np.isclose(found, expected, answer.rtol, atol, equal_nan=True)
    else:
        wrong = found != expected
    assert not wrong.any(), f"{found[wrong]} should be {expected[wrong]}"


def simulate(scene, weather, accuracy=TARGET, seed=0):
    return raysim.simulate(scene, weather=weather, accuracy=accuracy, seed=seed, backend="cpu")
