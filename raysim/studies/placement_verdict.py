"""Judging the chosen sensor places, and the result that says how well they do.

The places that look best in a trial are partly those that its noise and its days favoured. So they
are judged by a second trial, with other random numbers and on the other days.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ..errors import warn
from ..model.building import Model
from ..model.survey import Survey
from ..tracing.start import Tracing
from .mounts import ACROSS, ALONG, ARRAY, COLUMN, ROW, Mounting
from .placement_search import choose_places
from .placement_trial import Question, Trial, moved_across, slip_shares
from .selection import Misfits, mounting_error

_SLIPS = np.array([0, -1, 1])  # each place is read where it should be, and one slip either way
_FEWEST_DAYS = 4


class _Options(NamedTuple):
    """The sets of sensors that are judged."""

    names: list[str]
    members: list[NDArray]  # each one's columns of `readings`
    readings: NDArray  # [lit step, sensor]


def _variable(dims: str | tuple[str, ...], values: ArrayLike, units: str, text: str) -> xr.Variable:
    return xr.Variable(dims, values, {"units": units, "long_name": text})


def _own_rear_sensors(survey: Survey) -> NDArray:
    keys = [
        f"sensors.{index}"
        for index, sensor in enumerate(survey.scene.sensors)
        if sensor.side == "rear" and sensor.type != "par"
    ]
    return np.flatnonzero(np.isin(survey.sensors.keys, keys))


def _chosen_options(trial: Trial, sets: list[NDArray]) -> _Options:
    mounts, numbers = np.unique(np.vstack(sets), axis=0, return_inverse=True)
    with_slips = moved_across(mounts, slip_shares(trial.question.mounting, mounts) * _SLIPS)
    set_ends = np.cumsum([len(each) for each in sets])
    return _Options(
        names=[f"best {len(each)}" for each in sets],
        members=np.split(len(_SLIPS) * numbers.ravel(), set_ends[:-1]),
        readings=trial.sensors_at("the chosen places", with_slips),
    )


def _with_own_sensors(trial: Trial, chosen: _Options) -> _Options:
    """The options, and after them the scene's own rear sensors, together and one by one."""
    survey = trial.tracing.model.survey
    sensors = survey.sensors
    own = _own_rear_sensors(survey)
    if not len(own):
        return chosen
    weights = np.column_stack([sensors.instruments[sensor].weights for sensor in own])
    readings = trial.read("the scene's sensors", sensors.receivers[own], weights)
    columns = chosen.readings.shape[1] + np.arange(len(own))
    names = [f"scene: {sensors.names[sensor]}" for sensor in own]
    members = list(columns[:, None])
    if len(own) > 1:
        names.insert(0, "scene: all")
        members.insert(0, columns)
    return _Options(
        names=chosen.names + names,
        members=chosen.members + members,
        readings=np.hstack([chosen.readings, readings]),
    )


def _slips(misfits: Misfits, chosen_columns: int) -> NDArray:
    """[sensor]: how far its bias moves with a mounting error; NaN for the scene's own."""
    biases = misfits.yearly[:chosen_columns].reshape(-1, len(_SLIPS))
    moves = np.abs(biases - biases[:, :1]).max(axis=1)
    slips = np.full(len(misfits.yearly), np.nan)
    slips[:chosen_columns] = np.repeat(moves, len(_SLIPS))
    return slips


def _verdict(trial: Trial, sets: list[NDArray]) -> dict[str, xr.Variable]:
    chosen = _chosen_options(trial, sets)
    options = _with_own_sensors(trial, chosen)
    rear = trial.modules_mean("rear")
    front = trial.modules_mean("front")
    misfits = trial.misfits(options.readings, rear)
    slips = _slips(misfits, chosen.readings.shape[1])

    errors = [misfits.errors(members[None]) for members in options.members]
    bias, monthly, hourly = map(np.concatenate, zip(*errors, strict=True))
    from_slips = [mounting_error(slips, members[None])[0] for members in options.members]
    month_counts = misfits.monthly.any(axis=0)
    # A bifacial performance ratio divides by the useful light, of which this share is the rear's.
    useful_rear = trial.question.bifaciality * rear[trial.counted].sum()
    rear_share = useful_rear / max(front[trial.counted].sum() + useful_rear, 1e-12)

    def by_option(values: ArrayLike, text: str) -> xr.Variable:
        return _variable("option", values, "1", text)

    return {
        "option": by_option(options.names, "set of sensors"),
        "month": _variable("month", np.arange(1, 13), "1", "local calendar month"),
        "bias": by_option(bias, "bias of the sensors' mean over the whole period"),
        "monthly_bias": _variable(
            ("option", "month"), np.where(month_counts, monthly, np.nan), "1", "bias in the month"
        ),
        "worst_month": by_option(np.abs(monthly).max(axis=1), "largest size of a monthly bias"),
        "hourly_error": by_option(hourly, "RMS error of a step, over the mean of the target"),
        "mounting_error": by_option(from_slips, "change of the bias with the mounting error"),
        "performance_ratio_bias": by_option(
            1 / (1 + rear_share * bias) - 1,
            "relative error of a bifacial performance ratio from these sensors",
        ),
    }


def _mount_variables(mounting: Mounting, mounts: NDArray, dim: str) -> dict[str, xr.Variable]:
    from_left, from_lower = (mounts[:, [ALONG, ACROSS]] * mounting.sizes(mounts)).T
    names = np.array([array.name for array in mounting.world.arrays])
    along = np.round(mounts[:, ALONG], 4)
    return {
        "array": _variable(dim, names[mounts[:, ARRAY].astype(int)], "1", "name of the array"),
        "row": _variable(dim, mounts[:, ROW].astype(int), "1", "row, from 1"),
        "column": _variable(dim, mounts[:, COLUMN].astype(int), "1", "column, from 1"),
        "along": _variable(dim, along, "1", "from 0 at the table's left to 1"),
        "across": _variable(dim, mounts[:, ACROSS], "1", "from 0 at the table's lower edge to 1"),
        "from_left_edge": _variable(
            dim, from_left, "m", "distance from the table's left edge, seen from in front"
        ),
        "from_lower_edge": _variable(dim, from_lower, "m", "distance from the table's lower edge"),
    }


def _alternate_days(model: Model) -> tuple[NDArray, NDArray]:
    """[lit step]: whether it is on a day that chooses, and whether on one that judges."""
    local_days = model.weather.timeline.local[model.lit_steps].normalize()
    days, day = np.unique(local_days, return_inverse=True)
    if len(days) < _FEWEST_DAYS:
        warn("With under four days of weather, the same days both choose and judge the places.")
        every_day = np.ones(len(day), bool)
        return every_day, every_day
    return day % 2 == 0, day % 2 == 1


def choose_and_judge(tracing: Tracing, question: Question) -> xr.Dataset:
    """The variables of a placement's result."""
    choosing, judging = _alternate_days(tracing.model)
    choice = choose_places(Trial(tracing, question, choosing))
    other_paths = replace(tracing, seed=tracing.seed + 1)
    variables = _verdict(Trial(other_paths, question, judging), choice.sets)
    variables |= _mount_variables(question.mounting, choice.sets[-1], "sensor")
    of_candidates = _mount_variables(question.mounting, choice.candidates, "candidate")
    variables |= {f"candidate_{name}": each for name, each in of_candidates.items()}
    variables["candidate_bias"] = _variable(
        "candidate", choice.candidate_bias, "1", "bias of one sensor at the candidate"
    )
    return xr.Dataset(variables)
