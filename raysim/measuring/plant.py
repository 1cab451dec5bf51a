"""The whole plant's variables: its light and, if it has devices, its power and energy."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..geometry.receivers import SIDES
from ..model.building import Model
from ..plant.estimator import Estimate, estimate_plant
from ..plant.noise import Noise
from ..plant.open_planes import Snow, array_snow, in_the_open, snow_on
from ..plant.outcome import Outcome, in_the_dark, outcome_of, plant_light
from ..plant.tables import Plant, plant_of
from ..results.store import Entries
from ..tracing.start import Tracing
from .energy import energy_entries
from .entries import accuracy_entries
from .plant_light import light_entries, measure_plant_light


def is_plant_compiled(tracing: Tracing) -> bool:
    """Whether `measure_plant` needs no kernels of its own to be compiled."""
    return not tracing.model.survey.has_plant or tracing.backend.has_strings()


def _snow_entries(model: Model, case: int, plant: Plant, snow: Snow) -> Iterator[Entries]:
    if model.cases[case].scene.system.snow and model.output.time_series:
        yield Entries(case, {"snow_cover": array_snow(plant, snow).astype(np.float32)})


def _light_entries(model: Model, estimate: Estimate, noise: Noise) -> Iterator[Entries]:
    for side, light in zip(SIDES, estimate.lighting.sides, strict=True):
        totals = replace(light.totals, case=estimate.case)
        yield accuracy_entries(model, f"pools of the plant's {side}s", totals)
    yield light_entries(model, estimate.case, plant_light(estimate, noise))
    yield from _snow_entries(model, estimate.case, estimate.plant, estimate.lighting.snow)


def _measure_energy(tracing: Tracing) -> Iterator[Entries]:
    model = tracing.model
    outcomes: list[dict[int, Outcome]] = [{} for _ in model.cases]
    for estimate in estimate_plant(tracing):
        alternative = estimate.lighting.variant.alternative
        noise = Noise(estimate)
        outcomes[estimate.case][alternative] = outcome_of(estimate, noise)
        if alternative == 0:
            yield from _light_entries(model, estimate, noise)
    for case, own in enumerate(outcomes):
        yield from energy_entries(model, case, [own[number] for number in sorted(own)])


def _energy_in_the_dark(model: Model) -> Iterator[Entries]:
    plant = plant_of(model)
    for number, case in enumerate(model.cases):
        outcomes, lights = zip(
            *(in_the_dark(case, each) for each in range(len(case.alternatives))), strict=True
        )
        yield light_entries(model, number, lights[0])
        snow = snow_on(model, case, plant, in_the_open(model, case, plant))
        yield from _snow_entries(model, number, plant, snow)
        yield from energy_entries(model, number, list(outcomes))


def measure_plant(tracing: Tracing) -> Iterator[Entries]:
    """Each case's mean light on all the modules and, if it has devices, its power and energy."""
    model = tracing.model
    if model.survey.has_plant:
        yield from _measure_energy(tracing) if len(model.lit_steps) else _energy_in_the_dark(model)
    elif model.survey.has_plant_light:
        yield from measure_plant_light(tracing)
