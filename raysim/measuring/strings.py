"""From the shade on drawn strings and the pools' light to one array's mean light and power."""

from collections.abc import Callable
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
from ..backends.plant_interface import PlantKernels
from ..backends.plant_packing import pack_ambient
from ..energy.devices import Device
from ..energy.diode import STANDARD_TEMPERATURE
from ..energy.plant import Conditions, MeanLight, SideLight, StringShares
from ..tracing.shade import Shade

_USUAL_LOSS = 0.05  # of its power. A draw that loses more is likelier to be solved in every way
_MOST_ODDS = 4  # and so many times at most


@dataclass(frozen=True, eq=False)
class ArraySetting:
    """One array's modules as one device, in one case. Steps are all the lit ones."""

    kernels: PlantKernels
    device: Device
    circuit: records.PackedCircuit
    by_cell: bool
    conditions: Conditions
    light: records.PackedLight  # with no `ambient`
    pool_shares: NDArray  # [pool]: of the array's modules
    boost: NDArray | None = None  # [step, quantity]: a concentrator's, in the front's `direct`


class ArrayEstimate(NamedTuple):
    """At some steps. A *miss* is half the difference between the two halves of the draws."""

    light: NDArray  # [step, side, quantity]: the modules' mean
    light_miss: NDArray  # [step, side], W/m²
    shares: NDArray  # [step, field of StringShares]
    power_miss: NDArray  # [step], relative
    aside_error: NDArray  # [step]: a further standard error of the share with a dead rear
    on_last_pair: NDArray  # [step]: the share of the power that its last pair of terminals gives


class SpanEstimate(NamedTuple):
    array: ArrayEstimate
    draw_shares: NDArray  # [draw]: its part of `StringShares.as_they_are`, at its own step


class _Solved(NamedTuple):
    light: NDArray  # [draw, direct or scattered, side, quantity]: summed over its modules
    watts: NDArray  # [draw, field of StringShares]
    dead_rear_noise: NDArray  # [draw]: watts, whose square is on average the variance of its aside
    last_pair: NDArray  # [draw]: its watts on that pair of terminals, as it is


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


def solver(setting: ArraySetting, shade: Shade) -> Callable[..., StringResults]:
    """A function that solves the chosen draws, under some sun and some conditions."""
    light = setting.light._replace(
        direct=setting.light.direct[shade.steps], pooled=setting.light.pooled[shade.steps]
    )

    def solve(
        conditions: Conditions,
        sun: records.PackedShade,
        chosen: NDArray,
        unwired: bool = False,
        volts: NDArray | None = None,
    ) -> StringResults:
        own_light = light._replace(ambient=pack_ambient(conditions.at(shade.steps)))
        table = shade.table[chosen]
        return setting.kernels.solve(
            setting.circuit, own_light, sun, shade.modules.links, table, unwired, volts
        )

    return solve


def _guesses(setting: ArraySetting, shade: Shade, light: NDArray, wired: NDArray) -> StringShares:
    """Each draw's rough watts in the other ways, from its [draw, side, quantity] summed light."""
    modules = shade.table[:, records.DRAW_MODULES]
    conditions = setting.conditions.at(shade.steps[shade.draws.steps])
    of_one = _even_watts(setting, conditions, mean_light(light / modules[:, None, None]))
    even = StringShares(*(modules * of_one.T))
    dead_rear = wired * ratio(even.dead_rear, even.wired) if setting.device.bifaciality else wired
    return even._replace(shade_spread=wired, wired=wired, as_they_are=wired, dead_rear=dead_rear)


