"""Telling whoever watches how far the work has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Watcher = Callable[[str, float], None]  # what is going on, and the share of it that is done


class Progress:
    """Counts receivers. Within a block the amount of work is unknown, so the share only creeps."""

    def __init__(self, watcher: Watcher | None = None) -> None:
        self._watcher = watcher
        self.begin("Preparing", 1)

    def begin(self, task: str, total: int) -> None:
        self._task, self._total, self._done, self._size, self._base = task, max(total, 1), 0, 0, 0.0
        self.nudge(0)

    @contextmanager
    def part(self, size: int) -> Iterator[None]:
        self._size, self._base = size, 0.0
        yield
        self._done, self._size = self._done + size, 0
        self.nudge(0)

    def nudge(self, share: float) -> None:
        """Report the share of one stage of the block. Each stage takes a third of what is left."""
        within = self._base + (1 - self._base) * share / 3
        if share >= 1:
            self._base = within
        if self._watcher:
            self._watcher(self._task, (self._done + self._size * within) / self._total)


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Progress]:
    """A bar on a terminal. Elsewhere only a compilation is announced, since it looks
    like a hang."""
    if not wanted:
        yield Progress()
    elif not sys.stderr or not sys.stderr.isatty():
        announced: set[str] = set()

        def announce(task: str, _: float) -> None:
            if task.startswith("Compiling") and task not in announced:
                announced.add(task)
                print(f"{task} ...", file=sys.stderr, flush=True)

        yield Progress(announce)
    else:
        from rich import console, progress

        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
        )
        with progress.Progress(
            *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
        ) as bar:
            line = bar.add_task("", total=1.0001)  # rich stops its clock at the total
            yield Progress(lambda task, share: bar.update(line, description=task, completed=share))
