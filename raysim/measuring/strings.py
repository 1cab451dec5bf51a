"""From the shade on drawn strings and the pools' light to one array's mean light and power."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raysim_kernels import plant_cpu
from raysim_kernels import plant_records as records
from raysim_kernels.shade import COSINES, RESPONDED
from raysim_kernels.strings import StringResults

from ..arithmetic import ratio
from ..backends.packing import floats
from ..backends.plant_packing import pack_ambient
from ..energy.devices import Device
from ..energy.diode import STANDARD_TEMPERATURE
from ..energy.plant import Conditions, MeanLight, SideLight, StringShares
from ..tracing.shade import Shade


@dataclass(frozen=True, eq=False)
class ArraySetting:
    """One array's modules as one device, in one case. Steps are all the lit ones."""

    device: Device
    circuit: records.PackedCircuit
    by_cell: bool
    conditions: Conditions
    light: records.PackedLight  # with no `ambient`
    pool_shares: NDArray  # [pool]: of the array's modules


class ArrayEstimate(NamedTuple):
    """At some steps. A *miss* is half the difference between the two halves of the draws."""

    light: NDArray  # [step, side, quantity]: the modules' mean
    light_miss: NDArray  # [step, side], W/m²
    shares: NDArray  # [step, field of StringShares]
    power_miss: NDArray  # [step], relative


class SpanEstimate(NamedTuple):
    array: ArrayEstimate
    draw_shares: NDArray  # [draw]: its part of `StringShares.wired`, at its own step


def mean_light(light: NDArray) -> MeanLight:
    """From [step, side, quantity]."""
    sides = [
        SideLight(
            side[:, records.ARRIVING],
            side[:, records.TRANSMITTED],
            side[:, records.FIRST_JUNCTION :],
        )
        for side in light.transpose(1, 0, 2)
    ]
    return MeanLight(*sides)


def useful_suns(setting: ArraySetting, conditions: Conditions, light: NDArray) -> NDArray:
    """[step]: what the power is nearly in proportion to, from [step, side, quantity] light."""
    return conditions.suns(mean_light(light)) @ setting.device.shares


def sun_on_cells(setting: ArraySetting, shade: Shade) -> records.PackedShade:
    """The shade's items, with every module evenly lit if the setting says so."""
    if setting.by_cell:
        return shade.items
    return shade.items._replace(is_uneven=np.zeros_like(shade.items.is_uneven))


def _spread(shade: Shade) -> records.PackedShade:
    """The same sun, with each string's shade spread evenly over all its cells."""
    items = shade.items
    starts = shade.table[:, records.DRAW_FIRST_ITEM]
    lengths = shade.table[:, records.DRAW_MODULES]
    weights = np.abs(items.cosines)[:, None]
    means = ratio(np.add.reduceat(items.means * weights, starts), np.add.reduceat(weights, starts))
    return items._replace(
        means=floats(np.repeat(means, lengths, axis=0)), is_uneven=np.zeros_like(items.is_uneven)
    )


def _solve(setting: ArraySetting, shade: Shade) -> tuple[NDArray, NDArray]:
    """Each draw's light, as the kernel gives it, and its [draw, field of StringShares] watts."""
    items = sun_on_cells(setting, shade)

    def solve(
        conditions: Conditions, sun: records.PackedShade, table: NDArray, even: bool
    ) -> StringResults:
        light = setting.light._replace(
            direct=setting.light.direct[shade.steps],
            pooled=setting.light.pooled[shade.steps],
            ambient=pack_ambient(conditions.at(shade.steps)),
        )
        return plant_cpu.solve(setting.circuit, light, sun, shade.modules, table, even)

    real = solve(setting.conditions, items, shade.table, True)
    wired = real.watts[:, records.WIRED]
    # Only a string that is in some shade has any to spread.
    starts = shade.table[:, records.DRAW_FIRST_ITEM]
    is_shaded = np.add.reduceat(shade.items.is_uneven.astype(int), starts) > 0
    spread = wired.copy()
    if is_shaded.any():
        found = solve(setting.conditions, _spread(shade), shade.table[is_shaded], False)
        spread[is_shaded] = found.watts[:, records.WIRED]
    dead_rear = wired
    if setting.device.bifaciality:
        found = solve(setting.conditions.with_dead_rear(), items, shade.table, False)
        dead_rear = found.watts[:, records.WIRED]
    watts = StringShares(
        at_25=real.watts[:, records.AT_25],
        evenly_lit=real.watts[:, records.EVENLY_LIT],
        shade_spread=spread,
        wired=wired,
        dead_rear=dead_rear,
    )
    return real.light, np.column_stack(watts)


