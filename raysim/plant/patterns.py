"""How scattered light is spread within a string, over the whole period. It changes no mean.

A cell's share of its string's light is the product of what three traces find on its donor:

- each module in two halves, for row ends, a patch or a wall;
- each module in strips along the row, for posts and rails;
- each *line*, or the modules of one level, in strips up the slope, for the tube and purlins.

Each donor has random numbers of its own, so that their errors average out.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import firsts_of, places_in_runs, row_numbers, standard_error, sums_by
from ..backends.packing import floats
from ..energy.conditions import TRANSMITTED
from ..geometry.pools import grid_windows, in_windows, pooled
from ..geometry.receivers import SIDES, Receivers, streams_of
from ..tracing.start import Tracing
from .diffuse import SideLight
from .panel import Panel
from .step_classes import REPEATS, StepClasses, class_gains, class_light, paths_within
from .tables import Plant

# Paths on each side of the whole panel at a target of 1%, or of so many modules of a larger one.
_MODULES_IN_A_BUDGET = 500
_HALF_PATHS = 100_000
_ALONG_PATHS = 200_000
_UP_PATHS = 100_000
_PATH_RANGE = (32, 4096)  # on each receiver
_KNEE = 0.02  # of GHI: a string leaves about so much of its cells' current unused at its peak
_DIP_GOAL = 0.25  # as a share of the target. The power's error is about a sixth of the dips'
_DEEP = 0.25  # of the usual error of a string's deepest dip
_PATHS_FOR_LESS_ERROR = 1.6  # the power of the error's fall, between chance's 2 and Sobol's 4 / 3
_MOST_MORE = 16
_ROUNDED_DOWN = 1.5  # makes up for `paths_within`
_MOST_STRIPS = 32  # along either edge of a module. A thin film's many cells share them
_LEAST_SHARE = 1e-3  # so that light can be spread over what no path lit


class Tables(NamedTuple):
    """Some donors' patterns, as `PackedLight` has them. A *row* is one of their modules."""

    factors: NDArray  # [row, side]
    patterns: NDArray  # [row, side, junction or 1, cell]


class Patterns(NamedTuple):
    """One case's light on the panel's modules of one kind, in any unit."""

    firsts: NDArray  # [donor]: its first row
    lengths: NDArray  # [donor]: 0 if it is of another kind
    lines: NDArray  # [row]
    places: NDArray  # [cell along the row, cell up the slope]: its number in the circuit
    halves: NDArray  # [row, side, lower or upper, repeat]
    along: NDArray  # [row, side, strip, repeat]
    up: NDArray  # [line, side, strip, repeat]

    def tables(self, donors: NDArray, repeats: NDArray) -> Tables:
        """For these donors' rows one after another. Each takes the [donor, repeat] chosen paths."""
        lengths = self.lengths[donors]
        rows = np.repeat(self.firsts[donors], lengths) + places_in_runs(lengths)
        own = np.repeat(np.arange(len(donors)), lengths)
        halves, along, up = (
            np.maximum(np.einsum("mspr,mr->msp", light, floats(repeats[own])), 0)
            for light in (self.halves[rows], self.along[rows], self.up[self.lines[rows]])
        )
        columns, levels = self.places.shape
        means = halves.mean(axis=-1)
        # A line's strips hold the mean rise of its modules already.
        rises = 2 * np.diff(over_mean(halves))
        rises -= group_means(rises, row_numbers(own, self.lines[rows]))
        heights = (np.arange(levels) + 0.5) / levels - 0.5
        upwards = _on_cells(up, levels) * np.maximum(1 + rises * heights, 0)
        x, y = np.unravel_index(np.argsort(self.places.ravel()), self.places.shape)
        cells = over_mean(_on_cells(along, columns)[..., x] * upwards[..., y])
        return Tables(floats(shares_of(means, group_means(means, own))), floats(cells[:, :, None]))


def shares_of(light: NDArray, means: NDArray) -> NDArray:
    """Never quite 0, and even where there is no light at all."""
    return np.maximum((light + 1e-20) / (means + 1e-20), _LEAST_SHARE)


def over_mean(light: NDArray) -> NDArray:
    """Along the last axis."""
    return shares_of(light, light.mean(axis=-1, keepdims=True))


