"""The variables of the plant's power and energy."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arithmetic import WATTS_IN_A_KILOWATT, ratio, standard_error, sums_by
from ..energy.ageing import years_to_80_percent
from ..energy.figures import Energy, Power, energy_of
from ..energy.grid import GRID_NAMES
from ..energy.stages import COARSE_STAGES, LOSS_NAMES, LossStage
from ..energy.system import unlit_celsius
from ..model.building import Case, Model
from ..plant.outcome import Outcome
from ..results.store import Entries
from ..weighing.totals import MONTHS
from .costs import cost_entries
from .entries import as_total, at_every_step, whole_period
from .grid import grid_figures
from .parts import part_values
from .terminals import terminal_values


def _series(model: Model, case: Case, outcomes: list[Outcome]) -> dict[str, ArrayLike]:
    """[step, device] variables."""
    powers = [each.power for each in outcomes]
    clipped = [each.stages[LossStage.INVERTER] - each.stages[LossStage.CLIPPING] for each in powers]
    span = whole_period(model)

    def watts(shares_of_rated: list[NDArray]) -> NDArray:
        kilowatts = np.column_stack(shares_of_rated) * [power.rated for power in powers]
        return at_every_step(model, span, kilowatts * WATTS_IN_A_KILOWATT)

    at_night = unlit_celsius(case.scene.system.temperature, model.weather)
    celsius = np.repeat(at_night[:, None], len(powers), axis=1).astype(np.float32)
    celsius[span.lit] = np.column_stack([each.temperature for each in outcomes])
    celsius[model.weather.missing] = np.nan
    return {
        "power_dc": watts([power.stages[LossStage.WIRING] for power in powers]),
        "power_ac": watts([power.stages[LossStage.METER] for power in powers]),
        "power_ac_error": watts([standard_error(power.replicates, 1) for power in powers]),
        "power_clipped": watts(clipped),
        "cell_temperature": celsius,
    }


def _kilowatt_hours(model: Model, power: Power) -> NDArray:
    """[lit step]: the AC energy."""
    return power.stages[LossStage.METER] * model.hours[model.lit_steps] * power.rated


def _by_calendar(model: Model, powers: list[Power]) -> dict[str, ArrayLike]:
    """The AC energy of each local day, month and year, as [period, device] in kWh."""
    lit = model.lit_steps
    energies = [_kilowatt_hours(model, power) for power in powers]

    def sums(period_of_step: NDArray, count: int) -> NDArray:
        by_device = [np.bincount(period_of_step[lit], energy, count) for energy in energies]
        return as_total(model, np.column_stack(by_device))

    local = model.weather.timeline.local.tz_localize(None)
    days, day_of_step = np.unique(local.to_numpy().astype("M8[D]"), return_inverse=True)
    years, year_of_step = np.unique(local.year, return_inverse=True)
    weights = model.hours[lit, None]
    months = [
        sums_by(model.months[lit], each.rated * weights * each.replicates, MONTHS)
        for each in powers
    ]
    return {
        "day": days.astype("M8[ns]"),
        "daily_energy": sums(day_of_step, len(days)),
        "year": years.astype(np.int32),
        "yearly_energy": sums(year_of_step, len(years)),
        "monthly_energy": sums(model.months, MONTHS),
        "monthly_energy_error": as_total(model, standard_error(np.stack(months, axis=1), -1)),
    }


def _factors(yields: NDArray) -> NDArray:
    """[stage, device]: each stage's yield over that of the one before."""
    return np.vstack([np.ones(yields.shape[1]), ratio(yields[1:], yields[:-1])])


