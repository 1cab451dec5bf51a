"""The variables of the plant's power and energy."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arithmetic import standard_error
from ..energy.figures import Energy, InsolationReplicates, energy_of
from ..energy.plant import CellLight, Exposure, Power, SideLight, plant_power
from ..energy.sample import Sample, plant_sample
from ..energy.stages import STAGE_NAMES, LossStage
from ..energy.system import ambient, uses_wind
from ..geometry.receivers import SIDES
from ..model.building import Case, Model
from ..results.store import Entries
from ..tracing.start import Tracing
from ..weighing.totals import MONTHS
from .entries import as_total, at_every_step, kilo, whole_period
from .junctions import TRANSMITTED, junction_weights
from .routes import HeldLight, goal_of, read_and_hold

_LOOSENESS = 2  # times the target: the plant is a mean of many sampled modules
_WATTS_IN_A_KILOWATT = 1000


def _read_side(tracing: Tracing, sample: Sample, side: str) -> list[HeldLight]:
    model = tracing.model
    return read_and_hold(
        tracing,
        what=f"the plant's {side}s",
        receivers=model.survey.module_receivers(sample.modules, side),
        quantities=[junction_weights(case.devices, side).quantities for case in model.cases],
        goal=goal_of(tracing, _LOOSENESS),
    )


def _exposures(
    model: Model, case: Case, front: HeldLight, rear: HeldLight, cells: list[CellLight]
) -> Iterator[Exposure]:
    """What each device's modules meet."""
    module = case.scene.module
    lit = model.lit_steps
    air = ambient(model.weather, "temp_air")[lit]
    wind = np.zeros(len(lit))
    if uses_wind(case.scene.system.temperature):
        wind = ambient(model.weather, "wind_speed")[lit]

    def side_light(held: HeldLight, junctions: slice) -> SideLight:
        behind_glass = held.after_response
        return SideLight(
            held.irradiance, behind_glass[..., TRANSMITTED], behind_glass[..., junctions]
        )

    for junctions in junction_weights(case.devices, "front").devices:
        yield Exposure(
            front=side_light(front, junctions),
            rear=side_light(rear, junctions),
            cells=[
                CellLight(light.module, light.front[..., junctions], light.rear[..., junctions])
                for light in cells
            ],
            half_cut=bool(module.cells and module.cells.half_cut),
            ghi=model.weather.ghi[lit],
            air=air,
            wind=wind,
            months=model.months[lit],
            module_area=module.length * module.width,
        )


def _series(model: Model, powers: list[Power]) -> dict[str, ArrayLike]:
    """[step, device] variables."""
    span = whole_period(model)

    def watts(stage: LossStage) -> NDArray:
        kilowatts = np.column_stack([power.stages[stage] * power.rated for power in powers])
        return at_every_step(model, span, kilowatts * _WATTS_IN_A_KILOWATT)

    at_night = ambient(model.weather, "temp_air")
    celsius = np.repeat(at_night[:, None], len(powers), axis=1).astype(np.float32)
    celsius[span.lit] = np.column_stack([power.temperature for power in powers])
    celsius[model.weather.missing] = np.nan
    return {
        "power_dc": watts(LossStage.WIRING),
        "power_ac": watts(LossStage.METER),
        "cell_temperature": celsius,
    }


def _by_calendar(model: Model, powers: list[Power]) -> dict[str, ArrayLike]:
    """The AC energy of each local day, month and year, as [period, device] in kWh."""
    lit = model.lit_steps
    energies = [power.stages[LossStage.METER] * model.hours[lit] * power.rated for power in powers]

    def sums(period_of_step: NDArray, count: int) -> NDArray:
        by_device = [np.bincount(period_of_step[lit], energy, count) for energy in energies]
        return as_total(model, np.column_stack(by_device))

    local = model.weather.timeline.local.tz_localize(None)
    days, day_of_step = np.unique(local.to_numpy().astype("M8[D]"), return_inverse=True)
    years, year_of_step = np.unique(local.year, return_inverse=True)
    return {
        "day": days.astype("M8[ns]"),
        "daily_energy": sums(day_of_step, len(days)),
        "year": years.astype(np.int32),
        "yearly_energy": sums(year_of_step, len(years)),
        "monthly_energy": sums(model.months, MONTHS),
    }


def _figures(model: Model, rated: NDArray, energies: list[Energy]) -> dict[str, ArrayLike]:
    """The variables of the whole period, with the device as their last axis."""
    each = Energy(
        *(as_total(model, np.stack(field, axis=-1)) for field in zip(*energies, strict=True))
    )
    stage_yield = each.stage_yield
    yield_error = standard_error(each.yield_replicates, 0)
    front = stage_yield[LossStage.FRONT_LIGHT, 0]
    return {
        "operating_year": np.arange(1, len(each.yield_by_age) + 1, dtype=np.int32),
        "energy_by_operating_year": each.yield_by_age * rated,
        "stage": list(STAGE_NAMES),
        "rated_power": rated,
        "energy_dc": stage_yield[LossStage.WIRING] * rated,
        "energy_ac": stage_yield[LossStage.METER] * rated,
        "energy_ac_error": yield_error * rated,
        "specific_yield": stage_yield[LossStage.METER],
        "specific_yield_error": yield_error,
        "performance_ratio": each.performance_ratio,
        "performance_ratio_corrected": each.performance_ratio_corrected,
        "performance_ratio_bifacial": each.performance_ratio_bifacial,
        "bifacial_gain": each.bifacial_gain,
        "stage_yield": stage_yield,
        "stage_factor": each.stage_factor,
        "plant_insolation_front": front,
        "plant_insolation_rear": stage_yield[LossStage.REAR_LIGHT, 0] - front,
    }


def _case_entries(
    model: Model, index: int, front: HeldLight, rear: HeldLight, cells: list[CellLight]
) -> Entries:
    case = model.cases[index]
    system = case.scene.system
    sample = plant_sample(model.survey.world, system)
    shares = sample.counts / sample.counts.sum()
    insolation = InsolationReplicates(
        front=shares @ front.totals.replicates, rear=shares @ rear.totals.replicates
    )
    hours = model.hours[model.lit_steps]

    powers = []
    energies = []
    exposures = _exposures(model, case, front, rear, cells)
    for device, exposure in zip(case.devices, exposures, strict=True):
        powers.append(plant_power(device, system, sample, exposure))
        energies.append(energy_of(device, system, powers[-1], hours, insolation))

    values = _series(model, powers) if model.output.time_series else {}
    values |= _by_calendar(model, powers)
    values |= _figures(model, np.array([power.rated for power in powers]), energies)
    values["bifaciality"] = [device.bifaciality for device in case.devices]
    return Entries(
        case=index,
        values=values,
        attrs={"plant_modules": int(sample.counts.sum()), "sampled_modules": len(sample.modules)},
        replicates={
            "specific_yield": np.array([energy.yield_replicates for energy in energies]),
            "plant_rear": kilo(model, insolation.rear),
        },
    )


def measure_plant(tracing: Tracing, cells: list[list[CellLight]]) -> Iterator[Entries]:
    """Each case's power and energy. `cells` has its light on the modules traced cell by cell."""
    model = tracing.model
    survey = model.survey
    if not survey.has_plant:
        return
    sample = plant_sample(survey.world, survey.scene.system)
    light = {side: _read_side(tracing, sample, side) for side in SIDES}
    tracing.progress.begin("Working out the power", len(model.cases))
    for case in range(len(model.cases)):
        with tracing.progress.part(1):
            entries = _case_entries(
                model, case, light["front"][case], light["rear"][case], cells[case]
            )
        yield entries
