"""From the plant's power to the figures of its whole period: yields, ratios and their errors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio
from .stages import LossStage


class Power(NamedTuple):
    """A plant's in one alternative, at the lit steps. Powers are shares of its whole rated power.

    Light is in suns, as a mean that weighs each module by its rated power.
    """

    rated: float  # kW
    stages: NDArray  # [stage, step]: what is left after each
    without_rear: NDArray  # [step]: AC, of the same plant with a dead rear
    replicates: NDArray  # [step, replicate]: AC; their scatter is the tracing's error
    replicates_without_rear: NDArray
    dc_by_age: NDArray  # [year of operation, step]
    ac_by_age: NDArray
    corrected_light: NDArray  # [step]: on the front, times what warmth leaves of the power
    bifacial_light: NDArray  # [step]: on the front, plus the rear's times its bifaciality


class Energy(NamedTuple):
    """One alternative's figures. Yields are kWh/kW, and light counts 1 kWh/m² as 1 kWh/kW."""

    stage_yield: NDArray  # [stage]
    yield_replicates: NDArray  # [replicate]: their scatter is the tracing's error
    yield_by_age: NDArray  # [year of operation]
    dc_yield_by_age: NDArray
    performance_ratio: NDArray
    performance_ratio_corrected: NDArray
    performance_ratio_bifacial: NDArray
    bifacial_gain: NDArray
    gain_replicates: NDArray


def energy_of(power: Power, hours: NDArray) -> Energy:
    """The figures over lit steps that last these `hours`. The ratios follow IEC 61724-1."""
    stage_yield = power.stages @ hours
    specific_yield = stage_yield[LossStage.METER]
    gain = ratio(specific_yield, power.without_rear @ hours) - 1 if specific_yield > 0 else 0.0
    gains = ratio(hours @ power.replicates, hours @ power.replicates_without_rear)
    return Energy(
        stage_yield=stage_yield,
        yield_replicates=hours @ power.replicates,
        yield_by_age=power.ac_by_age @ hours,
        dc_yield_by_age=power.dc_by_age @ hours,
        performance_ratio=ratio(specific_yield, stage_yield[LossStage.FRONT_LIGHT]),
        performance_ratio_corrected=ratio(specific_yield, power.corrected_light @ hours),
        performance_ratio_bifacial=ratio(specific_yield, power.bifacial_light @ hours),
        bifacial_gain=np.asarray(gain),
        gain_replicates=gain + gains - gains.mean(),
    )
