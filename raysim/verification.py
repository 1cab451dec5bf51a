"""Running work on a back end, and on a GPU only once it has matched the CPU."""

import contextvars
import hashlib
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, InputWarning, warn
from .results.store import Store
from .scene.schema import Scene
from .stages import build_targets, prepare, record_everything, start_tracing
from .transport.backends import Backend, check_name, cpu_backend, cuda_backend, numpy_backend
from .transport.progress import Progress, progress_bar
from .transport.tracer import GpuError
from .weather.loading import load_weather

Result = TypeVar("Result")
PARITY_TOLERANCE = 0.002
_COMPARED = (
    "irradiance",
    "band_irradiance",
    "reading",
    "poa_rear",
    "transmitted_front",
    "map_insolation",
)


def parity_scene() -> Scene:
    """Small, but with every kind of surface and light. The cap fixes the number of paths."""
    return Scene(
        weather={"start": "2021-06-30T05:00", "end": "2021-06-30T12:00"},
        sky={"model": "perez"},
        spectrum={"bands": [280, 700, 4000]},
        ground={
            "albedo": "green_grass",
            "strips": [{"material": "white_membrane", "width": 1}],
            "horizon": {"elevations": [2, 6, 3]},
        },
        module={"cells": {"gap": 0.02}},
        arrays=[
            {
                "rows": 2,
                "columns": 3,
                "pitch": 4,
                "hub_height": 1.3,
                "tracker": {},
                "torque_tube": {},
            }
        ],
        objects=[{"box": [1, 3, 2], "position": [5, 0], "material": "white_backsheet"}],
        sensors=[{"name": "rear", "side": "rear", "across": [0.1, 0.8], "type": "reference_cell"}],
        map={"size": [4, 2], "resolution": 2},
        accuracy={"target": 0.001, "max_paths": 4096},
    )


def trace_quietly(
    scene: Scene, backend: Backend, progress: Progress | None = None, *, without_beam: bool = False
) -> Store:
    """Trace a scene of raysim's own, apart from the warnings and inputs of any run in hand."""

    def trace() -> Store:
        weather, store = load_weather(scene), Store()
        if without_beam:
            weather = replace(weather, dni=0 * weather.dni, ghi=weather.dhi)
        prepared = prepare(build_targets(scene, weather), weather)
        record_everything(
            prepared, start_tracing(prepared, backend, progress or Progress()), [store]
        )
        return store

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return contextvars.Context().run(trace)


def _deviation(values: NDArray, expected: NDArray) -> float:
    """Rounding sends the odd path another way, so one value may stray five times as far as the
    mean."""
    relative = np.nan_to_num(
        np.abs(values - expected) / (expected + 0.02 * expected.max()), nan=np.inf
    )
    return float(max(relative.mean(), relative.max() / 5))


def parity_deviation(backend: Backend, progress: Progress | None = None) -> float:
    """The relative difference from the CPU, which draws the same random numbers."""
    found, expected = (
        trace_quietly(parity_scene(), b, progress).values for b in (backend, cpu_backend())
    )
    return max(_deviation(found[name], expected[name]) for name in _COMPARED)


@contextmanager
def gpu_faults(backend: Backend) -> Iterator[None]:
    """Whatever goes wrong on a card becomes one message."""
    if backend.name != "cuda":
        yield
        return
    try:
        yield
    except (InputError, OSError):
        raise
    except MemoryError as error:
        raise GpuError(
            f"{backend.device} ran out of memory ({error}). Close other programs on it, or use "
            "the cpu back end."
        ) from error
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error).strip()[:400]}"
        raise GpuError(
            f"{backend.device} failed ({cause}). Run `raysim check` and report its output; the "
            "cpu back end still works."
        ) from error


def _verify(backend: Backend, show_progress: bool) -> None:
    from raysim_kernels.cache import cache_folder

    versions = [
        getattr(sys.modules.get(name), "__version__", "")
        for name in ("cupy", "numba_cuda", "numba")
    ]
    identity = hashlib.sha256(repr((backend.device, versions)).encode()).hexdigest()[:16]
    passed = cache_folder() / f"parity-{identity}.passed"  # the folder is the kernel source's own
    if passed.exists():
        return
    with progress_bar(show_progress) as progress:
        deviation = parity_deviation(backend, progress)
    if not deviation <= PARITY_TOLERANCE:
        raise GpuError(
            f"{backend.device} failed the parity run: it differs from the CPU by {deviation:.2%}. "
            "Run `raysim check` and report its output; the cpu back end still works."
        )
    with suppress(OSError):
        passed.touch()


def on_backend(
    name: str, device: int | None, work: Callable[[Backend], Result], show_progress: bool = False
) -> Result:
    """Do the work on that back end. Only `auto` falls back, and then starts again on the CPU."""
    check_name(name, device)
    if name in ("cpu", "numpy"):
        return work(cpu_backend() if name == "cpu" else numpy_backend())
    try:
        backend = cuda_backend(device)
        with gpu_faults(backend):
            _verify(backend, show_progress)
            return work(backend._replace(must_compile=False))
    except GpuError as error:
        if name == "cuda" or device is not None:
            raise
        if not error.no_gpu:
            warn(f"Running on the CPU, because {error}")
    return work(cpu_backend())
