"""An upright black module in beam light alone, with a tinted sheet before it and one behind.

A sheet is parallel to the module, so its shadow is the same rectangle, shifted. The module faces
south: cell columns run east along x, and cell rows up along z.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import raysim
from helpers import BLACK, SITE

from . import Answer, simulate
from .daylight import share, total

WIDTH = 1.0
LENGTH = 2.0
CLEARANCE = 1.0
THICKNESS = 0.0001  # so little that both faces can be taken to lie at y = 0
CELLS = {"columns": 3, "rows": 4, "gap": 0.15, "margin": 0.05, "glass_glass": False}
TRANSMITTANCE = 0.4
TARGET = 0.001
# Five standard errors, if one of a side's two lit steps has all the error.
TOLERANCE = 5 * np.sqrt(2) * TARGET


class Sheet(NamedTuple):
    """Metres."""

    x: tuple[float, float]
    y: float
    z: tuple[float, float]


# Each edge of a shadow falls in a gap or halves a cell. Elsewhere the first few points traced on a
# cell can agree by chance on a wrong share. The two shadows on the rear fall on different cells.
SHEETS = {
    "front": Sheet(x=(-2.0, 0.0), y=-0.3, z=(0.5, 2.456)),
    "rear": Sheet(x=(0.0, 0.36), y=0.5, z=(1.74, 5.0)),
}
WEATHER = pd.DataFrame(
    [
        (700, 0, 60, 150),
        (500, 0, 60, 210),
        (np.nan, np.nan, 50, 270),
        (600, 0, 70, 340),
        (300, 0, 65, 20),
        (0, 0, 100, 60),
    ],
    pd.date_range("2021-06-01 11:00", periods=6, freq="30min", tz="-05:00"),
    ["dni", "dhi", "solar_zenith", "solar_azimuth"],
)


def _as_object(sheet):
    return {
        "box": [np.ptp(sheet.x), 0, np.ptp(sheet.z)],
        "position": [np.mean(sheet.x), sheet.y, sheet.z[0]],
        "material": "tinted",
    }


@cache
def result():
    size = {"width": WIDTH, "length": LENGTH, "thickness": THICKNESS}
    scene = raysim.Scene(
        site=SITE,
        weather={"label": "start"},
        ground={"albedo": 0},
        materials=BLACK["materials"] | {"tinted": {"transmittance": TRANSMITTANCE}},
        module=BLACK["module"] | size | {"cells": CELLS},
        arrays=[{"tilt": 90, "clearance": CLEARANCE}],
        objects=[_as_object(sheet) for sheet in SHEETS.values()],
        output={"cells": True},
    )
    return simulate(scene, WEATHER, TARGET)


def _covered(shadow, shift, edge, side, count):
    """[step, cell]: the share of each cell's side within a shadow, along one axis."""
    size = (side - 2 * CELLS["margin"] - (count - 1) * CELLS["gap"]) / count
    starts = edge + CELLS["margin"] + np.arange(count) * (size + CELLS["gap"])
    low = np.maximum(starts, shadow[0] + shift[:, None])
    high = np.minimum(starts + size, shadow[1] + shift[:, None])
    return np.maximum(high - low, 0) / size


def _irradiance(side):
    """[step, module, cell row, cell column] in W/m²."""
    zenith = np.radians(WEATHER.solar_zenith.to_numpy())
    azimuth = np.radians(WEATHER.solar_azimuth.to_numpy())
    east = np.sin(zenith) * np.sin(azimuth)
    north = np.sin(zenith) * np.cos(azimuth)
    up = np.cos(zenith)

    sheet = SHEETS[side]
    unshaded = WEATHER.dni.to_numpy() * np.maximum(north * np.sign(sheet.y), 0)
    distance = sheet.y / north  # along the beam, from the module to the sheet
    columns = _covered(sheet.x, -distance * east, -WIDTH / 2, WIDTH, CELLS["columns"])
    rows = _covered(sheet.z, -distance * up, CLEARANCE, LENGTH, CELLS["rows"])
    shaded = rows[:, None, :, None] * columns[:, None, None, :]
    return unshaded[:, None, None, None] * (1 - (1 - TRANSMITTANCE) * shaded)


def _nonuniformity(cells):
    brightest = cells.max(axis=(-2, -1))
    darkest = cells.min(axis=(-2, -1))
    return share(brightest - darkest, brightest + darkest)


@cache
def answers():
    front = _irradiance("front")
    rear = _irradiance("rear")
    lights = {
        "poa_front": front.mean(axis=(-2, -1)),
        "poa_rear": rear.mean(axis=(-2, -1)),
        "cell_front": front,
        "cell_rear": rear,
        "cell_insolation_front": total(front),
        "cell_insolation_rear": total(rear),
        "nonuniformity_rear": _nonuniformity(rear),
        "insolation_nonuniformity_rear": _nonuniformity(total(rear)),
    }
    return {name: Answer(values, rtol=TOLERANCE) for name, values in lights.items()} | {
        "cell_row": Answer([1, 2, 3, 4]),
        "cell_column": Answer([1, 2, 3]),
    }
