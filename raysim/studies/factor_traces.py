"""The traced sums from which the factors follow.

Each is [version, period]. Version 0 is the estimate and the others are its replicates, so that any
formula of them gives its own error. Period 0 is all the weather, and 1 to 12 are the months.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio
from ..backends.interface import Backend
from ..energy.conditions import TRANSMITTED
from ..geometry.pools import all_modules, pooled_faces, pools_of
from ..geometry.receivers import NO_RESPONSE
from ..measuring.routes import read_steps
from ..model.building import Case, Model, model_of
from ..plant.direct_current import string_power
from ..plant.estimator import estimate_plant
from ..plant.noise import Noise
from ..plant.replicates import REPLICATES, as_repeats
from ..plant.shaded_level import WATTS
from ..progress import Progress
from ..tracing.series import Goal
from ..tracing.start import start_tracing
from ..weighing.gains import Quantities
from ..weighing.readings import Readings
from ..weighing.totals import MONTHS
from .tabulate import paired

_LOOSENESS = 0.12  # times the target: the factors are differences of a few percent


class RearLight(NamedTuple):
    arriving: NDArray  # Wh/m²
    useful: NDArray  # weighed by the response of the device's rear


def by_period(model: Model, at_lit_steps: NDArray) -> NDArray:
    """[..., period] sums over time of [lit step, ...]."""
    lit = model.lit_steps
    in_month = model.months[lit, None] == np.arange(MONTHS)
    hours = model.hours[lit, None] * np.column_stack([np.ones(len(lit)), in_month])
    return at_lit_steps.T @ hours


def _versions(values: NDArray, replicates: NDArray) -> NDArray:
    """[step, version], from [step] and [step, replicate]."""
    deviations = paired(replicates) - replicates.mean(axis=1, keepdims=True)
    return values[:, None] + np.pad(deviations, ((0, 0), (1, 0)))


def rear_light(
    cases: list[Case], response: NDArray, backend: Backend, progress: Progress
) -> list[RearLight]:
    """The mean over all the modules, for cases that share a trace. `response` is [bin]."""
    model = model_of(cases)
    world = model.survey.world
    pools = pools_of(all_modules(world))
    rears = pooled_faces(world, pools, "rear").with_responses(NO_RESPONSE)
    quantities = [Quantities(arriving=response[:, None])] * len(cases)
    goal = Goal(_LOOSENESS * model.accuracy.target, of_totals=True)
    with start_tracing(model, backend, progress) as tracing:
        found = read_steps(tracing, "the rears", rears, quantities, goal)
        spans = [each for each in found if isinstance(each, Readings)]

    lights = []
    for case in range(len(cases)):
        own = [each for each in spans if each.case == case]
        arriving = np.concatenate([each.irradiance[:, 0] for each in own])
        useful = np.concatenate([each.arriving[:, 0, 0] for each in own])
        versions = _versions(arriving, np.concatenate([each.replicates[..., 0] for each in own]))
        in_colour = versions * ratio(useful, arriving)[:, None]
        lights.append(RearLight(by_period(model, versions), by_period(model, in_colour)))
    return lights


def rear_mismatch(case: Case, backend: Backend, progress: Progress) -> NDArray:
    """What uneven scattered light on the rears costs the strings, over the rears' part of them."""
    model = model_of([case, replace(case, has_even_rear=True)])
    with start_tracing(model, backend, progress) as tracing:
        actual, even = sorted(estimate_plant(tracing), key=lambda each: each.case)
    watts = [each.figures[..., WATTS].sum(axis=1, dtype=float) for each in (actual, even)]

    # The two have the same paths and the same draws of strings, so most of their noise cancels.
    noises = [Noise(actual), Noise(even)]
    moves = [[each.watts(number).sum(axis=1) for number in range(REPLICATES)] for each in noises]
    lost = watts[1] - watts[0]
    replicates = as_repeats(lost, lost + np.subtract(moves[1], moves[0]))

    light = string_power(even).on_glass[..., TRANSMITTED].swapaxes(1, 2)
    front, rear = (light @ even.plant.stratum_modules).T
    useful_rear = case.device_in(0).rear_gain * rear
    of_rear = watts[1] * ratio(useful_rear, front + useful_rear)
    return ratio(by_period(model, _versions(lost, replicates)), by_period(model, of_rear))
