"""The CUDA driver: each thread walks one path after another. Importing this needs numba-cuda."""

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
from .device import add_to, device, i32, i64, u32
from .path import PathInputs, start_path, take_step
from .records import (
    PackedPass,
)
from .tally import SumsShape, tally_of
from .walk import ENDED, WALK

THREADS_PER_BLOCK = 128
# As many as fit at 128 registers. More would wait, and each would get fewer paths to even out.
THREADS_PER_MULTIPROCESSOR = 512
RAY_COUNTERS = 1024  # so that threads seldom wait for the same one
LAUNCH_SECONDS = 0.1  # a twentieth of the usual display watchdog
_FIRST_LAUNCH = 500_000.0  # rays: even one core of a CPU takes only about that long for them
_MOST_GROWTH = 4  # from one launch to the next, since later jobs may cost more
_SHORTEST_LAUNCH = 1e-6  # seconds, in case the clock shows none
_ONE_AT_A_TIME = threading.Lock()
Work = tuple[int, int, int]  # the first job, the end, and the threads that share them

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


@device
def _parts_of(
    job: int, paths: tuple[int, int], replicates: int, trace_pass: PackedPass
) -> tuple[int, int, int, int]:
    """Which of the chosen receivers, and its view, replicate and path."""
    path_count = paths[1] - paths[0]
    views = walks_per_path(trace_pass)
    tally_view = job // path_count
    receiver_view = u32(u32(tally_view) // u32(replicates))
    receiver = u32(receiver_view // u32(views))
    return (
        i32(receiver),
        i32(receiver_view - receiver * views),
        i32(tally_view - receiver_view * replicates),
        i32(paths[0] + job - tally_view * path_count),
    )


@card_kernel
def walk_kernel(
    inputs: PathInputs,
    sums: NDArray,
    shape: SumsShape,
    chosen: NDArray,
    paths: tuple[int, int],
    rays: NDArray,
    work: Work,
) -> None:
    """Walk a range of jobs: paths that are numbered as [chosen, view, replicate, path].

    Neighbouring threads share a receiver and a view, so their rays run side by side. A thread whose
    path has ended starts its next at once, and does not wait for the longest in its warp.
    """
    first, end, threads = work
    if cuda.grid(1) >= threads:
        return
    job = first + cuda.grid(1)
    # The index is 0. If the compiler knew that, it would keep the whole walk in registers.
    walk = cuda.local.array(2, WALK)[first // end]
    walk.aim = ENDED
    tally = tally_of(sums, shape, i64(0), i64(0))
    cast = i32(0)
    while walk.aim != ENDED or job < end:
        if walk.aim == ENDED:
            receiver, view, replicate, path = _parts_of(job, paths, shape[0], inputs.trace_pass)
            tally = tally_of(sums, shape, chosen[receiver], replicate)
            start_path(inputs, walk, chosen[receiver], replicate, view, path)
            job += threads
        cast = i32(cast + take_step(inputs, tally, walk))
    add_to(rays, cuda.grid(1) % RAY_COUNTERS, i64(cast))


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


def is_out_of_memory(error: Exception) -> bool:
    """A launch's own error has no code, only the driver's name for one."""
    return "CUDA_ERROR_OUT_OF_MEMORY" in str(error)


class Launcher:
    """Cuts work into launches of about LAUNCH_SECONDS, going by the last ones of any pass."""

    def __init__(self, multiprocessors: int, make_room: Callable[[], None]) -> None:
        """`make_room` hands the card's spare memory back to its driver."""
        self._make_room = make_room
        self._threads = multiprocessors * THREADS_PER_MULTIPROCESSOR
        self.rays = _FIRST_LAUNCH  # of the next launch, as the passes reckon them

    def _launch(self, arguments: tuple, first: int, count: int) -> float | None:
        """Run `count` jobs from number `first` on. Returns the seconds, unless it had to load."""
        is_loaded = bool(getattr(walk_kernel, "signatures", True))  # the simulator has none
        threads = min(count, self._threads)
        blocks = math.ceil(threads / THREADS_PER_BLOCK)
        arguments = (*arguments, (first, first + count, threads))
        try:
            seconds = launch(walk_kernel, blocks, arguments)
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            self._make_room()  # the launch never began, so it can be tried again
            seconds = launch(walk_kernel, blocks, arguments)
        return seconds if is_loaded else None

    def _resize(self, rays: float, seconds: float) -> None:
        """Size the next launch by one that has just run: grow with care, but shrink at once."""
        fitting = rays * LAUNCH_SECONDS / max(seconds, _SHORTEST_LAUNCH)
        if seconds > LAUNCH_SECONDS:
            self.rays = fitting
        else:  # a quick remainder is no reason to shrink
            self.rays = max(self.rays, min(fitting, _MOST_GROWTH * rays))

    def add_paths(
        self,
        inputs: PathInputs,
        sums: NDArray,
        shape: tuple[int, ...],
        chosen: NDArray,
        paths: tuple[int, int],
        rays: NDArray,
        cost: float,
    ) -> None:
        """As the CPU's `add_paths`, with every array on the card and `sums` flat.

        `shape` is that of one receiver's sums. The count of rays is added to `rays`, which is
        int64 [RAY_COUNTERS]. `cost` is roughly the rays in one path of every view.
        """
        arguments = (inputs, sums, shape, chosen, paths, rays)
        views = walks_per_path(inputs.trace_pass)
        replicates = shape[0]
        total = chosen.shape[0] * views * replicates * (paths[1] - paths[0])
        rays_in_a_job = max(cost / views, 1)
        done = 0
        while done < total:
            count = min(max(int(self.rays / rays_in_a_job), THREADS_PER_BLOCK), total - done)
            seconds = self._launch(arguments, done, count)
            if seconds is not None:
                self._resize(count * rays_in_a_job, seconds)
            done += count
