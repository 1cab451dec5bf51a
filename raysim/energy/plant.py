"""The plant's power at each step, through every stage from the light to the meter."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..scene.electrical import System
from .circuits import IVCurve, in_series
from .devices import Device
from .diode import DARK, STANDARD_TEMPERATURE
from .ms2e import ms2e_power
from .sample import Sample
from .stages import LossStage
from .system import after_wiring, ageing, cell_temperature, inverted

_STANDARD_IRRADIANCE = 1000  # W/m²
_VALUES_AT_ONCE = 15_000  # steps times modules or cells, which bounds the curves' temporaries


class SideLight(NamedTuple):
    """[step, module] in W/m², and [step, module, junction] in suns."""

    arriving: NDArray
    transmitted: NDArray
    suns: NDArray


class CellLight(NamedTuple):
    module: NDArray  # array index, row, column, level
    front: NDArray  # [step, cell row, cell column, junction], suns
    rear: NDArray


@dataclass(frozen=True, eq=False)
class Exposure:
    """What the sampled modules meet at the lit steps."""

    front: SideLight
    rear: SideLight
    cells: list[CellLight]
    half_cut: bool
    ghi: NDArray  # [step], W/m²
    air: NDArray  # °C
    wind: NDArray  # m/s
    months: NDArray  # from 0
    module_area: float  # m²


class Power(NamedTuple):
    """At the lit steps. Powers are shares of the rated power, and light is in kW/m²."""

    rated: float  # kW
    stages: NDArray  # [stage, step]: what is left after each
    without_rear: NDArray  # [step]: AC, of the same plant with a dead rear
    temperature: NDArray  # [step]: °C, the plant's mean


class Clean(NamedTuple):
    """[step]: the share of each side's light that makes current: 0 for a dead rear."""

    front: NDArray
    rear: NDArray


Stages = dict[LossStage, NDArray]


def _pattern_sources(sample: Sample, cells: list[CellLight]) -> NDArray:
    """For each sampled module, the nearest module of its array and level with cells
    traced, or -1."""
    if not cells:
        return np.full(len(sample.modules), -1)
    gaps = np.abs(sample.modules[:, None] - np.array([light.module for light in cells]))
    distances = np.where(gaps[..., [0, 3]].any(axis=-1), np.inf, 1e6 * gaps[..., 1] + gaps[..., 2])
    return np.where(np.isfinite(distances.min(axis=1)), distances.argmin(axis=1), -1)


def _padded(curve: IVCurve, points: int) -> IVCurve:
    return IVCurve(*(np.pad(x, [(0, 0), (0, points - x.shape[-1])], "edge") for x in curve))


def _with_cells(own: IVCurve, patterned: IVCurve, gain: NDArray, alike: NDArray) -> IVCurve:
    """The patterned module's curve, scaled to this one's light, wherever both are shaded alike."""
    points = max(own.current.shape[-1], patterned.current.shape[-1])
    own, patterned = (
        _padded(own, points),
        _padded(IVCurve(patterned.current * gain[:, None], patterned.voltage), points),
    )
    return IVCurve(*(np.where(alike[:, None], a, b) for a, b in zip(patterned, own, strict=True)))


def _module_curves(
    device: Device,
    sample: Sample,
    light: Exposure,
    rows: slice,
    clean: Clean,
    celsius: NDArray,
) -> tuple[NDArray, NDArray, list[list[IVCurve]]]:
    """Each module's suns, its power if evenly lit, and its real curves: [terminals][module]."""
    front = light.front.suns[rows] * clean.front[:, None, None]
    suns = front + light.rear.suns[rows] * clean.rear[:, None, None]
    even = device.curves(suns, celsius)
    curves = [
        [IVCurve(c.current[:, m], c.voltage[:, m]) for m in range(len(sample.modules))]
        for c in even
    ]
    sources = _pattern_sources(sample, light.cells)
    for source in np.unique(sources[sources >= 0]):
        cells, users = light.cells[source], np.flatnonzero(sources == source)
        on_front = cells.front[rows] * clean.front[:, None, None, None]
        pattern = on_front + cells.rear[rows] * clean.rear[:, None, None, None]
        patterned = device.cell_curves(pattern, celsius[:, users].mean(axis=1), light.half_cut)
        level, shaded = front @ device.shares, on_front.mean(axis=(1, 2)) @ device.shares
        best = np.maximum(
            level[:, sample.modules[:, 0] == cells.module[0]].max(axis=1),
            (on_front @ device.shares).max(axis=(1, 2)),
        )
        for m in users:
            # An edge row that has the sun while inner rows are shaded keeps its own, even curve.
            alike = (best - level[:, m] >= (best - shaded) / 2) | (shaded > 0.98 * best)
            gain = (suns[:, m] @ device.shares + DARK) / (
                pattern.mean(axis=(1, 2)) @ device.shares + DARK
            )
            for terminal, curve in enumerate(patterned):
                curves[terminal][m] = _with_cells(curves[terminal][m], curve, gain, alike)
    return suns, np.sum([curve.power for curve in even], axis=0), curves


def _dc_watts(
    device: Device, sample: Sample, light: Exposure, rows: slice, clean: Clean, celsius: NDArray
) -> tuple[NDArray, Stages]:
    """At some steps: each module's suns, and the plant's watts before and after mismatch."""
    suns, evenly_lit, curves = _module_curves(device, sample, light, rows, clean, celsius)
    in_strings = np.zeros(len(suns))
    for of_terminals in curves:
        for members, counts, strings in sample.strings:
            string = in_series([of_terminals[member] for member in members], counts.tolist())
            in_strings += strings * string.power
    matched = np.minimum(in_strings / np.maximum(evenly_lit @ sample.counts, 1e-300), 1)
    if device.model == "ms2e":  # it has no curves, so the diodes' mismatch stands for its own
        evenly_lit = ms2e_power(device, suns, celsius)
    watts = np.where(_is_lit(suns), evenly_lit @ sample.counts, 0)
    return suns, {LossStage.TEMPERATURE: watts, LossStage.MISMATCH: watts * matched}


