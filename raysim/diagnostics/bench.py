"""The benchmark suite: fixed jobs, timed by phase on each back end."""

import json
import multiprocessing
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..backends.interface import Backend, Tracer
from ..errors import InputError, suggest
from ..files.reading import decode, read_bytes
from ..measuring.everything import measure_in_memory
from ..model.building import build_model
from ..model.scenery import Scenery
from ..progress import Progress
from ..report.style import new_axes, short, styled
from ..scene.schema import Scene
from ..tracing.start import start_tracing
from ..verification import on_backend
from ..weather.loading import load_weather

SUITE_VERSION = 1  # raise it whenever a job changes: times of different versions do not compare
TOLERANCE = 0.015  # on a job's answer
Row = dict[str, Any]  # one job on one back end, as the saved JSON has it
_SHEDS = {
    "rows": 7,
    "columns": 80,
    "stack": 4,
    "orientation": "landscape",
    "tilt": 25,
    "gcr": 0.35,
    "clearance": 0.8,
}
_TRACKERS = {
    "rows": 7,
    "columns": 80,
    "pitch": 5.7,
    "hub_height": 1.5,
    "tracker": {},
    "torque_tube": {},
}
_PLAIN = {
    "ground": {"albedo": 0.3},
    "materials": {"dark": {"reflectance": 0.01}},
    "module": {"thickness": 0.02, "front": "dark", "back": "dark"},
    "output": {"modules": "none"},
}


def _profile(count: int) -> list[dict[str, Any]]:
    return [
        {"name": side, "side": side, "across": ((np.arange(count) + 0.5) / count).tolist()}
        for side in ("rear", "front")
    ]


# Each job's scene, and the mean insolation in kWh/m² that it should give. docs/gpu.md says whence.
JOBS: dict[str, tuple[dict[str, Any], float]] = {
    "sensors": (_PLAIN | {"arrays": [_SHEDS], "sensors": _profile(2)}, 162.5),
    "standard": (_PLAIN | {"arrays": [_SHEDS], "sensors": _profile(20)}, 173.0),
    "trackers": (_PLAIN | {"arrays": [_TRACKERS], "sensors": _profile(20)}, 216.1),
    "row": (
        _PLAIN
        | {
            "arrays": [_SHEDS],
            "output": {"modules": [{"column": c} for c in range(1, 81, 2)], "bands": False},
        },
        177.4,
    ),
    "plant": (
        {
            "ground": {"albedo": "green_grass"},
            "arrays": [_TRACKERS | {"rows": 60, "columns": 160, "posts": {}}],
            "output": {"modules": "all", "time_series": False},
        },
        170.6,
    ),
}


class _Timed:
    """A tracer with a stopwatch. Every back end has finished its work when `add_paths` returns."""

    def __init__(self, backend: Backend, scenery: Scenery) -> None:
        start = time.perf_counter()
        self.tracer: Tracer = backend.start(scenery)
        self.building = time.perf_counter() - start
        self.tracing = 0.0

    def __getattr__(self, name: str) -> Any:
        return getattr(self.tracer, name)

    def add_paths(self, *arguments: Any) -> None:
        self.tracer.to_host(self.tracer.zeros((1,)))  # wait for any weighing still on the device
        start = time.perf_counter()
        self.tracer.add_paths(*arguments)
        self.tracing += time.perf_counter() - start


def rear_insolation(values: dict[str, Any]) -> float:
    """The figure that a job's answer is checked by: it depends on every part of the tracer."""
    if "insolation_rear" in values:
        return float(values["insolation_rear"].mean())
    return float(values["insolation"][: len(values["insolation"]) // 2].mean())


def time_phases(scene: Scene, backend: Backend) -> dict[str, float]:
    """The seconds of one run, in all and by phase, and the answer that it gave."""
    start = time.perf_counter()
    model = build_model(scene, load_weather(scene))
    ready = time.perf_counter()
    with_stopwatch = backend._replace(start=lambda scenery: _Timed(backend, scenery))
    with start_tracing(model, with_stopwatch, Progress()) as tracing:
        store = measure_in_memory(tracing)[0]
    total = time.perf_counter() - start
    timed = tracing.tracer
    assert isinstance(timed, _Timed)
    return {
        "seconds": total,
        "seconds_preparing": ready - start,
        "seconds_building": timed.building,
        "seconds_tracing": timed.tracing,
        "seconds_weighing": total - (ready - start) - timed.building - timed.tracing,
        "rays_per_second": timed.rays() / timed.tracing,
        "achieved_error": store.attrs["achieved_error"],
        "rear_insolation": rear_insolation(store.values),
    }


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
    tables, expected = JOBS[job]
    scene = Scene(**tables)

    def run_on(backend: Backend) -> Row:
        warm_up = scene.updated({"weather.end": "01-02", "accuracy.target": 0.1})
        time_phases(warm_up, backend)
        runs = pd.DataFrame([time_phases(scene, backend) for _ in range(repeats)])
        medians = runs.median().to_dict()
        deviation = medians["rear_insolation"] / expected - 1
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


def check_jobs(jobs: list[str]) -> None:
    """Refuse an unknown name."""
    for job in jobs:
        if job not in JOBS:
            raise InputError(f"there is no job {job!r}. {suggest(job, JOBS)}")


def measure(job: str, backend: str, device: int | None, repeats: int) -> Row:
    """Medians over the repeats, from a process of its own so that its peak memory is the job's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, job, backend, device, repeats).result()


def _table_line(row: Row) -> dict[str, str]:
    phases = ("preparing", "building", "tracing", "weighing")
    memory = f"{row['peak_host_bytes'] / 1e6:.0f}"
    if row["peak_device_bytes"]:
        memory += f" + {row['peak_device_bytes'] / 1e6:.0f}"
    verdict = "ok" if row["passed"] else "WRONG"
    line = {"File": row["file"]} if "file" in row else {}
    return line | {
        "Job": row["job"],
        "Back end": row["backend"],
        "To 1% (s)": f"{row['seconds']:.2f}",
        "Prepare/build/trace/weigh (s)": "/".join(f"{row[f'seconds_{p}']:.2f}" for p in phases),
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
