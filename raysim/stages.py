"""The stages of the main job, which the studies run too."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import NDArray

from .energy.devices import Device, devices_of
from .energy.real_modules import with_module_size
from .errors import InputError
from .geometry.collisions import check_collisions
from .geometry.hidden import check_sensors
from .geometry.poses import pose_sweep, poses_at_steps
from .geometry.world import build_world
from .results.cells import record_cells
from .results.context import record_axes
from .results.energy import check_system, record_energy
from .results.maps import record_map
from .results.modules import record_modules
from .results.recording import Run
from .results.sensors import record_sensors
from .results.store import Store
from .results.targets import Targets, targets_of
from .scene.schema import Scene
from .sky.light import light_of
from .transport.backends import Backend
from .transport.progress import Progress
from .transport.scenery import Case, Scenery, Variant, build_scenery
from .transport.setup import Setup, set_up
from .weather.record import Weather

_CHECKED_EVERY, _BOUNDED_EVERY = 10.0, 4.0  # degrees of a tracker's travel


@dataclass(frozen=True, eq=False)
class Prepared:
    """Everything that needs no ray. Bad input has been refused by the time that this exists."""

    scenes: list[Scene]
    devices: list[list[Device]]
    targets: Targets
    scenery: Scenery
    cases: list[Case]
    poses: NDArray


def build_targets(scene: Scene, weather: Weather | None) -> Targets:
    """The geometry and its receivers, checked through all that the trackers can reach."""
    scene = with_module_size(scene)
    world = build_world(scene)
    poses = pose_sweep(world, weather, _CHECKED_EVERY)
    check_collisions(world, scene.objects, poses)
    targets = targets_of(scene, world)
    check_sensors(world, targets.sensors, poses)
    return targets


def prepare(targets: Targets, weather: Weather, variants: Sequence[Variant] = ()) -> Prepared:
    """`variants` are scenes that differ only in ways that need no trace of their own."""
    scene, world = targets.scene, targets.world
    variants = variants or [
        Variant(scene, world.materials, light_of(scene, weather, world.skyline))
    ]
    sweep = pose_sweep(world, weather, _BOUNDED_EVERY)
    scenery, cases = build_scenery(world, sweep, variants, targets.responses)
    scenes = [variant.scene for variant in variants]
    for each in scenes:
        check_system(each, world, weather)
    return Prepared(
        scenes,
        [devices_of(each) for each in scenes],
        targets,
        scenery,
        cases,
        poses_at_steps(world, weather),
    )


def check_has_receivers(targets: Targets) -> None:
    if not targets.samples():
        raise InputError(
            "there is nothing to measure. Add [[sensors]], a [map], or [[arrays]] with "
            "output.modules."
        )


def start_tracing(prepared: Prepared, backend: Backend, progress: Progress) -> Setup:
    progress.begin(
        "Compiling the tracer (first run only, about half a minute)"
        if backend.must_compile
        else "Preparing",
        1,
    )
    tracer, samples = backend.start(prepared.scenery), prepared.targets.samples()
    accuracy = prepared.scenes[0].accuracy
    return set_up(
        tracer, prepared.scenery, prepared.cases, prepared.poses, samples, accuracy, progress
    )


def record_everything(prepared: Prepared, setup: Setup, stores: list[Store]) -> Run:
    run = Run(setup, prepared.targets, prepared.scenes, prepared.devices, stores)
    for record in (record_axes, record_sensors, record_modules, record_map):
        record(run)
    record_energy(run, record_cells(run))
    return run
