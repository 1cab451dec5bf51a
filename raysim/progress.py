"""Telling whoever watches how far the work has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Watcher = Callable[[str, float], None]  # what is going on, and the share of it that is done
COMPILING = "Compiling the tracer (first run only, about half a minute)"
COMPILING_STRINGS = "Compiling the shade and the strings (first run only, about a minute)"
_SHARE_FOR_A_ROUND = 1 / 3  # of what is left of a part, so that the bar never reaches its end


class Progress:
    """A task is counted in parts. Nobody knows how many rounds a part needs, so it only creeps."""

    def __init__(self, watcher: Watcher | None = None) -> None:
        self._watcher = watcher
        self.begin("Preparing", 1)

    def begin(self, task: str, total: int) -> None:
        """Start a task of `total` units, such as receivers."""
        self._task = task
        self._total = max(total, 1)
        self._done = 0
        self._part_size = 0
        self._part_done = 0.0  # the share of the part that its finished rounds stand for
        self.nudge(0)

    @contextmanager
    def part(self, size: int) -> Iterator[None]:
        """Count `size` units as done once the block has ended well."""
        self._part_size = size
        self._part_done = 0.0
        yield
        self._done += size
        self._part_size = 0
        self.nudge(0)

    def nudge(self, share: float) -> None:
        """Report the share that is done of one round of work on the current part."""
        within_part = self._part_done + (1 - self._part_done) * share * _SHARE_FOR_A_ROUND
        if share >= 1:
            self._part_done = within_part
        self.show(self._task, (self._done + self._part_size * within_part) / self._total)

    def show(self, task: str, share: float) -> None:
        """Tell the watcher of a task, which may be another Progress's."""
        if self._watcher:
            self._watcher(task, share)


def _compilation_announcer() -> Watcher:
    announced = set()

    def announce(task: str, _: float) -> None:
        if task in (COMPILING, COMPILING_STRINGS) and task not in announced:
            announced.add(task)
            print(f"{task} ...", file=sys.stderr, flush=True)

    return announce


@contextmanager
def _terminal_bar() -> Iterator[Watcher]:
    from rich import console, progress

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    with bar:
        line = bar.add_task("", total=1.0001)  # rich stops its clock at the total
        yield lambda task, share: bar.update(line, description=task, completed=share)


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Progress]:
    """Progress that draws a bar on a terminal.

    Elsewhere only a compilation is announced, since it looks like a hang.
    """
    if not wanted:
        yield Progress()
    elif sys.stderr and sys.stderr.isatty():
        with _terminal_bar() as watcher:
            yield Progress(watcher)
    else:
        yield Progress(_compilation_announcer())
