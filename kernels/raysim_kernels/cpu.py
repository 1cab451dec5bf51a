"""The CPU driver: compiled loops that release the GIL, run by a pool of threads."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numba import config, njit
from numba.extending import overload
from numpy.typing import NDArray

from . import wide  # noqa: F401 (registers the vector forms of the box and triangle tests)
from .cache import cache_folder, cached_here
from .device import FAR, add_to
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
from .traverse import trace
from .vector import load

# Reference counts on the arrays would cost more than the rays do.
_OPTIONS = {
    "cache": True,
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "forceinline": True,
}
_TASKS_PER_THREAD = 16
_FEWEST_RAYS_IN_A_TASK = 30_000


@overload(add_to, target="cpu", strict=False)
def _add_to(sums: Any, index: Any, amount: Any) -> Any:
    def add(sums: Any, index: Any, amount: Any) -> None:
        sums[index] += amount  # a receiver's replicate belongs to one thread

    return add


def _walk_paths(
    geometry: PackedGeometry,
    surfaces: PackedSurfaces,
    receivers: PackedReceivers,
    trace_pass: PackedPass,
    sums: NDArray,
    shape: tuple[int, int, int, int],
    chosen: NDArray,
    owners: tuple[int, int],
    paths: tuple[int, int],
    stack: NDArray,
) -> int:
    replicates, rays = shape[0], 0
    views = 1 if draws_views(trace_pass) else len(trace_pass.views)
    for owner in range(owners[0], owners[1]):
        receiver, replicate = chosen[owner // replicates], owner % replicates
        tally = tally_of(sums, shape, receiver, replicate)
        for view in range(views):
            for path in range(paths[0], paths[1]):
                stack[RAY_COUNTER] = 0
                walk(
                    geometry,
                    surfaces,
                    receivers,
                    trace_pass,
                    tally,
                    receiver,
                    replicate,
                    view,
                    path,
                    stack,
                )
                rays += stack[RAY_COUNTER]
    return rays


def _first_hits(
    geometry: PackedGeometry,
    poses: NDArray,
    origins: NDArray,
    directions: NDArray,
    any_hit: bool,
    faces: NDArray,
    frames: NDArray,
    distances: NDArray,
    stack: NDArray,
) -> None:
    for ray in range(len(origins)):
        origin, direction = load(origins, ray, 0), load(directions, ray, 0)
        hit = trace(geometry, poses, 0, origin, direction, FAR, any_hit, stack)
        faces[ray], frames[ray], distances[ray] = hit


with cached_here():
    _compiled_walk_paths = njit(**_OPTIONS)(_walk_paths)
    _compiled_first_hits = njit(**_OPTIONS)(_first_hits)


def thread_count() -> int:
    """Every core that this process may use, unless NUMBA_NUM_THREADS says fewer."""
    return int(config.NUMBA_NUM_THREADS)


def is_compiled() -> bool:
    """Whether the next trace can start without compiling."""
    return bool(_compiled_walk_paths.signatures) or any(cache_folder().glob("*/*walk_paths*.nbc"))


def add_paths(
    geometry: PackedGeometry,
    surfaces: PackedSurfaces,
    receivers: PackedReceivers,
    trace_pass: PackedPass,
    sums: NDArray,
    chosen: NDArray,
    paths: tuple[int, int],
) -> int:
    """Walk a range of paths in every view and replicate of the chosen receivers; count the rays.

    `sums` is int64 [receiver, replicate, channel, slot, column], and is added to.
    """
    arguments = (
        geometry,
        surfaces,
        receivers,
        trace_pass,
        sums.reshape(-1),
        sums.shape[1:],
        chosen,
    )
    owners = len(chosen) * sums.shape[1]
    each = 10 if draws_views(trace_pass) else len(trace_pass.views) + len(trace_pass.suns)
    rays = owners * each * (paths[1] - paths[0])
    tasks = min(owners, thread_count() * _TASKS_PER_THREAD, rays // _FEWEST_RAYS_IN_A_TASK + 1)

    def run(task: int) -> int:
        share = (owners * task // tasks, owners * (task + 1) // tasks)
        return _compiled_walk_paths(*arguments, share, paths, np.empty(STACK_SIZE, np.uint32))

    if tasks == 1:
        return run(0)
    if not _compiled_walk_paths.signatures:  # compile here, where Ctrl-C can interrupt it
        _compiled_walk_paths(*arguments, (0, 0), paths, np.empty(STACK_SIZE, np.uint32))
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
) -> tuple[NDArray, NDArray, NDArray]:
    """The face (-1 for none), frame and distance that each float32 ray hits in pose 0, on one
    thread."""
    (faces, frames), distances = (
        np.empty((2, len(origins)), np.int32),
        np.empty(len(origins), np.float32),
    )
    stack = np.empty(STACK_SIZE, np.uint32)
    _compiled_first_hits(
        geometry, poses, origins, directions, any_hit, faces, frames, distances, stack
    )
    return faces, frames, distances
