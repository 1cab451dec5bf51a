"""Seeded small plants of every kind, with things among them, for comparing with the oracle."""

import numpy as np

import raysim
from raysim.model.survey import build_survey

KINDS = ("fixed", "vertical", "tracker", "stacked")
DEVICES = ("topcon", "perc", "heterojunction", "perovskite_silicon", "cdte")


def random_array(kind, rng, is_northern):
    orientation = str(rng.choice(["portrait", "landscape"]))
    array = {
        "rows": int(rng.integers(2, 5)),
        "columns": int(rng.integers(3, 5)),
        "orientation": orientation,
    }
    if kind == "tracker":
        tracker = {"backtrack": bool(rng.integers(2))}
        return array | {
            "gcr": rng.uniform(0.3, 0.5),
            "hub_height": 1.5,
            "tracker": tracker,
            "torque_tube": {},
        }
    if kind == "vertical":
        return array | {
            "tilt": 90,
            "azimuth": rng.uniform(70, 110),
            "pitch": rng.uniform(4, 8),
            "clearance": 0.6,
        }
    array |= {
        "tilt": rng.uniform(15, 35),
        "azimuth": (rng.uniform(-25, 25) + 180 * is_northern) % 360,
        "gcr": rng.uniform(0.4, 0.65),
        "clearance": rng.uniform(0.3, 1.2),
    }
    return array | {"rows": 2, "stack": 2, "purlins": {}} if kind == "stacked" else array


def random_plant(seed):
    """The kinds come in turn, and so do a pole, a box and a bright patch."""
    rng = np.random.default_rng(seed)
    latitude = rng.uniform(25, 55) * rng.choice([-1, 1])
    day = f"{rng.integers(1, 13):02d}-15"
    sunward = -np.sign(latitude)
    tables = {
        "site": {"latitude": latitude, "longitude": 10},
        "weather": {"clear_sky": True, "start": day, "end": day},
        "ground": {"albedo": rng.uniform(0.15, 0.5)},
        "arrays": [random_array(KINDS[seed % len(KINDS)], rng, latitude > 0)],
        "devices": [{"type": str(rng.choice(DEVICES, p=[0.4, 0.2, 0.2, 0.1, 0.1]))}],
        "system": {"stringing": str(rng.choice(["along", "across"]))},
        "output": {"modules": "none"},
        "accuracy": {"moving_sun": "none"},  # as the oracle has it
    }
    if rng.random() < 0.5:
        tables["system"]["modules_per_string"] = int(rng.integers(3, 9))
    if rng.random() < 0.4:
        tables["module"] = {"cells": {"columns": 6, "rows": 10, "half_cut": bool(rng.integers(2))}}
    if seed % 3 == 2:
        patch = {"material": 0.8, "size": [2.5, 3], "position": rng.uniform(-2, 2, 2).tolist()}
        tables["ground"]["patches"] = [patch]
        return raysim.Scene(**tables)
    box = [0.08, 0.08, 9] if seed % 3 == 0 else [2, 2, 4]
    # As near to the plant's middle, from the sunny side, as it can stand.
    for distance in np.arange(2, 30, 0.5):
        thing = {"box": box, "position": [rng.uniform(-2, 2), sunward * distance]}
        scene = raysim.Scene(**tables, objects=[thing])
        try:
            build_survey(scene, None)
        except raysim.InputError:
            continue
        return scene
    raise AssertionError("no room for the object")


def random_fence(seed):
    """Longer rows, with posts behind some of their cells, over a day of the sample weather."""
    rng = np.random.default_rng(seed)
    day = f"{rng.integers(1, 13):02d}-{rng.integers(1, 29):02d}"
    posts = {"spacing": rng.uniform(3, 6), "size": [rng.uniform(0.06, 0.12)] * 2, "across": [1.0]}
    fence = {
        "rows": int(rng.integers(1, 3)),
        "columns": int(rng.integers(7, 12)),
        "orientation": "landscape",
        "tilt": 90,
        "azimuth": rng.uniform(70, 110),
        "pitch": rng.uniform(6, 10),
        "clearance": 0.8,
        "module_gap": rng.uniform(0.02, 0.15),
        "posts": posts,
    }
    return raysim.Scene(
        accuracy={"moving_sun": "none"},  # as the oracle has it
        weather={"start": day, "end": day},
        ground={"albedo": rng.uniform(0.15, 0.4)},
        arrays=[fence],
        devices=[{"type": "heterojunction"}],
        output={"modules": "none"},
    )
