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
TOLERANCE = 0.015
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
        self.building, self.tracing = time.perf_counter() - start, 0.0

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

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def _measure(job: str, name: str, device: int | None, repeats: int) -> dict[str, Any]:
    tables, expected = JOBS[job]
    scene = Scene(**tables)

    def work(backend: Backend) -> dict[str, Any]:
        time_phases(
            scene.updated({"weather.end": "01-02", "accuracy.target": 0.1}), backend
        )  # warm up
        runs = pd.DataFrame([time_phases(scene, backend) for _ in range(repeats)])
        row = {"job": job, "backend": name, "device": backend.device} | runs.median().to_dict()
        row |= {"seconds_each": runs.seconds.tolist(), "peak_host_bytes": peak_memory()}
        row["peak_device_bytes"] = (
            int(sys.modules["cupy"].get_default_memory_pool().total_bytes())
            if name == "cuda"
            else 0
        )
        row["deviation"] = row["rear_insolation"] / expected - 1
        return row | {
            "passed": bool(
                abs(row["deviation"]) <= TOLERANCE
                and row["achieved_error"] <= scene.accuracy.target
            )
        }

    warnings.simplefilter("ignore")
    return on_backend(name, device if name == "cuda" else None, work)


def check_jobs(jobs: list[str]) -> None:
    for job in jobs:
        if job not in JOBS:
            raise InputError(f"there is no job {job!r}. {suggest(job, JOBS)}")


def measure(job: str, backend: str, device: int | None, repeats: int) -> dict[str, Any]:
    """Medians over the repeats, from a process of its own so that its peak memory is the job's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, job, backend, device, repeats).result()


def results_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(
        ({"File": row["file"]} if "file" in row else {})
        | {
            "Job": row["job"],
            "Back end": row["backend"],
            "To 1% (s)": f"{row['seconds']:.2f}",
            "Prepare/build/trace/weigh (s)": "/".join(
                f"{row[f'seconds_{phase}']:.2f}"
                for phase in ("preparing", "building", "tracing", "weighing")
            ),
            "Mrays/s": f"{row['rays_per_second'] / 1e6:.1f}",
            "Peak MB": f"{row['peak_host_bytes'] / 1e6:.0f}"
            + f" + {row['peak_device_bytes'] / 1e6:.0f}" * bool(row["peak_device_bytes"]),
            "Answer": f"{row['deviation']:+.2%} {'ok' if row['passed'] else 'WRONG'}",
        }
        for row in rows
    )


def load_saved(paths: list[Path]) -> list[dict[str, Any]]:
    rows = []
    for path in paths:
        try:
            saved = json.loads(decode(read_bytes(path), path))
            version, own = (
                saved["suite_version"],
                [row | {"file": path.stem} for row in saved["results"]],
            )
            results_table(own)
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
        rows += own
    return rows


@styled
def plot_saved(rows: list[dict[str, Any]]) -> Figure:
    frame = pd.DataFrame(rows).assign(who=lambda f: f.file + ", " + f.backend)
    times = frame.pivot_table("seconds", "job", "who", sort=False)
    figure, axes = new_axes("Time to 1% error", "Seconds", "Job", 2 + 0.25 * times.size)
    for k, who in enumerate(times):
        bars = axes.barh(
            np.arange(len(times)) + (k + 0.5) * 0.8 / times.shape[1] - 0.4,
            times[who],
            0.8 / times.shape[1],
            label=short(who, 30),
        )
        axes.bar_label(bars, fmt="%.2f", padding=2, fontsize=8)
    axes.set_yticks(range(len(times)), times.index)
    axes.invert_yaxis()
    axes.margins(x=0.12)
    figure.legend(loc="outside lower center", ncols=2)
    return figure
