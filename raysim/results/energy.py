"""Recording the plant's power and energy."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..energy.devices import Device
from ..energy.diode import STANDARD_TEMPERATURE
from ..energy.plant import STAGES, CellLight, Exposure, SideLight, ac_by_year, plant_power
from ..energy.sample import Sample, plant_sample
from ..energy.system import ambient, inverted, uses_wind
from ..geometry.receivers import SIDES, chosen_modules
from ..geometry.world import World
from ..optics.bins import fine_bins
from ..scene.schema import Scene
from ..transport.accuracy import standard_error
from ..transport.series import Piece
from ..transport.weighing import Quantities
from ..weather.record import Weather
from .recording import Run
from .spectral import ratio

_TARGET_FACTOR = 2  # the plant is a mean of many sampled modules, so each may be noisier


def junction_weights(devices: list[Device], side: str) -> tuple[NDArray, list[slice]]:
    """[bin, quantity]: broadband, then the suns of every device's junctions; and each device's
    place."""
    parts = [np.ones((fine_bins().count, 1)), *(getattr(device, side) for device in devices)]
    ends = np.cumsum([part.shape[1] for part in parts])
    return np.hstack(parts), [slice(start, end) for start, end in itertools.pairwise(ends)]


class _Traced(NamedTuple):
    arriving: NDArray  # [lit step, module]
    responded: NDArray  # [lit step, module, quantity]
    places: list[slice]
    replicates: NDArray  # the plant's mean insolation

    def for_device(self, index: int) -> SideLight:
        return SideLight(
            self.arriving, self.responded[..., 0], self.responded[..., self.places[index]]
        )


def _trace_side(run: Run, sample: Sample, side: str) -> list[_Traced]:
    lit, count = run.setup.lit_steps, len(sample.modules)
    weights = [junction_weights(devices, side) for devices in run.devices]
    held = [np.zeros((len(lit), count, 1 + matrix.shape[1]), np.float32) for matrix, _ in weights]

    def sink(piece: Piece) -> None:
        values = np.concatenate(
            [piece.readings.parts[..., :1], piece.readings.after_response], axis=-1
        )
        held[piece.case][np.searchsorted(lit, piece.steps), piece.receivers] = values

    run.setup.progress.begin(f"Tracing the plant's {side}s", count)
    quantities = [Quantities(np.zeros((len(matrix), 0)), matrix) for matrix, _ in weights]
    block = run.targets.module_block(sample.modules, side)
    totals = run.series.trace(block, quantities, sink, _TARGET_FACTOR * run.setup.target)
    return [
        _Traced(
            values[..., 0],
            values[..., 1:],
            places,
            sample.counts @ total.replicates / sample.counts.sum(),
        )
        for values, (_, places), total in zip(held, weights, totals, strict=True)
    ]


def _sums_by(groups: NDArray, count: int, values: NDArray) -> NDArray:
    return np.array([np.bincount(groups, row, count) for row in values]).T


def _record_case(
    run: Run, case: int, sample: Sample, front: _Traced, rear: _Traced, cells: list[CellLight]
) -> None:
    scene, store, devices, lit = (
        run.scenes[case],
        run.stores[case],
        run.devices[case],
        run.setup.lit_steps,
    )
    weather, system = run.setup.cases[case].light.weather, scene.system
    air = ambient(weather, "temp_air")
    wind = ambient(weather, "wind_speed") if uses_wind(system.temperature) else 0 * air
    powers = []
    for index, device in enumerate(devices):
        place = front.places[index]
        exposure = Exposure(
            front.for_device(index),
            rear.for_device(index),
            [
                CellLight(light.module, light.front[..., place], light.rear[..., place])
                for light in cells
            ],
            bool(scene.module.cells and scene.module.cells.half_cut),
            weather.ghi[lit],
            air[lit],
            wind[lit],
            run.setup.months[lit],
            scene.module.length * scene.module.width,
        )
        powers.append(plant_power(device, system, sample, exposure))

    hours, no_totals = run.setup.hours[lit], run.kilo(np.array(1000.0))
    rated = np.array([device.rated_power for device in devices]) * sample.counts.sum() / 1000
    stages = np.array([power.stages for power in powers])  # [device, stage, step]
    celsius = np.array([power.temperature for power in powers])
    dc, ac, totals = stages[:, STAGES.index("wiring")], stages[:, -1], stages @ hours * no_totals
    if run.time_series:
        for name, values, night in (
            ("power_dc", dc * rated[:, None] * 1000, 0),
            ("power_ac", ac * rated[:, None] * 1000, 0),
            ("cell_temperature", celsius, air[:, None]),
        ):
            series = np.zeros((len(air), len(devices)), np.float32) + night
            series[lit], series[weather.missing] = values.T, np.nan
            store.put(name, series.astype(np.float32))

    local, energy = weather.timeline.local.tz_localize(None), ac * hours * rated[:, None]
    for name, dim, unit in (("daily_energy", "day", "D"), ("yearly_energy", "year", "Y")):
        labels, group = np.unique(local.to_numpy().astype(f"M8[{unit}]"), return_inverse=True)
        store.put(dim, labels.astype("M8[ns]") if unit == "D" else labels.astype(np.int32) + 1970)
        store.put(name, _sums_by(group[lit], len(labels), energy) * no_totals)
    store.put("monthly_energy", _sums_by(run.setup.months[lit], 12, energy) * no_totals)
    store.put("operating_year", np.arange(1, system.years + 1, dtype=np.int32))
    store.put(
        "energy_by_operating_year",
        np.array([ac_by_year(system, power, hours) for power in powers]).T * rated * no_totals,
    )

    yields, on_front, on_rear = totals[:, -1], totals[:, 1], totals[:, 2] - totals[:, 1]
    gains = np.array([device.rear_gain for device in devices])
    slopes = np.array([device.temperature_coefficient for device in devices])[:, None]
    corrected = (stages[:, 1] * (1 + slopes * (celsius - STANDARD_TEMPERATURE))) @ hours
    # Energy is nearly in proportion to the light, so the light's replicates carry over to it.
    useful = front.replicates + gains[:, None] * rear.replicates
    replicates = yields[:, None] * ratio(useful, useful.mean(axis=1, keepdims=True))
    run.replicates[case] |= {
        "specific_yield": replicates,
        "plant_front": run.kilo(front.replicates),
        "plant_rear": run.kilo(rear.replicates),
    }
    store.put("stage", list(STAGES))
    for name, values in {
        "rated_power": rated,
        "bifaciality": [device.bifaciality for device in devices],
        "energy_dc": dc @ hours * rated * no_totals,
        "energy_ac": yields * rated,
        "energy_ac_error": standard_error(replicates, 1) * rated,
        "specific_yield": yields,
        "specific_yield_error": standard_error(replicates, 1),
        "performance_ratio": ratio(yields, on_front) * no_totals,
        "performance_ratio_corrected": ratio(yields, corrected) * no_totals,
        "performance_ratio_bifacial": ratio(yields, on_front + gains * on_rear) * no_totals,
        "bifacial_gain": (
            ratio(yields, np.array([power.without_rear for power in powers]) @ hours) - (yields > 0)
        )
        * no_totals,
        "stage_yield": totals.T,
        "stage_factor": np.vstack([np.ones(len(devices)), ratio(totals.T[1:], totals.T[:-1])])
        * no_totals,
        "plant_insolation_front": on_front[0],
        "plant_insolation_rear": on_rear[0],
    }.items():
        store.put(name, values)
    store.attrs["plant_modules"], store.attrs["sampled_modules"] = (
        int(sample.counts.sum()),
        len(sample.modules),
    )


def check_system(scene: Scene, world: World, weather: Weather) -> None:
    """Refuse now what would otherwise fail only after the tracing."""
    if scene.devices and world.arrays:
        inverted(scene.system.inverter, np.zeros(1))
        cells = scene.module.cells if scene.output.cells else None
        count = len(plant_sample(world, scene.system).modules)
        count += len(chosen_modules(scene, world)) * 2 * cells.rows * cells.columns if cells else 0
        size = count * np.sum(weather.ghi > 0) * 8 * (4 + 2 * len(scene.devices))
        fix = (
            'Set system.sample = "edges", trace the cells of fewer modules, or shorten the weather.'
        )
        limits.check(
            int(size),
            limits.RESULT_BYTES_IN_MEMORY,
            "system: the power model would hold {} bytes",
            fix,
        )


def record_energy(run: Run, cells: list[list[CellLight]]) -> None:
    """`cells` holds, for each scene, the light of the modules that were traced cell by cell."""
    if not run.devices[0] or not run.targets.world.arrays:
        return
    sample = plant_sample(run.targets.world, run.scenes[0].system)
    fronts, rears = (_trace_side(run, sample, side) for side in SIDES)
    run.setup.progress.begin("Working out the power", len(run.scenes))
    for case, scene in enumerate(run.scenes):
        with run.setup.progress.part(1):
            _record_case(
                run,
                case,
                plant_sample(run.targets.world, scene.system),
                fronts[case],
                rears[case],
                cells[case],
            )
