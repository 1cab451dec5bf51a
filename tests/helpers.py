"""Scenes, weather and assertions that many tests share."""

import importlib
import os
import shutil
import subprocess
import sys
import warnings
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import raysim
from raysim.backends.choice import cpu_backend
from raysim.measuring.everything import measure_in_memory
from raysim.model.building import build_model
from raysim.progress import Progress
from raysim.tracing.start import start_tracing
from raysim.weather.loading import load_weather

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
CASES = ROOT / "tests" / "cases"
SITE = {"latitude": 36.1, "longitude": -79.95}
DAY = {"start": "06-30", "end": "06-30"}
SHED = {"rows": 3, "columns": 9, "tilt": 25, "pitch": 5, "clearance": 0.8}
TRACKER = {"rows": 3, "columns": 9, "pitch": 5, "hub_height": 1.5, "tracker": {}}
BLACK = {"materials": {"black": {"reflectance": 0}}, "module": {"front": "black", "back": "black"}}


def lacking(reason):
    """Skip in a plain clone; CI has everything, so there a lack is a failure."""
    (pytest.fail if os.environ.get("RAYSIM_FULL_TESTS") else pytest.skip)(reason)


def shared(name):
    """The path of a public data file. Once their folder is named, a missing one is a failure."""
    folder = os.environ.get("RAYSIM_TEST_DATA")
    if not folder:
        pytest.skip(f"needs the public data file {name}: set RAYSIM_TEST_DATA to their folder")
    # Some tests change directory, so a relative folder counts from the repository's root.
    path = ROOT / folder / name
    if not path.exists():
        pytest.fail(f"RAYSIM_TEST_DATA is set, but there is no {path}")
    return path


def peer(module):
    try:
        return importlib.import_module(module)
    except ImportError:
        return lacking(f"needs {module}")


def tool(name):
    return shutil.which(name) or lacking(f"needs {name} on the PATH")


@contextmanager
def no_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", raysim.InputWarning)
        yield


def thorough(*values, **options):
    """A case of a parametrised test that runs only with --thorough."""
    return pytest.param(*values, marks=pytest.mark.thorough, **options)


def free(name, position, normal=(0, 0, 1), **others):
    return {"name": name, "position": position, "normal": normal, **others}


def mounted(side, across=0.5, name=None, **others):
    return {"name": name or side, "side": side, "across": across, **others}


def instants(*rows, **columns):
    """Weather from (dni, dhi, zenith, azimuth) rows, a day apart."""
    times = pd.date_range("2021-06-01 12:00", periods=len(rows), freq="D", tz="-05:00")
    frame = pd.DataFrame(rows, times, ["dni", "dhi", "solar_zenith", "solar_azimuth"], float)
    return frame.assign(**columns)


def trace(frame, accuracy=0.003, backend="cpu", seed=0, **tables):
    """Simulate keyword tables at some instants, under a uniform sky unless they say otherwise."""
    defaults = {
        "site": SITE,
        "weather": {"label": "instant"},
        "sky": {"model": "isotropic"},
        "spectrum": {"model": "am1.5g"},
        "output": {"modules": "none"},
    }
    return raysim.simulate(
        raysim.Scene(**defaults | tables),
        weather=frame,
        accuracy=accuracy,
        backend=backend,
        seed=seed,
    )


def in_short_steps(scene, hourly, minutes=1):
    """The scene under each hour's own DNI and DHI, held through steps of that many minutes."""
    count = 60 // minutes
    offsets = pd.to_timedelta((np.arange(count) + 0.5) * minutes - 30, "min").to_numpy()
    times = pd.DatetimeIndex((hourly.time.values[:, None] + offsets).ravel(), tz="UTC")
    columns = {name: hourly[name].values.repeat(count).astype(float) for name in ("dni", "dhi")}
    site = {name: hourly.attrs[name] for name in ("latitude", "longitude", "altitude")}
    changes = {"weather": {"label": "middle"}, "site": site, "accuracy.moving_sun": "none"}
    return raysim.simulate(scene.updated(changes), weather=pd.DataFrame(columns, times))


def trace_at_resolution(scene, resolution, weather=None):
    """The variables of a run on the given sun nodes, poses and sky, whatever its target implies."""
    model = build_model(scene, load_weather(scene, weather))
    with start_tracing(model, cpu_backend(), Progress()) as tracing:
        return measure_in_memory(replace(tracing, resolution=resolution))[0].values


def assert_agree(first, second, name="irradiance", slack=0.001):
    """A Z-test of two results against their stated errors."""
    error = np.hypot(first[f"{name}_error"].values, second[f"{name}_error"].values)
    z = (first[name].values - second[name].values) / (
        error + slack * np.abs(first[name].values) + 1e-3
    )
    assert np.abs(z).max() < 5
    assert np.sqrt(np.mean(z**2)) < 2


def assert_documented(result):
    reference = (ROOT / "docs" / "results.md").read_text("utf-8")
    assert [name for name in result.variables if f"| `{name}` |" not in reference] == []


def command(*arguments, cwd, env=None, **options):
    """The real command, in a process of its own."""
    environment = os.environ | (env or {})
    return subprocess.run(
        [sys.executable, "-m", "raysim", *map(str, arguments)],
        cwd=cwd,
        env=environment,
        capture_output=True,
        text=True,
        **options,
    )
