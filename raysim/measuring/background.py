"""Work on a thread of its own, so that one job's Python runs while another's kernels do."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from threading import Event
from typing import TypeVar

from ..errors import hold_warnings, warn
from ..progress import Progress
from ..tracing.start import Tracing

Value = TypeVar("Value")


class _Abandoned(Exception):
    """Nobody waits for the work any more."""


@contextmanager
def in_background(
    tracing: Tracing, work: Callable[[Tracing], Value], *, may_start: bool = True
) -> Iterator[Callable[[], Value]]:
    """Start the work, and yield a function that waits for its value.

    Its progress and its warnings show only from then on, so that their order is always the same.
    If the block ends first, as on Ctrl-C, the work stops at its next report of progress.
    Unless it `may_start`, and the back end gains by it, the work waits until it is asked for.
    """
    # Compiling cannot be interrupted on another thread.
    if not (may_start and tracing.backend.overlaps) or tracing.backend.must_compile:
        yield lambda: work(tracing)
        return
    is_awaited = Event()
    is_abandoned = Event()

    def watch(task: str, share: float) -> None:
        if is_abandoned.is_set():
            raise _Abandoned
        if is_awaited.is_set():
            tracing.progress.show(task, share)

    def run() -> tuple[Value, list[str]]:
        tracing.tracer.enter_thread()
        with hold_warnings() as held:
            return work(replace(tracing, progress=Progress(watch))), held

    def wait() -> Value:
        is_awaited.set()
        value, held = future.result()
        for message in held:
            warn(message)
        return value

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(run)
        try:
            yield wait
        finally:
            is_abandoned.set()
