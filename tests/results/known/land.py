"""A map over two rows, whose land is 6 m from east to west and 8 m from south to north."""

from functools import cache

import raysim

from . import Answer, daylight, simulate

SCENE = raysim.Scene(**daylight.TABLES).updated(
    {
        "module.width": 1,
        "arrays": [{"rows": 2, "columns": 6, "tilt": 20, "pitch": 4, "clearance": 1}],
        "map": {"size": [12, 12], "position": [2, 2], "resolution": 4},
        "output.modules": "none",
    }
)


@cache
def result():
    return simulate(SCENE, daylight.weather(), accuracy=0.05)


def answers():
    return {"map_under_plant": Answer([[0.75, 0.75, 0], [0.75, 0.75, 0], [0, 0, 0]])}
