"""Each array in turn, from its pools' light and its shade to its mean light and its DC power."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raysim_kernels import plant_records as records

from ..arithmetic import ratio
from ..backends.plant_interface import PlantKernels
from ..backends.plant_packing import cell_places
from ..energy.cell_layout import CellLayout
from ..energy.plant import DcPower, StringShares, array_power
from ..energy.wiring import Stringing, wiring_of
from ..geometry.plant_pools import PlantPools
from ..geometry.receivers import SIDES
from ..model.building import Model
from ..threads import in_order
from ..tracing.factors import ModuleLight, factors_of
from ..tracing.profiles import cell_profiles, has_many_columns, profile_groups
from ..tracing.shade import Shade, WiredArray, shade_spans
from ..tracing.start import Tracing
from ..tracing.string_draws import allowance_of, everything
from ..tracing.stripes import Stripes, column_stripes
from .jitter import Jitter, jittered_sums, mismatch_deviations
from .strings import ArrayEstimate, ArraySetting, estimate, mean_light
from .variants import Patterns, Variant, VariantLight, array_setting


class ArrayPower(NamedTuple):
    """One array as one variant, at the lit steps. A miss is as in ArrayEstimate."""

    variant: Variant
    dc: DcPower
    light: NDArray  # [step, side]: the mean W/m² that arrive
    light_miss: NDArray
    power_miss: NDArray  # [step, live or dead rear], as a share of the rated power
    mismatch_deviations: NDArray  # [replicate, live or dead rear], relative
    # [step, string]: what each gives of the array's power. It has none unless the output asks.
    string_shares: NDArray


class _SpanPower(NamedTuple):
    estimate: ArrayEstimate
    jittered: NDArray  # from `jittered_sums`
    string_shares: NDArray


class _Circuit(NamedTuple):
    """All that an array's shade depends on, of a variant."""

    stringing: Stringing
    layout: CellLayout
    solves_all: bool


def _circuit_of(model: Model, variant: Variant) -> _Circuit:
    case = model.cases[variant.case]
    system = case.scene.system
    solves_all = system.sample == "all" or model.output.strings
    return _Circuit(Stringing.of(system), case.devices[variant.device].layout, solves_all)


def _in_circuit_order(profiles: NDArray, places: NDArray) -> NDArray:
    """[..., cell] from [..., cell along x, cell along y]."""
    ordered = np.zeros((*profiles.shape[:-2], places.size), np.float32)
    ordered[..., places] = profiles
    return ordered


def _span_power(setting: ArraySetting, jitter: Jitter, shade: Shade, strings: int) -> _SpanPower:
    """`strings` is how many the array has if their shares are wanted, and else 0."""
    found = estimate(setting, shade)
    by_string = np.zeros((shade.steps.stop - shade.steps.start, strings), np.float32)
    if strings:
        np.add.at(by_string, (shade.draws.steps, shade.draws.strings), found.draw_shares)
        by_string = ratio(by_string, by_string.sum(axis=1, keepdims=True))
    return _SpanPower(found.array, jittered_sums(setting, jitter, shade), by_string)


def _array_power(variant: Variant, setting: ArraySetting, spans: list[_SpanPower]) -> ArrayPower:
    estimates, jittered, string_shares = zip(*spans, strict=True)
    whole = ArrayEstimate(*map(np.concatenate, zip(*estimates, strict=True)))
    shares = StringShares(*whole.shares.T)
    dc = array_power(setting.device, mean_light(whole.light), setting.conditions, shares)
    dead_miss = np.hypot(whole.power_miss, ratio(whole.aside_error, shares.dead_rear))
    dead_miss = np.copysign(dead_miss, whole.power_miss)
    return ArrayPower(
        variant=variant,
        dc=dc,
        light=whole.light[..., records.ARRIVING],
        light_miss=whole.light_miss,
        power_miss=np.column_stack([whole.power_miss * dc.strings, dead_miss * dc.without_rear]),
        mismatch_deviations=mismatch_deviations(np.sum(jittered, axis=0)),
        string_shares=np.concatenate(string_shares),
    )


