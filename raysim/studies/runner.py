"""Getting a sweep's cases run: in this process or on Dask, and never a finished one twice."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, UnknownKeyError
from ..files.writing import write_bytes
from ..progress import Progress
from ..scene.bundle import Bundle, Files, bundle, fingerprint
from ..scene.schema import Scene
from .cases import Settings, trace_groups
from .worker import Outcome, Task, run_task

if TYPE_CHECKING:  # Dask is optional, and slow to import
    from distributed import Client

Scheduler: TypeAlias = "str | Client"  # a Dask scheduler's address, or a client of one

_CONNECT_SECONDS = 4  # to wait for a scheduler to answer
_WORKER_SECONDS = 60  # to wait for its first worker

# Hexadecimal digits that a finished case's file name takes from each fingerprint.
_CASE_DIGITS = 32
_PROGRAM_DIGITS = 12


@contextmanager
def connected(scheduler: "Scheduler | None") -> Iterator["Client | None"]:
    """Yield a Dask client from an address, the caller's own client, or None."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        message = 'a scheduler needs Dask. In a clone of raysim, run pip install ".[dask]".'
        raise _cluster_error(message) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise _cluster_error(
            f"the scheduler at {scheduler} does not answer ({error}). "
            "Check the address, and that `dask scheduler` runs."
        ) from None
    with client:
        yield client


def _cluster_error(message: str) -> InputError:
    return InputError(message, file="")  # empty, so that the scene's file is not blamed


class _FinishedTask(NamedTuple):
    task_number: int
    outcomes: list[Outcome]  # of its cases, in their order


@dataclass
class Runner:
    """Runs cases of one scene, in as many batches as a study needs."""

    scene: Scene
    backend: str
    device: int | None
    client: "Client | None"
    folder: Path | None  # of finished cases
    progress: Progress
    reused: int = 0  # cases found in the folder so far
    _files: Files = field(default_factory=dict)  # read so far; most cases name the same ones

    def run(self, cases: list[Settings]) -> list[Outcome]:
        """The outcome of each case, in their order. An impossible one has only its reason."""
        # Both are by the case's number.
        scenes: dict[int, Scene] = {}
        outcomes: dict[int, Outcome] = {}
        for number, settings in enumerate(cases):
            try:
                scenes[number] = self.scene.updated(settings)
            except UnknownKeyError:
                raise  # a misspelt key spoils every case, not just this one
            except InputError as error:
                outcomes[number] = Outcome(reason=error.args[0])

        bundles = {number: bundle(scene, self._files) for number, scene in scenes.items()}
        paths = _case_paths(self.folder, bundles) if self.folder else {}
        for number, path in paths.items():
            if saved := _load(path):
                outcomes[number] = saved
                self.reused += 1

        waiting = {number: scene for number, scene in scenes.items() if number not in outcomes}
        outcomes |= self._run_groups(trace_groups(waiting), bundles, paths)
        return [outcomes[number] for number in range(len(cases))]

    def _run_groups(
        self, groups: list[list[int]], bundles: dict[int, Bundle], paths: dict[int, Path]
    ) -> dict[int, Outcome]:
        """Run each group of cases as one task, and save those with a path as they finish."""
        self.progress.begin("Running cases", sum(len(group) for group in groups))
        tasks = [
            Task([bundles[number] for number in group], self.backend, self.device)
            for group in groups
        ]
        outcomes = {}
        for finished in self._as_finished(tasks):
            group = groups[finished.task_number]
            with self.progress.part(len(group)):
                for number, outcome in zip(group, finished.outcomes, strict=True):
                    outcomes[number] = outcome
                    if number in paths and not outcome.reason:
                        _save(outcome, paths[number])
        return outcomes

    def _as_finished(self, tasks: list[Task]) -> Iterator[_FinishedTask]:
        if self.client is None:
            for number, task in enumerate(tasks):
                yield _FinishedTask(number, run_task(task))
        elif tasks:  # with none, do not wait for workers
            yield from _run_on_cluster(self.client, tasks)


def _run_on_cluster(client: "Client", tasks: list[Task]) -> Iterator[_FinishedTask]:
    """Yield the tasks' outcomes in the order in which they finish."""
    from distributed import as_completed

    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        message = "the scheduler has no workers. Start some with `dask worker ADDRESS`."
        raise _cluster_error(message) from None
    numbers = {client.submit(run_task, task, pure=False): k for k, task in enumerate(tasks)}
    for future in as_completed(numbers, loop=client.loop):
        try:
            outcomes = future.result()
        except InputError:
            raise
        except Exception as error:
            raise _cluster_error(
                f"the cluster failed ({type(error).__name__}: {error}). Check that every worker "
                "has this raysim, then run the same command again to resume."
            ) from error
        yield _FinishedTask(numbers[future], outcomes)


def _case_paths(folder: Path, bundles: dict[int, Bundle]) -> dict[int, Path]:
    """Where each case is kept. The name changes with its scene, its files and the program."""
    program = _program_fingerprint()[:_PROGRAM_DIGITS]
    return {
        number: folder / f"{fingerprint(packed)[:_CASE_DIGITS]}-{program}.npz"
        for number, packed in bundles.items()
    }


def _program_fingerprint() -> str:
    """Changes with any line of raysim, and with pvlib, which holds the default weather."""
    from raysim_kernels.cache import source_hash

    digest = hashlib.sha256((source_hash() + metadata.version("pvlib")).encode())
    package = Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _save(outcome: Outcome, path: Path) -> None:
    entries: dict[str, Any] = {"notes": json.dumps([outcome.warnings, outcome.backend])}
    entries |= {f"figures.{name}": values for name, values in outcome.figures.items()}
    entries |= {f"others.{name}": values for name, values in outcome.others.items()}
    content = io.BytesIO()
    np.savez(content, **entries)
    path.parent.mkdir(exist_ok=True)
    write_bytes(path, content.getvalue())


def _load(path: Path) -> Outcome | None:
    """A saved case, or None if its file is missing or damaged."""
    try:
        with np.load(path) as saved:
            warnings, backend = json.loads(str(saved["notes"]))
            return Outcome(
                figures=_entries_under("figures.", saved),
                others=_entries_under("others.", saved),
                warnings=warnings,
                backend=backend,
            )
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def _entries_under(prefix: str, saved: Mapping[str, NDArray]) -> dict[str, NDArray]:
    return {name.removeprefix(prefix): saved[name] for name in saved if name.startswith(prefix)}
