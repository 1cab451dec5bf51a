"""The plant's power at each lit step, through every stage from the light to the meter.

An array's power is that of one module, evenly lit by the array's mean light and worked out exactly,
times what its strings keep of that. Only the second factor comes from the strings' kernel and from
the strings that were drawn, so neither its rounding nor their luck matters in even light.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio
from ..scene.ageing import Degradation
from ..scene.electrical import System
from ..weather.record import Weather
from .ageing import ageing
from .devices import Device
from .diode import DARK, STANDARD_IRRADIANCE, STANDARD_TEMPERATURE
from .even_module import key_points
from .inverters import Feed, Inverters, inverted
from .ms2e import ms2e_power
from .stages import LossStage
from .system import after_wiring, ambient, cell_temperature, unlit_celsius, uses_wind

Stages = dict[LossStage, NDArray]
_STEPS_AT_ONCE = 15_000  # bounds the temporaries of the exact curves


class SideLight(NamedTuple):
    """The mean light on one side of some modules."""

    arriving: NDArray  # [step], W/m²
    transmitted: NDArray  # after the angular response
    suns: NDArray  # [step, junction], before any dirt


class MeanLight(NamedTuple):
    front: SideLight
    rear: SideLight


class Conditions(NamedTuple):
    """What a device's modules stand in, besides their light. Arrays are [step]."""

    air: NDArray  # °C
    warming: NDArray  # K for each W/m²
    clean_front: NDArray  # the share of the light that passes the dirt, and so makes current
    clean_rear: NDArray
    rear_warms: bool
    # [step, from or to]: where it lies on one array's tables, in modules from the edge of level 1.
    # Only the strings' kernel heeds it.
    snow: NDArray

    def suns(self, light: MeanLight) -> NDArray:
        """[step, junction], from both sides."""
        front = light.front.suns * self.clean_front[:, None]
        return front + light.rear.suns * self.clean_rear[:, None]

    def celsius(self, light: MeanLight) -> NDArray:
        warmth = (
            light.front.arriving + light.rear.arriving if self.rear_warms else light.front.arriving
        )
        return self.air + self.warming * warmth

    def at(self, steps: slice | NDArray) -> "Conditions":
        return self._replace(
            air=self.air[steps],
            warming=self.warming[steps],
            clean_front=self.clean_front[steps],
            clean_rear=self.clean_rear[steps],
            snow=self.snow[steps],
        )

    @property
    def is_snowy(self) -> NDArray:
        return self.snow[:, 1] > self.snow[:, 0]

    def without_snow(self) -> "Conditions":
        return self._replace(snow=np.zeros_like(self.snow))

    def with_dead_rear(self) -> "Conditions":
        return self._replace(clean_rear=np.zeros_like(self.clean_rear), rear_warms=False)


class StringShares(NamedTuple):
    """[step]: an array's power, over that of as many modules evenly lit by its mean light."""

    at_25: NDArray  # each module evenly lit by its own light, on its own, at 25 °C
    evenly_lit: NDArray  # the same at its own temperature
    shade_spread: NDArray  # in strings, with each string's shade spread evenly over its cells
    wired: NDArray  # with the shade where it is
    as_they_are: NDArray  # and under any snow
    dead_rear: NDArray  # the same with a dead rear, over such modules evenly lit


class DcPower(NamedTuple):
    """Of some modules at the lit steps. Powers are shares of the rated, and light is in kW/m²."""

    stages: Stages  # from FRONT_LIGHT to STRINGS
    without_rear: NDArray  # [step]: that of the strings with a dead rear
    temperature: NDArray  # [step]: °C, the mean
    volts: NDArray  # [step]: the strings' mean by power; 0 unless an inverter needs it
    input_volts: NDArray  # [step]: the same as `system.mppt` finds it, even if that costs nothing
    last_pair: NDArray  # [step]: the part of `strings` on a second pair of terminals
    # [step, pair of terminals, field of KeyPoints] of one module. It has no pairs unless asked.
    key_points: NDArray

    @property
    def strings(self) -> NDArray:
        """[step]: what the strings give when they are new."""
        return self.stages[LossStage.STRINGS]

    @property
    def at_peaks(self) -> NDArray:
        """[step]: the same if each were at its own highest peak."""
        return self.stages[LossStage.ELECTRICAL_SHADING]


class Downstream(NamedTuple):
    """All that follows one device's strings."""

    system: System
    inverters: Inverters
    feed: Feed | None = None  # at the lit steps
    degradation: float | Degradation | None = None  # the device's own
    design_load: float = 1.0  # the device's

    @property
    def ageing(self) -> NDArray:
        """[year of operation]: the share of the power that is left."""
        return ageing(self.system, self.degradation)


