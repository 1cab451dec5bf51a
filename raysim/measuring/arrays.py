"""Each array in turn, from its pools' light and its shade to its mean light and its DC power."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raysim_kernels import plant_records as records

from ..arithmetic import ratio
from ..backends.interface import on_threads
from ..backends.plant_interface import PlantKernels
from ..energy.devices import Device
from ..energy.even_module import diode_points
from ..energy.plant import (
    Conditions,
    DcPower,
    MeanLight,
    StringShares,
    array_power,
    module_points,
    peak_volts,
)
from ..energy.stages import LossStage
from ..energy.wiring import Wiring, wiring_of
from ..geometry.receivers import SIDES
from ..model.building import Model
from ..tracing.shade import Shade, shade_spans
from ..tracing.start import Tracing
from ..tracing.string_draws import allowance_of, everything
from .concentration import unconcentrated
from .moving_shadows import UNCHECKED, Moved, with_shadows_moving
from .mppt import Tracked, tracked
from .snow import table_snow
from .strings import ArrayEstimate, ArraySetting, estimate, mean_light
from .variants import Variant, VariantLight
from .wired_arrays import Prepared, Wired, circuit_of


class ArrayPower(NamedTuple):
    """One array as one variant, at the lit steps. A miss is as in ArrayEstimate."""

    variant: Variant
    dc: DcPower
    light: NDArray  # [step, side]: the mean W/m² that arrive
    transmitted: NDArray  # the same, after the angular response
    light_miss: NDArray
    power_miss: NDArray  # [step, live or dead rear], as a share of the rated power
    mismatch_deviations: NDArray  # [replicate, live or dead rear], relative
    # [step, string]: what each gives of the array's power. It has none unless the output asks.
    string_shares: NDArray
    moved: Moved
    snow_cover: NDArray  # [step], at all steps


class _SpanPower(NamedTuple):
    estimate: ArrayEstimate
    string_shares: NDArray


def _span_power(setting: ArraySetting, shade: Shade, strings: int) -> _SpanPower:
    """`strings` is how many the array has if their shares are wanted, and else 0."""
    found = estimate(setting, shade)
    by_string = np.zeros((len(shade.steps), strings), np.float32)
    if strings:
        np.add.at(by_string, (shade.draws.steps, shade.draws.strings), found.draw_shares)
        by_string = ratio(by_string, by_string.sum(axis=1, keepdims=True))
    return _SpanPower(found.array, by_string)


def _last_pair_share(
    device: Device, light: MeanLight, conditions: Conditions, by_diodes: NDArray
) -> NDArray:
    """[step], from the share that the strings' diodes give. MS2E rates each pair anew."""
    if device.model == "diode":
        return by_diodes
    *_, own = np.moveaxis(module_points(device, light, conditions), -1, 0)
    diodes = diode_points(device, conditions.suns(light), conditions.celsius(light)).watts
    parts = np.column_stack([1 - by_diodes, by_diodes]) * ratio(own, diodes)
    return ratio(parts[:, -1], parts.sum(axis=1))


def _dc_power(
    model: Model, variant: Variant, prepared: Prepared, whole: ArrayEstimate, wiring: Wiring
) -> DcPower:
    device = prepared.setting.device
    conditions = prepared.setting.conditions
    light = mean_light(whole.light)
    arriving = mean_light(unconcentrated(prepared.setting, whole.light))
    dc = array_power(device, light, conditions, StringShares(*whole.shares.T), arriving)
    if device.terminals == 4:
        share = _last_pair_share(device, light, conditions, whole.on_last_pair)
        dc = dc._replace(last_pair=share * dc.strings)
    if model.output.key_points:
        dc = dc._replace(key_points=module_points(device, light, conditions))
    not_warming = prepared.snow.cover[model.lit_steps] * light.front.arriving
    dc = dc._replace(temperature=dc.temperature - conditions.warming * not_warming)
    if model.cases[variant.case].scene.system.inverter.ond and device.has_one_voltage:
        usual_length = np.average(wiring.lengths, weights=wiring.lengths)  # that of a module's
        return dc._replace(volts=usual_length * peak_volts(device, light, conditions))
    return dc


def _array_power(
    model: Model,
    variant: Variant,
    prepared: Prepared,
    wiring: Wiring,
    spans: list[_SpanPower],
    moved: Moved,
) -> ArrayPower:
    estimates, string_shares = zip(*spans, strict=True)
    whole = ArrayEstimate(*map(np.concatenate, zip(*estimates, strict=True)))
    shares = StringShares(*whole.shares.T)
    dc = _dc_power(model, variant, prepared, whole, wiring)
    dead_miss = np.hypot(whole.power_miss, ratio(whole.aside_error, shares.dead_rear))
    dead_miss = np.copysign(dead_miss, whole.power_miss)
    light = unconcentrated(prepared.setting, whole.light)
    arriving = light[..., records.ARRIVING]
    return ArrayPower(
        variant=variant,
        dc=dc,
        light=arriving,
        transmitted=light[..., records.TRANSMITTED],
        light_miss=whole.light_miss * ratio(arriving, whole.light[..., records.ARRIVING]),
        power_miss=np.column_stack([whole.power_miss * dc.strings, dead_miss * dc.without_rear]),
        mismatch_deviations=prepared.mismatch_deviations,
        string_shares=np.concatenate(string_shares),
        moved=moved,
        snow_cover=prepared.snow.cover,
    )


