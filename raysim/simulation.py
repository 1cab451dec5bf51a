"""The main job: scene -> geometry and light -> trace -> weigh -> result."""

import os
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from .errors import blame, collect_warnings
from .files.reading import track_inputs
from .files.writing import check_output
from .results.context import provenance
from .results.file import file_store
from .results.store import Store
from .results.targets import check_result_size
from .scene.loading import as_scene
from .scene.schema import Scene, inputs_of, source_of
from .stages import build_targets, check_has_receivers, prepare, record_everything, start_tracing
from .transport.backends import Backend
from .transport.progress import progress_bar
from .verification import on_backend
from .weather.loading import WeatherSource, load_weather

if TYPE_CHECKING:
    import xarray as xr


def simulate(
    scene: Scene | str | os.PathLike[str],
    *,
    weather: WeatherSource = None,
    output: str | os.PathLike[str] | None = None,
    backend: str = "auto",
    device: int | None = None,
    accuracy: float | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> "xr.Dataset":
    """Trace a scene through its weather. docs/results.md lists what comes back.

    Parameters
    ----------
    scene
        A scene, or the path of its file.
    weather
        A DataFrame with pvlib's names, or a path, in place of the scene's weather file. The
        scene's [weather] and [site] still apply: a DataFrame needs `label` and the site there.
    output
        Stream the result to this HDF5 file, and return it lazily opened.
    backend
        "auto", "cuda", "cpu" or "numpy".
    device
        The GPU's number, from 0.
    accuracy, seed
        In place of the scene's `accuracy.target` and `accuracy.seed`.
    progress
        Show a progress bar, if standard error is a terminal.

    Raises
    ------
    InputError
        For bad input, before anything is traced; or if the GPU or the disk fails.
    """
    from .results.opening import open_result

    path = None if output is None else Path(output)
    store = run_job(as_scene(scene, accuracy, seed), weather, path, backend, device, progress)
    return store.dataset() if path is None else open_result(path)


def run_job(
    scene: Scene,
    weather: WeatherSource,
    output: Path | None,
    backend: str,
    device: int | None,
    progress: bool,
) -> Store:
    """Returns the whole result or, if it went to a file, all of it but the time series."""
    with blame(source_of(scene)), collect_warnings() as warnings, track_inputs() as inputs:
        inputs |= inputs_of(scene)
        year = load_weather(scene, weather)
        targets = build_targets(scene, year)
        check_has_receivers(targets)
        check_result_size(targets, len(year.dni), in_memory=output is None)
        prepared = prepare(targets, year)
        if output:
            check_output(output, inputs)

        def trace(chosen: Backend) -> Store:
            with (
                file_store(output) if output else nullcontext(Store()) as store,
                progress_bar(progress) as bar,
            ):
                record_everything(prepared, start_tracing(prepared, chosen, bar), [store])
                store.attrs |= {"backend": chosen.name, "device": chosen.device}
                store.attrs |= provenance(targets.scene, inputs, warnings)
            return store

        return on_backend(backend, device, trace, progress)
