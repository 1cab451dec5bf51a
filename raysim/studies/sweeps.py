"""Sweeps over any keys of a scene."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from ..backends.choice import check_name
from ..errors import InputError, blame, collect_warnings, warn
from ..files.reading import track_inputs
from ..files.writing import check_output
from ..progress import progress_bar
from ..results.opening import save_result
from ..results.provenance import provenance
from ..scene.bundle import bundle
from ..scene.loading import as_scene
from ..scene.schema import Scene, inputs_of, source_of
from .cases import CaseTable, grid_cases, listed_cases
from .runner import Runner, connected
from .tabulate import tabulate
from .worker import Outcome

PathLike = str | os.PathLike[str]


def run_study(
    scene: Scene,
    work: Callable[[Runner], tuple[xr.Dataset, list[Outcome]]],
    output: PathLike | None,
    scheduler: Any,
    backend: str,
    device: int | None,
    progress: bool,
) -> xr.Dataset:
    path = None if output is None else Path(output)
    with blame(source_of(scene)), collect_warnings() as warnings, track_inputs() as inputs:
        inputs |= inputs_of(scene)
        check_name(backend, device)
        bundle(scene, {})  # notes the scene's files as inputs
        if path:
            check_output(path, inputs)
        with connected(scheduler) as client, progress_bar(progress) as bar:
            runner = Runner(
                scene, backend, device, client, path and path.with_name(path.name + ".cases"), bar
            )
            result, outcomes = work(runner)
        for message in dict.fromkeys(
            message for outcome in outcomes for message in outcome.warnings
        ):
            warn(message)
        if failed := [outcome.reason for outcome in outcomes if outcome.reason]:
            warn(
                f"{len(failed)} of {len(outcomes)} cases are impossible, and are recorded with "
                f"their reasons. The first: {failed[0]}"
            )
        result.attrs |= provenance(scene, inputs, warnings, "sweep")
        result.attrs |= {
            "backend": ", ".join(sorted({o.backend for o in outcomes} - {""})),
            "reused_cases": runner.reused,
        }
        if path:
            check_output(path, inputs)  # again, for the files that only some case names
            save_result(result, path)
    return result


def for_sweeping(
    scene: Scene | PathLike, accuracy: float | None, seed: int | None, time_series: bool
) -> Scene:
    return as_scene(scene, accuracy, seed).updated(
        {"output.time_series": time_series, "output.bands": False}
    )


def _plain_list(values: Iterable[Any], key: str) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{key}: give a list of values, not {values!r}.")
    return [
        os.fspath(v) if isinstance(v, os.PathLike) else v.tolist() if hasattr(v, "tolist") else v
        for v in values
    ]


def sweep(
    scene: Scene | PathLike,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    cases: CaseTable | None = None,
    time_series: bool = False,
    output: PathLike | None = None,
    scheduler: Any = None,
    backend: str = "auto",
    device: int | None = None,
    accuracy: float | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Run a scene with every combination of some values, or for each row of a table.

    Parameters
    ----------
    vary
        Dotted keys and their values, such as ``{"arrays.0.tilt": [15, 25, 35]}``.
    cases
        In place of `vary`: a DataFrame, a list of dicts or a file, with dotted keys as columns.
    time_series
        Also keep irradiance and power at every step. The accuracy target is then the hourly one.
    output
        Save the result here. Finished cases are kept in a folder beside it, to resume from.
    scheduler
        A Dask scheduler's address, or a ``distributed.Client``.
    backend, device, accuracy, seed, progress
        As for `simulate`.
    """
    if bool(vary) == (cases is not None):
        raise InputError("give the keys to vary or a table of cases, and not both.")
    grid = {key: _plain_list(values, key) for key, values in vary.items()} if vary else None

    def work(runner: Runner) -> tuple[xr.Dataset, list[Outcome]]:
        settings = grid_cases(grid) if grid else listed_cases(cases)  # type: ignore[arg-type]
        outcomes = runner.run(settings)
        return tabulate(settings, outcomes, grid), outcomes

    return run_study(
        for_sweeping(scene, accuracy, seed, time_series),
        work,
        output,
        scheduler,
        backend,
        device,
        progress,
    )
