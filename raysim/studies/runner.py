"""Getting a sweep's cases run: in this process or on Dask, and never a finished one twice."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, UnknownKeyError
from ..files.writing import write_bytes
from ..progress import Progress
from ..scene.bundle import Files, bundle, fingerprint
from ..scene.schema import Scene
from .cases import Settings, trace_groups
from .worker import Outcome, Task, run_task

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 60


def _program_fingerprint() -> str:
    """Changes with any line of raysim, and with pvlib, which holds the default weather."""
    from raysim_kernels.cache import source_hash

    digest = hashlib.sha256((source_hash() + metadata.version("pvlib")).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _save(outcome: Outcome, path: Path) -> None:
    arrays: dict[str, Any] = {f"figures.{k}": v for k, v in outcome.figures.items()} | {
        f"others.{k}": v for k, v in outcome.others.items()
    }
    content = io.BytesIO()
    np.savez(content, notes=json.dumps([outcome.warnings, outcome.backend]), **arrays)
    write_bytes(path, content.getvalue())


def _load(path: Path) -> Outcome | None:
    try:
        with np.load(path) as saved:
            parts = [
                {k.split(".")[1]: saved[k] for k in saved if k.startswith(kind)}
                for kind in ("figures.", "others.")
            ]
            return Outcome("", parts[0], parts[1], *json.loads(str(saved["notes"])))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client from an address, the caller's own client, or None."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask. In a clone of raysim, run pip install ".[dask]".', ""
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"the scheduler at {scheduler} does not answer ({error}). Check the address, and that "
            "`dask scheduler` runs.",
            "",
        ) from None
    with client:
        yield client


@dataclass
class Runner:
    scene: Scene
    backend: str
    device: int | None
    client: Any
    folder: Path | None  # of finished cases
    progress: Progress
    reused: int = 0
    _files: Files = field(default_factory=dict)

    def _finished(self, tasks: list[Task]) -> Iterator[tuple[int, list[Outcome]]]:
        if self.client is None:
            yield from enumerate(map(run_task, tasks))
            return
        from distributed import as_completed

        try:
            self.client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                "the scheduler has no workers. Start some with `dask worker ADDRESS`.", ""
            ) from None
        futures = {
            self.client.submit(run_task, task, pure=False): k for k, task in enumerate(tasks)
        }
        for future in as_completed(futures, loop=self.client.loop):
            try:
                yield futures[future], future.result()
            except InputError:
                raise
            except Exception as error:
                raise InputError(
                    f"the cluster failed ({type(error).__name__}: {error}). Check that every "
                    "worker has this "
                    "raysim, then run the same command again to resume.",
                    "",
                ) from error

    def _scenes(self, cases: list[Settings], outcomes: dict[int, Outcome]) -> dict[int, Scene]:
        scenes = {}
        for number, settings in enumerate(cases):
            try:
                scenes[number] = self.scene.updated(settings)
            except UnknownKeyError:
                raise  # a misspelt key spoils every case, not just this one
            except InputError as error:
                outcomes[number] = Outcome(error.args[0])
        return scenes

    def run(self, cases: list[Settings]) -> list[Outcome]:
        outcomes: dict[int, Outcome] = {}
        scenes = self._scenes(cases, outcomes)
        bundles = {number: bundle(scene, self._files) for number, scene in scenes.items()}
        paths = {}
        if self.folder:
            program = _program_fingerprint()[:12]
            paths = {
                n: self.folder / f"{fingerprint(packed)[:32]}-{program}.npz"
                for n, packed in bundles.items()
            }
            found = {number: outcome for number, path in paths.items() if (outcome := _load(path))}
            outcomes, self.reused = outcomes | found, self.reused + len(found)
        groups = trace_groups(
            {number: scene for number, scene in scenes.items() if number not in outcomes}
        )
        self.progress.begin("Running cases", sum(map(len, groups)))
        tasks = [
            Task([bundles[number] for number in group], self.backend, self.device)
            for group in groups
        ]
        for index, finished in self._finished(tasks) if tasks else ():
            with self.progress.part(len(finished)):
                for number, outcome in zip(groups[index], finished, strict=True):
                    outcomes[number] = outcome
                    if self.folder and not outcome.reason:
                        self.folder.mkdir(exist_ok=True)
                        _save(outcome, paths[number])
        return [outcomes[number] for number in range(len(cases))]
