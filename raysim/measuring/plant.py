"""The whole plant: its pools' light, then each array's shade and strings, and then the meter."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from raysim_kernels.cache import is_cached

from ..geometry.plant_pools import PlantPools, plant_pools
from ..geometry.receivers import SIDES
from ..progress import COMPILING_STRINGS
from ..results.store import Entries
from ..tracing.factors import ModuleLight, module_light
from ..tracing.outliers import with_outliers_apart
from ..tracing.start import Tracing
from .arrays import array_powers, power_in_the_dark
from .energy import energy_entries
from .entries import accuracy_entries
from .moving_shadows import warn_of_moving_shadows
from .open_light import open_light
from .plant_light import light_entries, measure_plant_light
from .pooled_light import PooledSide, read_scattered
from .variants import Variant, VariantLight, straight_signatures, variant_lights
from .whole_plant import PlantSums, plant_light, whole_power, with_array
from .wired_arrays import wired_arrays


def is_plant_compiled(tracing: Tracing) -> bool:
    """Whether `measure_plant` needs no kernels of its own to be compiled."""
    if not tracing.model.survey.has_plant:
        return True
    return is_cached("*strings_kernel" if tracing.backend.name == "cuda" else "plant_cpu._solve")


def _pools(tracing: Tracing) -> tuple[PlantPools, list[ModuleLight]]:
    """The plant's pools and, unless all is dark, the light on each array's modules."""
    model = tracing.model
    plant = plant_pools(model.survey.world)
    if not len(model.lit_steps):
        return plant, []
    tracing.progress.begin("Comparing the modules", model.survey.module_count)
    on_modules = []
    for index, array in enumerate(model.survey.world.arrays):
        with tracing.progress.part(array.module_count):
            on_modules.append(module_light(tracing, plant.modules[plant.of_array(index)]))
    return with_outliers_apart(model, plant, on_modules), on_modules


def _summed_arrays(
    tracing: Tracing,
    plant: PlantPools,
    on_modules: list[ModuleLight],
    lights: dict[Variant, VariantLight],
) -> dict[Variant, PlantSums]:
    model = tracing.model
    kernels = tracing.backend.start_plant(model.scenery)
    sums: dict[Variant, PlantSums] = {}
    task = (
        "Working out the shade and the power" if is_plant_compiled(tracing) else COMPILING_STRINGS
    )
    tracing.progress.begin(task, model.survey.module_count)
    for index, array in enumerate(model.survey.world.arrays):
        with tracing.progress.part(array.module_count):
            if on_modules:
                circuits = wired_arrays(tracing, kernels, plant, index, on_modules[index], lights)
                powers = (each for one in circuits for each in array_powers(tracing, kernels, one))
            else:
                powers = (power_in_the_dark(model, index, *each) for each in lights.items())
            for power in powers:
                variant = power.variant
                sums[variant] = with_array(model, sums.get(variant), index, power)
    return sums


class LitPlant(NamedTuple):
    """All that the strings need but the shade."""

    pools: PlantPools
    on_modules: list[ModuleLight]  # of each array; empty if all is dark
    scattered: list[list[PooledSide]]  # [side][case]
    lights: dict[Variant, VariantLight]


def light_plant(tracing: Tracing) -> LitPlant:
    plant, on_modules = _pools(tracing)
    brightness = np.max([np.zeros(len(SIDES)), *(each.brightness for each in on_modules)], axis=0)
    scattered = read_scattered(tracing, plant, brightness)
    lights = variant_lights(tracing.model, straight_signatures(tracing), scattered)
    return LitPlant(plant, on_modules, scattered, lights)


class SolvedPlant(NamedTuple):
    scattered: list[list[PooledSide]]  # [side][case]
    lights: dict[Variant, VariantLight]
    sums: dict[Variant, PlantSums]


def solve_plant(tracing: Tracing) -> SolvedPlant:
    """Every variant, as far as its strings' power."""
    plant, on_modules, scattered, lights = light_plant(tracing)
    return SolvedPlant(scattered, lights, _summed_arrays(tracing, plant, on_modules, lights))


def _measure_energy(tracing: Tracing) -> Iterator[Entries]:
    model = tracing.model
    scattered, lights, sums = solve_plant(tracing)
    for side, of_side in zip(SIDES, scattered, strict=True):
        what = f"bands of the plant's {side}s"
        yield from (accuracy_entries(model, what, of_case.totals) for of_case in of_side)
    warn_of_moving_shadows(model, [(each.dc.at_peaks, each.moved) for each in sums.values()])
    for index, case in enumerate(model.cases):
        variants = [Variant(index, device) for device in range(len(case.devices))]
        opened = open_light(model, case)
        powers = [
            whole_power(model, case, variant.device, opened, sums[variant], lights[variant])
            for variant in variants
        ]
        yield light_entries(model, index, plant_light(sums[variants[0]], lights[variants[0]]))
        yield from energy_entries(model, index, powers, [sums[variant] for variant in variants])


def measure_plant(tracing: Tracing) -> Iterator[Entries]:
    """Each case's mean light on all the modules and, if it has devices, its power and energy."""
    survey = tracing.model.survey
    if survey.has_plant:
        yield from _measure_energy(tracing)
    elif survey.has_plant_light:
        yield from measure_plant_light(tracing)
