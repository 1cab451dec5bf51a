"""The jobs that the benchmarks time, and how a whole process is timed."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import raysim
from raysim.scene.overrides import parse_value
from raysim.weather.loading import load_weather

ROOT = Path(__file__).parents[1]
STANDARD = ROOT / "tests" / "reference" / "annual_sheds.toml"
TRACKERS = [
    "arrays=[{rows=7, columns=80, pitch=5.7, hub_height=1.5, tracker={axis_offset=0.115}, "
    'torque_tube={material="steel"}}]',
    "materials.steel.reflectance=0.45",
]
RACKED_TRACKERS = [
    "arrays=[{rows=7, columns=80, pitch=5.7, hub_height=1.5, module_gap=0.02, "
    'tracker={axis_offset=0.115}, torque_tube={shape="square", material="steel"}, '
    'rails={length=0.45, material="steel"}, posts={spacing=8, material="steel"}}]',
    "materials.steel.reflectance=0.45",
]
ALL_MODULES = ["sensors=[]", "output.modules=all", "accuracy.target=0.02"]
COLOURS = [
    "ground.albedo=green_grass",
    "objects=["
    + ",".join(
        f"{{box=[1, 1, 0.3], position=[{2 * k - 11}, 3], material='{name}'}}"
        for k, name in enumerate(
            [
                "dry_grass",
                "soil",
                "sand",
                "gravel",
                "concrete",
                "asphalt",
                "snow",
                "white_membrane",
                "galvanised_steel",
                "aluminium",
                "white_backsheet",
            ]
        )
    )
    + "]",
]
# The child reports its own peak, which the operating system would mix with the parent's.
_CHILD = """
import atexit, sys
from raysim.cli import main
def report():
    import re
    status = open("/proc/self/status").read()
    print("PEAK", int(re.search(r"VmHWM:\\s+(\\d+)", status)[1]) * 1024, file=sys.stderr)
if sys.platform == "linux":
    atexit.register(report)
main()
"""


def standard(settings=()):
    """The standard job's scene, with settings as `--set` takes them."""
    pairs = (setting.split("=", 1) for setting in settings)
    return raysim.load_scene(STANDARD).updated({key: parse_value(text) for key, text in pairs})


class Timing(NamedTuple):
    seconds: float
    peak_bytes: float  # NaN where the system does not say
    summary: dict


def whole_plant(rows):
    """Trackers of 600 framed modules a row, with tubes, rails and posts. 300 rows make 100 MW."""
    return [
        "sensors=[]",
        "ground.albedo=green_grass",
        "module={length=2.278, width=1.134, frame={}}",
        f"arrays=[{{rows={rows}, columns=600, pitch=6, hub_height=1.5, module_gap=0.02, "
        "sections={columns=60, gap=2}, tracker={}, torque_tube={}, rails={length=0.45}, "
        "posts={spacing=8}}]",
        'output={modules="all", time_series=false}',
        "accuracy.target=0.02",
    ]


def finer_weather(folder, minutes, years=1):
    """Settings for the default year in shorter steps, repeated for some years."""
    weather = load_weather(raysim.Scene())
    times = pd.date_range(
        "2021-01-01", periods=years * 525_600 // minutes, freq=f"{minutes}min", tz="-05:00"
    )
    hours = (np.arange(len(times)) + 0.5) * minutes / 60 % 8760
    columns = {
        name: np.interp(hours, np.arange(8760) + 0.5, getattr(weather, name))
        for name in ("dni", "dhi")
    }
    path = Path(folder) / f"every_{minutes}_min_for_{years}.csv"
    stamps = np.char.add(np.datetime_as_string(times.tz_localize(None).to_numpy(), "s"), "-05:00")
    pd.DataFrame({"time": stamps} | columns).round(1).to_csv(path, index=False)
    return [
        f"weather={{file={json.dumps(str(path))}, label='start'}}",
        "site={latitude=36.1, longitude=-79.95}",
    ]


def time_command(folder, command, settings=(), options=(), scene=STANDARD, environment=None):
    """One whole `raysim` process, from start to exit, on the CPU."""
    arguments = [
        command,
        scene,
        "--json",
        "--backend",
        "cpu",
        *options,
        *(x for s in settings for x in ("--set", s)),
    ]
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", _CHILD, *map(str, arguments)],
        cwd=folder,
        capture_output=True,
        text=True,
        env=os.environ | (environment or {}),
    )
    seconds = time.perf_counter() - start
    if done.returncode:
        raise RuntimeError(done.stderr)
    peak = float(done.stderr.rpartition("PEAK")[2]) if "PEAK" in done.stderr else np.nan
    return Timing(seconds, peak, json.loads(done.stdout))
