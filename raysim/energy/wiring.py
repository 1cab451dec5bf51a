"""The table of strings: which modules are in series, and which strings share an MPPT input."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import places_in_runs, row_numbers
from ..geometry.layout import PlacedArray
from ..scene.electrical import System

_QUARTERS = 4


class Strings(NamedTuple):
    """All of a plant's, array by array. Fields are [string] unless they say otherwise."""

    modules: NDArray  # [module] in wiring order, as numbered by array, row, column and level
    starts: NDArray  # [string + 1]: its first of `modules`
    arrays: NDArray
    quarters: NDArray  # of the compass, that it faces, from that of its array's first row
    labels: NDArray  # of its inverter in a layout file, or ""

    @property
    def lengths(self) -> NDArray:
        return np.diff(self.starts)


def full_length(array: PlacedArray, system: System) -> int | None:
    """The modules in each of the array's strings, if the scene says."""
    is_given = "modules_per_string" in system.model_fields_set
    return array.spec.modules_per_string or (system.modules_per_string if is_given else None)


def _row_quarters(array: PlacedArray) -> NDArray:
    east, north = array.row_lines.along.T
    angles = np.arctan2(north, east)
    return np.round((angles - angles[0]) / (np.pi / 2)).astype(int) % _QUARTERS


def _strings_of_array(array: PlacedArray, index: int, first: int, system: System) -> Strings:
    """With no end to its `starts`. The array has that index, and its modules count from `first`."""
    stack = array.spec.stack
    rows = np.repeat(np.arange(array.rows), array.row_columns * stack)  # [module]
    levels = np.tile(np.arange(stack), array.module_count // stack)
    lines = rows if system.stringing == "across" else rows * stack + levels
    quarters = _row_quarters(array)
    labels = np.full(array.rows, "") if array.row_inverters is None else array.row_inverters
    row_sets = row_numbers(labels, quarters)  # no string leaves its set
    order = np.lexsort((lines, row_sets[rows]))

    length = full_length(array, system)
    runs = (row_sets[rows] if length else lines)[order]
    run_lengths = np.diff(np.flatnonzero(np.r_[True, np.diff(runs) != 0, True]))
    starts = np.flatnonzero(
        places_in_runs(run_lengths) % (length or system.modules_per_string) == 0
    )
    first_rows = rows[order[starts]]
    return Strings(
        modules=first + order,
        starts=first + starts,
        arrays=np.full(len(starts), index),
        quarters=quarters[first_rows],
        labels=labels[first_rows],
    )


def strings_of(arrays: list[PlacedArray], system: System) -> Strings:
    """Strings run from column 1 on, then into the next level, and then into the next row.

    None leaves its array or its inverter, or joins rows that face different quarters. Unless the
    scene gives their length, they also end with their row.
    """
    firsts = np.cumsum([0, *(array.module_count for array in arrays)])
    parts = [
        _strings_of_array(array, index, firsts[index], system) for index, array in enumerate(arrays)
    ]
    strings = Strings(*map(np.concatenate, zip(*parts, strict=True)))
    return strings._replace(starts=np.r_[strings.starts, firsts[-1]])


def mppt_inputs(strings: Strings, inverters: NDArray, per_input: NDArray) -> NDArray:
    """[string]: its input from 0, given its inverter and the strings that one of its inputs takes.

    Strings in parallel are of one array, inverter, length and quarter.
    """
    kinds = row_numbers(strings.arrays, inverters, -strings.lengths, -strings.quarters)
    order = np.argsort(kinds, kind="stable")
    inputs = np.zeros(len(kinds), int)
    inputs[order] = np.cumsum(places_in_runs(np.bincount(kinds)) % per_input[order] == 0) - 1
    return inputs
