"""Evenly lit modules' temperatures and voltages, and whether their strings suit their inverters."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import firsts_of, ratio, row_numbers, sums_by
from ..energy.conditions import ARRIVING, module_points, peak_volts
from ..energy.devices import Device
from ..energy.doubts import warn_of_heat, warn_of_open_circuit, warn_of_stray_volts
from ..energy.even_module import KeyPoints
from .direct_current import StringPower
from .estimator import Estimate
from .lighting import FRONT

_OPEN_CIRCUIT = KeyPoints._fields.index("open_circuit")


class EvenModule(NamedTuple):
    """One that has its stratum's mean light, at the lit steps."""

    device: Device
    suns: NDArray  # [step, junction]
    celsius: NDArray  # [step], with no snow


def even_modules(estimate: Estimate, strings: StringPower) -> Iterator[EvenModule]:
    """Each stratum's."""
    lighting = estimate.lighting
    for stratum, kind in enumerate(estimate.plant.stratum_kinds):
        device, conditions, _ = lighting.kinds[kind]
        light = lighting.own(kind, strings.on_cells[:, stratum])
        yield EvenModule(device, conditions.suns(light), conditions.celsius(light))


def cell_temperatures(estimate: Estimate, strings: StringPower) -> NDArray:
    """[lit step, stratum] °C. What falls on snow warms nothing."""
    lighting = estimate.lighting
    warming = np.transpose([each.conditions.warming for each in lighting.kinds])
    on_snow = (
        lighting.snow.cover[estimate.tracing.model.lit_steps]
        * strings.on_cells[..., FRONT, ARRIVING]
    )
    modules = list(even_modules(estimate, strings))
    for each in modules:
        warn_of_heat(each.device, each.celsius)
    celsius = np.transpose([each.celsius for each in modules])
    return celsius - warming[:, estimate.plant.stratum_kinds] * on_snow


def key_points(estimate: Estimate, strings: StringPower) -> NDArray:
    """[lit step, pair of terminals, field of KeyPoints]: the mean of the modules with it."""
    sums = np.zeros((len(strings.watts), 2, len(KeyPoints._fields)))
    counts = np.zeros(2)
    for module, count in zip(
        even_modules(estimate, strings), estimate.plant.stratum_modules, strict=True
    ):
        points = module_points(*module)
        sums[:, : points.shape[1]] += count * points
        counts[: points.shape[1]] += count
    return ratio(sums, counts[:, None])


def check_open_circuits(estimate: Estimate, strings: StringPower) -> None:
    """Warn of strings that pass the limit of their module or their inverter."""
    plant = estimate.plant
    inverters = estimate.lighting.electrics.inverters
    numbers = inverters.model_numbers[inverters.of_strings]
    kinds = estimate.lighting.kinds
    limits = [each.most_volts for each in inverters.models]
    if not any(limits) and not any(kind.device.most_volts for kind in kinds):
        return
    by_stratum = [
        module_points(*each)[..., _OPEN_CIRCUIT].max(axis=1)
        for each in even_modules(estimate, strings)
    ]
    of_modules = np.max(by_stratum, axis=1)[plant.strata]
    highest_first = np.argsort(-of_modules * plant.lengths, kind="stable")
    for string in highest_first[firsts_of(row_numbers(numbers, plant.kinds)[highest_first])]:
        device, conditions, _ = kinds[plant.kinds[string]]
        air = conditions.air[np.argmax(by_stratum[plant.strata[string]])]
        model = inverters.models[numbers[string]]
        warn_of_open_circuit(device, model, int(plant.lengths[string]), of_modules[string], air)


def inverter_volts(estimate: Estimate, strings: StringPower) -> NDArray | None:
    """[lit step, inverter]: its strings' mean by power, and NaN if they have no one voltage.

    It is None unless an inverter is a real one, whose window it is then checked against.
    """
    plant = estimate.plant
    inverters = estimate.lighting.electrics.inverters
    if not any(model.window for model in inverters.models):
        return None
    nothing = np.full(len(strings.watts), np.nan)
    modules = even_modules(estimate, strings)
    of_modules = np.transpose(
        [peak_volts(*each) if each.device.has_one_voltage else nothing for each in modules]
    )
    # A part is a domain's strings of one length: a short one strays where the mean does not.
    parts = row_numbers(plant.domains, plant.lengths)
    firsts = firsts_of(parts)
    domains = plant.domains[firsts]
    shares = np.bincount(parts, plant.lengths) / plant.domain_modules[domains]
    watts = strings.watts[:, domains] * shares
    volts = of_modules[:, plant.strata[firsts]] * plant.lengths[firsts]
    if tracked := estimate.tracked:
        held = tracked.volts[:, domains]
        volts = np.where(np.isnan(held + volts), volts, held)

    own = inverters.of_strings[firsts]
    for number, model in enumerate(inverters.models):
        fed = inverters.model_numbers[own] == number
        warn_of_stray_volts(model, volts[:, fed], watts[:, fed])
    count = len(inverters.labels)
    return ratio(sums_by(own, volts * watts, count, 1), sums_by(own, watts, count, 1))
