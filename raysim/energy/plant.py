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
from .system import after_wiring, ageing, cell_temperature, inverted

# What each stage adds to the one before it. The first is where the chain starts.
STAGES = (
    "global horizontal",
    "tilt, shade and reflection on the front",
    "light on the rear",
    "angle of incidence",
    "soiling",
    "bifaciality",
    "spectrum",
    "light level and current matching",
    "temperature",
    "mismatch",
    "first-year degradation",
    "wiring",
    "inverter",
    "clipping",
)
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
    ghi: NDArray
    air: NDArray
    wind: NDArray
    months: NDArray
    module_area: float


class PlantPower(NamedTuple):
    """Powers are shares of the plant's rated power."""

    stages: NDArray  # [stage, step]
    without_rear: NDArray  # AC, of the same plant with a dead rear
    temperature: NDArray  # °C, the plant's mean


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
    clean: tuple[NDArray, NDArray],
    celsius: NDArray,
) -> tuple[NDArray, NDArray, list[list[IVCurve]]]:
    """Each module's suns, its power if evenly lit, and its real curves: [terminals][module]."""
    front = light.front.suns[rows] * clean[0][:, None, None]
    suns = front + light.rear.suns[rows] * clean[1][:, None, None]
    even = device.curves(suns, celsius)
    curves = [
        [IVCurve(c.current[:, m], c.voltage[:, m]) for m in range(len(sample.modules))]
        for c in even
    ]
    sources = _pattern_sources(sample, light.cells)
    for source in np.unique(sources[sources >= 0]):
        cells, users = light.cells[source], np.flatnonzero(sources == source)
        on_front = cells.front[rows] * clean[0][:, None, None, None]
        pattern = on_front + cells.rear[rows] * clean[1][:, None, None, None]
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


def _dc_stages(
    device: Device,
    sample: Sample,
    light: Exposure,
    rows: slice,
    clean: tuple[NDArray, NDArray],
    celsius: NDArray,
    *,
    at_25: bool,
) -> NDArray:
    """[at 25 °C, at the cells' temperature, with mismatch; step] in watts from the plant."""
    suns, even, curves = _module_curves(device, sample, light, rows, clean, celsius)
    wired = sum(
        n * in_series([terminal[m] for m in some], each.tolist()).power
        for terminal in curves
        for some, each, n in sample.strings
    )
    kept = np.minimum(wired / np.maximum(even @ sample.counts, 1e-300), 1)
    standard = np.full(celsius.shape, STANDARD_TEMPERATURE)
    if device.model == "ms2e":
        cool, even = ms2e_power(device, suns, standard), ms2e_power(device, suns, celsius)
    else:
        cool = device.power(suns, standard) if at_25 else even
    lit = suns.max(axis=(1, 2)) > DARK
    return np.array([cool @ sample.counts, even @ sample.counts, even @ sample.counts * kept]) * lit


def _to_meter(system: System, load: NDArray) -> list[NDArray]:
    aged = load * ageing(system)[0]
    wired = after_wiring(system, aged)
    return [aged, wired, *inverted(system.inverter, wired)]


def plant_power(device: Device, system: System, sample: Sample, light: Exposure) -> PlantPower:
    weights, count = sample.counts / sample.counts.sum(), len(light.ghi)
    rated = device.rated_power * sample.counts.sum()
    clean_front, clean_rear = (
        1 - np.broadcast_to(loss, 12)[light.months]
        for loss in (system.soiling, system.soiling_rear)
    )
    efficiency = device.rated_power / 1000 / light.module_area
    # The models were fitted to the front light of monofacial modules, so they allow for such backs.
    if_monofacial, if_bifacial = (
        cell_temperature(
            system.temperature, warmth, light.air[:, None], light.wind[:, None], efficiency
        )
        for warmth in (light.front.arriving, light.front.arriving + light.rear.arriving)
    )
    celsius = if_bifacial if device.bifaciality else if_monofacial

    dc, dead = np.zeros((3, count)), np.zeros(count)
    size = max(
        _VALUES_AT_ONCE
        // (len(weights) + (light.cells[0].front[0].size if light.cells and count else 0)),
        1,
    )
    for start in range(0, count, size):
        rows = slice(start, start + size)
        front, rear = clean_front[rows], clean_rear[rows]
        dc[:, rows] = (
            _dc_stages(device, sample, light, rows, (front, rear), celsius[rows], at_25=True)
            / rated
        )
        dead[rows] = dc[2, rows]
        if device.bifaciality:
            dead[rows] = (
                _dc_stages(
                    device, sample, light, rows, (front, 0 * rear), if_monofacial[rows], at_25=False
                )[2]
                / rated
            )

    front, rear = (
        np.array([side.arriving, side.transmitted]) @ weights / 1000
        for side in (light.front, light.rear)
    )
    suns = [side.suns @ device.shares @ weights for side in (light.front, light.rear)]
    optical = [
        light.ghi / 1000,
        front[0],
        front[0] + rear[0],
        front[1] + rear[1],
        front[1] * clean_front + rear[1] * clean_rear,
        front[1] * clean_front + rear[1] * clean_rear * device.rear_gain,
        suns[0] * clean_front + suns[1] * clean_rear,
    ]
    return PlantPower(
        np.array([*optical, *dc, *_to_meter(system, dc[2])]),
        _to_meter(system, dead)[-1],
        celsius @ weights,
    )


def ac_by_year(system: System, power: PlantPower, hours: NDArray) -> NDArray:
    """kWh/kWp over the weather's period, in each year of operation."""
    fresh = power.stages[STAGES.index("mismatch")]
    return np.array(
        [
            inverted(system.inverter, after_wiring(system, fresh * left))[1] @ hours
            for left in ageing(system)
        ]
    )
