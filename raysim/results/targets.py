"""What a scene asks to have measured, checked before anything is traced."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..energy.sample import plant_sample
from ..errors import InputError
from ..geometry.receivers import (
    SIDES,
    MapTiles,
    Sensors,
    chosen_modules,
    map_tiles,
    module_faces,
    sensors_of,
)
from ..geometry.world import World
from ..optics.bins import band_edges
from ..optics.responses import module_angular
from ..scene.schema import Scene
from ..transport.pilot import evenly
from ..transport.tracer import NO_RESPONSE, Block


@dataclass(frozen=True, eq=False)
class Targets:
    scene: Scene
    world: World
    sensors: Sensors
    modules: NDArray  # [module, array index, row, column, level]
    tiles: MapTiles | None
    responses: list[NDArray]  # the modules' front and rear, then the sensors'
    sensor_responses: NDArray

    @property
    def sensor_block(self) -> Block:
        return Block(
            self.sensors.receivers,
            self.sensor_responses,
            1 + bool(np.any(self.sensor_responses != NO_RESPONSE)),
        )

    def module_block(self, modules: NDArray, side: str, *, cells: bool = False) -> Block:
        receivers = module_faces(self.world, modules, side, cells=cells)
        return Block(receivers, np.full(len(receivers), SIDES.index(side)), 2)

    @property
    def tile_block(self) -> Block:
        assert self.tiles is not None
        return Block(self.tiles.receivers, np.full(len(self.tiles.receivers), NO_RESPONSE))

    def samples(self) -> list[Block]:
        """Receivers of every kind that will be traced."""
        some = self.modules
        if self.scene.devices and self.world.arrays:
            some = np.vstack([some, plant_sample(self.world, self.scene.system).modules])
        some = some[evenly(len(some), 64)]
        blocks = [self.module_block(some, side) for side in SIDES if len(some)]
        return (
            blocks
            + [self.sensor_block] * bool(self.sensors.names)
            + ([self.tile_block] if self.tiles else [])
        )

    @property
    def cells_per_module(self) -> int:
        shape = self.world.arrays[0].shape.module
        return shape.active[0].count * shape.active[1].count


def targets_of(scene: Scene, world: World) -> Targets:
    sensors, modules = sensors_of(scene, world), chosen_modules(scene, world)
    if scene.output.cells and not (scene.module.cells and len(modules)):
        raise InputError(
            "output.cells needs cells to trace. Add cells = { columns = 6, rows = 12 } under "
            "[module], and choose some modules."
        )
    responses = [module_angular(scene, side) for side in SIDES]
    places = {}
    for instrument in dict.fromkeys(sensors.instruments):
        places[instrument] = NO_RESPONSE if instrument.angular is None else len(responses)
        responses += [] if instrument.angular is None else [instrument.angular]
    chosen = np.array([places[instrument] for instrument in sensors.instruments], int)
    return Targets(
        scene,
        world,
        sensors,
        modules,
        map_tiles(scene, world) if scene.map else None,
        responses,
        chosen,
    )


def check_result_size(targets: Targets, steps: int, in_memory: bool) -> None:
    output, modules, sensors = (
        targets.scene.output,
        len(targets.modules),
        len(targets.sensors.names),
    )
    cells = modules * targets.cells_per_module if output.cells else 0
    limits.check(
        2 * cells,
        limits.RECEIVERS,
        "output.cells: there are {} sides of cells",
        "Choose fewer modules.",
    )
    bands = (len(band_edges(targets.scene.spectrum.bands)) - 1) * output.bands
    per_step = (sensors + 2 * modules) * (bands + 7) + 4 * cells
    size = 4 * per_step * (steps if output.time_series else 14)
    limit = limits.RESULT_BYTES_IN_MEMORY if in_memory else limits.RESULT_BYTES
    fix = "Set output.time_series = false or output.bands = false, or choose fewer modules"
    limits.check(
        size,
        limit,
        "output: the result would take {} bytes",
        fix + "; or write to a file." * in_memory + "." * (not in_memory),
    )
