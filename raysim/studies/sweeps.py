"""Sweeps over any keys of a scene."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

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
from .cluster import Scheduler, connected
from .runner import Runner
from .tabulate import tabulate
from .worker import Outcome

PathLike = str | os.PathLike[str]


class Findings(NamedTuple):
    """What a study made of the cases that it ran."""

    result: xr.Dataset
    outcomes: list[Outcome]


def sweep(
    scene: Scene | PathLike,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    cases: CaseTable | None = None,
    time_series: bool = False,
    output: PathLike | None = None,
    scheduler: "Scheduler | None" = None,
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

    Returns
    -------
    xarray.Dataset
        The figures that the scene gives, such as `insolation_rear` (kWh/m²) and `specific_yield`
        (kWh/kW), with a dimension for each key of `vary`, or the one dimension `case`. Beside each
        figure are its standard `_error`, its `_change` from the first possible case, and that
        change's own `_change_error`. An impossible case has NaN, and its `reason` says why. With
        `time_series` there are also `irradiance`, `poa_front`, `poa_rear` (W/m²) and `power_ac`
        (W) by `time`, as far as the scene gives them.
    """
    if bool(vary) == (cases is not None):
        raise InputError("give the keys to vary or a table of cases, and not both.")
    grid = {key: _plain_list(values, key) for key, values in (vary or {}).items()}

    def run_cases(runner: Runner) -> Findings:
        settings = grid_cases(grid) if cases is None else listed_cases(cases)
        outcomes = runner.run(settings)
        return Findings(tabulate(settings, outcomes, grid), outcomes)

    return run_study(
        for_sweeping(scene, accuracy, seed, time_series),
        run_cases,
        output=output,
        scheduler=scheduler,
        backend=backend,
        device=device,
        progress=progress,
    )


def _plain_list(values: Iterable[Any], key: str) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{key}: give a list of values, not {values!r}.")
    return [_plain_value(value) for value in values]


def _plain_value(value: object) -> object:
    """A path as text, and NumPy's numbers and arrays as Python's."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def for_sweeping(
    scene: Scene | PathLike, accuracy: float | None, seed: int | None, time_series: bool
) -> Scene:
    """The scene that the cases vary: with no bands, and with time series only if asked for."""
    outputs = {"output.time_series": time_series, "output.bands": False}
    return as_scene(scene, accuracy, seed).updated(outputs)


def run_study(
    scene: Scene,
    study: Callable[[Runner], Findings],
    output: PathLike | None,
    scheduler: "Scheduler | None",
    backend: str,
    device: int | None,
    progress: bool,
) -> xr.Dataset:
    """The result of a study of the scene's cases, with its provenance; saved to any `output`."""
    path = None if output is None else Path(output)
    folder = None if path is None else path.with_name(path.name + ".cases")
    with blame(source_of(scene)), collect_warnings() as warnings, track_inputs() as inputs:
        # Refuse what can be refused before any case runs.
        inputs |= inputs_of(scene)
        check_name(backend, device)
        bundle(scene, {})  # notes the scene's files as inputs
        if path:
            check_output(path, inputs)

        with connected(scheduler) as client, progress_bar(progress) as bar:
            runner = Runner(
                scene=scene,
                backend=backend,
                device=device,
                client=client,
                folder=folder,
                progress=bar,
            )
            result, outcomes = study(runner)

        _warn_of_cases(outcomes)
        backends = {outcome.backend for outcome in outcomes if outcome.backend}
        result.attrs |= provenance(scene, inputs, warnings, "sweep")
        result.attrs |= {"backend": ", ".join(sorted(backends)), "reused_cases": runner.reused}
        if path:
            check_output(path, inputs)  # again, for the files that only some case names
            save_result(result, path)
    return result


def _warn_of_cases(outcomes: list[Outcome]) -> None:
    """Give each of the cases' warnings once, and say how many cases were impossible."""
    messages = [message for outcome in outcomes for message in outcome.warnings]
    for message in dict.fromkeys(messages):
        warn(message)
    reasons = [outcome.reason for outcome in outcomes if outcome.reason]
    if reasons:
        warn(
            f"{len(reasons)} of {len(outcomes)} cases are impossible, and are recorded with "
            f"their reasons. The first: {reasons[0]}"
        )
