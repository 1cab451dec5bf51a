"""Auditing a run's yield, by the traced level on the scene's own plant."""

import os
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..arithmetic import WATTS_IN_A_KILOWATT, ratio, standard_error
from ..backends.interface import Backend
from ..energy.figures import energy_of
from ..energy.stages import LossStage
from ..errors import InputError, warn
from ..model.building import Model, build_model
from ..plant.audit import audit_round
from ..plant.direct_current import string_power
from ..plant.estimator import Estimate, estimate_plant
from ..plant.meter import Meter
from ..plant.noise import Noise
from ..plant.outcome import outcome_of
from ..plant.replicates import HALVES
from ..plant.terminals import inverter_volts
from ..progress import Progress
from ..scene.loading import as_scene
from ..scene.schema import Scene
from ..tracing.start import start_tracing
from ..weather.loading import load_weather
from .one_scene import study_of, variable

_PAIRS = 16  # of draws in a round
_FEWEST_ROUNDS = 2
_MOST_MODULES = 4000  # in all rounds, at a target of 1%
_GOAL = 0.08  # for the draws' error, as a share of the target
_SURE = 3  # standard errors
_WORTH_A_WARNING = 0.0015  # of the yield


class _Audit(NamedTuple):
    """Of one alternative, in kWh/kW."""

    specific_yield: float
    specific_yield_error: float
    difference: float  # the run's less the traced level's
    difference_error: float
    draws: int


def _slopes(estimate: Estimate) -> NDArray:
    """[lit step, domain]: the AC watts that one more watt at its strings' peaks gives."""
    strings = string_power(estimate)
    slopes = Meter(estimate, inverter_volts(estimate, strings)).slopes(strings.watts)
    return slopes * estimate.tracked.kept if estimate.tracked else slopes


def _audit(estimate: Estimate) -> _Audit:
    """It adds rounds of draws until their error meets its goal, or they have had enough modules."""
    model = estimate.tracing.model
    target = model.accuracy.target
    power = outcome_of(estimate, Noise(estimate)).power
    energy = energy_of(power, model.step_weights)
    specific_yield = float(energy.stage_yield[LossStage.METER])
    own_error = float(standard_error(energy.yield_replicates, 0))
    slopes = _slopes(estimate) / (WATTS_IN_A_KILOWATT * power.rated)
    if not (slopes * estimate.level.watts).any():
        return _Audit(specific_yield, own_error, 0, 0, 0)

    in_a_round = HALVES * _PAIRS * estimate.plant.usual_length
    most = max(int(_MOST_MODULES * 0.01 / target / in_a_round), _FEWEST_ROUNDS)
    progress = estimate.tracing.progress
    progress.begin("Tracing every cell of some strings", most)
    rounds = []
    for number in range(most):
        with progress.part(1):
            rounds.append(audit_round(estimate, slopes, _PAIRS, number))
        traced, bias = np.concatenate(rounds, axis=1) / len(rounds)
        error = np.linalg.norm(traced[:, 0] - traced[:, 1])
        if len(rounds) >= _FEWEST_ROUNDS and error <= _GOAL * target * specific_yield:
            break
    # The correction for the cells' noise is itself good only to about half its size.
    error = np.hypot(error, bias.sum() / 2)
    return _Audit(specific_yield, own_error, -float(traced.sum()), float(error), traced.size)


def _warn_if_far(name: str, found: _Audit) -> None:
    share = float(ratio(found.difference, found.specific_yield))
    allowed = _SURE * np.hypot(found.specific_yield_error, found.difference_error)
    if abs(found.difference) > allowed and abs(share) > _WORTH_A_WARNING:
        warn(
            f"With the device {name!r} a run's yield is {abs(share):.2%} too "
            f"{'high' if share > 0 else 'low'}, which its stated error does not cover. "
            "Take the traced yield."
        )


def _audits(model: Model, backend: Backend, bar: Progress) -> xr.Dataset:
    names = [each.name for each in model.cases[0].alternatives]
    with start_tracing(model, backend, bar) as tracing:
        found = {
            names[each.lighting.variant.alternative]: _audit(each)
            for each in estimate_plant(tracing)
        }
    for name in names:
        _warn_if_far(name, found[name])
    yields, errors, differences, difference_errors, draws = np.transpose([found[n] for n in names])

    def in_kwh(values: NDArray, text: str) -> xr.Variable:
        return variable("device", values, "kWh/kW", text)

    variables = {
        "device": variable("device", names, "1", "name of the device"),
        "specific_yield": in_kwh(yields, "as a run gives it"),
        "specific_yield_error": in_kwh(errors, "the standard error that a run states"),
        "traced_yield": in_kwh(yields - differences, "with paths from every cell"),
        "difference": in_kwh(differences, "a run's yield less the traced one"),
        "difference_error": in_kwh(difference_errors, "its standard error"),
        "draws": variable("device", draws.astype(int), "1", "strings traced, each at one step"),
    }
    return xr.Dataset(variables)


def audit(
    scene: Scene | str | os.PathLike[str],
    *,
    backend: str = "auto",
    device: int | None = None,
    accuracy: float | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """How far a run's yield is from one that takes no shortcut in the light on the cells.

    It traces paths from every cell of strings that are drawn over the whole plant and period, each
    under the very sun and sky of its step. By `device` it returns a run's `specific_yield`, the
    `traced_yield`, and their `difference` with its `difference_error`. It warns if they disagree.

    Parameters
    ----------
    backend, device, accuracy, seed, progress
        As for `simulate`. With the same ones it audits the very figure of that run.
    """
    scene = as_scene(scene, accuracy, seed)
    with study_of(scene, "audit", None) as study:
        if not (scene.devices and scene.arrays):
            raise InputError("there is no yield to audit. Add [[arrays]] and [[devices]].")
        model = build_model(scene, study.summable(load_weather(scene)))
        return study.run(lambda *on: _audits(model, *on), backend, device, progress)
