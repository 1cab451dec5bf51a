"""Opening result files, and saving those of the studies."""

import io
import os
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import h5py
import xarray as xr

from ..errors import InputError
from ..files.writing import write_bytes
from .variables import FORMAT_VERSION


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
    try:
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
    except (OSError, ValueError, KeyError, AttributeError) as error:
        raise InputError(
            f"is no raysim result, or is damaged ({error}). Give one from `raysim run`.", file
        ) from None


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
