"""The curves of an array's strings at one time, and how each method climbs them."""

import datetime
import os
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.signal import find_peaks

from raysim_kernels import power_point

from ..arithmetic import evenly
from ..backends.interface import Backend
from ..errors import InputError, suggest, warn
from ..geometry.pools import COLUMN, LEVEL, ROW
from ..model.building import Model, build_model
from ..plant.follower import METHODS, Follower, Inputs, grouped
from ..plant.inputs import followed_strings, string_amperes
from ..plant.lighting import light_plant
from ..plant.strings import StringKernels
from ..plant.tables import Plant, plant_of
from ..progress import Progress
from ..scene.kinds import alternative_devices, with_one_alternative
from ..scene.loading import as_scene
from ..scene.mppt import Mppt
from ..scene.schema import Scene, array_index, device_names
from ..tracing.start import start_tracing
from ..weather.loading import load_weather
from ..weather.period import only_steps
from ..weather.record import Weather
from ..weather.zones import local_moment, zone_name
from .one_scene import study_of, variable

_MOST_INPUTS = 100
_MOST_MOVES = 2000  # of a path, that are kept
_FAINT_PEAK = 0.002  # of the highest, by which another must stand above the dip beside it


class _Climbs(NamedTuple):
    """One method's, at the time."""

    path_volts: NDArray  # [input, pair of terminals, move]; NaN after its last
    watts: NDArray  # [input, pair of terminals]


def _up_to(weather: Weather, moment: pd.Timestamp, from_start: bool) -> Weather:
    """Its steps from the last dawn, or from its start, to the one that holds that moment."""
    instant = moment.tz_convert(None).to_datetime64()
    starts, ends = weather.timeline.bounds.T
    holds = np.flatnonzero((starts <= instant) & ((instant < ends) | (starts == instant)))
    if not len(holds):
        local = weather.timeline.local
        raise InputError(
            f"time: the weather has no step then. It runs from {local[0]:%Y-%m-%d} to "
            f"{local[-1]:%Y-%m-%d}; choose a time within that."
        )
    last = holds[0]
    is_lit = weather.dni[: last + 1] + weather.dhi[: last + 1] > 0
    if not is_lit[last]:
        raise InputError("time: the weather has no light then. Choose a time by day.")
    dark = np.flatnonzero(~is_lit)
    return only_steps(weather, slice(0 if from_start or not len(dark) else dark[-1] + 1, last + 1))


def _with_one_device(scene: Scene, index: int, name: str | None) -> Scene:
    """With the alternative of that name, or the first, on the array of that index."""
    names = device_names(scene)
    named = scene.arrays[index].device
    choices = [named] if named else [names[each] for each in alternative_devices(scene)]
    if name is not None and name not in choices:
        raise InputError(f"device_name: there is no {name!r}. {suggest(name, choices)}")
    number = choices.index(name) if name else 0
    if choices and scene.devices[names.index(choices[number])].model == "ms2e":
        warn("The ms2e model has no curves, so these are those of the device's diodes.")
    return with_one_alternative(scene, number).updated({"costs": None, "map": None})


def _chosen_inputs(plant: Plant, index: int, row: int | None) -> Inputs:
    inputs = plant.electrics.inverters.inputs
    is_wanted = np.repeat(plant.electrics.strings.arrays == index, plant.lengths)
    if row is not None:
        is_wanted &= plant.places[:, ROW] == row
    wanted = np.unique(np.repeat(inputs, plant.lengths)[is_wanted])
    if not len(wanted):
        rows = plant.world.arrays[index].rows
        raise InputError(f"row: there is no row {row}. Choose 1 to {rows}.")
    if len(wanted) > _MOST_INPUTS:
        warn(f"Only {_MOST_INPUTS} of the {len(wanted):,} inputs are given. Choose a row.")
    return grouped(inputs, plant.lengths, wanted[evenly(len(wanted), _MOST_INPUTS)])


def _options_of(plant: Plant, inputs: Inputs) -> Mppt:
    """Those of their inverters, which must agree."""
    inverters = plant.electrics.inverters
    models = np.unique(inverters.model_numbers[inverters.of_strings[inputs.strings]])
    first, *others = (inverters.models[each].mppt or Mppt() for each in models)
    if any(each != first for each in others):
        raise InputError("array: its inverters differ in their MPPT inputs. Choose a row.")
    return first


