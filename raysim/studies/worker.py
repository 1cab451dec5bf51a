"""Running a group of a sweep's cases, here or on another machine."""

import contextvars
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..energy.devices import devices_of
from ..errors import InputError, InputWarning, collect_warnings
from ..geometry.poses import poses_at_steps
from ..geometry.receivers import SIDES, ground_tiles
from ..geometry.world import World
from ..results.energy import check_system
from ..results.recording import Run
from ..results.store import Store
from ..results.targets import Targets, check_result_size
from ..scene.bundle import Bundle, fingerprint, unpacked
from ..scene.schema import Scene
from ..sky.light import Light, colour_of, light_of
from ..sky.measured import load_measured
from ..stages import build_targets, check_has_receivers, prepare, record_everything, start_tracing
from ..transport.backends import Backend
from ..transport.progress import Progress
from ..transport.scenery import Variant
from ..transport.tracer import NO_RESPONSE, Block
from ..transport.weighing import NO_QUANTITIES
from ..verification import on_backend
from ..weather.loading import load_weather
from ..weather.record import Weather

SERIES = ("irradiance", "poa_front", "poa_rear", "power_ac")
_GROUND_TILES = 4  # across one pitch
_last_weather: dict[str, tuple[Weather, list[str]]] = {}


class Task(NamedTuple):
    bundles: list[Bundle]
    backend: str
    device: int | None


@dataclass
class Outcome:
    """A case's figures, each with a last axis of replicates; or the reason why it has none."""

    reason: str = ""
    figures: dict[str, NDArray] = field(default_factory=dict)
    others: dict[str, NDArray] = field(default_factory=dict)  # labels and time series
    warnings: list[str] = field(default_factory=list)
    backend: str = ""


def _weather(scene: Scene, packed: Bundle) -> tuple[Weather, list[str]]:
    """Most cases of a sweep have the same weather, so the last is kept with its warnings."""
    tables = {name: packed.tables.get(name) for name in ("site", "weather")}
    key = fingerprint(Bundle(tables, None, {"": packed.files.get(scene.weather.file or "", {})}))
    found = _last_weather.get(key)
    if found is None:
        with collect_warnings() as given:
            found = load_weather(scene), given
        _last_weather.clear()
        _last_weather[key] = found
    return found


def _structure(world: World) -> str:
    """What the tracer sees of the materials and the module, besides their colours."""
    materials = [
        (
            m.is_metal,
            m.roughness,
            m.transmits,
            None if m.specular_share is None else m.specular_share.sum(),
        )
        for m in world.materials
    ]
    return repr(
        (
            materials,
            [cover.material for cover in world.covers],
            [array.shape for array in world.arrays],
        )
    )


