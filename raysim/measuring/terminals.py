"""The variables of the modules' terminals: their power by pair, their voltage and key points."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arithmetic import WATTS_IN_A_KILOWATT
from ..energy.even_module import KeyPoints
from ..energy.stages import LossStage
from ..model.building import Case, Model
from ..plant.outcome import Outcome
from .entries import as_total, at_every_step, whole_period


def _kilowatts_by_pair(outcome: Outcome) -> NDArray:
    """[lit step, pair]. Both share the losses after the strings."""
    power = outcome.power
    last = outcome.last_pair
    return (power.rated * power.stages[LossStage.WIRING] * np.array([1 - last, last])).T


def _key_points(outcomes: list[Outcome], pairs: int) -> dict[str, NDArray]:
    """[lit step, device, pair] each, with 0 for a pair that a device lacks."""
    points = np.stack([each.key_points[:, :pairs] for each in outcomes], axis=1)
    found = KeyPoints(*np.moveaxis(points, -1, 0))
    return {
        "short_circuit_current": found.short_circuit,
        "open_circuit_voltage": found.open_circuit,
        "fill_factor": found.fill_factor,
    }


def terminal_values(model: Model, case: Case, outcomes: list[Outcome]) -> dict[str, ArrayLike]:
    """Those that the scene calls for, from each alternative's outcome."""
    assert case.electrics is not None
    pairs = max(device.terminals for each in case.alternatives for device in each.devices) // 2
    values: dict[str, ArrayLike] = {}
    series = {}
    if pairs > 1 or model.output.key_points:
        values["terminal_pair"] = np.arange(1, pairs + 1, dtype=np.int32)
    if pairs > 1:
        kilowatts = np.stack(list(map(_kilowatts_by_pair, outcomes)), axis=1)
        energies = np.tensordot(model.hours[model.lit_steps], kilowatts, 1)
        values["terminal_energy_dc"] = as_total(model, energies)
        series["terminal_power_dc"] = kilowatts * WATTS_IN_A_KILOWATT
    if model.output.key_points:
        series |= _key_points(outcomes, pairs)
    if any(each.mppt for each in case.electrics.inverters.models):
        series["voltage_dc"] = np.column_stack([each.volts for each in outcomes])
    if model.output.time_series:
        span = whole_period(model)
        values |= {name: at_every_step(model, span, each) for name, each in series.items()}
    if "voltage_dc" in values:
        has_one = [
            all(device.has_one_voltage for device in each.devices) for each in case.alternatives
        ]
        values["voltage_dc"] = np.where(has_one, values["voltage_dc"], np.nan)
    return values
