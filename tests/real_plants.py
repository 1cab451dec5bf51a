"""Seeded random plants of 200 to 10,000 modules, each over a year, and their references.

A reference solves every string at every step, with the sun moving. They are slow, so
`benchmarks/plant_references.py` makes them once, and keeps each with the hash of its inputs.
"""

import hashlib
import io
import json
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import raysim
from raysim.model.survey import build_survey
from raysim.scene.bundle import bundle

REFERENCES = Path(__file__).parent / "reference" / "plants"
REFERENCE_KEYS = {"system.sample": "all", "accuracy.target": 0.004, "accuracy.seed": 1_000}
SEEDS = range(24)
# The least modules of these. The others have 200 to 1,000.
_LARGE = {16: 1_200, 19: 1_600, 17: 2_500, 20: 4_500, 23: 9_500}
_BIG = {"length": 2.384, "width": 1.303}
_USUAL = {"length": 2.278, "width": 1.134}


@cache
def _folder():
    return tempfile.TemporaryDirectory()


def _file(seed, name, frame):
    path = Path(_folder().name) / f"{seed}-{name}.csv"
    frame.round(2).to_csv(path, index=False, lineterminator="\n")
    return str(path)


def _between(rng, low, high):
    return round(float(rng.uniform(low, high)), 2)