class Power(NamedTuple):
    """The whole plant's, as in DcPower."""

    rated: float  # kW
    downstream: Downstream
    stages: NDArray  # [stage, step]: what is left after each
    without_rear: NDArray  # [step]: AC, of the same plant with a dead rear
    temperature: NDArray
    replicates: NDArray  # [step, replicate]: AC; their scatter is the tracing's error
    replicates_without_rear: NDArray


def conditions_of(
    device: Device, system: System, module_area: float, weather: Weather, steps: NDArray
) -> Conditions:
    """At these steps. Warns of what the weather lacks."""
    air = unlit_celsius(system.temperature, weather)[steps]
    wind = np.zeros(len(steps))
    if uses_wind(system.temperature):
        wind = ambient(weather, "wind_speed")[steps]
    # Every model is a straight line in the irradiance.
    efficiency = device.rated_power / STANDARD_IRRADIANCE / module_area
    one_sun = np.full(len(steps), STANDARD_IRRADIANCE)
    rise = cell_temperature(system.temperature, one_sun, air, wind, efficiency) - air
    months = weather.timeline.local.month.to_numpy()[steps] - 1
    return Conditions(
        air=air,
        warming=rise / STANDARD_IRRADIANCE,
        clean_front=1 - np.broadcast_to(system.soiling, 12)[months],
        clean_rear=1 - np.broadcast_to(system.soiling_rear, 12)[months],
        # The models were fitted to the front light of monofacial modules, and allow for such backs.
        rear_warms=bool(device.bifaciality),
        snow=np.zeros((len(steps), 2)),
    )


def _evenly_lit(device: Device, suns: NDArray, celsius: NDArray) -> NDArray:
    """[step]: one module's power, as a share of its rated power."""
    watts = np.zeros(len(suns))
    for start in range(0, len(suns), _STEPS_AT_ONCE):
        some = slice(start, start + _STEPS_AT_ONCE)
        if device.model == "ms2e":  # it has no curves, so the diodes' mismatch stands for its own
            watts[some] = ms2e_power(device, suns[some], celsius[some])
        else:
            watts[some] = device.power(suns[some], celsius[some])
    # The diodes never see less than DARK, which must not count as light.
    return np.where(suns.max(axis=1) > DARK, watts / device.rated_power, 0)


def peak_volts(device: Device, light: MeanLight, conditions: Conditions) -> NDArray:
    """[step]: of an evenly lit module with one pair of terminals, at its maximum power."""
    suns = conditions.suns(light)
    celsius = conditions.celsius(light)
    volts = np.zeros(len(suns))
    for start in range(0, len(suns), _STEPS_AT_ONCE):
        some = slice(start, start + _STEPS_AT_ONCE)
        (curve,) = device.curves(suns[some], celsius[some])
        peaks = np.argmax(curve.current * curve.voltage, axis=1, keepdims=True)
        volts[some] = np.take_along_axis(curve.voltage, peaks, axis=1)[:, 0]
    return volts