def _array_means(shade: Shade, of_draws: NDArray) -> NDArray:
    """[step, half, ...]: each half's mean over the array's modules, from [draw, ...] sums."""
    weights = shade.draws.weights.reshape(*shade.draws.weights.shape, *[1] * (of_draws.ndim - 1))
    firsts = np.searchsorted(shade.draws.steps, np.arange(shade.steps.stop - shade.steps.start))
    return np.add.reduceat(weights * of_draws[:, None], firsts)


def _best_light(setting: ArraySetting, shade: Shade, drawn_direct: NDArray) -> NDArray:
    """[step, half, side, quantity]. Only the share of the sun that is shaded is left to the draws.

    The scattered light is the pools', and the sun's angles are those of all the candidates.
    """
    pooled = setting.light.pooled[shade.steps].mean(axis=3, dtype=float)
    scattered = np.einsum("tpsq,p->tsq", pooled, setting.pool_shares)
    corrections = ratio(shade.open_cosines, _array_means(shade, shade.drawn_cosines))
    by_quantity = np.full(drawn_direct.shape[-1], RESPONDED)
    by_quantity[records.ARRIVING] = COSINES
    return scattered[:, None] + drawn_direct * corrections[..., by_quantity]


def _even_watts(setting: ArraySetting, conditions: Conditions, light: MeanLight) -> NDArray:
    """[step, field of StringShares]: one module's under that light, by the strings' own curves."""
    suns = conditions.suns(light)
    warm = plant_cpu.evenly_lit_watts(setting.circuit, suns, conditions.celsius(light))
    cool = np.full(len(suns), STANDARD_TEMPERATURE)
    dead = conditions.with_dead_rear()
    watts = StringShares(
        at_25=plant_cpu.evenly_lit_watts(setting.circuit, suns, cool),
        evenly_lit=warm,
        shade_spread=warm,
        wired=warm,
        dead_rear=plant_cpu.evenly_lit_watts(
            setting.circuit, dead.suns(light), dead.celsius(light)
        ),
    )
    return np.column_stack(watts)


def estimate(setting: ArraySetting, shade: Shade) -> SpanEstimate:
    """The array's light, and what its strings keep of its power, at the shade's steps."""
    conditions = setting.conditions.at(shade.steps)
    light_of_draws, watts_of_draws = _solve(setting, shade)
    drawn = _array_means(shade, light_of_draws)  # [step, half, direct or scattered, side, quantity]
    best = _best_light(setting, shade, drawn[:, :, records.DIRECT])
    drawn = drawn.sum(axis=2)
    watts = _array_means(shade, watts_of_draws)
    even = _even_watts(setting, conditions, mean_light(drawn.mean(axis=1)))

    # Each half alone would give its watts, brought from its draws' light to its best light.
    def useful(light: NDArray) -> NDArray:
        return useful_suns(setting, conditions, light)

    wired = StringShares._fields.index("wired")
    first, second = (
        watts[:, half, wired] * ratio(useful(best[:, half]), useful(drawn[:, half]))
        for half in (0, 1)
    )
    arriving = best[..., records.ARRIVING]
    array = ArrayEstimate(
        light=best.mean(axis=1),
        light_miss=(arriving[:, 0] - arriving[:, 1]) / 2,
        shares=ratio(watts.mean(axis=1), even),
        power_miss=ratio(first - second, first + second),
    )
    of_draws = watts_of_draws[:, wired] * shade.draws.weights.mean(axis=1)
    return SpanEstimate(array, ratio(of_draws, even[shade.draws.steps, wired]))
