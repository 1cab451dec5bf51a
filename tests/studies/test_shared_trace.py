"""A case that shares a trace with others gives what it gives when it is run alone."""

import numpy as np
import pytest

import raysim
from helpers import SHED, SITE, free, instants, mounted, thorough

SCENE = {
    "site": SITE,
    "weather": {"label": "middle", "step": 60},
    "materials": {"net": {"reflectance": 0.1, "transmittance": 0.5}, "wall": {"reflectance": 0.5}},
    "ground": {"albedo": 0.2, "strips": [{"material": 0.6, "width": 2, "offset": 1}]},
    "arrays": [SHED],
    "objects": [
        {"box": [6, 6, 0], "position": [20, 0, 2], "material": "net"},
        {"box": [6, 0.2, 3], "position": [0, 8], "material": "wall"},
    ],
    "sensors": [mounted("rear"), free("under", [20, 0, 1]), free("facing", [0, 7, 2], [0, 1, 0])],
    "output": {"modules": "none"},
}
KEYS = [
    "ground.albedo",
    "ground.strips.0.material",
    "materials.net.transmittance",
    "materials.wall.reflectance",
]
# At noon in three months, so that monthly values are told apart.
WEATHER = instants(*[(800, 120, 30, 180)] * 70).iloc[[0, 31, 69]]


def random_value(key, rng):
    """From a few round numbers, so that colours often agree in some cases and not in others."""
    greys = [0.05, 0.2, 0.4, 0.6, 0.8]
    kind = rng.random()
    if key.startswith("ground") and kind < 0.2:
        return str(rng.choice(["sand", "green_grass"]))
    if key == "ground.albedo" and kind < 0.5:
        return rng.choice(greys, 12).tolist()
    return float(rng.choice(greys))


def assert_as_alone(scene, cases, folder):
    path = folder / "weather.csv"
    WEATHER.to_csv(path, index_label="time")
    scene = scene.updated({"weather.file": str(path)})
    swept = raysim.sweep(scene, cases=cases, accuracy=0.005)
    for number, changes in enumerate(cases):
        alone = raysim.simulate(scene.updated(changes), accuracy=0.005)
        found = swept.isel(case=number)
        error = np.hypot(found.insolation_error.values, alone.insolation_error.values)
        # A tenth of the target may land in the slot of a like colour, in each of the two.
        allowed = 5 * error + 0.002 * alone.insolation.values
        assert (abs(found.insolation.values - alone.insolation.values) < allowed).all(), changes


@pytest.mark.filterwarnings("ignore::raysim.InputWarning")
@pytest.mark.parametrize("seed", [0, *map(thorough, range(1, 5))])
def test_random_cases_are_as_if_run_alone(seed, tmp_path):
    rng = np.random.default_rng(seed)
    varied = rng.choice(KEYS, rng.integers(2, 5), replace=False).tolist()
    cases = [{key: random_value(key, rng) for key in varied} for _ in range(7)]
    assert_as_alone(raysim.Scene(**SCENE), cases, tmp_path)


@pytest.mark.filterwarnings("ignore::raysim.InputWarning")
def test_a_key_that_varies_only_in_cases_of_middling_brightness_still_counts(tmp_path):
    pairs = [(0.2, 0.5), (0.05, 0.5), (0.6, 0.5), (0.2, 0.4), (0.2, 0.8)]
    cases = [
        {"ground.albedo": albedo, "materials.net.transmittance": passed} for albedo, passed in pairs
    ]
    assert_as_alone(raysim.Scene(**SCENE), cases, tmp_path)
