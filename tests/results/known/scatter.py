"""Whether stated errors are the real scatter over seeds."""

import numpy as np
from scipy import stats

SEEDS = range(32)
_FALSE_ALARMS = 1e-4  # the share of all sets of seeds on which one honest error would fail


def assert_honest(values, errors):
    """Both are [seed, ...]. Errors that are mere rounding, as in the dark, are not judged.

    The variance of n normal values, over its true size, is chi-square with n - 1 degrees of
    freedom, divided by n - 1. Readings that share paths are far from independent, so the mean of
    many such ratios is given the room of one: 0.54 to 1.52 in the standard deviation.
    """
    values = np.array(values, float)
    scatter = values.var(axis=0, ddof=1)
    stated = np.mean(np.square(errors), axis=0)
    noisy = np.maximum(scatter, stated) > (1e-5 * values.mean(axis=0)) ** 2
    assert noisy.any(), "nothing scatters, so the scene cannot test this error"
    assert (stated[noisy] > 0).all(), "a value scatters, but its stated error is 0"

    freedom = len(values) - 1
    low, high = np.sqrt(np.divide(stats.chi2.interval(1 - _FALSE_ALARMS, freedom), freedom))
    ratio = np.sqrt(np.mean(scatter[noisy] / stated[noisy]))
    assert low < ratio < high, f"the scatter is {ratio:.2f} times the stated error"