def _figures(
    model: Model, rated: NDArray, energies: list[Energy], grid_yield: NDArray
) -> dict[str, ArrayLike]:
    """The variables of the whole period, with the device as their last axis."""
    each = Energy(
        *(as_total(model, np.stack(field, axis=-1)) for field in zip(*energies, strict=True))
    )
    stage_yield = each.stage_yield
    yield_error = standard_error(each.yield_replicates, 0)
    coarse = stage_yield[list(COARSE_STAGES.values())]
    fine = np.vstack([stage_yield, grid_yield])
    return {
        "operating_year": np.arange(1, len(each.yield_by_age) + 1, dtype=np.int32),
        "energy_by_operating_year": each.yield_by_age * rated,
        "energy_dc_by_operating_year": each.dc_yield_by_age * rated,
        "stage": list(COARSE_STAGES),
        "loss": [*LOSS_NAMES, *GRID_NAMES],
        "rated_power": rated,
        "energy_dc": stage_yield[LossStage.WIRING] * rated,
        "energy_ac": stage_yield[LossStage.METER] * rated,
        "energy_ac_error": yield_error * rated,
        "energy_clipped": (stage_yield[LossStage.INVERTER] - stage_yield[LossStage.METER]) * rated,
        "specific_yield": stage_yield[LossStage.METER],
        "specific_yield_error": yield_error,
        "performance_ratio": each.performance_ratio,
        "performance_ratio_corrected": each.performance_ratio_corrected,
        "performance_ratio_bifacial": each.performance_ratio_bifacial,
        "bifacial_gain": each.bifacial_gain,
        "stage_yield": coarse,
        "stage_factor": as_total(model, _factors(coarse)),
        "loss_yield": fine,
        "loss_factor": as_total(model, _factors(fine)),
    }


def _device_values(case: Case) -> dict[str, ArrayLike]:
    """Where an alternative has several devices, they count by their rated power."""
    assert case.electrics is not None
    values: dict[str, list] = {"years_to_80_percent": [], "bifaciality": [], "cell_layout": []}
    for (_, devices, _), sizes in zip(case.alternatives, case.electrics.sizes, strict=True):
        shares = np.bincount(case.electrics.kinds, sizes.rated) / sizes.rated.sum()
        laws = [each.degradation for each in devices]
        values["years_to_80_percent"].append(years_to_80_percent(case.scene.system, laws, shares))
        values["bifaciality"].append(shares @ [each.bifaciality for each in devices])
        values["cell_layout"].append("; ".join(dict.fromkeys(each.layout_text for each in devices)))
    return dict(values)


def _mean_year(rated: NDArray, energies: list[Energy]) -> dict[str, ArrayLike]:
    """From each device's figures with its steps weighed as those of a mean year."""
    yields = np.array([energy.stage_yield[LossStage.METER] for energy in energies])
    errors = np.array([standard_error(energy.yield_replicates, 0) for energy in energies])
    by_age = np.column_stack([energy.yield_by_age for energy in energies])
    return {
        "mean_year_yield": yields,
        "mean_year_yield_error": errors,
        "mean_year_energy": yields * rated,
        "mean_year_energy_error": errors * rated,
        "mean_year_energy_by_operating_year": by_age * rated,
        "lifetime_energy": by_age.sum(axis=0) * rated,
        # All years share their paths, and so their relative errors.
        "lifetime_energy_error": by_age.sum(axis=0) * rated * ratio(errors, yields),
    }


def energy_entries(model: Model, index: int, outcomes: list[Outcome]) -> Iterator[Entries]:
    """That case's, from each of its alternatives' outcomes."""
    case = model.cases[index]
    hours = model.hours[model.lit_steps]
    powers = [each.power for each in outcomes]
    rated = np.array([power.rated for power in powers])

    def energies_over(hours: NDArray) -> list[Energy]:
        return [energy_of(power, hours) for power in powers]

    energies = energies_over(hours)
    values = _series(model, case, outcomes) if model.output.time_series else {}
    values |= _by_calendar(model, powers)
    grid = grid_figures(model, case, powers)
    values |= _figures(model, rated, energies, grid.stage_yield) | grid.values
    values |= part_values(model, case, outcomes)
    values |= terminal_values(model, case, outcomes)
    values |= _device_values(case)
    replicates = {
        "specific_yield": np.array([energy.yield_replicates for energy in energies]),
        "bifacial_gain": np.array([energy.gain_replicates for energy in energies]),
        "energy_grid": grid.replicates,
    }
    if model.mean_year_weights is not None:
        of_a_year = energies_over(hours * model.mean_year_weights[model.months[model.lit_steps]])
        values |= _mean_year(rated, of_a_year)
        replicates["mean_year_yield"] = np.array([each.yield_replicates for each in of_a_year])
    attrs = {"sampled_modules": model.survey.module_count}
    yield Entries(index, values, attrs=attrs, replicates=replicates)
    if case.scene.costs and grid.of_a_year is not None:
        by_age = np.asarray(grid.values["mean_year_energy_grid_by_operating_year"])
        yield cost_entries(case, index, by_age, grid.of_a_year)
