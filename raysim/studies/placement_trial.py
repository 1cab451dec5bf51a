"""What a placement asks, and reading trial sensors and the modules that they should follow."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..geometry.pools import pooled_faces, pools_of
from ..geometry.receivers import NO_RESPONSE, Receivers
from ..measuring.routes import read_and_hold
from ..optics.bins import fine_bins
from ..tracing.series import Goal
from ..tracing.start import Tracing
from ..weighing.gains import Quantities
from .mounts import ACROSS, Mounting
from .selection import Misfits

_FOLLOWED_LOOSENESS = 0.7  # times the target, for the mean that every sensor is compared with
_MOST_POOLING = 2  # a mean of n arrays has 1/√n of their noise, but their weights are uneven


@dataclass(frozen=True, eq=False)
class Question:
    count: int  # of sensors
    modules: NDArray  # whose mean is to be followed
    rear_response: NDArray | None  # [bin], to follow what the rear makes of the light
    bifaciality: float
    tables: NDArray  # [table, array index or row or column] on which sensors may go
    mounting: Mounting
    sensor_weights: NDArray  # [bin]: the instrument's reading for each W/m²
    sensor_response: int  # its angular response among the survey's, or NO_RESPONSE
    objective: str
    apart: float  # the least metres between two sensors


@dataclass(frozen=True, eq=False)
class Trial:
    """Readings at the lit steps from one set of random numbers, compared on some of the days."""

    tracing: Tracing
    question: Question
    counted: NDArray  # [lit step]: whether it is on one of those days

    def read(
        self, what: str, receivers: Receivers, weights: NDArray, looseness: float = 1.0
    ) -> NDArray:
        """[lit step, receiver] to `looseness` times the target, by [bin, receiver or 1] weights."""
        weights = np.broadcast_to(weights, (len(weights), len(receivers)))
        distinct, own = np.unique(weights, axis=1, return_inverse=True)
        goal = Goal(looseness * self.tracing.model.accuracy.target)
        quantities = [Quantities(after_response=distinct)]
        [held] = read_and_hold(self.tracing, what, receivers, quantities, goal)
        return held.after_response[:, np.arange(len(receivers)), own.ravel()].astype(float)

    def sensors_at(self, what: str, mounts: NDArray, looseness: float = 1.0) -> NDArray:
        """[lit step, mount]: what the question's instrument would read."""
        question = self.question
        receivers = question.mounting.receivers(mounts).with_responses(question.sensor_response)
        return self.read(what, receivers, question.sensor_weights[:, None], looseness)

    def modules_mean(self, side: str) -> NDArray:
        """[lit step]: the light on that side of the modules that are to be followed."""
        question = self.question
        pools = pools_of(question.modules)
        survey = self.tracing.model.survey
        faces = pooled_faces(survey.world, pools, side)
        faces = faces.with_responses(survey.module_responses(pools.arrays, side))
        if side == "rear" and question.rear_response is not None:
            weights = question.rear_response
        else:
            weights = np.ones(fine_bins().count)
            faces = faces.with_responses(NO_RESPONSE)
        looseness = min(np.sqrt(len(faces)), _MOST_POOLING) * _FOLLOWED_LOOSENESS
        readings = self.read(f"the modules' {side}s", faces, weights[:, None], looseness)
        return readings @ (pools.sizes / pools.sizes.sum())

    def misfits(self, readings: NDArray, followed: NDArray) -> Misfits:
        """How each of the [lit step, sensor] readings departs from the followed light."""
        model = self.tracing.model
        steps = model.lit_steps[self.counted]
        hours = np.nan_to_num(model.hours[steps], nan=1.0)
        return Misfits.of(
            readings[self.counted], followed[self.counted], hours, model.months[steps]
        )


def moved_across(mounts: NDArray, shifts: NDArray) -> NDArray:
    """Each mount, moved across its table by each of its [mount or 1, shift] shares of the span."""
    each = shifts.shape[-1]
    moved = np.repeat(mounts, each, axis=0)
    across = moved[:, ACROSS] + np.broadcast_to(shifts, (len(mounts), each)).ravel()
    moved[:, ACROSS] = np.round(np.clip(across, 0, 1), 4)
    return moved


def slip_shares(mounting: Mounting, mounts: NDArray) -> NDArray:
    """[mount, 1]: the mounting error as a share of its table's span."""
    _, spans = mounting.sizes(mounts).T
    return mounting.slip / spans[:, None]
