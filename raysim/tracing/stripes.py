"""How scattered light changes along a module, column by column of an array: a post, a row's end.

A profile is the mean of many modules, so it smears out what stands behind only some of them. That
is mostly the same in every row. So each column of modules is traced in strips, one for each cell
along the row. These *stripes* take the place of the profile's own changes along the row.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio
from ..geometry.pools import COLUMN, LEVEL, Pools, grid_windows, pooled_faces, pools_of
from ..geometry.receivers import SIDES, streams_of
from .factors import beyond_noise
from .start import Tracing
from .unevenness import VERSIONS, PathBudget, paths_for, scattered_light

_FIRST_PATHS = PathBudget(in_all=80_000, fewest=64, most=512)
_MOST_PATHS = PathBudget(in_all=1_000_000, fewest=64, most=8192)
_SHARE_OF_TARGET = 0.04  # for the error of a module's rough loss, which its whole string suffers
_KNEE = 0.05  # of a cell's current: what its string leaves unused at its peak
_MOST_STRIPS = 24  # along a module. A thin film's many cells share them


class Stripes(NamedTuple):
    rows: NDArray  # [module]: its row of `values`, of which the first is all 1
    values: NDArray  # [version, row, side, cell along the row], with a mean of 1


def _trace_stripes(tracing: Tracing, columns: Pools, side: str, strips: int, paths: int) -> NDArray:
    """[version, column, strip]."""
    receivers = pooled_faces(tracing.model.survey.world, columns, side, grid_windows(strips, 1))
    same_numbers = np.full(len(receivers), streams_of(f"stripes {side}", 0))
    light = scattered_light(tracing, replace(receivers, streams=same_numbers), paths)
    light = light.mean(axis=0).reshape(len(columns), strips, -1)
    excess = ratio(
        light - light.mean(axis=1, keepdims=True), light.mean(axis=(1, 2), keepdims=True)
    )
    return np.maximum(1 + beyond_noise(excess), 0)


def _refined_stripes(
    tracing: Tracing, columns: Pools, side: str, strips: int, brightness: float
) -> NDArray:
    """As `_trace_stripes`, with more paths if the darkest strips need them."""
    receivers = len(columns) * strips * len(tracing.model.survey.world.arrays)
    paths = paths_for(_FIRST_PATHS, receivers)
    stripes = _trace_stripes(tracing, columns, side, strips, paths)
    # A cell that lacks a little costs its string as the square of that, and then in proportion.
    lacking = np.maximum(1 - stripes.min(axis=2), 0) * brightness
    losses = np.average(lacking**2 / (lacking + _KNEE), axis=1, weights=columns.sizes)
    excess = losses[1:].std() / (_SHARE_OF_TARGET * tracing.model.accuracy.target)
    more = min(2 ** int(np.log2(max(paths * excess**2, 1))), paths_for(_MOST_PATHS, receivers))
    return _trace_stripes(tracing, columns, side, strips, more) if more > paths else stripes


def column_stripes(
    tracing: Tracing, modules: NDArray, is_striped: NDArray, cells: int, brightness: NDArray
) -> Stripes:
    """For those of one array's modules that want them, with so many cells along the row.

    `brightness` is as in Factors.
    """
    rows = np.zeros(len(modules), int)
    if not is_striped.any():
        return Stripes(rows, np.ones((VERSIONS, 1, len(SIDES), cells), np.float32))
    places = modules[:, COLUMN] * (modules[:, LEVEL].max() + 1) + modules[:, LEVEL]
    columns, column_of_module = pools_of(modules[is_striped], places[is_striped])
    rows[is_striped] = 1 + column_of_module

    strips = min(cells, _MOST_STRIPS)
    values = np.ones((VERSIONS, 1 + len(columns), len(SIDES), cells), np.float32)
    for number, side in enumerate(SIDES):
        found = _refined_stripes(tracing, columns, side, strips, brightness[number])
        found = found[..., np.arange(cells) * strips // cells]
        values[:, 1:, number] = ratio(found, found.mean(axis=-1, keepdims=True))
    return Stripes(rows, values)