def _as_tracked(model: Model, power: ArrayPower, found: Tracked, error: float) -> ArrayPower:
    """The power at the strings' peaks, less what the inputs miss. `error` is that of its total."""
    dc = power.dc
    dc = dc._replace(
        stages=dc.stages | {LossStage.TRACKING: dc.strings * found.kept},
        without_rear=dc.without_rear * found.kept_without_rear,
        last_pair=dc.last_pair * found.kept_on_last_pair,
        volts=found.volts,
    )
    powers = np.column_stack([dc.strings, dc.without_rear])
    miss = np.hypot(power.power_miss * found.kept[:, None], found.step_error[:, None] * powers)
    # The sample is the same at all steps, so its error moves a replicate's steps together. Half
    # of the replicates go up and half down, by so much that their standard error is `error`.
    replicates = len(power.mismatch_deviations)
    signs = np.random.default_rng(model.accuracy.seed).permuted(np.resize([1, -1], replicates))
    deviations = error * np.sqrt(replicates - 1) * signs[:, None]
    return power._replace(
        dc=dc,
        power_miss=np.copysign(miss, power.power_miss),
        mismatch_deviations=power.mismatch_deviations + deviations,
        string_shares=ratio(found.string_watts, found.string_watts.sum(axis=1, keepdims=True)),
    )


def _with_inputs(
    tracing: Tracing, kernels: PlantKernels, wired: Wired, power: ArrayPower
) -> ArrayPower:
    """With what its inputs make of the strings, if the system describes them."""
    model = tracing.model
    options = model.cases[power.variant.case].scene.system.mppt
    if options is None:
        return power
    setting = wired.variants[power.variant].setting
    found, error = tracked(tracing, kernels, wired.array, setting, options, wired.solves_all)
    power = power._replace(dc=power.dc._replace(input_volts=found.volts))
    return power if options.loses_nothing else _as_tracked(model, power, found, error)


def array_powers(tracing: Tracing, kernels: PlantKernels, wired: Wired) -> Iterator[ArrayPower]:
    """The array as each of those variants."""
    model = tracing.model
    array, solves_all, variants = wired
    lengths = array.wiring.lengths
    share = len(array.modules) / model.survey.module_count
    allowance = everything(lengths) if solves_all else allowance_of(model, share)
    settings = [prepared.setting for prepared in variants.values()]
    strings = len(lengths) if model.output.strings else 0

    def powers_of(find_shade: Callable[[], Shade]) -> list[_SpanPower]:
        shade = find_shade()
        return [_span_power(setting, shade, strings) for setting in settings]

    spans = shade_spans(tracing, kernels, array, allowance, np.arange(len(model.lit_steps)))
    by_span = []
    for powers in on_threads(tracing.tracer, powers_of, spans):
        by_span.append(powers)
        tracing.progress.nudge(len(by_span) / len(spans))
    moved = with_shadows_moving(tracing, kernels, array, settings)
    for number, (variant, prepared) in enumerate(variants.items()):
        own_spans = [powers[number] for powers in by_span]
        power = _array_power(model, variant, prepared, array.wiring, own_spans, moved[number])
        yield _with_inputs(tracing, kernels, wired, power)


def power_in_the_dark(
    model: Model, index: int, variant: Variant, light: VariantLight
) -> ArrayPower:
    """That array's, with no lit step at all."""
    device = model.cases[variant.case].devices[variant.device]
    nothing = np.zeros((0, len(SIDES), len(light.quantities)))
    shares = StringShares(*np.zeros((len(StringShares._fields), 0)))
    wiring = wiring_of(model.survey.world.arrays[index], circuit_of(model, variant).stringing)
    return ArrayPower(
        variant=variant,
        dc=array_power(device, mean_light(nothing), light.conditions, shares),
        light=nothing[..., 0],
        transmitted=nothing[..., 0],
        light_miss=nothing[..., 0],
        power_miss=np.zeros((0, 2)),
        mismatch_deviations=np.zeros((light.scattered[0].deviations.shape[1], 2)),
        string_shares=np.zeros((0, len(wiring.lengths))),
        moved=UNCHECKED,
        snow_cover=table_snow(model, model.cases[variant.case], index).cover,
    )