def module_points(device: Device, light: MeanLight, conditions: Conditions) -> NDArray:
    """[step, pair of terminals, field of KeyPoints] of an evenly lit module."""
    suns = conditions.suns(light)
    celsius = conditions.celsius(light)
    points = np.zeros((len(suns), device.terminals // 2, 3))
    for start in range(0, len(suns), _STEPS_AT_ONCE):
        some = slice(start, start + _STEPS_AT_ONCE)
        points[some] = np.stack(key_points(device, suns[some], celsius[some]), axis=-1)
    return np.where(suns.max(axis=1)[:, None, None] > DARK, points, 0)


def _optical_stages(device: Device, light: MeanLight, conditions: Conditions) -> Stages:
    front, rear = light
    clean_front = front.transmitted * conditions.clean_front
    clean_rear = rear.transmitted * conditions.clean_rear
    in_watts = {
        LossStage.FRONT_LIGHT: front.arriving,
        LossStage.REAR_LIGHT: front.arriving + rear.arriving,
        LossStage.INCIDENCE: front.transmitted + rear.transmitted,
        LossStage.SOILING: clean_front + clean_rear,
        LossStage.SNOW: clean_front + clean_rear,  # its loss is known once the strings are
        LossStage.BIFACIALITY: clean_front + clean_rear * device.rear_gain,
    }
    stages = {stage: light / STANDARD_IRRADIANCE for stage, light in in_watts.items()}
    return stages | {LossStage.SPECTRUM: conditions.suns(light) @ device.shares}


def array_power(
    device: Device,
    light: MeanLight,
    conditions: Conditions,
    shares: StringShares,
    unconcentrated: MeanLight | None = None,
) -> DcPower:
    """One array's, with every string at its peak, from its mean light and what its strings keep.

    Behind a concentrator, `light` is that on the cells.
    """
    suns = conditions.suns(light)
    celsius = conditions.celsius(light)
    at_25 = _evenly_lit(device, suns, np.full(len(suns), STANDARD_TEMPERATURE))
    warm = _evenly_lit(device, suns, celsius)
    stages = _optical_stages(device, unconcentrated or light, conditions) | {
        LossStage.CONCENTRATION: suns @ device.shares,
        LossStage.LIGHT_LEVEL: at_25 * shares.at_25,
        LossStage.TEMPERATURE: warm * shares.evenly_lit,
        LossStage.OTHER_MISMATCH: warm * shares.shade_spread,
        LossStage.ELECTRICAL_SHADING: warm * shares.wired,
        LossStage.TRACKING: warm * shares.wired,
    }
    if conditions.is_snowy.any():
        # Snow stands beside soiling, with all that it costs through the circuit.
        left = np.where(conditions.is_snowy, ratio(shares.as_they_are, shares.wired), 1)
        stages |= {stage: left * stages[stage] for stage in stages if stage >= LossStage.SNOW}
    without_rear = stages[LossStage.STRINGS]
    if device.bifaciality:
        dead = conditions.with_dead_rear()
        without_rear = _evenly_lit(device, dead.suns(light), dead.celsius(light)) * shares.dead_rear
    nothing = np.zeros(len(celsius))
    return DcPower(
        stages=stages,
        without_rear=without_rear,
        temperature=celsius,
        volts=nothing,
        input_volts=nothing,
        last_pair=nothing,
        key_points=np.zeros((len(celsius), 0, 3)),
    )


def weighted_sum(total: DcPower | None, part: DcPower, share: float) -> DcPower:
    """The total so far, with that share of another part. Voltages count by their power."""
    stages = {stage: share * values for stage, values in part.stages.items()}
    others = [share * values for values in part[1:]]
    if total is None:
        return DcPower(stages, *others)._replace(volts=part.volts, input_volts=part.input_volts)
    stages = {stage: total.stages[stage] + values for stage, values in stages.items()}
    summed = DcPower(stages, *map(np.add, total[1:], others))
    weight = ratio(share * part.strings, summed.strings)
    return summed._replace(
        volts=total.volts + weight * (part.volts - total.volts),
        input_volts=total.input_volts + weight * (part.input_volts - total.input_volts),
    )


def to_meter(downstream: Downstream, new: NDArray, left_by_age: float) -> Stages:
    """The stages after the strings, from their power when new as a share of the rated power."""
    system = downstream.system
    as_built = new * (1 - system.quality_loss)
    settled = as_built * (1 - system.light_induced_loss)
    aged = settled * left_by_age
    wired = after_wiring(system, aged, downstream.design_load)
    unclipped, clipped = inverted(downstream.inverters, wired, downstream.feed)
    return {
        LossStage.QUALITY: as_built,
        LossStage.LIGHT_INDUCED: settled,
        LossStage.FIRST_YEAR: aged,
        LossStage.WIRING: wired,
        LossStage.INVERTER: unclipped,
        LossStage.CLIPPING: clipped,
    }


def plant_power(
    downstream: Downstream, rated: float, open_light: Stages, dc: DcPower, deviations: NDArray
) -> Power:
    """The plant's power in its first year.

    `open_light` has the stages before FRONT_LIGHT. `deviations` is [step, replicate, live or dead
    rear]: how far each replicate's power of the strings lies from their mean.
    """
    first_year = downstream.ageing[0]

    def at_meter(new: NDArray) -> NDArray:
        return to_meter(downstream, new, first_year)[LossStage.METER]

    def replicates(new: NDArray, off_by: NDArray) -> NDArray:
        nudge = 1e-4
        slopes = (at_meter(new + nudge) - at_meter(new)) / nudge  # 0 while it clips
        return at_meter(new)[:, None] + slopes[:, None] * off_by

    stages = open_light | dc.stages | to_meter(downstream, dc.strings, first_year)
    return Power(
        rated=rated,
        downstream=downstream,
        stages=np.array([stages[stage] for stage in LossStage]),
        without_rear=at_meter(dc.without_rear),
        temperature=dc.temperature,
        replicates=replicates(dc.strings, deviations[..., 0]),
        replicates_without_rear=replicates(dc.without_rear, deviations[..., 1]),
    )
