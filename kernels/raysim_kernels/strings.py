"""A string's power at one moment: the light on every cell, through the modules' circuits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .cell_curves import (
    ALIKE,
    CURRENT,
    DARK,
    VOLTS,
    CurveScratch,
    Substring,
    in_parallel,
    limiting_current,
    set_temperature,
    solve_substring,
)
from .device import ONE, ZERO, device, f32, i32
from .peak import Series, peak_watts
from .plant_records import (
    AIR,
    ARRIVING,
    AT_25,
    CLEAN,
    DONOR_FIRST_ROW,
    DONOR_MODULES,
    DRAW_FIRST_ITEM,
    DRAW_FIRST_MODULE,
    DRAW_MODULES,
    EVENLY_LIT,
    FIRST_JUNCTION,
    FRONT,
    LAST_PAIR,
    MODULE_LEVEL,
    PHOTOCURRENT,
    REAR,
    REAR_WARMS,
    SNOW,
    WARMING,
    WIRED,
    PackedCircuit,
    PackedLight,
    PackedShade,
)
from .string_curve import sample_curve
from .surfaces import curve_at

_NEAR_PEAK = f32(0.96)  # of its limiting current, at which an upper stack on its own terminals runs
_STANDARD_TEMPERATURE = f32(25)


class StringScratch(NamedTuple):
    suns: NDArray  # float32 [junction, cell]: of the module in hand
    alike: NDArray  # float32 [junction, cell]: summed over the run of like modules before it
    even: NDArray  # float32 [junction, 1]
    weakest: NDArray  # float32 [pair of terminals]: the string's least current
    curves: CurveScratch
    series: Series  # each pair of terminals has an equal share of its curves


class StringResults(NamedTuple):
    """The sunlight and the watts must start as 0."""

    sunlight: NDArray  # float32 [draw, side, quantity]: straight sun, summed over the modules
    watts: NDArray  # float32 [draw, WATTS_COLUMNS]
    # Whole curves, unless there is only one point.
    volts: NDArray  # float32 [pair of terminals, point]: given, for each module, and rising
    amperes: NDArray  # float32 [draw, pair of terminals, point]


class _Module(NamedTuple):
    draw: int
    item: int
    row: int  # of the light's factors and patterns
    front_scale: float  # on its factors, such that its string's have a mean of 1
    rear_scale: float
    sunny_side: int
    cosine: float
    response: float  # angular, to the sun
    snow_from: float  # shares of the way up the module, which may lie beyond it
    snow_to: float


@device
def _donor_row(light: PackedLight, draw: int, modules: int, number: int) -> int:
    """That of the donor's module which lies as far along its string as this one does."""
    along = i32((2 * number + 1) * light.donors[draw, DONOR_MODULES]) // i32(2 * modules)
    return i32(light.donors[draw, DONOR_FIRST_ROW] + along)


@device
def _factor_scale(light: PackedLight, draw: int, modules: int, side: int) -> float:
    total = ZERO
    for number in range(modules):
        total += light.factors[_donor_row(light, draw, modules, number), side]
    return f32(modules) / max(total, f32(1e-12))


@device
def _module(
    light: PackedLight,
    shade: PackedShade,
    links: NDArray,
    draws: NDArray,
    draw: int,
    number: int,
    scales: tuple[float, float],
) -> _Module:
    item = draws[draw, DRAW_FIRST_ITEM] + number
    cosine = shade.cosines[item]
    side = FRONT if cosine > ZERO else REAR
    level = f32(links[draws[draw, DRAW_FIRST_MODULE] + number, MODULE_LEVEL])
    return _Module(
        draw,
        item,
        _donor_row(light, draw, draws[draw, DRAW_MODULES], number),
        scales[FRONT],
        scales[REAR],
        side,
        abs(cosine),
        curve_at(light.responses, side, abs(cosine)),
        light.ambient[draw, SNOW] - level,
        light.ambient[draw, SNOW + 1] - level,
    )


@device
def _factor(light: PackedLight, module: _Module, side: int) -> float:
    scale = module.front_scale if side == FRONT else module.rear_scale
    return scale * light.factors[module.row, side]


@device
def _bare_share(module: _Module, low: float, high: float) -> float:
    """That which is free of snow, of the module's front between two shares of the way up it."""
    covered = max(min(high, module.snow_to) - max(low, module.snow_from), ZERO)
    return ONE - covered / (high - low)


@device
def _add_mean_light(
    light: PackedLight, shade: PackedShade, module: _Module, sunlight: NDArray
) -> float:
    """Add the module's mean straight sun to its string's. Returns its temperature in °C."""
    draw = module.draw
    bare = _bare_share(module, ZERO, ONE)
    warmth = ZERO
    for side in range(2):
        arriving = light.scattered[draw, side, ARRIVING] * _factor(light, module, side)
        if side == module.sunny_side:
            for quantity in range(light.direct.shape[3]):
                direct = ZERO
                for channel in range(shade.means.shape[1]):
                    facing = light.direct[draw, side, channel, quantity]
                    direct += facing * shade.means[module.item, channel]
                direct *= module.cosine * (ONE if quantity == ARRIVING else module.response)
                sunlight[draw, side, quantity] += direct
                if quantity == ARRIVING:
                    arriving += direct
        warmth += arriving * (bare if side == FRONT else light.ambient[draw, REAR_WARMS])
    return light.ambient[draw, AIR] + light.ambient[draw, WARMING] * warmth


