"""Streaming a result into HDF5, in the netCDF-4 layout."""

import io
import itertools
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
from isal import isal_zlib
from numpy.typing import DTypeLike, NDArray

from ..files.writing import replacing
from .store import Store, Window, attributes
from .variables import COORDINATES, VARIABLES

CHUNK_STEPS = 1024  # a window that starts on a chunk is written several times faster
_CHUNK_VALUES = 200_000  # under 1 MB, which is HDF5's cache for a reader
_WIDEST_CHUNK = 8  # receivers, so that reading one unpacks few others
_SMALLEST_COMPRESSED = 1000  # values
_MOST_THREADS = 8
_COMPRESSION = {"compression": "gzip", "compression_opts": 1, "shuffle": True}


class _SteadyFile(io.FileIO):
    """Remembers a failed write and hides it from HDF5, which can crash when one fails."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while len(rest) and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


def _deflated(values: NDArray, shape: tuple[int, ...]) -> bytes:
    """A chunk as HDF5's shuffle and deflate filters would leave it, only several times sooner."""
    is_full = values.shape == shape
    chunk = np.empty(shape, "<f4") if is_full else np.zeros(shape, "<f4")
    chunk[: len(values), : values.shape[1]] = values
    # The shuffle puts every value's first byte first, then every second byte, and so on.
    words = chunk.reshape(-1).view("<u4")
    planes = np.empty((4, chunk.size), np.uint8)
    for byte in range(4):
        np.right_shift(words, 8 * byte, out=planes[byte], casting="unsafe")
    return isal_zlib.compress(planes.data, 1)


def _chunk_shape(shape: list[int]) -> tuple[int, ...]:
    """For a [time, receiver, ...] variable. Its width is a power of two, as blocks are."""
    steps, receivers, *rest = shape
    fitting = _CHUNK_VALUES / (CHUNK_STEPS * np.prod(rest))
    width = 2 ** int(np.log2(max(fitting, 1)))
    return (min(steps, CHUNK_STEPS), min(width, _WIDEST_CHUNK, receivers), *rest)


def _fills_whole_chunks(dataset: h5py.Dataset, window: Window) -> bool:
    for cut, chunk, size in zip(window, dataset.chunks, dataset.shape, strict=False):
        if cut.start % chunk or (cut.stop % chunk and cut.stop != size):
            return False
    return True


class FileStore(Store):
    """Keeps in memory too the variables that have no time axis."""

    def __init__(self, raw: _SteadyFile, hdf: h5py.File, pool: ThreadPoolExecutor) -> None:
        super().__init__()
        self._raw = raw
        self._hdf = hdf
        self._pool = pool
        self._netcdf = h5netcdf.File(hdf, "w")

    def _create(self, name: str, dtype: DTypeLike, **options: object) -> h5netcdf.Variable:
        variable = self._netcdf.create_variable(name, VARIABLES[name].dims, dtype, **options)
        variable.attrs.update(attributes(name))
        return variable

    def _put(self, name: str, values: NDArray) -> None:
        dims = VARIABLES[name].dims
        if "time" not in dims:
            super()._put(name, values)
        for dim, size in zip(dims, values.shape, strict=True):
            if dim not in self._netcdf.dimensions:
                self._netcdf.dimensions[dim] = size
        if values.dtype.kind == "M":
            values = values.astype("M8[ms]").astype(np.int64)
        if values.dtype.kind in "UO":
            self._create(name, h5py.string_dtype())[...] = values.astype(object)
        else:
            options = _COMPRESSION if values.size > _SMALLEST_COMPRESSED else {}
            self._create(name, values.dtype, **options)[...] = values
        self._raw.check()

    def _write(self, name: str, window: Window, values: NDArray) -> None:
        if name not in self._netcdf.variables:
            shape = [len(self._netcdf.dimensions[dim]) for dim in VARIABLES[name].dims]
            self._create(name, "<f4", chunks=_chunk_shape(shape), **_COMPRESSION)
        dataset = self._hdf[name]
        if _fills_whole_chunks(dataset, window):
            self._write_chunks(dataset, window, values)
        else:
            dataset[tuple(window)] = values
        self._raw.check()

    def _write_chunks(self, dataset: h5py.Dataset, window: Window, values: NDArray) -> None:
        """Compress on several threads, which HDF5 itself cannot."""
        length, width, *rest = dataset.chunks
        corners = list(
            itertools.product(range(0, len(values), length), range(0, values.shape[1], width))
        )
        parts = [values[step : step + length, first : first + width] for step, first in corners]
        chunks = self._pool.map(_deflated, parts, itertools.repeat(dataset.chunks))
        for (step, first), chunk in zip(corners, chunks, strict=True):
            offset = (window.steps.start + step, window.receivers.start + first, *[0] * len(rest))
            dataset.id.write_direct_chunk(offset, chunk)

    def close(self) -> None:
        self._netcdf.attrs.update(self.attrs)
        labels = [
            name
            for name in self._netcdf.variables
            if name in COORDINATES and name not in self._netcdf.dimensions
        ]
        if labels:  # netCDF's way to mark a coordinate that is no dimension
            self._netcdf.attrs["coordinates"] = " ".join(labels)
        self._netcdf.close()


@contextmanager
def open_store(path: Path | None) -> Iterator[Store]:
    """A store in memory, or one whose file takes the name `path` once the block has ended well."""
    if path is None:
        yield Store()
        return
    with replacing(path) as temporary, _SteadyFile(temporary, "w+") as raw:
        threads = min(os.cpu_count() or 1, _MOST_THREADS)
        with h5py.File(raw, "w", track_order=True) as hdf, ThreadPoolExecutor(threads) as pool:
            store = FileStore(raw, hdf, pool)
            try:
                yield store
            finally:
                store.close()
        raw.check()
