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
    BIFACIALITY = 7
    SPECTRUM = 8
    LIGHT_LEVEL = 9
    TEMPERATURE = 10
    OTHER_MISMATCH = 11
    ELECTRICAL_SHADING = 12
    FIRST_YEAR = 13
    WIRING = 14
    INVERTER = 15
    CLIPPING = 16

    # Other names for the stages that end a part of the chain.
    STRINGS = ELECTRICAL_SHADING
    METER = CLIPPING


# The labels of a result's `loss`: every stage, in that order.
LOSS_NAMES = (
    "global horizontal",
    "transposition",
    "far horizon",
    "near shading and reflection",
    "light on the rear",
    "angle of incidence",
    "soiling",
    "bifaciality",
    "spectrum",
    "light level and current matching",
    "temperature",
    "other mismatch",
    "electrical shading",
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
    "soiling": LossStage.SOILING,
    "bifaciality": LossStage.BIFACIALITY,
    "spectrum": LossStage.SPECTRUM,
    "light level and current matching": LossStage.LIGHT_LEVEL,
    "temperature": LossStage.TEMPERATURE,
    "mismatch": LossStage.STRINGS,
    "first-year degradation": LossStage.FIRST_YEAR,
    "wiring": LossStage.WIRING,
    "inverter": LossStage.INVERTER,
    "clipping": LossStage.METER,
}
