"""Timing one run by phase."""

import time
from collections.abc import Callable
from typing import Any

from ..backends.interface import Backend
from ..measuring.everything import measure_in_memory
from ..model.building import build_model
from ..progress import Progress
from ..scene.schema import Scene
from ..tracing.start import start_tracing
from ..weather.loading import load_weather
from .jobs import answers_of

Interval = tuple[float, float]  # its start and its end, in seconds


class Timed:
    """An object, with a stopwatch on some of its methods. Kernels have ended when they return."""

    def __init__(self, subject: Any, methods: tuple[str, ...], intervals: list[Interval]) -> None:
        self._subject = subject
        self._methods = methods
        self._intervals = intervals

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._subject, name)
        return timed(found, self._intervals) if name in self._methods else found


def timed(function: Callable, intervals: list[Interval]) -> Callable:
    """The function, which now adds each call to the intervals."""

    def with_stopwatch(*arguments: Any, **options: Any) -> Any:
        start = time.perf_counter()
        value = function(*arguments, **options)
        intervals.append((start, time.perf_counter()))
        return value

    return with_stopwatch


def covered(intervals: list[Interval]) -> float:
    """The seconds in any of them. Those of different threads overlap."""
    seconds = 0.0
    reached = float("-inf")
    for start, end in sorted(intervals):
        seconds += max(end - max(start, reached), 0)
        reached = max(reached, end)
    return seconds


def time_phases(scene: Scene, backend: Backend) -> dict[str, float]:
    """The seconds of one run, in all and by phase, and the answers that it gave.

    Time in which any kernel ran counts for that kernel. The rest is the host's.
    """
    building: list[Interval] = []
    walks: list[Interval] = []
    strings: list[Interval] = []
    with_stopwatches = backend._replace(
        start=lambda scenery: Timed(timed(backend.start, building)(scenery), ("add_paths",), walks),
        start_plant=lambda scenery: Timed(
            backend.start_plant(scenery), ("query", "shade", "solve"), strings
        ),
    )
    start = time.perf_counter()
    model = build_model(scene, load_weather(scene))
    preparing = time.perf_counter() - start
    with start_tracing(model, with_stopwatches, Progress()) as tracing:
        store = measure_in_memory(tracing)[0]
    total = time.perf_counter() - start
    in_kernels = covered(walks + strings)
    return {
        "seconds": total,
        "seconds_preparing": preparing,
        "seconds_building": covered(building),
        "seconds_tracing": covered(walks),
        "seconds_strings": in_kernels - covered(walks),
        "seconds_weighing": total - preparing - covered(building) - in_kernels,
        "host_share": 1 - in_kernels / total,
        "rays_per_second": tracing.tracer.rays() / covered(walks),
        "achieved_error": store.attrs["achieved_error"],
        **answers_of(store.values),
    }