def _is_lit(suns: NDArray) -> NDArray:
    """[step]. The diodes never see less than DARK, which must not count as light."""
    return suns.max(axis=(1, 2)) > DARK


def _watts_at_25(device: Device, sample: Sample, suns: NDArray) -> NDArray:
    celsius = np.full(suns.shape[:2], STANDARD_TEMPERATURE)
    if device.model == "ms2e":
        watts = ms2e_power(device, suns, celsius)
    else:
        watts = device.power(suns, celsius)
    return np.where(_is_lit(suns), watts @ sample.counts, 0)


def _dc_stages(
    device: Device, sample: Sample, light: Exposure, clean: Clean, celsius: NDArray, *, at_25: bool
) -> Stages:
    """The modules' power as a share of the rated. Without `at_25`, LIGHT_LEVEL is left at 0."""
    steps = len(light.ghi)
    cell_values = np.prod(light.cells[0].front.shape[1:]) if light.cells else 0
    at_once = max(_VALUES_AT_ONCE // (len(sample.modules) + int(cell_values)), 1)
    rated = device.rated_power * sample.counts.sum()
    names = (LossStage.LIGHT_LEVEL, LossStage.TEMPERATURE, LossStage.MISMATCH)
    stages = {stage: np.zeros(steps) for stage in names}
    for start in range(0, steps, at_once):
        rows = slice(start, start + at_once)
        some_clean = Clean(clean.front[rows], clean.rear[rows])
        suns, watts = _dc_watts(device, sample, light, rows, some_clean, celsius[rows])
        if at_25:
            watts[LossStage.LIGHT_LEVEL] = _watts_at_25(device, sample, suns)
        for stage, values in watts.items():
            stages[stage][rows] = values / rated
    return stages


def _optical_stages(device: Device, shares: NDArray, light: Exposure, clean: Clean) -> Stages:
    """The mean light of the plant's modules, of which each sampled one stands for its share."""

    def kilowatts(irradiance: NDArray) -> NDArray:
        return irradiance @ shares / _STANDARD_IRRADIANCE

    on_front = kilowatts(light.front.arriving)
    through_front = kilowatts(light.front.transmitted)
    through_rear = kilowatts(light.rear.transmitted)
    front_suns = light.front.suns @ device.shares @ shares
    rear_suns = light.rear.suns @ device.shares @ shares
    return {
        LossStage.HORIZONTAL: light.ghi / _STANDARD_IRRADIANCE,
        LossStage.FRONT_LIGHT: on_front,
        LossStage.REAR_LIGHT: on_front + kilowatts(light.rear.arriving),
        LossStage.INCIDENCE: through_front + through_rear,
        LossStage.SOILING: through_front * clean.front + through_rear * clean.rear,
        LossStage.BIFACIALITY: (
            through_front * clean.front + through_rear * clean.rear * device.rear_gain
        ),
        LossStage.SPECTRUM: front_suns * clean.front + rear_suns * clean.rear,
    }


def to_meter(system: System, new: NDArray, left_by_age: float) -> Stages:
    """The stages after the strings, from their power when new as a share of the rated power."""
    aged = new * left_by_age
    wired = after_wiring(system, aged)
    unclipped, clipped = inverted(system.inverter, wired)
    return {
        LossStage.FIRST_YEAR: aged,
        LossStage.WIRING: wired,
        LossStage.INVERTER: unclipped,
        LossStage.CLIPPING: clipped,
    }


def plant_power(device: Device, system: System, sample: Sample, light: Exposure) -> Power:
    """The plant's power in its first year, after every stage, if its modules were this device."""
    shares = sample.counts / sample.counts.sum()
    clean = Clean(
        front=1 - np.broadcast_to(system.soiling, 12)[light.months],
        rear=1 - np.broadcast_to(system.soiling_rear, 12)[light.months],
    )
    efficiency = device.rated_power / _STANDARD_IRRADIANCE / light.module_area
    first_year = ageing(system)[0]

    def warmed_by(irradiance: NDArray) -> NDArray:
        air = light.air[:, None]
        wind = light.wind[:, None]
        return cell_temperature(system.temperature, irradiance, air, wind, efficiency)

    # The models were fitted to the front light of monofacial modules, so they allow for such backs.
    if_monofacial = warmed_by(light.front.arriving)
    celsius = if_monofacial
    if device.bifaciality:
        celsius = warmed_by(light.front.arriving + light.rear.arriving)

    stages = _optical_stages(device, shares, light, clean)
    stages |= _dc_stages(device, sample, light, clean, celsius, at_25=True)
    stages |= to_meter(system, stages[LossStage.MISMATCH], first_year)

    dead = stages
    if device.bifaciality:
        dead_rear = Clean(clean.front, np.zeros_like(clean.rear))
        dead = _dc_stages(device, sample, light, dead_rear, if_monofacial, at_25=False)
        dead |= to_meter(system, dead[LossStage.MISMATCH], first_year)
    return Power(
        rated=device.rated_power * sample.counts.sum() / 1000,
        stages=np.array([stages[stage] for stage in LossStage]),
        without_rear=dead[LossStage.METER],
        temperature=celsius @ shares,
    )
