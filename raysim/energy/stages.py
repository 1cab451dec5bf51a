"""The stages of the loss table, from the light on open ground to the meter."""

from enum import IntEnum


class LossStage(IntEnum):
    """Each is named after what it adds to the one before it. The first is where they start."""

    HORIZONTAL = 0
    FRONT_LIGHT = 1
    REAR_LIGHT = 2
    INCIDENCE = 3
    SOILING = 4
    BIFACIALITY = 5
    SPECTRUM = 6
    LIGHT_LEVEL = 7
    TEMPERATURE = 8
    MISMATCH = 9
    FIRST_YEAR = 10
    WIRING = 11
    INVERTER = 12
    CLIPPING = 13
    METER = CLIPPING  # another name for the last, which is the yield


# The released labels of a result's `stage`, in that order.
STAGE_NAMES = (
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