@device
def _add_sun(
    light: PackedLight, shade: PackedShade, module: _Module, suns: NDArray, junction: int
) -> None:
    side = module.sunny_side
    passing = module.cosine * module.response * light.ambient[module.draw, CLEAN + side]
    for channel in range(shade.means.shape[1]):
        level = light.direct[module.draw, side, channel, FIRST_JUNCTION + junction] * passing
        if shade.is_uneven[module.item]:
            for cell in range(suns.shape[1]):
                suns[junction, cell] += level * shade.cells[module.item, channel, cell]
        else:
            level *= shade.means[module.item, channel]
            for cell in range(suns.shape[1]):
                suns[junction, cell] += level


@device
def _add_scattered(
    light: PackedLight, module: _Module, suns: NDArray, junction: int, side: int
) -> None:
    level = light.scattered[module.draw, side, FIRST_JUNCTION + junction]
    level *= light.ambient[module.draw, CLEAN + side] * _factor(light, module, side)
    colour = min(junction, light.patterns.shape[2] - 1)
    for cell in range(suns.shape[1]):
        suns[junction, cell] += level * light.patterns[module.row, side, colour, cell]


@device
def _light_cells(light: PackedLight, shade: PackedShade, module: _Module, suns: NDArray) -> None:
    """Fill in the [junction, cell] suns, from both sides and through their dirt and snow."""
    cells = suns.shape[1]
    is_snowy = _bare_share(module, ZERO, ONE) < ONE
    for junction in range(suns.shape[0]):
        for cell in range(cells):
            suns[junction, cell] = ZERO
        for side in range(2):
            _add_scattered(light, module, suns, junction, side)
            if side == module.sunny_side:
                _add_sun(light, shade, module, suns, junction)
            if side == FRONT and is_snowy:  # the rear's light is yet to come
                spans = light.cell_spans
                for cell in range(cells):
                    suns[junction, cell] *= _bare_share(module, spans[0, cell], spans[1, cell])


@device
def _is_alike(suns: NDArray, sums: NDArray, count: int) -> bool:
    """Whether a module is so like that many neighbours that they can all be solved as one."""
    strays = 0
    scale = f32(count)
    for junction in range(suns.shape[0]):
        for cell in range(suns.shape[1]):
            total = sums[junction, cell]
            strays += i32(abs(suns[junction, cell] * scale - total) > ALIKE * abs(total))
    return strays == 0


@device
def _add_glow(circuit: PackedCircuit, diodes: NDArray, suns: NDArray) -> None:
    """A bottom junction on its own terminals is still lit by the surplus of the one above it."""
    if circuit.stack_starts.shape[0] < 3:
        return
    bottom = circuit.stack_starts[1]
    for cell in range(suns.shape[1]):
        running = _NEAR_PEAK * limiting_current(circuit, diodes, suns, cell, 0, bottom)
        surplus = max(suns[bottom - 1, cell] * diodes[bottom - 1, PHOTOCURRENT] - running, ZERO)
        suns[bottom, cell] += circuit.couplings[bottom - 1] * surplus / diodes[bottom, PHOTOCURRENT]


@device
def _polyline_peak(halves: NDArray, length: int) -> float:
    """The most watts on the first half's curve, between its points too."""
    most = ZERO
    for point in range(1, length):
        current = halves[0, CURRENT, point - 1]
        volts = halves[0, VOLTS, point - 1]
        rise = halves[0, CURRENT, point] - current
        fall = volts - halves[0, VOLTS, point]
        share = (rise * volts - fall * current) / max(f32(2) * rise * fall, f32(1e-30))
        share = min(max(share, ZERO), ONE)
        most = max(most, (current + share * rise) * (volts - share * fall))
    return most


@device
def even_watts(
    circuit: PackedCircuit, scratch: CurveScratch, even: NDArray, celsius: float
) -> float:
    """Of one module whose every cell has these [junction, 1] suns."""
    set_temperature(circuit, scratch, celsius)
    bottom = even.shape[0] - 1
    without_glow = even[bottom, 0]
    _add_glow(circuit, scratch.diodes, even)
    watts = ZERO
    starts = circuit.stack_starts
    for stack in range(starts.shape[0] - 1):
        whole = Substring(0, 1, starts[stack], starts[stack + 1], ONE, circuit.bypass_volts)
        length, _ = solve_substring(circuit, scratch, even, whole, 0)
        watts += _polyline_peak(scratch.halves, length)
    even[bottom, 0] = without_glow
    return watts


