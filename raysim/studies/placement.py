"""Where to mount rear sensors so that they follow the modules (Aghaei et al. 2022, 4.2.2)."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..backends.interface import Backend
from ..energy.devices import DEFAULT_BIFACIALITY, Device, devices_of
from ..errors import InputError, suggest, warn
from ..geometry.pools import all_modules
from ..geometry.receivers import NO_RESPONSE, chosen_table, modules_on
from ..model.building import build_case, model_of
from ..model.survey import Survey
from ..optics.responses import Instrument, instrument_of
from ..progress import Progress
from ..scene.loading import as_scene
from ..scene.outputs import Sensor
from ..scene.schema import Scene
from ..tracing.start import start_tracing
from ..weather.loading import load_weather
from .mounts import Mounting
from .one_scene import rear_response, study_of
from .placement_search import first_candidates
from .placement_trial import Question
from .placement_verdict import choose_and_judge
from .selection import OBJECTIVES

Ranges = Sequence[Sequence[float]]
Table = tuple[int, int, int]  # array index, row and column
_MOST_SENSORS = 12
_SENSOR_TYPES = ("ideal", "thermopile", "silicon_pyranometer", "reference_cell")
_TYPICAL_TABLES = 5  # of a plant, on which sensors are tried
_GOLDEN_SECTION = 0.618  # strides of this share of the plant fall into step with no row


class _Followed(NamedTuple):
    modules: NDArray  # all those of the target
    tables: NDArray  # on which to try sensors


def _followed_table(survey: Survey, table: Table) -> _Followed:
    tables = np.array([table])
    return _Followed(modules_on(survey.world, tables), tables)


def _followed_row(survey: Survey, table: Table) -> _Followed:
    index, row, _ = table
    last = survey.world.arrays[index].row_columns[row - 1]
    whole_row = np.array([(index, row, column) for column in range(1, last + 1)])
    # The light changes fastest near the ends of a row, so the tried columns crowd there.
    wanted = np.r_[1, 2, 4, np.linspace(0.2, 0.8, 3) * last + 0.5, last - 3, last - 1, last]
    columns = np.unique(np.clip(wanted.astype(int), 1, last))
    return _Followed(modules_on(survey.world, whole_row), whole_row[columns - 1])


def _followed_plant(survey: Survey, table: Table) -> _Followed:
    modules = all_modules(survey.world)
    # Tables from all over the plant, and a corner, which is brighter than the plant's mean.
    places = (np.arange(_TYPICAL_TABLES) * _GOLDEN_SECTION + 0.5) % 1
    typical = modules[(places * len(modules)).astype(int), :3]
    return _Followed(modules, np.unique(np.vstack([table, typical, modules[0, :3]]), axis=0))


_TARGETS = {"table": _followed_table, "row": _followed_row, "plant": _followed_plant}


def _listed_tables(survey: Survey) -> list[Table]:
    choices = survey.scene.output.modules
    assert isinstance(choices, list)
    return [chosen_table(survey.scene, survey.world, choice, "table") for choice in choices]


def _with_response(survey: Survey, instrument: Instrument) -> tuple[Survey, int]:
    """The survey with the instrument's angular response, and that response's number."""
    if instrument.angular is None:
        return survey, NO_RESPONSE
    responses = [*survey.responses, instrument.angular]
    return replace(survey, responses=responses), len(responses) - 1


def _rear_response(scene: Scene, device: Device | None) -> NDArray:
    """[bin]: that of the device, or of a usual one."""
    return rear_response(device or devices_of(scene.updated({"devices": [{"type": "perc"}]}))[0])


def _check_room(question: Question) -> None:
    places = question.mounting.is_allowed(first_candidates(question).mounts).sum()
    if places < question.count:
        raise InputError(
            f"the limits leave {places} candidate places for {question.count} sensors. Widen "
            "them, or ask for fewer."
        )


def _one_of(value: str, choices: Sequence[str], name: str) -> None:
    if value not in choices:
        raise InputError(f"{name}: there is no {value!r}. {suggest(str(value), choices)}", "")


def _check_options(
    count: int, ranges: Mapping[str, Ranges], distances: Mapping[str, float]
) -> None:
    if not isinstance(count, int) or not 1 <= count <= _MOST_SENSORS:
        raise InputError(
            f"count = {count}: give a number of sensors from 1 to {_MOST_SENSORS}.", ""
        )
    for name, spans in ranges.items():
        is_range = [np.shape(span) == (2,) and 0 <= span[0] <= span[1] <= 1 for span in spans or ()]
        if not is_range or not all(is_range):
            raise InputError(
                f"{name}: a range is empty or outside the table. Give LOW:HIGH from 0 to 1.", ""
            )
    for name, distance in distances.items():
        if not 0 <= distance < 1e5:
            raise InputError(f"{name} = {distance}: give metres, 0 or more.", "")


def place_sensors(
    scene: Scene | str | os.PathLike[str],
    count: int = 1,
    *,
    target: str = "table",
    table: Mapping[str, Any] | None = None,
    on: Sequence[Mapping[str, Any]] = (),
    objective: str = "yearly",
    quantity: str = "irradiance",
    sensor_type: str | None = None,
    offset: float = 0.001,
    across: Ranges = ((0.0, 1.0),),
    along: Ranges = ((0.0, 1.0),),
    post_distance: float = 0.0,
    end_distance: float = 0.0,
    apart: float = 0.1,
    mounting_error: float = 0.05,
    output: str | os.PathLike[str] | None = None,
    backend: str = "auto",
    device: int | None = None,
    accuracy: float | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Find the mounting points whose mean reading best follows the modules' mean rear light.

    Returns the places, along the dimension `sensor`, and the errors of the best one, two and more
    sensors and of the scene's own, along `option`.

    Parameters
    ----------
    count
        How many sensors.
    target
        Follow a "table", its "row" or the "plant".
    table
        That table, as ``{"array": ..., "row": ..., "column": ...}``. By default the central one.
    on
        Tables to mount the sensors on, in the same form, if not the target's own.
    objective
        Minimise the "yearly" bias, the worst "monthly" bias or the "hourly" RMS error.
    quantity
        Follow the "irradiance", or the "effective" light that the first device's rear turns to
        current.
    sensor_type, offset
        The instrument, ideal by default, and its metres behind the rear plane.
    across, along
        Ranges from 0 to 1 in which a sensor can be fixed.
    post_distance, end_distance
        The least metres along the row from a post and from the row's ends.
    apart
        The least metres between two sensors.
    mounting_error
        Metres across the table by which a sensor may miss its place.
    output, backend, device, accuracy, seed, progress
        As for `simulate`.
    """
    _one_of(target, list(_TARGETS), "target")
    _one_of(objective, OBJECTIVES, "objective")
    _one_of(quantity, ("irradiance", "effective"), "quantity")
    _one_of(sensor_type or "ideal", _SENSOR_TYPES, "sensor type")
    distances = {
        "offset": offset,
        "post_distance": post_distance,
        "end_distance": end_distance,
        "apart": apart,
        "mounting_error": mounting_error,
    }
    _check_options(count, {"across": across, "along": along}, distances)
    scene = as_scene(scene, accuracy, seed)
    with study_of(scene, "placement", None if output is None else Path(output)) as study:
        weather = study.daylit(load_weather(scene))
        # The tables go through the scene, so that they are checked as its own are.
        choices = [dict(table or {}), *map(dict, on)]
        case = build_case(
            scene.updated({"output.modules": choices, "output.cells": False, "costs": None}),
            weather,
        )
        own_table, *other_tables = _listed_tables(case.survey)
        sensor = Sensor.model_construct(type=None if sensor_type == "ideal" else sensor_type)
        instrument = instrument_of(scene, sensor, "sensor")
        survey, response = _with_response(case.survey, instrument)
        followed = _TARGETS[target](survey, own_table)
        if survey.world.arrays[own_table[0]].spec.east_west and not table and target != "plant":
            warn(f'This follows row {own_table[1]}, one face of a pair. target "plant" has both.')
        own_device = case.device_in(own_table[0]) if case.alternatives else None
        question = Question(
            count=count,
            modules=followed.modules,
            rear_response=_rear_response(scene, own_device) if quantity == "effective" else None,
            bifaciality=own_device.bifaciality if own_device else DEFAULT_BIFACIALITY,
            tables=np.unique(other_tables, axis=0) if on else followed.tables,
            mounting=Mounting(
                survey.world, offset, across, along, post_distance, end_distance, mounting_error
            ),
            sensor_weights=instrument.weights,
            sensor_response=response,
            objective=objective,
            apart=apart,
        )
        _check_room(question)
        model = model_of([replace(case, survey=survey)])
        array, row, column = own_table
        asked = {
            "target": target,
            "array": survey.world.arrays[array].name,
            "row": row,
            "column": column,
            "objective": objective,
            "quantity": quantity,
            "sensor_type": instrument.kind,
        }
        study.attrs["question"] = json.dumps(asked | distances)

        def work(chosen: Backend, bar: Progress) -> xr.Dataset:
            with start_tracing(model, chosen, bar) as tracing:
                return choose_and_judge(tracing, question)

        return study.run(work, backend, device, progress)