def _climbs(follower: Follower, steps: NDArray, curves: NDArray) -> _Climbs:
    """At the last of these steps, from their [step, input, pair of terminals, point] watts."""
    follower.follow(steps[:-1], curves[:-1])
    starts = np.where(follower.is_dawn[steps[-1]], np.inf, follower.places)
    paths = np.full((*starts.shape, _MOST_MOVES), np.nan)
    for each, controller in follower.controllers.items():
        curve = np.ascontiguousarray(curves[-1][each])
        power_point.settle(curve, controller, starts[each], 0.0, np.zeros(len(curve)), paths[each])
    dwell = follower.follow(steps[-1:], curves[-1:])
    return _Climbs(paths * follower.volts[..., 1:2], (dwell * curves[-1:]).sum(axis=(0, -1)))


def _are_peaks(watts: NDArray) -> NDArray:
    """[..., point] of [..., point] curves."""
    peaks = np.zeros(watts.shape, bool)
    for each in np.ndindex(watts.shape[:-1]):
        curve = np.maximum(watts[each], 0)
        peaks[each][find_peaks(curve, prominence=_FAINT_PEAK * curve.max())[0]] = True
    return peaks


def _of_their_array(plant: Plant, inputs: Inputs) -> NDArray:
    """All the strings of the array that these are in."""
    arrays = plant.electrics.strings.arrays
    return np.flatnonzero(arrays == arrays[inputs.strings[0]])


def _input_numbers(plant: Plant, inputs: Inputs) -> NDArray:
    """From 1 in their array."""
    in_array = np.unique(plant.electrics.inverters.inputs[_of_their_array(plant, inputs)])
    return np.searchsorted(in_array, inputs.numbers) + 1


def _string_variables(
    plant: Plant, follower: Follower, watts: NDArray, amperes: NDArray
) -> dict[str, xr.Variable]:
    """From [string, pair of terminals, point] curves."""
    inputs = follower.inputs
    own_inputs = inputs.of_strings
    volts = follower.volts[own_inputs]
    firsts = plant.places[plant.firsts[inputs.strings]]
    numbers = inputs.strings - _of_their_array(plant, inputs)[0]
    at_peak = np.take_along_axis(volts, watts.argmax(axis=-1)[..., None], -1)[..., 0]
    # The first point past open circuit stays, so that a curve reaches the axis.
    is_shown = np.roll(amperes > 0, 1, axis=-1) | (volts == 0)
    dims = ("string", "terminal_pair", "point")
    return {
        "string": variable("string", numbers + 1, "1", "number in the array's wiring"),
        "row": variable("string", firsts[:, ROW], "1", "row of its first module"),
        "column": variable("string", firsts[:, COLUMN], "1", "column of its first module"),
        "level": variable("string", firsts[:, LEVEL], "1", "level of its first module"),
        "modules": variable("string", inputs.lengths[own_inputs], "1", "in series"),
        "string_input": variable(
            "string", _input_numbers(plant, inputs)[own_inputs], "1", "the input that it is on"
        ),
        "voltage": variable(dims, volts, "V", "across the string"),
        "current": variable(dims, np.where(is_shown, amperes, np.nan), "A", "through it"),
        "power": variable(dims, np.where(is_shown, watts, np.nan), "W", "that it gives"),
        "is_peak": variable(dims, _are_peaks(watts), "1", "whether the power has a peak there"),
        "peak_power": variable(dims[:2], watts.max(axis=-1), "W", "at its highest peak"),
        "peak_voltage": variable(dims[:2], at_peak, "V", "at its highest peak"),
    }


