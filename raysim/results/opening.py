"""Opening a result file."""

import os
from pathlib import Path

import h5py
import xarray as xr

from ..errors import InputError
from .variables import FORMAT_VERSION


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a result file lazily, so that it may be larger than memory.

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
                f"its format is version {version.item()}, and this raysim reads up to {FORMAT_VERSION}. Upgrade raysim.",
                file,
            )
        return xr.open_dataset(file, engine="h5netcdf", decode_timedelta=False)
    except (OSError, ValueError, KeyError, AttributeError) as error:
        raise InputError(
            f"is no raysim result, or is damaged ({error}). Give one from `raysim run`.", file
        ) from None