@device
def _add_curves(
    circuit: PackedCircuit, scratch: StringScratch, stack: int, first_curve: int, copies: int
) -> None:
    """Put a module's curves on one pair of terminals in the series, one for each bypass diode."""
    starts = circuit.substring_starts
    series = scratch.series
    halves = scratch.curves.halves
    cell_share = f32(circuit.halves) / f32(scratch.alike.shape[1])
    for diode in range((starts.shape[0] - 1) // circuit.halves):
        curve = first_curve + diode
        first_length = 0
        length = 0
        for half in range(circuit.halves):
            number = diode * circuit.halves + half
            substring = Substring(
                starts[number],
                starts[number + 1],
                circuit.stack_starts[stack],
                circuit.stack_starts[stack + 1],
                cell_share,
                circuit.bypass_volts,
            )
            first_length = length
            length, weakest = solve_substring(
                circuit, scratch.curves, scratch.alike, substring, half
            )
            scratch.weakest[stack] = min(scratch.weakest[stack], weakest)
        if circuit.halves == 2:
            length = in_parallel(halves, (first_length, length), series.curves, curve)
        else:
            for point in range(length):
                series.curves[curve, CURRENT, point] = halves[0, CURRENT, point]
                series.curves[curve, VOLTS, point] = halves[0, VOLTS, point]
        series.lengths[curve] = length
        series.copies[curve] = f32(copies)


@device
def _solve_run(
    circuit: PackedCircuit,
    scratch: StringScratch,
    run: int,
    count: int,
    celsius: float,
    unwired: bool,
    watts: NDArray,
    draw: int,
) -> None:
    """Solve the string's run of `count` like modules, whose suns are summed in the scratch."""
    suns = scratch.alike
    cells = suns.shape[1]
    for junction in range(suns.shape[0]):
        for cell in range(cells):
            suns[junction, cell] = max(suns[junction, cell] * (ONE / f32(count)), DARK)
    if unwired:
        for junction in range(suns.shape[0]):
            total = ZERO
            for cell in range(cells):
                total += suns[junction, cell]
            scratch.even[junction, 0] = total / f32(cells)
        for column in (AT_25, EVENLY_LIT):
            at = _STANDARD_TEMPERATURE if column == AT_25 else celsius
            watts[draw, column] += f32(count) * even_watts(
                circuit, scratch.curves, scratch.even, at
            )
        return

    set_temperature(circuit, scratch.curves, celsius)
    _add_glow(circuit, scratch.curves.diodes, suns)
    starts = circuit.stack_starts
    stacks = starts.shape[0] - 1
    bypass_diodes = (circuit.substring_starts.shape[0] - 1) // circuit.halves
    for stack in range(stacks):
        first_curve = stack * (scratch.series.lengths.shape[0] // stacks) + run * bypass_diodes
        _add_curves(circuit, scratch, stack, first_curve, count)


@device
def solve_string(
    circuit: PackedCircuit,
    light: PackedLight,
    shade: PackedShade,
    links: NDArray,
    draws: NDArray,
    draw: int,
    unwired: bool,
    scratch: StringScratch,
    results: StringResults,
) -> None:
    """Fill in a draw's sunlight, and its WIRED watts or, if `unwired`, the others."""
    modules = draws[draw, DRAW_MODULES]
    scales = (_factor_scale(light, draw, modules, FRONT), _factor_scale(light, draw, modules, REAR))
    stacks = scratch.weakest.shape[0]
    for stack in range(stacks):
        scratch.weakest[stack] = f32(np.inf)
    runs = 0
    count = 0  # of like modules that are waiting to be solved
    degrees = ZERO  # their sum
    celsius = ZERO
    for number in range(modules + 1):
        if number < modules:
            module = _module(light, shade, links, draws, draw, number, scales)
            celsius = _add_mean_light(light, shade, module, results.sunlight)
            _light_cells(light, shade, module, scratch.suns)
        if count > 0 and (number == modules or not _is_alike(scratch.suns, scratch.alike, count)):
            mean_celsius = degrees / f32(count)
            _solve_run(circuit, scratch, runs, count, mean_celsius, unwired, results.watts, draw)
            runs += 1
            count = 0
            degrees = ZERO
        kept = ONE if count > 0 else ZERO
        for junction in range(scratch.suns.shape[0]):
            for cell in range(scratch.suns.shape[1]):
                scratch.alike[junction, cell] *= kept
                scratch.alike[junction, cell] += scratch.suns[junction, cell]
        count += 1
        degrees += celsius

    if unwired:
        return

    # Each pair of terminals tracks its own peak.
    bypass_diodes = (circuit.substring_starts.shape[0] - 1) // circuit.halves
    for stack in range(stacks):
        first = stack * (scratch.series.lengths.shape[0] // stacks)
        curves = (first, first + runs * bypass_diodes)
        watts = peak_watts(scratch.series, curves, scratch.weakest[stack])
        results.watts[draw, WIRED] += watts
        results.watts[draw, LAST_PAIR] = watts
        if results.volts.shape[1] > 1:
            amperes = results.amperes[draw, stack]
            sample_curve(scratch.series, curves, f32(modules), results.volts[stack], amperes)
