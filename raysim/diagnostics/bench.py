"""The benchmark suite: fixed jobs, timed by phase on each back end."""

import json
import multiprocessing
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..backends.interface import Backend
from ..errors import InputError
from ..files.reading import decode, read_bytes
from ..report.style import new_axes, short, styled
from ..verification import on_backend
from .jobs import JOBS, SUITE_VERSION, scene_of
from .phases import time_phases

TOLERANCE = 0.015  # on a job's answer
Row = dict[str, Any]  # one job on one back end, as the saved JSON has it


def peak_memory() -> int:
    """Bytes that this process has held at most."""
    if sys.platform == "win32":
        import psutil

        return int(psutil.Process().memory_info().peak_wset)
    import resource

    unit = 1 if sys.platform == "darwin" else 1024  # bytes there, and KiB on Linux
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def _peak_device_memory(backend: Backend) -> int:
    if backend.name != "cuda":
        return 0
    return int(sys.modules["cupy"].get_default_memory_pool().total_bytes())


def _measure(job: str, name: str, device: int | None, repeats: int) -> Row:
    scene = scene_of(job)
    expected = {
        key: value for key, value in JOBS[job]._asdict().items() if isinstance(value, float)
    }

    def run_on(backend: Backend) -> Row:
        warm_up = scene.updated({"weather.end": "01-02", "accuracy.target": 0.1})
        time_phases(warm_up, backend)
        runs = pd.DataFrame([time_phases(scene, backend) for _ in range(repeats)])
        medians = runs.median().to_dict()
        deviation = max((medians[key] / value - 1 for key, value in expected.items()), key=abs)
        met_target = medians["achieved_error"] <= scene.accuracy.target
        return {
            "job": job,
            "backend": name,
            "device": backend.device,
            **medians,
            "seconds_each": runs.seconds.tolist(),
            "peak_host_bytes": peak_memory(),
            "peak_device_bytes": _peak_device_memory(backend),
            "deviation": deviation,
            "passed": bool(abs(deviation) <= TOLERANCE and met_target),
        }

    warnings.simplefilter("ignore")
    return on_backend(name, device if name == "cuda" else None, run_on)


def measure(job: str, backend: str, device: int | None, repeats: int) -> Row:
    """Medians over the repeats, from a process of its own so that its peak memory is the job's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, job, backend, device, repeats).result()


def _table_line(row: Row) -> dict[str, str]:
    phases = ("preparing", "building", "tracing", "strings", "weighing")
    memory = f"{row['peak_host_bytes'] / 1e6:.0f}"
    if row["peak_device_bytes"]:
        memory += f" + {row['peak_device_bytes'] / 1e6:.0f}"
    verdict = "ok" if row["passed"] else "WRONG"
    line = {"File": row["file"]} if "file" in row else {}
    return line | {
        "Job": row["job"],
        "Back end": row["backend"],
        "To 1% (s)": f"{row['seconds']:.2f}",
        "Prepare/build/trace/strings/weigh (s)": "/".join(
            f"{row[f'seconds_{p}']:.2f}" for p in phases
        ),
        "Host": f"{row['host_share']:.0%}",
        "Mrays/s": f"{row['rays_per_second'] / 1e6:.1f}",
        "Peak MB": memory,
        "Answer": f"{row['deviation']:+.2%} {verdict}",
    }


def results_table(rows: list[Row]) -> pd.DataFrame:
    """The rows as text, for printing."""
    return pd.DataFrame(map(_table_line, rows))


def _load_one(path: Path) -> list[Row]:
    try:
        saved = json.loads(decode(read_bytes(path), path))
        version = saved["suite_version"]
        rows = [row | {"file": path.stem} for row in saved["results"]]
        if version == SUITE_VERSION:
            results_table(rows)  # fails on any value that is missing or of the wrong kind
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            "this is no file from `raysim bench`. Give the JSON that it wrote.", path
        ) from None
    if version != SUITE_VERSION:
        raise InputError(
            f"its jobs are of version {version}, and this raysim's of {SUITE_VERSION}. Run "
            "the suite again.",
            path,
        )
    return rows


def load_saved(paths: list[Path]) -> list[Row]:
    """The rows of all these files, each with its file's name."""
    return [row for path in paths for row in _load_one(path)]


@styled
def plot_saved(rows: list[Row]) -> Figure:
    """A group of bars for each job, with one for each file and back end."""
    frame = pd.DataFrame(rows)
    frame["who"] = frame.file + ", " + frame.backend
    times = frame.pivot_table("seconds", "job", "who", sort=False)
    figure, axes = new_axes("Time to 1% error", "Seconds", "Job", 2 + 0.25 * times.size)
    group_height = 0.8
    bar_height = group_height / times.shape[1]
    for number, who in enumerate(times):
        places = np.arange(len(times)) - group_height / 2 + (number + 0.5) * bar_height
        bars = axes.barh(places, times[who], bar_height, label=short(who, 30))
        axes.bar_label(bars, fmt="%.2f", padding=2, fontsize=8)
    axes.set_yticks(range(len(times)), times.index)
    axes.invert_yaxis()
    axes.margins(x=0.12)
    figure.legend(loc="outside lower center", ncols=2)
    return figure
