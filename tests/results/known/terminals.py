"""One real module and one ideal tandem on four terminals, each flashed once, by pvlib's diode."""

from functools import cache

import numpy as np
import pvlib

import raysim
from helpers import SITE, instants
from raysim.energy.devices import devices_of
from raysim.energy.real_modules import with_module_size

from . import Answer, plant, simulate

REAL = {"cec": plant.DEVICES[0]["cec"], "bifaciality": 0}
TANDEM = {"junctions": [{"band_gap": 1.7}, {"band_gap": 1.1}], "terminals": 4}
SUNS = 0.6
CELSIUS = 40.0
MODULES = 3
SCENE = raysim.Scene(
    site=SITE,
    weather={"label": "middle", "step": 30},
    spectrum={"model": "am1.5g"},
    ground={"albedo": 0},
    module={"iam": "none"},
    arrays=[{"tilt": 0, "clearance": 1, "columns": MODULES}],
    devices=[REAL, TANDEM],
    system={
        **dict.fromkeys(("soiling", "wiring", "first_year_loss"), 0),
        "temperature": {"model": "fixed", "celsius": CELSIUS},
        "mppt": {},
    },
    output={"modules": "none", "key_points": True},
)


@cache
def result():
    return simulate(SCENE, instants((1000 * SUNS, 0, 0.001, 180)), accuracy=0.01)


@cache
def answers():
    """A curve's peak is taken from among its points, and an input's lie 0.55% apart."""
    _, tandem = devices_of(with_module_size(SCENE))
    diodes = [plant.diode(REAL, 1000 * SUNS, CELSIUS)]
    diodes += [model(np.array(SUNS), np.array(CELSIUS))[:5] for model in tandem.diodes]
    real, top, bottom = (pvlib.pvsystem.singlediode(*each, method="brentq") for each in diodes)

    def by_pair(name):
        return np.hstack([real[name], 0, top[name], bottom[name]]).reshape(1, 2, 2)

    watts = by_pair("p_mp")
    corner = by_pair("i_sc") * by_pair("v_oc")
    return {
        "terminal_pair": Answer([1, 2]),
        "short_circuit_current": Answer(by_pair("i_sc"), rtol=0.002),
        "open_circuit_voltage": Answer(by_pair("v_oc"), rtol=0.001),
        "fill_factor": Answer(watts / np.maximum(corner, 1e-9), rtol=0.001),
        "terminal_power_dc": Answer(MODULES * watts, rtol=0.003),
        "terminal_energy_dc": Answer(MODULES * watts[0] / 2000, rtol=0.003),
        "voltage_dc": Answer([[MODULES * by_pair("v_mp")[0, 0, 0], np.nan]], rtol=0.006),
    }
