"""The search for sensor places: a rough look, a close one, and a verdict from other
paths and days."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..backends.interface import Backend
from ..errors import warn
from ..geometry.receivers import NO_RESPONSE, Receivers
from ..measuring.routes import read_and_hold
from ..model.building import Model
from ..model.survey import Survey
from ..optics.bins import fine_bins
from ..progress import Progress
from ..tracing.series import Goal
from ..tracing.start import Tracing, start_tracing
from ..weighing.gains import Quantities
from .mounts import ACROSS, ALONG, ARRAY, COLUMN, ROW, Mounting, grid_on, spread_over
from .selection import Misfits, best_set, mounting_error

_MOST_CANDIDATES = 150
_COARSE = 2.5  # times the target: the hourly error of the first look at the candidates


@dataclass(frozen=True, eq=False)
class Question:
    modules: NDArray  # whose weighted mean is to be followed
    weights: NDArray
    rear_response: NDArray | None  # [bin], to follow what the rear makes of the light
    tables: NDArray  # on which sensors may go
    mounting: Mounting
    sensor: tuple[NDArray, int]  # its weights and its angular response
    objective: str


class _Bench:
    """Hourly readings at the lit steps, from one set of random numbers."""

    def __init__(self, tracing: Tracing, question: Question) -> None:
        self.tracing = tracing
        self.survey = tracing.model.survey
        self.question = question

    def read(
        self, what: str, receivers: Receivers, weights: NDArray, coarseness: float = 1.0
    ) -> NDArray:
        """[lit step, receiver]. `weights` is [bin, receiver or 1]."""
        weights = np.broadcast_to(weights, (len(weights), len(receivers)))
        distinct, own = np.unique(weights, axis=1, return_inverse=True)
        goal = Goal(coarseness * self.tracing.model.accuracy.target)
        quantities = [Quantities(after_response=distinct)]
        [held] = read_and_hold(self.tracing, what, receivers, quantities, goal)
        return held.after_response[:, np.arange(len(receivers)), own.ravel()].astype(float)

    def at(self, what: str, mounts: NDArray, coarseness: float = 1.0) -> NDArray:
        weights, response = self.question.sensor
        receivers = self.question.mounting.receivers(mounts).with_responses(response)
        return self.read(what, receivers, weights[:, None], coarseness)

    def mean_of(self, side: str) -> NDArray:
        question = self.question
        faces = self.survey.module_receivers(question.modules, side)
        if side == "rear" and question.rear_response is not None:
            weights = question.rear_response
        else:
            weights = np.ones(fine_bins().count)
            faces = faces.with_responses(NO_RESPONSE)
        coarseness = min(np.sqrt(len(faces)), 2) * 0.7
        readings = self.read(f"the modules' {side}s", faces, weights[:, None], coarseness)
        return readings @ question.weights

    def misfits(self, readings: NDArray, target: NDArray, days: NDArray) -> Misfits:
        model = self.tracing.model
        steps = model.lit_steps[days]
        hours = np.nan_to_num(model.hours[steps], nan=1.0)
        return Misfits.of(readings[days], target[days], hours, model.months[steps])


def _slips(mounts: NDArray, bias: NDArray, visible: NDArray, question: Question) -> NDArray:
    """How far each mount's bias moves with a mounting error, from the profile along its
    own line."""
    slips, spans = np.zeros(len(mounts)), question.mounting.sizes(mounts)[:, 1]
    for line in np.unique(mounts[:, :ACROSS], axis=0):
        on = np.flatnonzero((mounts[:, :ACROSS] == line).all(axis=1) & visible)
        on = on[np.argsort(mounts[on, ACROSS])]
        if len(on) > 1:
            x = mounts[on, ACROSS] * spans[on]
            up, down = (
                np.interp(x + sign * question.mounting.slip, x, bias[on]) - bias[on]
                for sign in (1, -1)
            )
            slips[on] = np.maximum(np.abs(up), np.abs(down))
    return slips


def first_candidates(question: Question) -> tuple[NDArray, float]:
    """The first candidates, and their spacing across the table."""
    mounting, tables = question.mounting, question.tables
    along = spread_over(mounting.along, 3 if len(tables) == 1 else 1)
    count = int(np.clip(_MOST_CANDIDATES // (len(tables) * len(along)), 12, 32))
    return grid_on(tables, along, spread_over(mounting.across, count)), sum(
        b - a for a, b in mounting.across
    ) / count


def _near(mounts: NDArray, shifts: NDArray) -> NDArray:
    """[mount × shift]: copies moved across their tables."""
    moved = np.repeat(mounts, shifts.shape[-1], axis=0)
    moved[:, ACROSS] = np.round(
        np.clip(
            moved[:, ACROSS] + np.broadcast_to(shifts, (len(mounts), shifts.shape[-1])).ravel(),
            0,
            1,
        ),
        4,
    )
    return moved


def _choose(bench: _Bench, count: int, days: NDArray) -> tuple[list[NDArray], NDArray, NDArray]:
    """The best mounts for 1 to `count` sensors; and the first candidates with their bias."""
    question, mounting = bench.question, bench.question.mounting
    first, spacing = first_candidates(question)
    target, visible = bench.mean_of("rear"), ~mounting.is_hidden(first)
    misfits = bench.misfits(bench.at("candidates", first, _COARSE), target, days)
    allowed, slips = (
        np.flatnonzero(mounting.is_allowed(first)),
        _slips(first, misfits.yearly, visible, question),
    )
    rough = np.unique(
        np.concatenate(
            [best_set(misfits, slips, allowed, k, question.objective) for k in range(1, count + 1)]
        )
    )

    # Look again around them, more closely and with more paths. The outermost only show the slope.
    reach = spacing + question.mounting.slip / mounting.sizes(first[rough])[:, 1:]
    inner = _near(first[rough], np.linspace(-0.75, 0.75, 7) * spacing)
    mounts = np.unique(np.vstack([inner, _near(first[rough], reach * [-1, 1])]), axis=0)
    allowed = np.flatnonzero(
        mounting.is_allowed(mounts) & (mounts[:, None] == inner).all(axis=2).any(axis=1)
    )
    closer = bench.misfits(bench.at("the best candidates", mounts, 1.5), target, days)
    slips = _slips(mounts, closer.yearly, ~mounting.is_hidden(mounts), question)
    sets = [
        mounts[best_set(closer, slips, allowed, k, question.objective)] for k in range(1, count + 1)
    ]
    return sets, first, np.where(visible, misfits.yearly, np.nan)


def _own_sensors(survey: Survey) -> NDArray:
    rear = [
        f"sensors.{k}"
        for k, sensor in enumerate(survey.scene.sensors)
        if sensor.side == "rear" and sensor.type != "par"
    ]
    return np.flatnonzero(np.isin(survey.sensors.keys, rear))


def _judge(
    bench: _Bench, sets: list[NDArray], days: NDArray, bifaciality: float
) -> dict[str, tuple]:
    """Each set's errors, then those of the scene's own rear sensors together and one by one."""
    question, survey = bench.question, bench.survey
    mounts, members = np.unique(np.vstack(sets), axis=0, return_inverse=True)
    shifts = question.mounting.slip / question.mounting.sizes(mounts)[:, 1:] * [0, -1, 1]
    readings = bench.at("the chosen places", _near(mounts, shifts))
    own = _own_sensors(survey)
    if len(own):
        weights = np.column_stack([survey.sensors.instruments[k].weights for k in own])
        readings = np.hstack(
            [readings, bench.read("the scene's sensors", survey.sensors.receivers[own], weights)]
        )
    rear, front = bench.mean_of("rear"), bench.mean_of("front")
    misfits = bench.misfits(readings, rear, days)
    trios = misfits.yearly[: 3 * len(mounts)].reshape(-1, 3)
    slips = np.r_[np.repeat(np.abs(trios - trios[:, :1]).max(axis=1), 3), np.full(len(own), np.nan)]

    groups = [
        3 * some for some in np.split(members.ravel(), np.cumsum([len(each) for each in sets])[:-1])
    ]
    names = [f"best {len(each)}" for each in sets]
    if len(own):
        places = 3 * len(mounts) + np.arange(len(own))
        groups += [places] * (len(own) > 1) + list(places[:, None])
        names += ["scene: all"] * (len(own) > 1) + [
            f"scene: {survey.sensors.names[k]}" for k in own
        ]
    bias, monthly, hourly = (
        np.concatenate(parts)
        for parts in zip(*(misfits.errors(g[None]) for g in groups), strict=True)
    )
    share = (
        bifaciality
        * rear[days].sum()
        / max(front[days].sum() + bifaciality * rear[days].sum(), 1e-12)
    )
    return {
        "option": ("option", names, "1", "set of sensors"),
        "month": ("month", np.arange(1, 13), "1", "local calendar month"),
        "bias": ("option", bias, "1", "bias of the sensors' mean over the whole period"),
        "monthly_bias": (
            ("option", "month"),
            np.where(misfits.monthly.any(axis=0), monthly, np.nan),
            "1",
            "bias in the month",
        ),
        "worst_month": (
            "option",
            np.abs(monthly).max(axis=1),
            "1",
            "largest size of a monthly bias",
        ),
        "hourly_error": ("option", hourly, "1", "RMS error of a step, over the mean of the target"),
        "mounting_error": (
            "option",
            [mounting_error(slips, g[None])[0] for g in groups],
            "1",
            "change of the bias with the mounting error",
        ),
        "performance_ratio_bias": (
            "option",
            1 / (1 + share * bias) - 1,
            "1",
            "relative error of a bifacial performance ratio from these sensors",
        ),
    }


def _mount_variables(
    mounting: Mounting, mounts: NDArray, dim: str, prefix: str
) -> dict[str, tuple]:
    metres = mounts[:, [ALONG, ACROSS]] * mounting.sizes(mounts)
    names = np.array([array.name for array in mounting.world.arrays])
    variables = {
        "array": (names[mounts[:, ARRAY].astype(int)], "1", "name of the array"),
        "row": (mounts[:, ROW].astype(int), "1", "row, from 1"),
        "column": (mounts[:, COLUMN].astype(int), "1", "column, from 1"),
        "along": (np.round(mounts[:, ALONG], 4), "1", "from 0 at the table's left to 1"),
        "across": (mounts[:, ACROSS], "1", "from 0 at the table's lower edge to 1"),
        "from_left_edge": (
            metres[:, 0],
            "m",
            "distance from the table's left edge, seen from in front",
        ),
        "from_lower_edge": (metres[:, 1], "m", "distance from the table's lower edge"),
    }
    return {prefix + name: (dim, *rest) for name, rest in variables.items()}


def search(
    model: Model,
    question: Question,
    count: int,
    bifaciality: float,
    backend: Backend,
    progress: Progress,
) -> xr.Dataset:
    local_days = model.weather.timeline.local[model.lit_steps].normalize()
    _, day = np.unique(local_days, return_inverse=True)
    choosing, judging = day % 2 == 0, day % 2 == 1
    if day.max() < 3:
        choosing = judging = day >= 0
        warn("With under four days of weather, the same days both choose and judge the places.")
    with start_tracing(model, backend, progress) as tracing:
        sets, first, profile = _choose(_Bench(tracing, question), count, choosing)
        other_paths = replace(tracing, seed=tracing.seed + 1)
        variables = _judge(_Bench(other_paths, question), sets, judging, bifaciality)
    variables |= _mount_variables(question.mounting, sets[-1], "sensor", "")
    variables |= _mount_variables(question.mounting, first, "candidate", "candidate_")
    variables["candidate_bias"] = ("candidate", profile, "1", "bias of one sensor at the candidate")
    result = xr.Dataset(
        {
            name: (dims, values, {"units": units, "long_name": text})
            for name, (dims, values, units, text) in variables.items()
        }
    )
    return result.assign_attrs(backend=backend.name, device=backend.device)
