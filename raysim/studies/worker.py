"""Running a group of a sweep's cases, here or on another machine."""

import contextvars
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..backends.interface import Backend
from ..errors import InputError, InputWarning, collect_warnings
from ..geometry.land import land_area
from ..geometry.receivers import SIDES
from ..geometry.world import World
from ..measuring.everything import measure_in_memory
from ..model.building import Case, build_case, model_of
from ..model.survey import Survey
from ..optics.materials import Material
from ..progress import Progress
from ..results.store import Store
from ..scene.bundle import Bundle, fingerprint, unpacked
from ..scene.schema import Scene
from ..tracing.start import start_tracing
from ..verification import on_backend
from ..weather.loading import load_weather
from ..weather.logged import named_columns
from ..weather.record import Weather
from .ground_light import ground_figures


class Task(NamedTuple):
    """Cases with one weather and one geometry, which can probably share a trace."""

    bundles: list[Bundle]
    backend: str
    device: int | None


@dataclass(frozen=True)
class Outcome:
    """A case's figures, each with a last axis of replicates; or the reason why it has none."""

    reason: str = ""
    figures: dict[str, NDArray] = field(default_factory=dict)
    others: dict[str, NDArray] = field(default_factory=dict)  # labels and time series
    warnings: list[str] = field(default_factory=list)
    backend: str = ""


class _LoadedWeather(NamedTuple):
    weather: Weather
    warnings: list[str]


_last_weather: dict[str, _LoadedWeather] = {}


def _weather(scene: Scene, packed: Bundle) -> _LoadedWeather:
    """Most cases of a sweep have the same weather, so the last is kept with its warnings."""
    tables = {name: packed.tables.get(name) for name in ("site", "weather")}
    weather_file = packed.files.get(scene.weather.file or "", {})
    # A bundle of just what the weather is read from has a fingerprint that ignores all the rest.
    key = fingerprint(Bundle(tables, None, {"": weather_file}))
    key += repr([array.tracker.logged_sign for array in scene.arrays if array.tracker])
    key += repr(named_columns(scene))
    found = _last_weather.get(key)
    if found is None:
        with collect_warnings() as given:
            found = _LoadedWeather(load_weather(scene, is_shared=True), given)
        _last_weather.clear()
        _last_weather[key] = found
    return found


def _lobes(material: Material) -> tuple[bool, float, bool, float | None]:
    mirrored = None if material.specular_share is None else float(material.specular_share.sum())
    return material.is_metal, material.roughness, material.transmits, mirrored


def _structure(survey: Survey) -> str:
    """What the tracer sees of the materials and the module, besides their colours.

    A task's cases have the same keys, but a material's name or a real module's size or glass
    can still change this. Cases share a trace only if this text is the same.
    """
    world = survey.world
    materials = [_lobes(material) for material in world.materials]
    covers = [cover.material for cover in world.covers]
    shapes = [array.shape for array in world.arrays]
    responses = [each.tobytes() for each in (*survey.responses, survey.array_kinds)]
    return repr((materials, covers, shapes, responses))


def _light_figures(result: Store) -> dict[str, NDArray]:
    replicates = result.replicates
    figures = {}
    if "insolation" in replicates:
        figures["insolation"] = replicates["insolation"]
    if "insolation_rear" in replicates:
        for side in SIDES:
            figures[f"insolation_{side}"] = replicates[f"insolation_{side}"].mean(axis=0)
        figures["insolation_total"] = figures["insolation_front"] + figures["insolation_rear"]
    if "plant_rear" in replicates:
        for side in SIDES:
            figures[f"plant_insolation_{side}"] = replicates[f"plant_{side}"]
        figures["plant_insolation_total"] = replicates["plant_front"] + replicates["plant_rear"]
    return figures


def _energy_figures(result: Store, world: World) -> dict[str, NDArray]:
    if "specific_yield" not in result.replicates:
        return {}
    specific_yield = result.replicates["specific_yield"]
    energy = specific_yield * result.values["rated_power"][:, None]
    figures = {
        "specific_yield": specific_yield,
        "energy_ac": energy,
        "energy_grid": result.replicates["energy_grid"],
        "energy_per_area": energy / land_area(world),
        "bifacial_gain": result.replicates["bifacial_gain"],
    }
    for name in ("mean_year_yield", "lcoe", "net_present_value", "payback_years"):
        if name in result.replicates:
            figures[name] = result.replicates[name]
    for name in ("rated_power", "investment"):  # which have no noise
        if name in result.values:
            figures[name] = np.broadcast_to(result.values[name][:, None], energy.shape)
    return figures


def _labels_and_series(result: Store) -> dict[str, NDArray]:
    values = result.values
    kept = (
        "sensor",
        "device",
        "time",
        "irradiance",
        "power_ac",
        "plant_poa_front",
        "plant_poa_rear",
    )
    found = {name: values[name] for name in kept if name in values}
    found["covered_days"] = np.asarray(result.attrs["covered_days"])
    for side in SIDES:
        if f"poa_{side}" in values:
            found[f"poa_{side}"] = values[f"poa_{side}"].mean(axis=1)
    return found


def _trace_together(cases: list[Case], task: Task) -> list[Outcome]:
    model = model_of(cases)

    def run_on(backend: Backend) -> list[Outcome]:
        with start_tracing(model, backend, Progress()) as tracing:
            results = measure_in_memory(tracing)
            on_ground = ground_figures(tracing, results)
        outcomes = []
        for case, result in enumerate(results):
            figures = _light_figures(result) | _energy_figures(result, model.survey.world)
            figures |= on_ground[case]
            others = _labels_and_series(result)
            outcomes.append(Outcome(figures=figures, others=others, backend=backend.name))
        return outcomes

    return on_backend(task.backend, task.device, run_on)


def _reason(error: InputError, packed: Bundle) -> str:
    """The message, with the name of its file unless that is the scene's own."""
    if error.file in (None, packed.source):
        return str(error.args[0])
    return f"{Path(error.file or '').name}: {error.args[0]}"


def _run(task: Task, scenes: list[Scene]) -> list[Outcome]:
    # Build each case alone, so that an impossible one does not take the others with it.
    outcomes = []
    alike: dict[str, dict[int, Case]] = {}
    for number, (scene, packed) in enumerate(zip(scenes, task.bundles, strict=True)):
        try:
            loaded = _weather(scene, packed)
            with collect_warnings() as given:
                case = build_case(scene, loaded.weather, "memory")
        except InputError as error:
            outcomes.append(Outcome(reason=_reason(error, packed)))
            continue
        outcomes.append(Outcome(warnings=loaded.warnings + given))
        alike.setdefault(_structure(case.survey), {})[number] = case

    for cases in alike.values():
        with collect_warnings() as given:
            traced = _trace_together(list(cases.values()), task)
        for number, outcome in zip(cases, traced, strict=True):
            all_warnings = list(dict.fromkeys(outcomes[number].warnings + given))
            outcomes[number] = replace(outcome, warnings=all_warnings)
    return outcomes


def run_task(task: Task) -> list[Outcome]:
    """Each case's outcome. Warnings come back in them, since a worker's own would reach no one."""
    with unpacked(task.bundles) as scenes, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        # A context of its own keeps the caller's collected warnings and inputs out of it.
        return contextvars.Context().run(_run, task, scenes)
