"""Modules that something stands close to, and that need pools of their own.

In a pool, a module keeps one share of its scattered light all the time. But what stands beside it
hides the bright sky round the sun only at some hours, just when it casts its shadow too. At all
other hours that share makes up a mismatch which is not there.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import warn
from ..geometry.plant_pools import PlantPools
from ..geometry.pools import ARRAY, COLUMN, LEVEL, ROW
from ..model.building import Model
from .factors import ModuleLight, factors_of
from .string_draws import plenty_of

_OUTLYING = 0.04  # the least shortfall
_MOST_APART = 16  # modules, over a year at a target of 1%
_MOST_EVER = 512
_USUAL_STRING = 26  # modules
# The yield's error for each unit of unevenness. Against a pool for every module, it was about 2% on
# clear winter days among tall boxes, and under half of that over a year. A test holds it.
_WORST_ERROR = 0.02
_WORTH_MENDING = 0.0003  # of the yield
_WORTH_A_WARNING = 0.003


def _unevenness(modules: NDArray, shortfalls: NDArray) -> float:
    """The mean over the modules of how far the shortfalls spread within a usual string."""
    places = [modules[:, ARRAY], modules[:, ROW], modules[:, LEVEL]]
    places.append((modules[:, COLUMN] - 1) // _USUAL_STRING)
    numbers = np.ravel_multi_index(places, [each.max() + 1 for each in places])
    _, strings, lengths = np.unique(numbers, return_inverse=True, return_counts=True)
    in_order = np.maximum(shortfalls[np.argsort(strings, kind="stable")], 0)
    starts = np.cumsum(lengths) - lengths
    spreads = np.maximum.reduceat(in_order, starts) - np.minimum.reduceat(in_order, starts)
    return float(np.average(spreads, weights=lengths))


def _most_apart(model: Model) -> int:
    if any(case.scene.system.sample == "all" for case in model.cases):
        return _MOST_EVER
    return min(int(_MOST_APART * plenty_of(model)), _MOST_EVER)


def with_outliers_apart(model: Model, plant: PlantPools, lights: list[ModuleLight]) -> PlantPools:
    """The pools, and one more for each module that is far darker than its own.

    `lights` has each array's. It warns if so many are left over that the yield may be off.
    """
    by_array = []
    for index, light in enumerate(lights):
        factors = factors_of(light, plant.pool_of_module[plant.of_array(index)], plant.grid)
        by_array.append(factors.shortfalls[factors.rows])
    shortfalls = np.concatenate(by_array)
    # A row's bright ends put all the rest under their pool's mean, though nothing is near them.
    usual = pd.Series(shortfalls).groupby(plant.pool_of_module).transform("median")
    shortfalls -= np.maximum(usual.to_numpy(), 0)
    darkest = np.argsort(-shortfalls, kind="stable")[: _most_apart(model)]
    outliers = darkest[shortfalls[darkest] > _OUTLYING]
    left = shortfalls.copy()
    left[outliers] = 0

    error = _WORST_ERROR * _unevenness(plant.modules, shortfalls)
    error_left = _WORST_ERROR * _unevenness(plant.modules, left)
    if error_left > _WORTH_A_WARNING:
        warn(
            f"Things stand close to {(shortfalls > _OUTLYING).sum():,} modules, too many to follow "
            "the sky of each through the day. Their mismatch is approximate, and the yield may be "
            f"off by up to {error_left:.1%} beyond its stated error. "
            f'system.sample = "all" follows up to {_MOST_EVER} of them, more slowly.'
        )
    are_all_traced = all(len(light.traced) == len(light.rows) for light in lights)
    if are_all_traced and error - error_left > _WORTH_MENDING:
        return plant.with_apart(outliers)
    return plant
