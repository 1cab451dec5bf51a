"""The CUDA driver: one thread walks one path. Importing this needs numba-cuda."""

import math
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

from numba import config, cuda, types
from numba.extending import overload
from numpy.typing import NDArray

from .cache import cached_here, is_cached
from .context import walks_per_path
from .device import add_to, i64, u32
from .path import walk
from .records import (
    RAY_COUNTER,
    STACK_SIZE,
    PackedGeometry,
    PackedPass,
    PackedReceivers,
    PackedSurfaces,
)
from .tally import SumsShape, tally_of

THREADS_PER_BLOCK = 128
RAY_COUNTERS = 1024  # so that threads seldom wait for the same one
LAUNCH_SECONDS = 0.1  # a twentieth of the usual display watchdog
_FIRST_LAUNCH = 4096  # threads: quick on any card, whatever the scene
_MOST_THREADS = 2**30  # in one launch, however quick
_MOST_GROWTH = 4  # from one launch to the next, since later threads may cost more
_SHORTEST_LAUNCH = 1e-6  # seconds, in case the clock shows none
_ONE_AT_A_TIME = threading.Lock()

if not config.ENABLE_CUDASIM:

    @overload(add_to, target="cuda", strict=False)
    def _add_to(sums: types.Array, index: types.Integer, amount: types.Integer) -> Callable:
        def add(sums: NDArray, index: int, amount: int) -> None:
            cuda.atomic.add(sums, index, amount)

        return add


def card_kernel(function: Callable) -> Any:
    """The function as a kernel, which is compiled at its first launch and then kept on disk."""
    if config.ENABLE_CUDASIM:
        return cuda.jit(function)
    # Without link-time optimisation the card runs the very PTX that the tests execute. Used as a
    # decorator with arguments, `jit` would drop that flag.
    with cached_here():
        return cuda.jit(function, cache=True, lto=False)


@card_kernel
def walk_kernel(
    geometry: PackedGeometry,
    surfaces: PackedSurfaces,
    receivers: PackedReceivers,
    trace_pass: PackedPass,
    sums: NDArray,
    shape: SumsShape,
    chosen: NDArray,
    paths: tuple[int, int],
    rays: NDArray,
    threads: tuple[int, int],
) -> None:
    """Walk one path in each of a range of threads, numbered as [chosen, view, replicate, path].

    So neighbouring threads share a receiver and a view, and their shadow rays run side by side.
    """
    thread = threads[0] + cuda.grid(1)
    if thread >= threads[1]:
        return
    stack = cuda.local.array(STACK_SIZE, u32)
    path_count = paths[1] - paths[0]
    replicates = shape[0]
    views = walks_per_path(trace_pass)

    # Take the thread's number apart, from its last axis to its first.
    rest = thread // path_count
    path = paths[0] + thread - rest * path_count
    replicate = rest % replicates
    view = rest // replicates % views
    receiver = chosen[rest // replicates // views]

    tally = tally_of(sums, shape, receiver, replicate)
    stack[RAY_COUNTER] = 0
    walk(geometry, surfaces, receivers, trace_pass, tally, receiver, replicate, view, path, stack)
    add_to(rays, thread % RAY_COUNTERS, i64(stack[RAY_COUNTER]))


def is_compiled() -> bool:
    """Whether the first launch can probably start without compiling."""
    return is_cached("*walk_kernel")


def launch(kernel: Any, blocks: int, arguments: tuple) -> float:
    """Run a kernel to its end. Returns the seconds that it took, which are its own alone."""
    with _ONE_AT_A_TIME:
        start = time.perf_counter()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Grid size")  # small launches are meant
            kernel[blocks, THREADS_PER_BLOCK](*arguments)
        cuda.synchronize()  # faults surface here, and Python can take a Ctrl-C
        return time.perf_counter() - start


class Launcher:
    """Cuts one pass's work into launches of about LAUNCH_SECONDS, going by the last one."""

    def __init__(self) -> None:
        self.threads = _FIRST_LAUNCH  # of the next launch
        self._loaded = False

    def _launch(self, arguments: tuple, first: int, count: int) -> float:
        """Run `count` threads, from number `first` on. Returns the seconds that they took."""
        blocks = max(math.ceil(count / THREADS_PER_BLOCK), 1)
        return launch(walk_kernel, blocks, (*arguments, (first, first + count)))

    def _resize(self, count: int, seconds: float) -> None:
        """Size the next launch by one that has just run: grow with care, but shrink at once."""
        if count < self.threads and seconds <= LAUNCH_SECONDS:
            return  # a quick remainder says nothing about a full launch
        fitting = count * LAUNCH_SECONDS / max(seconds, _SHORTEST_LAUNCH)
        threads = min(fitting, _MOST_GROWTH * count, _MOST_THREADS)
        self.threads = int(max(threads, THREADS_PER_BLOCK))

    def add_paths(
        self,
        geometry: PackedGeometry,
        surfaces: PackedSurfaces,
        receivers: PackedReceivers,
        trace_pass: PackedPass,
        sums: NDArray,
        shape: tuple[int, ...],
        chosen: NDArray,
        paths: tuple[int, int],
        rays: NDArray,
    ) -> None:
        """As the CPU's `add_paths`, with every array on the card and `sums` flat.

        `shape` is that of one receiver's sums. The count of rays is added to `rays`, which is
        int64 [RAY_COUNTERS].
        """
        arguments = (geometry, surfaces, receivers, trace_pass, sums, shape, chosen, paths, rays)
        replicates = shape[0]
        total = chosen.shape[0] * walks_per_path(trace_pass) * replicates * (paths[1] - paths[0])
        if not self._loaded:  # an empty launch, so that compiling does not count as tracing
            self._launch(arguments, 0, 0)
            self._loaded = True
        done = 0
        while done < total:
            count = min(self.threads, total - done)
            seconds = self._launch(arguments, done, count)
            self._resize(count, seconds)
            done += count
