"""The plant's power and energy at the grid, where the dark steps count too."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arithmetic import WATTS_IN_A_KILOWATT, standard_error
from ..energy.figures import Power
from ..energy.grid import InverterTotals, grid_of, to_grid
from ..energy.stages import LossStage
from ..errors import warn
from ..model.building import Case, Model
from ..weighing.totals import MONTHS
from .entries import as_total

_NUDGE = 1e-4  # of the rated power, for slopes
_MOST_ABSENT = 0.1  # of the hours


class _Steps(NamedTuple):
    """The lit steps, and after them one for each month that stands for all its dark ones."""

    hours: NDArray
    months: NDArray


class _AtGrid(NamedTuple):
    """One device's, as shares of its rated power. Steps are as in `_Steps`."""

    stages: NDArray  # [stage, step]
    replicates: NDArray  # [step, replicate]
    by_age: NDArray  # [year of operation, month]: kWh/kW


class GridFigures(NamedTuple):
    values: dict[str, ArrayLike]
    stage_yield: NDArray  # [stage, device], kWh/kW
    replicates: NDArray  # [device, replicate]: of the energy, kWh
    of_a_year: NDArray | None  # the same in a mean year, if the weather has one


def _steps(model: Model) -> _Steps:
    is_dark = ~model.weather.missing
    is_dark[model.lit_steps] = False
    dark_hours = np.bincount(model.months[is_dark], model.hours[is_dark], MONTHS)
    return _Steps(
        hours=np.r_[model.hours[model.lit_steps], dark_hours],
        months=np.r_[model.months[model.lit_steps], np.arange(MONTHS)],
    )


def _at_grid(case: Case, alternative: int, power: Power, steps: _Steps) -> _AtGrid:
    assert case.electrics is not None
    table = case.electrics.inverters
    grid = grid_of(case.scene.system, table.models)
    nominal = case.electrics.sizes[alternative].nominal / WATTS_IN_A_KILOWATT / power.rated
    nights = np.array([model.night for model in table.models])[table.model_numbers]
    inverters = InverterTotals(nominal.sum(), nominal @ nights)

    def stages_from(ac: NDArray) -> NDArray:
        with_nights = np.r_[ac, np.zeros(MONTHS)]
        return to_grid(grid, inverters, power.rated, with_nights, steps.months)

    def by_month(ac: NDArray) -> NDArray:
        return np.bincount(steps.months, stages_from(ac)[-1] * steps.hours, MONTHS)

    ac = power.stages[LossStage.METER]
    stages = stages_from(ac)
    slopes = (stages_from(ac + _NUDGE * (ac > 0))[-1] - stages[-1]) / _NUDGE  # 0 at the limit
    deviations = np.pad(power.replicates - ac[:, None], ((0, MONTHS), (0, 0)))
    return _AtGrid(
        stages=stages,
        replicates=stages[-1][:, None] + slopes[:, None] * deviations,
        by_age=np.array([by_month(each) for each in power.ac_by_age]),
    )


def _series(model: Model, of_steps: NDArray) -> NDArray:
    """[step, device], from values at `_Steps`."""
    series = of_steps[-MONTHS:][model.months]
    series[model.lit_steps] = of_steps[:-MONTHS]
    series[model.weather.missing] = np.nan
    return series.astype(np.float32)


def _warn_of_absent_nights(model: Model, found: list[_AtGrid]) -> None:
    draws_at_night = any((each.stages[-1, -MONTHS:] < 0).any() for each in found)
    absent = model.weather.missing_hours
    if draws_at_night and absent > _MOST_ABSENT * np.nansum(model.hours):
        warn(
            f"The weather lacks {absent:,.0f} hours. If those are nights, energy_grid leaves out "
            "what the plant draws in them. Give the weather its dark rows."
        )


def grid_figures(model: Model, case: Case, powers: list[Power]) -> GridFigures:
    """From each device's power."""
    steps = _steps(model)
    rated = np.array([power.rated for power in powers])
    found = [_at_grid(case, number, power, steps) for number, power in enumerate(powers)]
    _warn_of_absent_nights(model, found)
    by_age = as_total(model, np.stack([each.by_age for each in found], axis=-1) * rated)

    def replicates_over(weights: NDArray) -> NDArray:
        hours = steps.hours * weights[steps.months]
        return as_total(model, [hours @ each.replicates for each in found]) * rated[:, None]

    def totals(prefix: str, weights: NDArray) -> dict[str, ArrayLike]:
        """With these weights on the months."""
        energies = weights @ by_age
        return {
            f"{prefix}energy_grid": energies[0],
            f"{prefix}energy_grid_error": standard_error(replicates_over(weights), 1),
            f"{prefix}energy_grid_by_operating_year": energies,
        }

    values = totals("", np.ones(MONTHS)) | {"monthly_energy_grid": by_age[0]}
    of_a_year = None
    if model.mean_year_weights is not None:
        values |= totals("mean_year_", model.mean_year_weights)
        of_a_year = replicates_over(model.mean_year_weights)
    if model.output.time_series:
        loads = np.column_stack([each.stages[-1] for each in found])
        values["power_grid"] = _series(model, loads * rated * WATTS_IN_A_KILOWATT)
    stage_yield = np.column_stack([each.stages @ steps.hours for each in found])
    replicates = replicates_over(np.ones(MONTHS))
    return GridFigures(values, as_total(model, stage_yield), replicates, of_a_year)
