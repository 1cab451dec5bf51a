"""The whole plant's energy against the oracle, and its stated error against its scatter; and the
moving sun against short steps.

    python benchmarks/whole_plant.py [oracle] [scatter] [stripes] [still]

It writes its tables into docs/validation.md, and takes about half an hour on two cores. Its scenes
are made up, under the default weather. Steps of two minutes hold each hour's DNI and DHI.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import raysim
from pages import write_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from helpers import in_short_steps
from oracle import Truth, oracle
from random_plants import random_fence, random_plant

PLANTS = range(100, 112)  # not the seeds of the tests
FENCES = range(100, 104)
SEEDS = range(20)
ORACLE_SEEDS = range(101, 105)
FIRST_PATHS = 1024
ORACLE_ERROR = 0.0005  # the standard error of its yield, at most


def tight_oracle(scene):
    """The mean of independent oracles, with as many paths as it takes; and its yield's error."""
    paths = FIRST_PATHS
    while True:
        truths = [oracle(scene.updated({"accuracy.seed": seed}), paths) for seed in ORACLE_SEEDS]
        yields = np.array([truth.specific_yield for truth in truths])
        error = yields.std(ddof=1) / np.sqrt(len(yields)) / yields.mean()
        if error <= ORACLE_ERROR:
            return Truth(*(np.mean(field, axis=0) for field in zip(*truths, strict=True))), error
        paths *= 4


def misses(scene):
    """Relative: of the yield, the hourly power and the rear's light; and the oracle's own error."""
    truth, own_error = tight_oracle(scene)
    found = raysim.simulate(scene, progress=False)
    power = (found.power_ac / found.rated_power).values[:, 0] / 1000
    counts = truth.power_ac > 0.1
    return [
        found.specific_yield.item() / truth.specific_yield - 1,
        np.sqrt(np.mean((power[counts] / truth.power_ac[counts] - 1) ** 2)),
        found.plant_insolation_rear.item() / truth.insolation[:, 1].mean() - 1,
        own_error,
    ]


def against_the_oracle():
    found = []
    for scene in [*map(random_plant, PLANTS), *map(random_fence, FENCES)]:
        found.append(misses(scene))
        print(len(found), np.round(100 * np.array(found[-1]), 2), flush=True)
    names = [
        "Yield",
        "Hourly AC power above 10% of the rating, RMS",
        "Rear insolation",
        "The oracle's own standard error, over four seeds",
    ]
    sizes = np.abs(found).T
    rows = [
        [name, f"{own.mean():.2%}", f"{own.max():.2%}"]
        for name, own in zip(names, sizes, strict=True)
    ]
    write_table(
        "validation.md", "oracle", ["Difference from the oracle", "Mean size", "Worst"], rows
    )


def scatter_over_seeds():
    scene = raysim.Scene(
        weather={"start": "11-01", "end": "12-31"},
        arrays=[{"rows": 60, "columns": 208, "tilt": 25, "pitch": 4, "clearance": 0.8}],
        objects=[
            {"box": [8, 1, 6], "position": [x, y]} for x, y in [(-50, 0), (15, 40), (70, -60)]
        ],
        devices=[{"type": "topcon"}],
        output={"modules": "none"},
    )
    results = [raysim.simulate(scene, seed=seed, progress=False) for seed in SEEDS]
    yields = np.array([result.specific_yield.item() for result in results])
    stated = np.sqrt(np.mean([result.specific_yield_error.item() ** 2 for result in results]))
    scatter = yields.std(ddof=1)
    row = [
        f"{scatter / yields.mean():.3%}",
        f"{stated / yields.mean():.3%}",
        f"{scatter / stated:.2f}",
    ]
    write_table(
        "validation.md", "scatter", ["Scatter of the yield", "Stated error", "Ratio"], [row]
    )


def stripes():
    year = raysim.Scene(
        arrays=[{"rows": 5, "columns": 30, "pitch": 5.7, "hub_height": 1.5, "tracker": {}}],
        sensors=[
            {"name": f"at {x:.2f}", "position": [x, 0, 0.05], "normal": [0, 0, 1]}
            for x in np.linspace(0, 5.7, 30, endpoint=False)
        ],
        output={"modules": "none", "bands": False},
    )
    moving = raysim.simulate(year, progress=False)
    still = raysim.simulate(year.updated({"accuracy.moving_sun": "none"}), progress=False)
    totals = year.updated({"output.time_series": False, "accuracy.target": 0.001})
    truth = in_short_steps(totals, moving, minutes=2)
    rows = []
    for name, found in (("Moving, the default", moving), ("Still", still)):
        whole = abs(found.insolation / truth.insolation - 1).max()
        june = abs(found.monthly_insolation / truth.monthly_insolation - 1).sel(month=6).max()
        rows.append([name, f"{whole:.2%}", f"{june:.2%}"])
    write_table("validation.md", "stripes", ["The sun", "Year", "June"], rows)


def still_sun():
    """The templates are as they come, but for the clear day and the backtracking that are named."""
    scenes = Path(__file__).parents[1] / "scenes"
    fence = raysim.load_scene(scenes / "vertical.toml")
    trackers = raysim.load_scene(scenes / "tracker-1p.toml")
    clear_day = {
        "site": {"latitude": 36.1, "longitude": -79.95},
        "weather": {"clear_sky": True, "start": "03-21", "end": "03-21"},
    }
    cases = {
        "`vertical`, a clear 21 March": fence.updated(clear_day),
        "`vertical`, the year": fence,
        "`tracker-1p` with no backtracking, a clear 21 March": trackers.updated(
            clear_day | {"arrays.0.tracker.backtrack": False}
        ),
    }
    rows = []
    for name, scene in cases.items():
        still, moving = (
            raysim.simulate(scene.updated({"accuracy.moving_sun": sun}), progress=False)
            for sun in ("none", "all")
        )
        error = (still.energy_ac / moving.energy_ac).item() - 1
        rows.append([name, f"{error:+.1%}"])
    write_table("validation.md", "still", ["Plant", "Energy"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", raysim.InputWarning)
    parts = {"oracle": against_the_oracle, "scatter": scatter_over_seeds, "stripes": stripes}
    parts["still"] = still_sun
    for name in sys.argv[1:] or parts:
        parts[name]()
