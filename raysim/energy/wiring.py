"""Which of an array's modules make up each string."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geometry.layout import PlacedArray
from ..scene.electrical import System


class Stringing(NamedTuple):
    """All that a system says of its strings."""

    length: int
    across: bool  # through all the levels of each table, rather than along one level
    crosses_rows: bool  # else a string ends with its row, or with its level of that row

    @staticmethod
    def of(system: System) -> "Stringing":
        is_given = "modules_per_string" in system.model_fields_set
        return Stringing(system.modules_per_string, system.stringing == "across", is_given)


class Wiring(NamedTuple):
    """One array's strings."""

    modules: NDArray  # in the order of their wiring, numbered by row, column and level from 0
    starts: NDArray  # [string + 1]: its first of `modules`

    @property
    def lengths(self) -> NDArray:
        return np.diff(self.starts)


def wiring_of(array: PlacedArray, stringing: Stringing) -> Wiring:
    """Strings run from column 1 on, then into the next level, and then into the next row."""
    spec = array.spec
    numbers = np.arange(array.module_count).reshape(array.rows, spec.columns, spec.stack)
    if stringing.across:
        runs = numbers.reshape(array.rows, -1)
    else:
        runs = numbers.transpose(0, 2, 1).reshape(-1, spec.columns)
    if stringing.crosses_rows:
        runs = runs.reshape(1, -1)
    count, run_length = runs.shape
    starts = np.arange(count)[:, None] * run_length + np.arange(0, run_length, stringing.length)
    return Wiring(runs.ravel(), np.r_[starts.ravel(), runs.size])
