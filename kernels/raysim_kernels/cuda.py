"""The CUDA driver: one thread walks one path. Importing this needs numba-cuda."""

import time
import warnings
from typing import Any

import numpy as np
from numba import config, cuda
from numba.extending import overload

from .cache import cache_folder, cached_here
from .device import add_to, i64, u32
from .path import draws_views, walk
from .records import (
    RAY_COUNTER,
    STACK_SIZE,
    PackedGeometry,
    PackedPass,
    PackedReceivers,
    PackedSurfaces,
)
from .tally import tally_of

THREADS_PER_BLOCK = 128
RAY_COUNTERS = 1024  # so that threads seldom wait for the same one
LAUNCH_SECONDS = 0.1  # a twentieth of the usual display watchdog
_FIRST_LAUNCH = 4096  # threads: quick on any card, whatever the scene
_MOST_THREADS = 2**30

if not config.ENABLE_CUDASIM:

    @overload(add_to, target="cuda", strict=False)
    def _add_to(sums: Any, index: Any, amount: Any) -> Any:
        def add(sums: Any, index: Any, amount: Any) -> None:
            cuda.atomic.add(sums, index, amount)

        return add


def walk_kernel(
    geometry: PackedGeometry,
    surfaces: PackedSurfaces,
    receivers: PackedReceivers,
    trace_pass: PackedPass,
    sums: Any,
    shape: tuple[int, int, int, int],
    chosen: Any,
    paths: tuple[int, int],
    rays: Any,
    threads: tuple[int, int],
) -> None:
    """Neighbouring threads share a receiver and a view, so their shadow rays run side by side."""
    thread = threads[0] + cuda.grid(1)
    if thread >= threads[1]:
        return
    stack = cuda.local.array(STACK_SIZE, u32)
    count, replicates = paths[1] - paths[0], shape[0]
    views = 1 if draws_views(trace_pass) else trace_pass.views.shape[0]
    rest = thread // count
    path = paths[0] + thread - rest * count
    replicate, view = rest % replicates, rest // replicates % views
    receiver = chosen[rest // replicates // views]
    tally = tally_of(sums, shape, receiver, replicate)
    stack[RAY_COUNTER] = 0
    walk(geometry, surfaces, receivers, trace_pass, tally, receiver, replicate, view, path, stack)
    add_to(rays, thread % RAY_COUNTERS, i64(stack[RAY_COUNTER]))


with cached_here():
    # Without link-time optimisation the card runs the very PTX that the tests execute.
    _compiled_walk = cuda.jit(cache=True, **({} if config.ENABLE_CUDASIM else {"lto": False}))(
        walk_kernel
    )


def is_compiled() -> bool:
    """Whether the first launch can probably start without compiling."""
    return any(cache_folder().glob("*/*walk_kernel*.nbc"))


class Launcher:
    """Cuts one pass's work into launches that each take about LAUNCH_SECONDS, going by the last
    one."""

    def __init__(self) -> None:
        self.threads, self._loaded = _FIRST_LAUNCH, False

    def _launch(self, arguments: tuple, first: int, count: int) -> float:
        blocks = max(-(-count // THREADS_PER_BLOCK), 1)
        start = time.perf_counter()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Grid size")  # small launches are meant
            _compiled_walk[blocks, THREADS_PER_BLOCK](*arguments, (first, first + count))
        cuda.synchronize()  # faults surface here, and Python can take a Ctrl-C
        return time.perf_counter() - start

    def add_paths(
        self,
        geometry: PackedGeometry,
        surfaces: PackedSurfaces,
        receivers: PackedReceivers,
        trace_pass: PackedPass,
        sums: Any,
        shape: tuple[int, ...],
        chosen: Any,
        paths: tuple[int, int],
        rays: Any,
    ) -> None:
        """As the CPU's `add_paths`, with every array on the device and `sums` flat.

        The count of rays is added to `rays`, which has RAY_COUNTERS entries.
        """
        arguments = (geometry, surfaces, receivers, trace_pass, sums, shape, chosen, paths, rays)
        views = 1 if draws_views(trace_pass) else trace_pass.views.shape[0]
        total, done = chosen.shape[0] * views * shape[0] * (paths[1] - paths[0]), 0
        if not self._loaded:  # an empty launch, so that compiling does not count as tracing
            self._launch(arguments, 0, 0)
            self._loaded = True
        while done < total:
            count = min(self.threads, total - done)
            seconds = self._launch(arguments, done, count)
            done += count
            # Later threads may cost more, so grow with care but shrink at once.
            fitting = count * LAUNCH_SECONDS / max(seconds, 1e-6)
            if count == self.threads or seconds > LAUNCH_SECONDS:
                self.threads = int(
                    np.clip(min(fitting, 4 * count), THREADS_PER_BLOCK, _MOST_THREADS)
                )
