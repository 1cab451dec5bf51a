"""A map of open ground through three whole days, with a tinted sheet just over one of its tiles."""

from functools import cache

import numpy as np

import raysim

from . import Answer, daylight, simulate
from .daylight import monthly, total

TRANSMITTANCE = 0.4
# Six tiles, so wide beside the sheet's height that the light which slips under its edge is nothing.
MAP = {"size": [150, 80], "position": [10, -20], "resolution": 50}
SHEET = {"box": [50, 40, 0], "position": [60, -40, 0.01], "material": "tinted"}
PASSED = np.array([[1, 1, TRANSMITTANCE], [1, 1, 1]])  # [map_y, map_x]
TARGET = 0.0002
TOLERANCE = 5 * 3 * TARGET  # five standard errors of a month, which is held to three targets


@cache
def result():
    scene = raysim.Scene(**daylight.TABLES).updated(
        {"materials.tinted": {"transmittance": TRANSMITTANCE}, "objects": [SHEET], "map": MAP}
    )
    return simulate(scene, daylight.whole_weather(), TARGET)


@cache
def answers():
    spectra = daylight.plane(0, 0, daylight.whole_weather()).arriving
    irradiance = spectra.sum(axis=1)[:, None, None] * PASSED
    # In mmol/m²/h, whose total is in mol/m².
    photons = daylight.photosynthetic(spectra)[:, None, None] * PASSED * 3600 / 1000
    days_in_month = np.array([2, *[np.nan] * 10, 1])
    lights = {
        "map_insolation": total(irradiance),
        "map_par": total(photons),
        "map_dli": total(photons) / len(daylight.DAYS),
        "map_monthly_insolation": monthly(irradiance),
        "map_monthly_par": monthly(photons),
        "map_monthly_dli": monthly(photons) / days_in_month[:, None, None],
    }
    return {name: Answer(values, rtol=TOLERANCE) for name, values in lights.items()} | {
        "map_x": Answer([-40, 10, 60]),
        "map_y": Answer([-40, 0]),
    }
