"""Default years of the seeded irregular plants against their references, for docs/validation.md.

    python benchmarks/irregular_plants.py [accuracy] [arrays]

`accuracy` takes the plants that `plant_references.py` has made. `arrays` prints the time of 300
arrays over that of the same modules as one.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

import raysim
from pages import write_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from real_plants import SEEDS, kind_of, misses_of, reference_of

_SCORED = {
    "specific_yield": "Plants",
    "array_energy": "Arrays",
    "inverter_energy": "Inverters",
    "monthly_energy": "Months",
}


def _row(name, values):
    sizes = np.abs(values)
    return [name, f"{sizes.mean():.2%}", f"{sizes.max():.2%}"]


def accuracy():
    seeds = [seed for seed in SEEDS if reference_of(seed)]
    found = []
    for seed in seeds:
        found.append(misses_of(seed))
        percents = np.round(100 * np.array(found[-1][:-1]), 3)
        print(seed, kind_of(seed), percents, found[-1].z_scores["specific_yield"], flush=True)
    yields, errors, hourly, fronts, rears, scores = zip(*found, strict=True)
    audits = [each["specific_yield"] / each["audit"][0] - 1 for each in map(reference_of, seeds)]
    audit_errors = [each["audit"][1] / each["audit"][0] for each in map(reference_of, seeds)]
    rows = [
        _row("Yield, against the reference", yields),
        _row("Its stated error", errors),
        _row("Hourly AC power above 10% of the rating, RMS", hourly),
        _row("Front insolation, against the mean of `every_module`", fronts),
        _row("Rear insolation, likewise", rears),
        _row("The reference's yield, against the audit's", audits),
        _row("The audit's error", audit_errors),
    ]
    write_table("validation.md", "irregular", [f"{len(seeds)} plants", "Mean size", "Worst"], rows)

    rows = []
    for name, label in _SCORED.items():
        z = np.concatenate([each[name] for each in scores])
        rows.append([label, str(len(z)), f"{z.mean():+.2f}", f"{np.sqrt(np.mean(z**2)):.2f}"])
    write_table("validation.md", "scores", ["Energy of", "Count", "Mean", "RMS"], rows)


def _seconds(arrays):
    scene = raysim.Scene(arrays=arrays, devices=[{"type": "topcon"}], output={"modules": "none"})
    start = time.perf_counter()
    raysim.simulate(scene, progress=False)
    return time.perf_counter() - start


def arrays():
    row = {"columns": 26, "tilt": 25, "clearance": 0.8}
    one = [row | {"rows": 300, "pitch": 5}]
    many = [row | {"position": [0, 5 * number]} for number in range(300)]
    _seconds([row])  # which loads the kernels
    print(f"300 arrays take {_seconds(many) / _seconds(one):.2f} times as long as one")


if __name__ == "__main__":
    warnings.simplefilter("ignore", raysim.InputWarning)
    parts = {"accuracy": accuracy, "arrays": arrays}
    for name in sys.argv[1:] or parts:
        parts[name]()
