"""Where to mount rear sensors so that their mean follows the modules' (Aghaei et al.
2022, 4.2.2)."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..backends.interface import Backend
from ..energy.devices import DEFAULT_BIFACIALITY, devices_of
from ..energy.sample import plant_sample
from ..errors import InputError, blame, collect_warnings, suggest
from ..files.reading import track_inputs
from ..files.writing import check_output
from ..geometry.receivers import NO_RESPONSE, chosen_table, modules_on
from ..model.building import build_case, model_of
from ..model.survey import Survey
from ..optics.bins import broadband
from ..optics.responses import instrument_of
from ..progress import progress_bar
from ..results.opening import save_result
from ..results.provenance import provenance
from ..scene.loading import as_scene
from ..scene.outputs import Sensor
from ..scene.schema import Scene, inputs_of, source_of
from ..verification import on_backend
from ..weather.loading import load_weather
from .mounts import Mounting
from .placement_search import Question, first_candidates, search
from .selection import OBJECTIVES

Ranges = Sequence[Sequence[float]]
_MOST_SENSORS = 12


def _followed(
    survey: Survey, target: str, table: tuple[int, int, int]
) -> tuple[NDArray, NDArray, NDArray]:
    """The modules that stand for the target, their weights, and the tables to try sensors on."""
    world, (index, row, _) = survey.world, table
    if target == "table":
        modules = modules_on(world, np.array([table]))
        return modules, np.full(len(modules), 1 / len(modules)), np.array([table])
    if target == "plant":
        sample = plant_sample(world, survey.scene.system, inner=3)
        tables = np.unique(sample.modules[:, :3], axis=0)
        central = tables[
            np.argsort(
                -np.array(
                    [sample.counts[(sample.modules[:, :3] == t).all(axis=1)].sum() for t in tables]
                ),
                kind="stable",
            )
        ]
        return (
            sample.modules,
            sample.counts / sample.counts.sum(),
            np.unique(np.vstack([table, central[:5], tables[:1]]), axis=0),
        )
    columns = world.arrays[index].spec.columns
    # The light changes fastest near the ends of a row, so the columns that stand for it crowd
    # there.
    chosen = np.unique(
        np.clip(
            np.r_[
                1, 2, 4, np.linspace(0.2, 0.8, 3) * columns + 0.5, columns - 3, columns - 1, columns
            ].astype(int),
            1,
            columns,
        )
    )
    weights = np.array(
        [np.interp(np.arange(1, columns + 1), chosen, unit).sum() for unit in np.eye(len(chosen))]
    )
    tables = np.column_stack([np.full(len(chosen), index), np.full(len(chosen), row), chosen])
    stack = world.arrays[index].spec.stack
    return modules_on(world, tables), np.repeat(weights / columns / stack, stack), tables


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
        if not spans or not all(
            np.shape(span) == (2,) and 0 <= span[0] <= span[1] <= 1 for span in spans
        ):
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
    mounting_error: float = 0.05,
    output: str | os.PathLike[str] | None = None,
    backend: str = "auto",
    device: int | None = None,
    accuracy: float | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Find the mounting points whose mean reading best follows the modules' mean rear light.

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
    mounting_error
        Metres across the table by which a sensor may miss its place.
    output, backend, device, accuracy, seed, progress
        As for `simulate`.
    """
    _one_of(target, ("table", "row", "plant"), "target")
    _one_of(objective, OBJECTIVES, "objective")
    _one_of(quantity, ("irradiance", "effective"), "quantity")
    _one_of(
        sensor_type or "ideal",
        ("ideal", "thermopile", "silicon_pyranometer", "reference_cell"),
        "sensor type",
    )
    distances = {
        "offset": offset,
        "post_distance": post_distance,
        "end_distance": end_distance,
        "mounting_error": mounting_error,
    }
    _check_options(count, {"across": across, "along": along}, distances)
    scene, path = as_scene(scene, accuracy, seed), None if output is None else Path(output)
    with blame(source_of(scene)), collect_warnings() as warnings, track_inputs() as inputs:
        inputs |= inputs_of(scene)
        weather = load_weather(scene)
        if not np.nansum(weather.ghi):
            raise InputError("the weather has no daylight. Choose another period.")
        listed = scene.updated(
            {"output.modules": [dict(table or {}), *map(dict, on)], "output.cells": False}
        )
        case = build_case(listed, weather)
        survey = case.survey
        tables = [
            chosen_table(listed, survey.world, choice, "table")
            for choice in listed.output.modules
            if not isinstance(choice, str)
        ]
        modules, weights, own_tables = _followed(survey, target, tables[0])
        instrument = instrument_of(
            scene,
            Sensor.model_construct(type=None if sensor_type == "ideal" else sensor_type),
            "sensor",
        )
        response = NO_RESPONSE if instrument.angular is None else len(survey.responses)
        survey = replace(
            survey,
            responses=survey.responses
            + ([] if instrument.angular is None else [instrument.angular]),
        )

        first = devices_of(
            survey.scene if scene.devices else scene.updated({"devices": [{"type": "perc"}]})
        )[0]
        rear = first.rear.sum(axis=1)
        if quantity == "effective" and not rear.any():
            raise InputError(
                "devices.0 has a dead rear, so there is no effective light to follow. Give it a "
                "bifaciality."
            )
        mounting = Mounting(
            survey.world, offset, across, along, post_distance, end_distance, mounting_error
        )
        question = Question(
            modules,
            weights,
            rear / broadband(rear) if quantity == "effective" else None,
            np.unique(tables[1:], axis=0) if on else own_tables,
            mounting,
            (instrument.weights, response),
            objective,
        )
        if (places := mounting.is_allowed(first_candidates(question)[0]).sum()) < count:
            raise InputError(
                f"the limits leave {places} candidate places for {count} sensors. Widen them, or "
                "ask for fewer."
            )
        model = model_of([replace(case, survey=survey)])
        if path:
            check_output(path, inputs)

        def work(chosen: Backend) -> xr.Dataset:
            with progress_bar(progress) as bar:
                return search(
                    model,
                    question,
                    count,
                    first.bifaciality if scene.devices else DEFAULT_BIFACIALITY,
                    chosen,
                    bar,
                )

        result = on_backend(backend, device, work, progress)
        array, row, column = tables[0]
        result.attrs |= provenance(scene, inputs, warnings, "placement") | {
            "latitude": weather.place.latitude,
            "longitude": weather.place.longitude,
            "question": json.dumps(
                {
                    "target": target,
                    "array": survey.world.arrays[array].name,
                    "row": row,
                    "column": column,
                    "objective": objective,
                    "quantity": quantity,
                    "sensor_type": instrument.kind,
                }
                | distances
            ),
        }
        if path:
            save_result(result, path)
    return result
