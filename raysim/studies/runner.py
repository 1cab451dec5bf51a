"""Getting a sweep's cases run: in this process or on Dask, and never a finished one twice."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, UnknownKeyError
from ..files.writing import write_bytes
from ..progress import Progress
from ..scene.bundle import Bundle, Files, bundle, fingerprint
from ..scene.schema import Scene
from .cases import Settings, trace_groups
from .cluster import FinishedTask, run_on_cluster
from .worker import Outcome, Task, run_task

if TYPE_CHECKING:  # Dask is optional, and slow to import
    from distributed import Client

# Hexadecimal digits that a finished case's file name takes from each fingerprint.
_CASE_DIGITS = 32
_PROGRAM_DIGITS = 12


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

    def _as_finished(self, tasks: list[Task]) -> Iterator[FinishedTask]:
        if self.client is None:
            for number, task in enumerate(tasks):
                yield FinishedTask(number, run_task(task))
        else:
            yield from run_on_cluster(self.client, tasks)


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
