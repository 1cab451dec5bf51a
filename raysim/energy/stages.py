"""The loss table, from the light on open ground to the meter."""

from enum import IntEnum


class LossStage(IntEnum):
    """Each is named after what it adds to the one before it. The first is where they start."""

    HORIZONTAL = 0
    TRANSPOSITION = 1
    HORIZON = 2
    FRONT_LIGHT = 3
    REAR_LIGHT = 4
    INCIDENCE = 5
    SOILING = 6
    SNOW = 7
    BIFACIALITY = 8
    SPECTRUM = 9
    CONCENTRATION = 10
    LIGHT_LEVEL = 11
    TEMPERATURE = 12
    OTHER_MISMATCH = 13
    ELECTRICAL_SHADING = 14
    TRACKING = 15  # of the maximum power point
    QUALITY = 16
    LIGHT_INDUCED = 17
    FIRST_YEAR = 18
    WIRING = 19
    INVERTER = 20
    CLIPPING = 21

    # Other names for the stages that end a part of the chain.
    STRINGS = TRACKING
    METER = CLIPPING


# The labels of a result's `loss`: every stage, in that order. Those of the grid follow them.
LOSS_NAMES = (
    "global horizontal",
    "transposition",
    "far horizon",
    "near shading and reflection",
    "light on the rear",
    "angle of incidence",
    "soiling",
    "snow",
    "bifaciality",
    "spectrum",
    "concentration",
    "light level and current matching",
    "temperature",
    "other mismatch",
    "electrical shading",
    "tracking",
    "module quality",
    "light-induced degradation",
    "first-year degradation",
    "wiring",
    "inverter",
    "clipping",
)

# The labels of a result's coarser `stage`, which never change, and the stage at which each ends.
COARSE_STAGES = {
    "global horizontal": LossStage.HORIZONTAL,
    "tilt, shade and reflection on the front": LossStage.FRONT_LIGHT,
    "light on the rear": LossStage.REAR_LIGHT,
    "angle of incidence": LossStage.INCIDENCE,
    "soiling": LossStage.SNOW,
    "bifaciality": LossStage.BIFACIALITY,
    "spectrum": LossStage.CONCENTRATION,
    "light level and current matching": LossStage.LIGHT_LEVEL,
    "temperature": LossStage.TEMPERATURE,
    "mismatch": LossStage.QUALITY,
    "first-year degradation": LossStage.FIRST_YEAR,
    "wiring": LossStage.WIRING,
    "inverter": LossStage.INVERTER,
    "clipping": LossStage.METER,
}
