"""The *panel*: the strings on which it is traced how scattered light is spread within a string.

In a small plant it is all of them. In a large one, strings with like light form a *pattern group*.
Two *donors* are drawn from each group to lend it their patterns, and they are its half-samples.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio, row_numbers, sums_by
from ..energy.conditions import TRANSMITTED
from ..tracing.start import Tracing
from .clusters import clusters
from .diffuse import SideLight
from .replicates import HALVES
from .step_classes import StepClasses
from .tables import Plant

_PANEL_MODULES = 800  # at a target of 1%
# What sets strings apart, against a difference in their scattered light of all the front's.
_PER_LOG_LENGTH = 0.03
_PER_LEVEL = 0.03
_PER_RADIAN = 0.1
_RACKING = {"stack", "module_gap", "stack_gap", "torque_tube", "posts", "rails", "purlins"}


class Panel(NamedTuple):
    groups: NDArray  # [string]: its pattern group
    donors: NDArray  # [group, half]: which of `strings`
    strings: NDArray  # [donor]


def _string_points(plant: Plant, classes: StepClasses, sides: list[SideLight]) -> NDArray:
    """[string, coordinate]: near each other if their mismatch should be alike."""
    light = []
    for side in sides:
        in_class = sums_by(classes.of_steps, side.pooled[..., TRANSMITTED], classes.total)
        light.append((side.levels[..., TRANSMITTED] * in_class.T[plant.strata]).sum(axis=1))
    return np.column_stack(
        [
            ratio(np.transpose(light), np.mean(light[0])),
            _PER_LOG_LENGTH * np.log(plant.lengths),
            _PER_LEVEL * np.add.reduceat(plant.levels, plant.firsts) / plant.lengths,
            _PER_RADIAN * plant.orientations,
        ]
    )


def _groups(plant: Plant, points: NDArray, modules: float) -> NDArray:
    """[string]: so many groups that their donors have about so many modules."""
    racking = np.array(
        [str(array.spec.model_dump(include=_RACKING)) for array in plant.world.arrays]
    )
    templates = row_numbers(plant.kinds, racking[plant.electrics.strings.arrays])
    within = np.zeros(len(templates), int)
    for template in range(templates.max() + 1):
        own = templates == template
        most = np.ceil(own.sum() * modules / len(plant.places) / HALVES)
        within[own] = clusters(points[own], plant.lengths[own], int(most))
    return row_numbers(templates, within)


def draw_panel(
    tracing: Tracing, plant: Plant, classes: StepClasses, sides: list[SideLight], takes_all: bool
) -> Panel:
    """By the light on each side in some case. With `takes_all`, each string is its own donor."""
    alone = np.arange(len(plant.lengths))
    modules = _PANEL_MODULES * max(0.01 / tracing.model.accuracy.target, 1)
    groups = alone
    if len(plant.places) > modules and not takes_all:
        groups = _groups(plant, _string_points(plant, classes, sides), modules)
        is_few = np.bincount(groups)[groups] <= HALVES
        groups = row_numbers(groups, np.where(is_few, alone, 0))
    # The first two in a race whose chances go by length (Efraimidis and Spirakis 2006).
    times = np.random.default_rng([tracing.seed, len(alone)]).exponential(1 / plant.lengths)
    order = np.lexsort((times, groups))
    sizes = np.bincount(groups)[:, None]
    chosen = order[np.cumsum(sizes)[:, None] - sizes + np.minimum(np.arange(HALVES), sizes - 1)]
    strings, donors = np.unique(chosen, return_inverse=True)
    return Panel(groups, donors.reshape(chosen.shape), strings)
