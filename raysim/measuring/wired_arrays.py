"""Making an array ready for its strings to be solved, with each circuit and each variant."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import standard_error
from ..backends.plant_interface import PlantKernels
from ..backends.plant_packing import cell_places
from ..energy.cell_layout import CellLayout
from ..energy.wiring import Stringing, wiring_of
from ..geometry.plant_pools import PlantPools
from ..model.building import Model
from ..tracing.factors import ModuleLight, factors_of
from ..tracing.profiles import has_many_columns, profile_groups
from ..tracing.shade import Shade, WiredArray
from ..tracing.start import Tracing
from ..tracing.stripes import stripe_columns
from .jitter import jittered_shades, mismatch_deviations
from .patterns import Patterns, PatternTraces
from .snow import TableSnow, table_snow
from .strings import ArraySetting
from .variants import Variant, VariantLight, array_setting

_MISMATCH_SHARE = 0.08  # of the target, beyond which the patterns get more paths


class Prepared(NamedTuple):
    setting: ArraySetting
    mismatch_deviations: NDArray  # [replicate, live or dead rear], relative
    snow: TableSnow


class Wired(NamedTuple):
    """The variants that share one circuit, and so one shade."""

    array: WiredArray
    solves_all: bool
    variants: dict[Variant, Prepared]


class _Circuit(NamedTuple):
    """All that an array's shade depends on, of a variant."""

    stringing: Stringing
    layout: CellLayout
    solves_all: bool


def circuit_of(model: Model, variant: Variant) -> _Circuit:
    case = model.cases[variant.case]
    system = case.scene.system
    solves_all = system.sample == "all" or model.output.strings
    return _Circuit(Stringing.of(system), case.devices[variant.device].layout, solves_all)


def _by_circuit(model: Model, variants: Iterable[Variant]) -> dict[_Circuit, list[Variant]]:
    alike: dict[_Circuit, list[Variant]] = {}
    for variant in variants:
        alike.setdefault(circuit_of(model, variant), []).append(variant)
    return alike


def wired_arrays(
    tracing: Tracing,
    kernels: PlantKernels,
    plant: PlantPools,
    index: int,
    on_modules: ModuleLight,
    lights: dict[Variant, VariantLight],
) -> Iterator[Wired]:
    """That array with each circuit that the variants have."""
    model = tracing.model
    placed = model.survey.world.arrays[index]
    modules = plant.modules[plant.of_array(index)]
    pools, own_pools = np.unique(plant.pool_of_module[plant.of_array(index)], return_inverse=True)
    factors = factors_of(on_modules, own_pools, plant.grid)
    groups, profile_rows = profile_groups(modules, own_pools, factors)
    columns, stripe_rows = stripe_columns(modules, has_many_columns(groups)[profile_rows])
    traces = PatternTraces(tracing, groups, columns, plant.grid, factors.brightness)

    snows = [table_snow(model, case, index) for case in model.cases]

    def prepare(variant: Variant, patterns: Patterns, shades: list[Shade]) -> Prepared:
        snow = snows[variant.case]
        setting, jitter = array_setting(
            model, kernels, variant, lights[variant], plant, pools, patterns, factors
        )
        conditions = setting.conditions._replace(snow=snow.extent[model.lit_steps])
        setting = replace(setting, conditions=conditions)
        return Prepared(setting, mismatch_deviations(setting, jitter, shades), snow)

    def prepared(
        variants: list[Variant], patterns: Patterns, shades: list[Shade]
    ) -> list[Prepared]:
        return [prepare(variant, patterns, shades) for variant in variants]

    for circuit, variants in _by_circuit(model, lights).items():
        wiring = wiring_of(placed, circuit.stringing)
        array = WiredArray(
            modules, own_pools, factors.rows, profile_rows, stripe_rows, wiring, circuit.layout
        )
        places = cell_places(circuit.layout, placed.shape.module.portrait)
        shades = jittered_shades(tracing, kernels, array)
        # Most plants' strings hardly feel the patterns' noise, and need no more paths for them.
        found = prepared(variants, traces.patterns(places, is_refined=False), shades)
        error = max(standard_error(each.mismatch_deviations[:, 0], 0) for each in found)
        if error > _MISMATCH_SHARE * model.accuracy.target:
            found = prepared(variants, traces.patterns(places, is_refined=True), shades)
        by_variant = dict(zip(variants, found, strict=True))
        yield Wired(array, circuit.solves_all, by_variant)