def _ground_light(run: Run) -> list[NDArray] | None:
    """Replicates of the mean insolation on the map or, with none, over one pitch amid the first
    array."""
    if run.targets.tiles:
        return [replicates["map_insolation"].mean(axis=0) for replicates in run.replicates]
    world = run.targets.world
    if not world.arrays or world.arrays[0].pitch is None or world.arrays[0].spec.on:
        return None
    array = world.arrays[0]
    along = array.axes[0, 0, 0, :2] / np.linalg.norm(array.axes[0, 0, 0, :2])
    axes = np.array([along, [-along[1], along[0]]])
    side = np.array(
        [array.shape.length(array.spec.columns) / 2, float(array.pitch or 0) / _GROUND_TILES]
    )
    offsets = (np.arange(_GROUND_TILES) - (_GROUND_TILES - 1) / 2)[:, None] * side[1] * axes[1]
    tiles = ground_tiles(
        world, array.origins[(array.rows - 1) // 2].mean(axis=0)[:2] + offsets, axes, side, 0.0
    )
    block = Block(tiles, np.full(len(tiles), NO_RESPONSE))
    totals = run.series.trace(
        block, [NO_QUANTITIES] * len(run.scenes), lambda _: None, 2 * run.setup.target
    )
    return [run.kilo(total.replicates.mean(axis=0)) for total in totals]


def _land_area(world: World) -> float:
    """Each row takes one pitch by its own length."""
    return float(
        sum(
            a.rows
            * (a.pitch or np.nan)
            * (
                np.linalg.norm(np.ptp(a.origins[0, :, :2], axis=0))
                + a.shape.length(a.section_columns[[0, -1]]).mean()
            )
            for a in world.arrays
        )
    )


def _outcome(run: Run, case: int, ground: list[NDArray] | None) -> Outcome:
    values, replicates = run.stores[case].values, run.replicates[case]
    figures: dict[str, NDArray] = {
        name: replicates[name] for name in ("insolation", "specific_yield") if name in replicates
    }
    for side in SIDES:
        if f"insolation_{side}" in replicates:
            figures[f"insolation_{side}"] = replicates[f"insolation_{side}"].mean(axis=0)
    if "insolation_rear" in figures:
        figures["insolation_total"] = figures["insolation_front"] + figures["insolation_rear"]
    if "specific_yield" in figures:
        yields, gain = figures["specific_yield"], values["bifacial_gain"][:, None]
        rear = replicates["plant_rear"]
        figures["energy_ac"] = yields * values["rated_power"][:, None]
        figures["energy_per_area"] = figures["energy_ac"] / _land_area(run.targets.world)
        figures["bifacial_gain"] = gain * rear / max(rear.mean(), 1e-12)
    if ground:
        figures["ground_light"] = ground[case] / max(float(values["insolation_horizontal"]), 1e-12)
    others = {
        name: values[name] for name in ("sensor", "device", "time", *SERIES) if name in values
    }
    others |= {
        name: others[name].mean(axis=1) for name in ("poa_front", "poa_rear") if name in others
    }
    return Outcome("", figures, others)


def _trace_together(members: list[Targets], weather: Weather, task: Task) -> list[Outcome]:
    lights: dict[str, Light] = {}
    variants = []
    for targets in members:
        scene, key = targets.scene, repr((targets.scene.sky, targets.scene.spectrum))
        lights[key] = lights.get(key) or light_of(scene, weather, targets.world.skyline)
        variants.append(Variant(scene, targets.world.materials, lights[key]))
    prepared = prepare(members[0], weather, variants)

    def trace(backend: Backend) -> list[Outcome]:
        run = record_everything(
            prepared, start_tracing(prepared, backend, Progress()), [Store() for _ in members]
        )
        ground = _ground_light(run)
        outcomes = [_outcome(run, case, ground) for case in range(len(members))]
        for outcome in outcomes:
            outcome.backend = backend.name
        return outcomes

    return on_backend(task.backend, task.device, trace)


def check_case(targets: Targets, weather: Weather) -> None:
    """Raise what preparing the case would, so that it cannot take the others of its
    trace with it."""
    scene = targets.scene
    check_system(scene, targets.world, weather)
    check_result_size(targets, len(weather.ghi), in_memory=True)
    devices_of(scene)
    load_measured(scene, weather)
    poses_at_steps(targets.world, weather)
    for material in targets.world.materials:
        colour_of(material.reflectance, scene, weather)


def _run(task: Task, scenes: list[Scene]) -> list[Outcome]:
    outcomes = [Outcome() for _ in scenes]
    alike: dict[str, dict[int, Targets]] = {}
    for number, (scene, packed) in enumerate(zip(scenes, task.bundles, strict=True)):
        try:
            weather, of_weather = _weather(scene, packed)
            with collect_warnings() as given:
                targets = build_targets(scene, weather)
                check_has_receivers(targets)
                check_case(targets, weather)
            outcomes[number].warnings = of_weather + given
            alike.setdefault(_structure(targets.world), {})[number] = targets
        except InputError as error:
            outcomes[number].reason = (
                error.args[0]
                if error.file in (None, packed.source)
                else f"{Path(error.file or '').name}: {error.args[0]}"
            )
    for members in alike.values():
        with collect_warnings() as given:
            traced = _trace_together(list(members.values()), weather, task)
        for number, outcome in zip(members, traced, strict=True):
            outcome.warnings = list(dict.fromkeys(outcomes[number].warnings + given))
            outcomes[number] = outcome
    return outcomes


def run_task(task: Task) -> list[Outcome]:
    """Warnings come back in the outcomes, since a worker's own would reach no one."""
    with unpacked(task.bundles) as scenes, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return contextvars.Context().run(_run, task, scenes)
