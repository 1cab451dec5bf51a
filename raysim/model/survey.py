"""A scene's geometry, and the receivers that it asks to have measured."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..energy.real_modules import angular_profile, with_module_size
from ..errors import InputError
from ..geometry.collisions import check_collisions
from ..geometry.doubts import warn_of_odd_geometry
from ..geometry.hidden import check_sensors
from ..geometry.near_racking import warn_of_near_racking
from ..geometry.pools import ARRAY
from ..geometry.poses import pose_sweep
from ..geometry.receivers import NO_RESPONSE, SIDES, Receivers, chosen_modules, module_faces
from ..geometry.sensors import Sensors, sensors_of, with_bodies
from ..geometry.tiles import MapTiles, map_tiles
from ..geometry.world import World, build_world
from ..optics.responses import module_angular
from ..scene.kinds import ModuleKind, module_key, module_kinds
from ..scene.schema import Scene
from ..weather.record import Weather

_CHECKED_EVERY = 10.0  # degrees of a tracker's travel


@dataclass(frozen=True, eq=False)
class Survey:
    """The world, and what is to be measured in it."""

    scene: Scene  # with the size of its real module filled in
    world: World
    sensors: Sensors
    modules: NDArray  # [module, array index or row or column or level], as the output asks
    tiles: MapTiles | None
    responses: list[NDArray]  # angular: each kind's front and rear, then the instruments'
    array_kinds: NDArray  # [array]: its kind of module, as `module_kinds` numbers them

    @property
    def has_plant(self) -> bool:
        """Whether there is any energy to work out."""
        return bool(self.scene.devices and self.world.arrays)

    @property
    def has_plant_light(self) -> bool:
        """Whether the mean light of all the modules is wanted."""
        is_asked_for = self.scene.output.every_module and self.module_count > 0
        return self.has_plant or len(self.modules) > 0 or is_asked_for

    @property
    def module_count(self) -> int:
        """In the whole plant."""
        return sum(array.module_count for array in self.world.arrays)

    def module_receivers(self, modules: NDArray, side: str, *, cells: bool = False) -> Receivers:
        """One side of these modules, or of each of their cells, behind that side's glass."""
        faces = module_faces(self.world, modules, side, cells=cells)
        responses = self.module_responses(modules[:, ARRAY], side)
        return faces.with_responses(np.repeat(responses, len(faces) // len(modules)))

    def module_responses(self, arrays: NDArray, side: str) -> NDArray:
        """Which of `responses` that side of the modules has, in each of these arrays."""
        return len(SIDES) * self.array_kinds[arrays] + SIDES.index(side)


def _with_instrument_responses(
    sensors: Sensors, responses: list[NDArray]
) -> tuple[Sensors, list[NDArray]]:
    """The sensors with their angular responses, and `responses` with those added."""
    responses = list(responses)
    numbers = dict.fromkeys(sensors.instruments, NO_RESPONSE)
    for instrument in numbers:
        if instrument.angular is not None:
            numbers[instrument] = len(responses)
            responses.append(instrument.angular)
    own = np.array([numbers[instrument] for instrument in sensors.instruments], int)
    return replace(sensors, receivers=sensors.receivers.with_responses(own)), responses


def _check_cells(world: World, modules: NDArray) -> None:
    """For `output.cells`, whose variables have one grid."""
    arrays = [world.arrays[index] for index in np.unique(modules[:, ARRAY])]
    grids = [array.module.cells for array in arrays]
    if not (grids and all(grids)):
        bare = next((array.spec.module for array in arrays if not array.module.cells), None)
        raise InputError(
            "output.cells needs cells to trace. Add cells = { columns = 6, rows = 12 } under "
            f"[{module_key(bare)}], and choose some modules."
        )
    if len({(each.columns, each.rows * (1 + each.half_cut)) for each in grids if each}) > 1:
        raise InputError(
            "output.cells: the chosen modules have different grids of cells. List tables of one "
            "kind in output.modules."
        )


def _module_responses(scene: Scene, kinds: list[ModuleKind]) -> list[NDArray]:
    profiles = [angular_profile(scene, kind) for kind in kinds]
    return [
        module_angular(scene, side, profile, kind.module)
        for kind, profile in zip(kinds, profiles, strict=True)
        for side in SIDES
    ]


def build_survey(scene: Scene, weather: Weather | None) -> Survey:
    """The geometry and its receivers, checked in every pose that the trackers can reach.

    `weather` matters only for its logged tracker angles.
    """
    scene = with_module_size(scene)
    world = build_world(scene)
    poses = pose_sweep(world, weather, _CHECKED_EVERY)
    check_collisions(world, scene.objects, poses)
    warn_of_odd_geometry(scene, world)

    sensors = sensors_of(scene, world)
    warn_of_near_racking(scene, world, sensors)
    world = with_bodies(scene, world, sensors)
    modules = chosen_modules(scene, world)
    if scene.output.cells:
        _check_cells(world, modules)
    kinds, array_kinds = module_kinds(scene)
    sensors, responses = _with_instrument_responses(sensors, _module_responses(scene, kinds))
    tiles = map_tiles(scene.map, world) if scene.map else None
    check_sensors(world, sensors, poses)
    return Survey(
        scene=scene,
        world=world,
        sensors=sensors,
        modules=modules,
        tiles=tiles,
        responses=responses,
        array_kinds=np.array(array_kinds, int),
    )
