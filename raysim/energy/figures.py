"""From the plant's power to the figures of its whole period: yields, ratios and their errors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio
from .devices import Device
from .diode import STANDARD_TEMPERATURE
from .even_module import temperature_coefficient
from .plant import Power, to_meter
from .stages import LossStage


class Energy(NamedTuple):
    """One device's figures. Yields are kWh/kW, and light counts 1 kWh/m² as 1 kWh/kW."""

    stage_yield: NDArray  # [stage]
    yield_replicates: NDArray  # [replicate]: their scatter is the tracing's error
    yield_by_age: NDArray  # [year of operation]
    dc_yield_by_age: NDArray
    performance_ratio: NDArray
    performance_ratio_corrected: NDArray
    performance_ratio_bifacial: NDArray
    bifacial_gain: NDArray
    gain_replicates: NDArray


def _yields_by_age(power: Power, hours: NDArray) -> NDArray:
    """[DC or AC, year of operation]."""
    yields = []
    for left in power.downstream.ageing:
        stages = to_meter(power.downstream, power.stages[LossStage.STRINGS], left)
        yields.append([stages[LossStage.WIRING] @ hours, stages[LossStage.METER] @ hours])
    return np.transpose(yields)


def energy_of(device: Device, power: Power, hours: NDArray) -> Energy:
    """The figures over lit steps that last these `hours`. The ratios follow IEC 61724-1."""
    stage_yield = power.stages @ hours
    specific_yield = stage_yield[LossStage.METER]
    on_front = stage_yield[LossStage.FRONT_LIGHT]
    on_rear = stage_yield[LossStage.REAR_LIGHT] - on_front

    warmth = power.temperature - STANDARD_TEMPERATURE
    left_by_warmth = 1 + temperature_coefficient(device) * warmth
    on_front_corrected = (power.stages[LossStage.FRONT_LIGHT] * left_by_warmth) @ hours

    gain = ratio(specific_yield, power.without_rear @ hours) - 1 if specific_yield > 0 else 0.0
    gains = ratio(hours @ power.replicates, hours @ power.replicates_without_rear)
    dc_by_age, ac_by_age = _yields_by_age(power, hours)
    return Energy(
        stage_yield=stage_yield,
        yield_replicates=hours @ power.replicates,
        yield_by_age=ac_by_age,
        dc_yield_by_age=dc_by_age,
        performance_ratio=ratio(specific_yield, on_front),
        performance_ratio_corrected=ratio(specific_yield, on_front_corrected),
        performance_ratio_bifacial=ratio(specific_yield, on_front + device.rear_gain * on_rear),
        bifacial_gain=np.asarray(gain),
        gain_replicates=gain + gains - gains.mean(),
    )
