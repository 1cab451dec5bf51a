"""Flat tables under a sun at the zenith, with a lid over one module, which its labels must find."""

from functools import cache
from itertools import product

import raysim
from helpers import BLACK, SITE, instants

from . import Answer, simulate, traced

DNI = 800
FLAT = {"tilt": 0, "clearance": 1}
ARRAYS = [
    FLAT | {"name": "field", "rows": 2, "columns": 3, "stack": 2, "pitch": 6},
    FLAT | {"columns": 2, "position": [20, 0]},
]
# The tables face south, so row 1 is centred at y = -3 and its upper level spans y = -3 to -1.
# Column 3 is eastmost, from x = 0.5 to 1.5.
LID = {"box": [1, 2, 0], "position": [1, -2, 2], "material": "black"}
UNDER_THE_LID = ("field", 1, 3, 2)


@cache
def result():
    scene = raysim.Scene(
        **BLACK,
        site=SITE,
        weather={"label": "instant"},
        ground={"albedo": 0},
        arrays=ARRAYS,
        objects=[LID],
        output={"modules": "all"},
    )
    return simulate(scene, instants((DNI, 0, 0, 180)))


@cache
def answers():
    modules = [*product(["field"], [1, 2], [1, 2, 3], [1, 2]), *product(["2"], [1], [1, 2], [1])]
    arrays, rows, columns, levels = zip(*modules, strict=True)
    irradiance = [0 if module == UNDER_THE_LID else DNI for module in modules]
    return {
        "array": Answer(arrays),
        "row": Answer(rows),
        "column": Answer(columns),
        "level": Answer(levels),
        "poa_front": traced([irradiance]),
    }