def _rows_and_columns(rng, modules, stack=1, shortest=18):
    columns = int(rng.integers(shortest, 30)) * max(round(np.sqrt(modules / 400)), 1)
    return {"rows": max(-(-modules // (columns * stack)), 2), "columns": columns, "stack": stack}


def _sheds(rng, modules):
    stack = int(rng.integers(1, 3))
    return _rows_and_columns(rng, modules, stack) | {
        "tilt": _between(rng, 15, 35),
        "azimuth": _between(rng, 160, 200),
        "gcr": _between(rng, 0.35, 0.6),
        "clearance": _between(rng, 0.5, 1.2),
        "module_gap": 0.02,
    }


def _trackers(rng, modules, backtrack):
    array = _rows_and_columns(rng, modules)
    return array | {
        "gcr": _between(rng, 0.3, 0.45),
        "hub_height": 1.9,
        "sections": {"columns": -(-array["columns"] // max(array["columns"] // 14, 1)), "gap": 0.4},
        "tracker": {"max_angle": 55, "backtrack": backtrack},
        "torque_tube": {},
    }


def _hills(rng, modules):
    spacing = 15 if modules < 2000 else 25
    size = int(np.sqrt(modules) * 6 / spacing) + 6
    x, y = np.indices((size, size)) * spacing
    heights = sum(
        rng.uniform(0.8, 1.6) * np.sin((x * np.cos(a) + y * np.sin(a)) / rng.uniform(20, 35) + a)
        for a in rng.uniform(0, 2 * np.pi, 3)
    )
    return {"terrain": {"heights": heights.round(2).tolist(), "spacing": spacing}}


def _mixed_layout(seed, rng, modules):
    """Rows of any azimuth and tilt in one layout file, close enough to shade each other."""
    columns = rng.integers(10, 27, modules // 18 + 3)
    columns = columns[: np.searchsorted(np.cumsum(columns), modules) + 1]
    side = int(np.ceil(np.sqrt(len(columns))))
    places = np.arange(len(columns))
    rows = pd.DataFrame(
        {
            "x": places % side * 32.0,
            "y": places // side * 32.0,
            "tilt": rng.uniform(5, 60, len(places)),
            "azimuth": rng.choice([90, 135, 180, 225, 270], len(places)) + rng.uniform(-15, 15),
            "columns": columns,
        }
    )
    return {"arrays": [{"layout": _file(seed, "rows", rows), "clearance": 0.8}]}


def _east_west(seed, rng, modules):
    pairs = _rows_and_columns(rng, modules // 2 + 1) | {
        "east_west": True,
        "tilt": _between(rng, 30, 50),
        "azimuth": _between(rng, 75, 105),
        "gcr": _between(rng, 0.45, 0.8),
        "ridge_gap": _between(rng, 0.1, 0.4),
        "clearance": _between(rng, 0.4, 1),
    }
    return {"arrays": [pairs]}


def _fences(seed, rng, modules):
    fence = _rows_and_columns(rng, modules, stack=2, shortest=14) | {
        "orientation": "landscape",
        "tilt": 90,
        "azimuth": _between(rng, 70, 110),
        "pitch": _between(rng, 6, 12),
        "clearance": 0.8,
        "module_gap": 0.12,
    }
    if seed % 16 < 8:
        fence["posts"] = {"spacing": _between(rng, 4, 6), "size": [0.08, 0.08], "across": [1.0]}
    return {"arrays": [fence], "devices": [{"type": "heterojunction"}]}


def _on_hills(seed, rng, modules):
    """Trackers that backtrack as on level land or not at all, or fixed tables."""
    array = _sheds(rng, modules) if seed > 16 else _trackers(rng, modules, backtrack=seed < 8)
    return {"arrays": [array], "ground": _hills(rng, modules)}


def _terrain_backtracking(seed, rng, modules):
    return {"arrays": [_trackers(rng, modules, "terrain")], "ground": _hills(rng, modules)}


def _among_things(seed, rng, modules):
    """Walls and poles, each as near a random place as it can stand; and a small far array."""
    arrays = [_sheds(rng, modules) | {"posts": {}}, _sheds(rng, 50) | {"position": [0, 70]}]
    objects = []
    for box in ([0.4, 30, 5], [25, 0.4, 4], [0.2, 0.2, 12], [0.2, 0.2, 12], [4, 3, 4]):
        direction = np.array([np.cos(angle := rng.uniform(-3.4, 0.3)), np.sin(angle)])
        for distance in np.arange(rng.uniform(0, 10), 100, 1.5):
            thing = {"box": box, "position": (distance * direction).round(2).tolist()}
            try:
                build_survey(raysim.Scene(module=_USUAL, arrays=arrays, objects=[thing]), None)
            except raysim.InputError:
                continue
            objects.append(thing)
            break
    return {"arrays": arrays, "objects": objects}


def _short_strings(seed, rng, modules):
    """A filled plot, whose rows differ in length."""
    side = float(np.sqrt(modules * 2.6 / 0.5) + 8)
    corners = np.array([[-0.6, -0.5], [0.5, -0.45], [0.6, 0.3], [0, 0.65], [-0.45, 0.4]]) * side
    array = {
        "fill": {"boundary": corners.round(1).tolist(), "setback": 1},
        "tilt": _between(rng, 15, 30),
        "gcr": 0.5,
        "clearance": _between(rng, 0.3, 0.8),
        "orientation": str(rng.choice(["portrait", "landscape"])),
        "rails": {},
    }
    return {"arrays": [array], "system": {"modules_per_string": int(rng.integers(3, 9))}}


def _two_modules(seed, rng, modules):
    """Three arrays of two kinds of module, on unequal inverters."""
    reach = float(np.sqrt(modules) * 4 + 30)
    carport = _sheds(rng, modules // 6 + 1) | {"tilt": 8, "azimuth": 240, "clearance": 2.6}
    return {
        "modules": {"big": _BIG},
        "arrays": [
            _sheds(rng, modules // 2)
            | {"name": "north", "module": "big", "device": "hjt", "modules_per_string": 22},
            _trackers(rng, modules // 3, True) | {"name": "east", "position": [round(reach), 0]},
            carport | {"name": "carport", "position": [0, -round(reach)]},
        ],
        "devices": [{"type": "topcon"}, {"type": "heterojunction", "name": "hjt"}],
        "inverters": [
            {"arrays": ["north", "carport"], "count": 2 + modules // 400, "dc_ac_ratio": 1.45},
            {"arrays": ["east"], "dc_ac_ratio": _between(rng, 1, 1.6), "efficiency": 0.97},
        ],
    }


KINDS = (
    _mixed_layout,
    _east_west,
    _fences,
    _on_hills,
    _terrain_backtracking,
    _among_things,
    _short_strings,
    _two_modules,
)


def kind_of(seed):
    return KINDS[seed % len(KINDS)].__name__.strip("_").replace("_", " ")


def real_plant(seed):
    """The kinds come in turn. The weather is the default year."""
    rng = np.random.default_rng([seed, 2])
    modules = _LARGE.get(seed, int(200 * 4 ** rng.random()))
    tables = KINDS[seed % len(KINDS)](seed, rng, modules)
    ground = {"albedo": _between(rng, 0.15, 0.45)} | tables.pop("ground", {})
    system = {"inverter": {"dc_ac_ratio": _between(rng, 1.0, 1.4)}}
    system = ({} if "inverters" in tables else system) | tables.pop("system", {})
    usual = {"module": _USUAL, "devices": [{"type": "topcon"}], "output": {"modules": "none"}}
    return raysim.Scene(**usual | tables, ground=ground, system=system)


def inputs_hash(scene):
    """Of the keys that were given, the files that they name and the reference's own keys."""
    packed = bundle(scene.updated(REFERENCE_KEYS), {})
    text = json.dumps(packed.tables, sort_keys=True)
    for path, contents in packed.files.items():
        text = text.replace(json.dumps(path), repr(list(contents.values())))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def reference_path(seed):
    return REFERENCES / f"{seed:02d}.npz"


def save_reference(seed, values):
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **values)
    reference_path(seed).write_bytes(buffer.getvalue())


def reference_of(seed):
    """Its values by name, or None if there is none for today's inputs."""
    if not reference_path(seed).exists():
        return None
    with np.load(reference_path(seed)) as file:
        values = dict(file)
    return values if values["inputs"] == inputs_hash(real_plant(seed)) else None


def _z_scores(found, reference, name):
    """Differences over the error of run and reference together, which is no less than 0.03%."""
    truth = reference[name]
    error = np.hypot(found[f"{name}_error"].values, reference[f"{name}_error"])
    return np.atleast_1d((found[name].values - truth) / np.maximum(error, 0.0003 * truth))


class Misses(NamedTuple):
    """A default run's, against its reference. All but the z-scores are relative."""

    specific_yield: float
    stated_error: float
    hourly: float  # RMS, of the AC power above 10% of the inverters' rating
    front: float  # against the mean of `every_module`
    rear: float
    z_scores: dict  # by variable


def misses_of(seed, run_seed=0):
    reference = reference_of(seed)
    assert reference is not None, "its inputs changed: run benchmarks/plant_references.py"
    found = raysim.simulate(real_plant(seed), seed=run_seed, progress=False).isel(device=0)
    load = reference["load"].astype(float)
    counts = load > 0.1
    hourly = found.power_ac.values[counts] / reference["rating"] / load[counts] - 1
    front, rear = reference["insolation"]
    names = ("specific_yield", "array_energy", "inverter_energy", "monthly_energy")
    return Misses(
        specific_yield=float(found.specific_yield / reference["specific_yield"]) - 1,
        stated_error=float(found.specific_yield_error / found.specific_yield),
        hourly=float(np.sqrt(np.mean(hourly**2))),
        front=found.plant_insolation_front.item() / front - 1,
        rear=found.plant_insolation_rear.item() / rear - 1,
        z_scores={name: _z_scores(found, reference, name) for name in names},
    )
