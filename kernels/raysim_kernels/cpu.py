"""The CPU driver: compiled loops that release the GIL, run by a pool of threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numba import config, njit, types
from numba.extending import overload
from numpy.typing import NDArray

from . import wide  # noqa: F401 (registers the vector forms of the box and triangle tests)
from .cache import cached_here, is_cached
from .context import draws_views, walks_per_path
from .device import FAR, add_to
from .path import PathInputs, start_path, take_step
from .records import (
    STACK_SIZE,
    PackedGeometry,
    PackedPass,
    PackedReceivers,
    PackedSurfaces,
)
from .tally import SumsShape, tally_of
from .traverse import trace
from .vector import load
from .walk import ENDED, WALK

_OPTIONS = {
    "cache": True,
    "nogil": True,
    "_nrt": False,  # reference counts on the arrays would cost more than the rays do
    "error_model": "numpy",  # no test for 0 before each division
    "forceinline": True,
}
# Many small tasks keep every thread busy to the end, but each costs a call from Python.
_TASKS_PER_THREAD = 16
_FEWEST_RAYS_IN_A_TASK = 30_000
_RAYS_IN_A_DRAWN_VIEW = 10  # as a measure of one path's work: its rays are few, but slow


class FirstHits(NamedTuple):
    """Where each of some rays ends."""

    faces: NDArray  # int32 [ray]: -1 for a miss
    frames: NDArray  # int32 [ray]: -1 for a miss
    distances: NDArray  # float32 [ray]: FAR for a miss


@overload(add_to, target="cpu", strict=False)
def _add_to(sums: types.Array, index: types.Integer, amount: types.Integer) -> Callable:
    def add(sums: NDArray, index: int, amount: int) -> None:
        sums[index] += amount  # a receiver's replicate belongs to one thread

    return add


def _walk_paths(
    inputs: PathInputs,
    sums: NDArray,
    shape: SumsShape,
    chosen: NDArray,
    tallies: tuple[int, int],
    paths: tuple[int, int],
    walks: NDArray,
) -> int:
    """Walk a range of paths for a range of tallies, and return the number of rays.

    Tallies are counted through the replicates of one chosen receiver after another.
    """
    walk = walks[0]
    replicates = shape[0]
    views = walks_per_path(inputs.trace_pass)
    rays = 0
    for number in range(tallies[0], tallies[1]):
        receiver = chosen[number // replicates]
        replicate = number % replicates
        tally = tally_of(sums, shape, receiver, replicate)
        for view in range(views):
            for path in range(paths[0], paths[1]):
                start_path(inputs, walk, receiver, replicate, view, path)
                while walk.aim != ENDED:
                    rays += take_step(inputs, tally, walk)
    return rays


def _first_hits(
    geometry: PackedGeometry,
    poses: NDArray,
    origins: NDArray,
    directions: NDArray,
    any_hit: bool,
    hits: FirstHits,
    stack: NDArray,
) -> None:
    for ray in range(len(origins)):
        origin = load(origins, ray, 0)
        direction = load(directions, ray, 0)
        hit = trace(geometry, poses, 0, origin, direction, FAR, any_hit, stack)
        hits.faces[ray] = hit.face
        hits.frames[ray] = hit.frame
        hits.distances[ray] = hit.distance


with cached_here():
    _compiled_walk_paths = njit(**_OPTIONS)(_walk_paths)
    _compiled_first_hits = njit(**_OPTIONS)(_first_hits)


def thread_count() -> int:
    """The number of cores that this process may use, unless NUMBA_NUM_THREADS says fewer."""
    return int(config.NUMBA_NUM_THREADS)


def is_compiled() -> bool:
    """Whether the next trace can start without compiling."""
    return bool(_compiled_walk_paths.signatures) or is_cached("*walk_paths")


def _task_count(trace_pass: PackedPass, tallies: int, paths: int) -> int:
    """Into how many tasks to divide that many paths for each of that many tallies."""
    if draws_views(trace_pass):
        rays_per_path = _RAYS_IN_A_DRAWN_VIEW
    else:
        rays_per_path = len(trace_pass.views) + len(trace_pass.suns)
    worthwhile = tallies * paths * rays_per_path // _FEWEST_RAYS_IN_A_TASK + 1
    return min(tallies, thread_count() * _TASKS_PER_THREAD, worthwhile)


def add_paths(
    geometry: PackedGeometry,
    surfaces: PackedSurfaces,
    receivers: PackedReceivers,
    trace_pass: PackedPass,
    sums: NDArray,
    chosen: NDArray,
    paths: tuple[int, int],
) -> int:
    """Walk the paths from `paths[0]` up to `paths[1]`, and return the number of rays.

    They are walked in every view and replicate of the chosen receivers, whose numbers are int32.
    `sums` is int64 [receiver, replicate, channel, slot, column], and is added to.
    """
    inputs = PathInputs(geometry, surfaces, receivers, trace_pass)
    flat_sums = sums.reshape(-1)
    shape = sums.shape[1:]
    replicates = shape[0]
    tallies = len(chosen) * replicates
    tasks = _task_count(trace_pass, tallies, paths[1] - paths[0])

    def walk_tallies(start: int, stop: int) -> int:
        walks = np.zeros(1, WALK)
        return _compiled_walk_paths(inputs, flat_sums, shape, chosen, (start, stop), paths, walks)

    def run(task: int) -> int:
        return walk_tallies(tallies * task // tasks, tallies * (task + 1) // tasks)

    if tasks == 1:
        return run(0)
    if not _compiled_walk_paths.signatures:
        walk_tallies(0, 0)  # compile here, where Ctrl-C can interrupt it
    pool = ThreadPoolExecutor(thread_count())
    try:
        return sum(pool.map(run, range(tasks)))
    finally:
        pool.shutdown(cancel_futures=True)


def first_hits(
    geometry: PackedGeometry,
    poses: NDArray,
    origins: NDArray,
    directions: NDArray,
    any_hit: bool = False,
) -> FirstHits:
    """What each ray hits in pose 0, found on one thread. The rays are float32 [ray, xyz]."""
    count = len(origins)
    hits = FirstHits(
        faces=np.empty(count, np.int32),
        frames=np.empty(count, np.int32),
        distances=np.empty(count, np.float32),
    )
    stack = np.empty(STACK_SIZE, np.uint32)
    _compiled_first_hits(geometry, poses, origins, directions, any_hit, hits, stack)
    return hits