def _solved(
    tracing: Tracing,
    kernels: PlantKernels,
    array: WiredArray,
    solves_all: bool,
    settings: dict[Variant, tuple[ArraySetting, Jitter]],
) -> Iterator[ArrayPower]:
    """The variants that share one circuit, and so one shade."""
    model = tracing.model
    lengths = array.wiring.lengths
    share = len(array.modules) / model.survey.module_count
    allowance = everything(lengths) if solves_all else allowance_of(model, share)
    strings = len(lengths) if model.output.strings else 0

    def powers_of(find_shade: Callable[[], Shade]) -> list[_SpanPower]:
        tracing.backend.enter_thread()
        shade = find_shade()
        return [_span_power(*setting, shade, strings) for setting in settings.values()]

    spans = shade_spans(tracing, kernels, array, allowance)
    by_span = []
    for powers in in_order(powers_of, spans, tracing.tracer.threads):
        by_span.append(powers)
        tracing.progress.nudge(len(by_span) / len(spans))
    for number, (variant, (setting, _)) in enumerate(settings.items()):
        yield _array_power(variant, setting, [powers[number] for powers in by_span])


def power_in_the_dark(
    model: Model, index: int, variant: Variant, light: VariantLight
) -> ArrayPower:
    """That array's, with no lit step at all."""
    device = model.cases[variant.case].devices[variant.device]
    nothing = np.zeros((0, len(SIDES), len(light.quantities)))
    shares = StringShares(*np.zeros((len(StringShares._fields), 0)))
    wiring = wiring_of(model.survey.world.arrays[index], _circuit_of(model, variant).stringing)
    return ArrayPower(
        variant=variant,
        dc=array_power(device, mean_light(nothing), light.conditions, shares),
        light=nothing[..., 0],
        light_miss=nothing[..., 0],
        power_miss=np.zeros((0, 2)),
        mismatch_deviations=np.zeros((light.scattered[0].deviations.shape[1], 2)),
        string_shares=np.zeros((0, len(wiring.lengths))),
    )


def array_powers(
    tracing: Tracing,
    kernels: PlantKernels,
    plant: PlantPools,
    index: int,
    on_modules: ModuleLight,
    lights: dict[Variant, VariantLight],
) -> Iterator[ArrayPower]:
    """That array as each of the variants."""
    model = tracing.model
    placed = model.survey.world.arrays[index]
    modules = plant.modules[plant.of_array(index)]
    pools, own_pools = np.unique(plant.pool_of_module[plant.of_array(index)], return_inverse=True)
    factors = factors_of(on_modules, own_pools, plant.bands)
    groups, profile_rows = profile_groups(modules, own_pools, factors)
    is_striped = has_many_columns(groups)[profile_rows]

    alike: dict[_Circuit, list[Variant]] = {}
    for variant in lights:
        alike.setdefault(_circuit_of(model, variant), []).append(variant)
    traced: dict[tuple[int, ...], tuple[NDArray, Stripes]] = {}
    for circuit, variants in alike.items():
        places = cell_places(circuit.layout, placed.shape.module.portrait)
        if places.shape not in traced:
            traced[places.shape] = (
                cell_profiles(tracing, groups, places.shape, plant.bands),
                column_stripes(tracing, modules, is_striped, len(places), factors.brightness),
            )
        profiles, stripes = traced[places.shape]
        patterns = Patterns(
            profiles=_in_circuit_order(profiles, places),
            stripes=_in_circuit_order(stripes.values[..., None], places),
        )
        settings = {
            variant: array_setting(
                model, kernels, variant, lights[variant], plant, pools, patterns, factors
            )
            for variant in variants
        }
        wiring = wiring_of(placed, circuit.stringing)
        array = WiredArray(
            modules, own_pools, factors.rows, profile_rows, stripes.rows, wiring, circuit.layout
        )
        yield from _solved(tracing, kernels, array, circuit.solves_all, settings)
