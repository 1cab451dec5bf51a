"""One timed job, in a process of its own, under whichever raysim is installed.

    python benchmarks/release_jobs.py JOB TEMPLATES [host]

It prints the job's seconds or, with `host`, those that would stay on the host beside a card.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import jobs
import raysim
from jobs import standard

SHORT = {"weather.end": "01-01", "accuracy.target": 0.2}


def output_of(python, *arguments, threads=1):
    limits = {f"{library}_NUM_THREADS": str(threads) for library in ("NUMBA", "OMP", "OPENBLAS")}
    environment = os.environ | limits
    done = subprocess.run([python, *arguments], env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout.strip()


def seconds_of(python, job, templates, *options, threads=1):
    """Run this script under that Python."""
    return float(output_of(python, __file__, job, templates, *options, threads=threads))


def on_rolling_ground(scene):
    """Hills of up to 6 m, 380 m apart across the rows and 750 m along them."""
    x, y = np.meshgrid(np.arange(-1000, 1001, 10.0), np.arange(-450, 451, 10.0))
    heights = 3 + 2 * np.sin(x / 60) + np.sin(y / 120 + np.sin(x / 150))
    return scene.updated({"ground.terrain": {"heights": heights.tolist(), "spacing": 10}})


def work_of(name, templates, folder):
    """A function that does the job."""
    options = {"backend": "cpu", "progress": False}
    if name == "sweep":
        vary = {"arrays.0.tilt": range(15, 40, 5), "arrays.0.gcr": np.linspace(0.3, 0.5, 5)}
        return lambda: raysim.sweep(standard(), vary, **options)
    if name == "placement":
        return lambda: raysim.place_sensors(standard(), count=3, **options)
    if name == "standard":
        scene = standard()
    elif name == "all modules":
        scene = standard(jobs.ALL_MODULES)
        options["output"] = folder / "result.h5"
    elif name == "100 MW":
        scene = standard(jobs.whole_plant(300))
    elif name == "20 MW on hills":
        scene = on_rolling_ground(standard(jobs.whole_plant(60)))
    else:
        scene = templates / f"{name}.toml"
    return lambda: raysim.simulate(scene, **options)


def main(name, templates, host=None):
    warnings.simplefilter("ignore")
    warm_up = raysim.load_scene(Path(templates) / "sheds.toml").updated(SHORT)
    raysim.simulate(warm_up, backend="cpu", progress=False)
    with tempfile.TemporaryDirectory() as folder:
        work = work_of(name, Path(templates), Path(folder))
        if host:
            from host_share import host_seconds

            return host_seconds(work)
        start = time.perf_counter()
        work()
        return time.perf_counter() - start


if __name__ == "__main__":
    print(main(*sys.argv[1:]))