def group_means(values: NDArray, groups: NDArray) -> NDArray:
    """[entry, ...]: the mean of the values in each entry's group."""
    counts = np.bincount(groups)
    return (sums_by(groups, values, len(counts)).T / np.maximum(counts, 1)).T[groups]


def _on_cells(strips: NDArray, cells: int) -> NDArray:
    """[..., cell] over their mean, from the light on [..., strip]."""
    return over_mean(strips)[..., np.arange(cells) * strips.shape[-1] // cells]


def _traced(
    tracing: Tracing,
    period: StepClasses,
    gains: list[NDArray],
    receivers: Receivers,
    windows: NDArray,
    budget: float,
) -> NDArray:
    """[case, receiver, window, repeat] shares of GHI, from about so many paths on them all."""
    parts = in_windows(receivers, windows)
    paths = paths_within(tracing.model, budget, len(parts), *_PATH_RANGE)
    light = np.array(class_light(tracing, period, parts, paths, gains))[..., TRANSMITTED]
    return light.reshape(len(gains), len(receivers), len(windows), REPEATS) / period.unit


def _dip_errors(strips: NDArray) -> NDArray:
    """[row]: roughly the error of the power that its darkest of [row, strip, repeat] costs."""
    dips = strips.mean(axis=1) - strips[np.arange(len(strips)), strips.mean(axis=2).argmin(axis=1)]
    depths = dips.mean(axis=1)
    return standard_error(dips, 1) * depths / (depths + _KNEE)


def _along(
    tracing: Tracing,
    period: StepClasses,
    gains: list[NDArray],
    faces: Receivers,
    strings: NDArray,
    windows: NDArray,
    budget: float,
) -> NDArray:
    """As `_traced`. A string follows its darkest cells, so modules with a deep dip are traced anew.

    `strings` is each face's.
    """
    light = _traced(tracing, period, gains, faces, windows, budget)
    errors = _dip_errors(light[0])
    worst = np.maximum.reduceat(errors, firsts_of(row_numbers(strings)))
    excess = np.linalg.norm(worst) / len(worst) / (_DIP_GOAL * tracing.model.accuracy.target)
    if excess > 1:
        deep = np.flatnonzero(errors > _DEEP * worst.mean())
        again = replace(faces[deep], streams=streams_of("dips", faces.streams[deep]))
        more = min(excess**_PATHS_FOR_LESS_ERROR, _MOST_MORE) * len(deep) / len(faces)
        light[:, deep] = _traced(
            tracing, period, gains, again, windows, _ROUNDED_DOWN * more * budget
        )
    return light


def trace_patterns(
    tracing: Tracing,
    plant: Plant,
    period: StepClasses,
    lights: list[list[SideLight]],
    panel: Panel,
    kind: int,
    places: NDArray,
) -> list[Patterns]:
    """Each case's, for modules of one kind whose cells have these `places`, as in Patterns.

    `period` has all the steps in one class. `lights` is [side][case].
    """
    tracing.progress.begin("Comparing the cells", 1)
    lengths = np.where(plant.kinds[panel.strings] == kind, plant.lengths[panel.strings], 0)
    modules = np.repeat(plant.firsts[panel.strings], lengths) + places_in_runs(lengths)
    strings = np.repeat(panel.strings, lengths)
    lines = row_numbers(strings, plant.levels[modules])
    share = len(modules) / min(plant.lengths[panel.strings].sum(), _MODULES_IN_A_BUDGET)
    columns, levels = np.minimum(places.shape, _MOST_STRIPS)

    by_side = []
    for side, all_faces, of_cases in zip(SIDES, plant.faces, lights, strict=True):
        faces = replace(all_faces[modules], streams=streams_of(f"patterns {side}", strings))
        gains = [
            class_gains(period, each.gains.scattered[..., : TRANSMITTED + 1], each.gains.strengths)
            for each in of_cases
        ]
        common = (tracing, period, gains)
        halves = _traced(*common, faces, grid_windows(1, 2), share * _HALF_PATHS)
        along = _along(*common, faces, strings, grid_windows(columns, 1), share * _ALONG_PATHS)
        up = _traced(*common, pooled(faces, lines), grid_windows(1, levels), share * _UP_PATHS)
        by_side.append((halves, along, up))
    traces = [np.stack(sides, axis=2) for sides in zip(*by_side, strict=True)]
    firsts = np.cumsum(lengths) - lengths
    return [Patterns(firsts, lengths, lines, places, *each) for each in zip(*traces, strict=True)]