def _input_variables(
    plant: Plant, follower: Follower, watts: NDArray, climbs: list[_Climbs]
) -> dict[str, xr.Variable]:
    volts = follower.volts
    paths, held = (np.stack(each, axis=2) for each in zip(*climbs, strict=True))
    paths = paths[..., np.isfinite(paths).any(axis=(0, 1, 2))]
    on_paths = np.zeros(paths.shape)
    for each in np.ndindex(watts.shape[:2]):
        on_paths[each] = np.interp(paths[each], volts[each], np.maximum(watts[each], 0))
    dims = ("input", "terminal_pair", "mppt_method", "move")
    return {
        "input": variable(
            "input", _input_numbers(plant, follower.inputs), "1", "number in the array"
        ),
        "terminal_pair": variable(
            "terminal_pair", np.arange(watts.shape[1]) + 1, "1", "from the top"
        ),
        "mppt_method": variable("mppt_method", list(METHODS), "1", "of finding the maximum power"),
        "input_voltage": variable((*dims[:2], "point"), volts, "V", "across its strings"),
        "input_power": variable((*dims[:2], "point"), watts, "W", "of its strings in parallel"),
        "held_power": variable(dims[:3], held, "W", "that the method holds over the step"),
        "path_voltage": variable(dims, paths, "V", "from where the last step ended, with no scan"),
        "path_power": variable(dims, on_paths, "W", "along that path"),
    }


def _curves(
    model: Model, index: int, row: int | None, backend: Backend, bar: Progress
) -> xr.Dataset:
    plant = plant_of(model)
    inputs = _chosen_inputs(plant, index, row)
    options = _options_of(plant, inputs)
    bounds = model.weather.timeline.bounds[model.lit_steps]
    with start_tracing(model, backend, bar) as tracing:
        [lighting] = light_plant(tracing, plant, takes_all=False)
        kernels = StringKernels(tracing, plant, lighting.layouts)
        device = lighting.kinds[plant.kinds[inputs.strings[0]]].device
        followers = [
            Follower(device, options.model_copy(update={"method": method}), inputs, bounds)
            for method in METHODS
        ]
        for strings in followed_strings(tracing, kernels, lighting, inputs.strings):
            amperes = string_amperes(strings, followers[0])
            watts = amperes * followers[0].volts[inputs.of_strings]
            of_inputs = np.add.reduceat(watts, inputs.starts[:-1], axis=1)
            steps = np.unique(strings.shade.draws.steps)
            climbs = [_climbs(follower, steps, of_inputs) for follower in followers]
    variables = _string_variables(plant, followers[0], watts[-1], amperes[-1])
    variables |= _input_variables(plant, followers[0], of_inputs[-1], climbs)
    if options.voltage:
        variables["window"] = variable("bound", options.voltage, "V", "least and most of an input")
    return xr.Dataset(variables)


def iv_curves(
    scene: Scene | str | os.PathLike[str],
    time: str | datetime.datetime,
    *,
    array: str | int | None = None,
    row: int | None = None,
    device_name: str | None = None,
    backend: str = "auto",
    device: int | None = None,
    accuracy: float | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """The curves of an array's strings in one step of the weather, and each method's way up them.

    Returns the `voltage`, `current` and `power` along each `string`, with its `peak_power`. By
    `input` and `mppt_method` it has the `held_power`, and the `path_voltage` from where the last
    step ended. The modules are new, and the inputs are as their inverter's keys describe them.

    Parameters
    ----------
    time
        A local time within that step, such as "2021-12-21 10:30".
    array, row
        The array's name or number, by default the first; and only the strings in this row of it.
    device_name
        By default the first device.
    backend, device, accuracy, seed, progress
        As for `simulate`.
    """
    scene = as_scene(scene, accuracy, seed)
    with study_of(scene, "iv", None) as study:
        if not (scene.devices and scene.arrays):
            raise InputError("there are no strings. Add [[arrays]] and [[devices]].")
        index = array_index(scene, array, "array")
        alone = _with_one_device(scene, index, device_name)
        weather = load_weather(scene)
        moment = local_moment(time, weather.timeline.zone, "time")
        # Snow that fell on an earlier day may still lie.
        weather = study.daylit(_up_to(weather, moment, from_start=scene.system.snow is not None))
        model = build_model(alone, weather)
        study.attrs["time"] = str(weather.timeline.local[-1])
        study.attrs["timezone"] = zone_name(weather.timeline.zone)
        return study.run(lambda *on: _curves(model, index, row, *on), backend, device, progress)
