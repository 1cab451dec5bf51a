"""Opening result files, and saving those of the studies."""

import functools
import io
import json
import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import h5py
import numpy as np
import xarray as xr

from ..errors import InputError
from ..files.reading import HDF5_START, starts_with
from ..files.writing import write_bytes
from .heaps import has_blanked_heap
from .variables import FORMAT_VERSION

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
_VALUES_AT_ONCE = 20_000_000


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a result file lazily, so that it may be larger than memory.

    Returns the dataset of the run, sweep or placement that wrote it.

    Raises
    ------
    InputError
        If the file is no raysim result, or comes from a newer raysim.
    """
    file = Path(path)
    if not file.is_file():
        raise InputError(
            "there is no such file. Give the path of a result from `raysim run`.", file
        )
    if not starts_with(file, HDF5_START) and os.access(file, os.R_OK):
        if file.suffix == ".toml":
            raise InputError("is a scene, not a result. Make its result with `raysim run`.", file)
        raise _damaged(file, "it is no HDF5 file")
    try:
        if has_blanked_heap(file):
            raise _damaged(file, "a part of it is blank")
        with h5py.File(file, "r") as hdf:
            version = hdf.attrs.get("format_version") if "raysim_version" in hdf.attrs else None
        if version is None:
            raise InputError(
                "this HDF5 file is no raysim result. Give one from `raysim run`.", file
            )
        if int(version.item()) > FORMAT_VERSION:
            raise InputError(
                f"its format is version {version.item()}, and this raysim reads up to "
                f"{FORMAT_VERSION}. Upgrade raysim.",
                file,
            )
        return xr.open_dataset(file, engine="h5netcdf", decode_timedelta=False)
    except InputError:
        raise
    except Exception as error:  # HDF5 and its readers fail in many ways
        raise _damaged(file, str(error)) from None


def _damaged(file: Path, cause: str) -> InputError:
    return InputError(
        f"is no raysim result, or is damaged ({cause[:150]}). Copy it again, or run its scene.",
        file,
    )


def _damage_in(result: xr.Dataset) -> str | None:
    """What cannot be read of it, a slice at a time; None if all can."""
    for name, variable in result.variables.items():
        parts = variable.size // _VALUES_AT_ONCE + 1
        try:
            if parts == 1:
                variable.copy(deep=False).load()
                continue
            for rows in np.array_split(np.arange(len(variable)), min(parts, len(variable))):
                variable[rows[0] : rows[-1] + 1].load()
        except Exception as error:
            return f"{name}: {error}"
    return None


def blames_damage(use: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """For a function whose first argument is a result, or its path.

    A file is read lazily, so its damage shows only in use. This says so in place of the error.
    """

    @functools.wraps(use)
    def wrapper(*arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
        try:
            return use(*arguments, **options)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            given: Any = arguments[0] if arguments else options.get("result")
            result = as_result(given)
            lacks_a_part = isinstance(error, KeyError | AttributeError)
            for file in file_of(result):
                if cause := _damage_in(result) or (lacks_a_part and f"it lacks {error}"):
                    raise _damaged(file, cause) from error
            raise

    return wrapper


def as_result(result: xr.Dataset | str | os.PathLike[str]) -> xr.Dataset:
    """What the public functions take for a result: a dataset, or the path of its file."""
    if not isinstance(result, xr.Dataset):
        return open_result(result)
    if "raysim_version" not in result.attrs:
        raise InputError("this dataset is no raysim result. Give one from simulate or open_result.")
    return result


def file_of(result: xr.Dataset) -> list[Path]:
    """The file that a result was opened from, if any: an output must not overwrite it."""
    return [Path(result.encoding["source"])] if "source" in result.encoding else []


def check_not_an_input(result: xr.Dataset, output: Path) -> None:
    """Refuse to write over a file with the name of one that the result was made from."""
    names = {Path(each).name for each in json.loads(result.attrs.get("checksums", "{}"))}
    if output.name in names and output.exists():
        raise InputError("the result was made from a file of this name. Choose another.", output)


def _apart_from_any_cluster() -> AbstractContextManager:
    """Beside a Dask client, xarray would ask the cluster for a lock that is named by the file."""
    dask = sys.modules.get("dask")
    return dask.config.set(scheduler="threads") if dask else nullcontext()


def save_result(result: xr.Dataset, path: Path) -> None:
    """Write a result that is whole in memory, as a study's is."""
    content = io.BytesIO()
    packed = {
        name: {"zlib": True}
        for name, values in result.items()
        if values.size > 1000 and values.dtype.kind == "f"
    }
    with _apart_from_any_cluster():
        result.to_netcdf(content, engine="h5netcdf", encoding=packed)
    write_bytes(path, content.getvalue())