def _solve(setting: ArraySetting, shade: Shade) -> _Solved:
    """Every draw is solved as it is. Only some are solved in the other ways.

    Those *asides* matter only to totals, and a guess is near them wherever a string loses little.
    So a draw is chosen by a chance that goes with its loss, and what its guesses miss counts over
    that chance. That is unbiased.
    """
    solve = solver(setting, shade)
    sun = sun_on_cells(setting, shade)
    bare = setting.conditions.without_snow()
    real = solve(bare, sun, np.arange(len(shade.table)))
    wired = real.watts[:, records.WIRED]
    guesses = _guesses(setting, shade, real.light.sum(axis=1), wired)
    losses = 1 - ratio(wired, guesses.evenly_lit)
    chances = np.minimum(shade.least_chance * np.clip(losses / _USUAL_LOSS, 1, _MOST_ODDS), 1)
    is_snowy = setting.conditions.is_snowy[shade.steps[shade.draws.steps]]
    chances[is_snowy] = 1  # the guesses know nothing of snow
    is_chosen = (shade.luck < chances) | is_snowy

    found = StringShares(*np.array(guesses))
    last_pair = real.watts[:, records.LAST_PAIR]
    if is_snowy.any():
        covered = solve(setting.conditions, sun, is_snowy)
        found.as_they_are[is_snowy] = covered.watts[:, records.WIRED]
        last_pair[is_snowy] = covered.watts[:, records.LAST_PAIR]
    unwired = solve(bare, sun, is_chosen, unwired=True).watts
    found.at_25[is_chosen] = unwired[:, records.AT_25]
    found.evenly_lit[is_chosen] = unwired[:, records.EVENLY_LIT]
    # Only a string that is in some shade has any to spread.
    starts = shade.table[:, records.DRAW_FIRST_ITEM]
    is_spread = is_chosen & (np.maximum.reduceat(shade.items.is_uneven, starts) > 0)
    if is_spread.any():
        spread = solve(bare, _spread(shade), is_spread)
        found.shade_spread[is_spread] = spread.watts[:, records.WIRED]
    if setting.device.bifaciality:
        dead = solve(setting.conditions.with_dead_rear(), sun, is_chosen)
        found.dead_rear[is_chosen] = dead.watts[:, records.WIRED]

    corrections = StringShares(*(np.subtract(found, guesses) / chances))
    watts = np.add(guesses, corrections).T
    return _Solved(real.light, watts, corrections.dead_rear * np.sqrt(1 - chances), last_pair)


def _array_means(shade: Shade, of_draws: NDArray) -> NDArray:
    """[step, half, ...]: each half's mean over the array's modules, from [draw, ...] sums."""
    weights = shade.draws.weights.reshape(*shade.draws.weights.shape, *[1] * (of_draws.ndim - 1))
    firsts = np.searchsorted(shade.draws.steps, np.arange(len(shade.steps)))
    return np.add.reduceat(weights * of_draws[:, None], firsts)


def scattered_light(setting: ArraySetting, steps: NDArray | slice) -> NDArray:
    """[step, side, quantity]: the modules' mean."""
    pooled = setting.light.pooled[steps].mean(axis=3, dtype=float)
    return np.einsum("tpsq,p->tsq", pooled, setting.pool_shares)


def _best_light(setting: ArraySetting, shade: Shade, drawn_direct: NDArray) -> NDArray:
    """[step, half, side, quantity]. Only the share of the sun that is shaded is left to the draws.

    The scattered light is the pools', and the sun's angles are those of all the candidates.
    """
    scattered = scattered_light(setting, shade.steps)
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
        as_they_are=warm,
        dead_rear=plant_cpu.evenly_lit_watts(
            setting.circuit, dead.suns(light), dead.celsius(light)
        ),
    )
    return np.column_stack(watts)


def estimate(setting: ArraySetting, shade: Shade) -> SpanEstimate:
    """The array's light, and what its strings keep of its power, at the shade's steps."""
    conditions = setting.conditions.at(shade.steps)
    light_of_draws, watts_of_draws, dead_rear_noise, last_pair = _solve(setting, shade)
    drawn = _array_means(shade, light_of_draws)  # [step, half, direct or scattered, side, quantity]
    best = _best_light(setting, shade, drawn[:, :, records.DIRECT])
    drawn = drawn.sum(axis=2)
    watts = _array_means(shade, watts_of_draws)
    even = _even_watts(setting, conditions, mean_light(drawn.mean(axis=1)))

    # Each half alone would give its watts, brought from its draws' light to its best light.
    def useful(light: NDArray) -> NDArray:
        return useful_suns(setting, conditions, light)

    wired = StringShares._fields.index("as_they_are")
    first, second = (
        watts[:, half, wired] * ratio(useful(best[:, half]), useful(drawn[:, half]))
        for half in (0, 1)
    )
    arriving = best[..., records.ARRIVING]
    variances = (dead_rear_noise * shade.draws.weights.mean(axis=1)) ** 2
    aside_error = np.sqrt(np.bincount(shade.draws.steps, variances, len(even)))
    array = ArrayEstimate(
        light=best.mean(axis=1),
        light_miss=(arriving[:, 0] - arriving[:, 1]) / 2,
        shares=ratio(watts.mean(axis=1), even),
        power_miss=ratio(first - second, first + second),
        aside_error=ratio(aside_error, even[:, StringShares._fields.index("dead_rear")]),
        on_last_pair=ratio(_array_means(shade, last_pair).sum(1), watts[..., wired].sum(1)),
    )
    of_draws = watts_of_draws[:, wired] * shade.draws.weights.mean(axis=1)
    return SpanEstimate(array, ratio(of_draws, even[shade.draws.steps, wired]))
