"""Streaming a result into HDF5, in the netCDF-4 layout."""

import io
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
from isal import isal_zlib
from numpy.typing import ArrayLike, NDArray

from ..files.writing import replacing
from ..transport.series import STEPS_AT_ONCE
from .store import Store, attributes
from .variables import COORDINATES, VARIABLES, Variable

_CHUNK_VALUES = 200_000
_WIDEST_CHUNK = 8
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
    chunk = np.empty(shape, "<f4") if values.shape == shape else np.zeros(shape, "<f4")
    chunk[: len(values), : values.shape[1]] = values
    planes = np.empty((4, chunk.size), np.uint8)
    words = chunk.reshape(-1).view("<u4")
    for byte in range(4):
        np.right_shift(words, 8 * byte, out=planes[byte], casting="unsafe")
    return isal_zlib.compress(planes.data, 1)


class FileStore(Store):
    """Keeps in memory too the variables that have no time axis."""

    def __init__(
        self,
        raw: _SteadyFile,
        hdf: h5py.File,
        pool: ThreadPoolExecutor,
        variables: Mapping[str, Variable],
    ) -> None:
        super().__init__(variables)
        self._raw, self._hdf, self._pool = raw, hdf, pool
        self._netcdf = h5netcdf.File(hdf, "w")

    def _create(self, name: str, dtype: Any, **options: Any) -> Any:
        variable = self._netcdf.create_variable(name, self._variables[name].dims, dtype, **options)
        variable.attrs.update(attributes(name, self._variables[name]))
        return variable

    def put(self, name: str, values: ArrayLike) -> None:
        array = np.asarray(values)
        if "time" not in self._variables[name].dims:
            super().put(name, array)
        for dim, size in zip(self._variables[name].dims, array.shape, strict=True):
            if dim not in self._netcdf.dimensions:
                self._netcdf.dimensions[dim] = size
        if array.dtype.kind == "M":
            array = array.astype("M8[ms]").astype(np.int64)
        if array.dtype.kind in "UO":
            self._create(name, h5py.string_dtype())[...] = array.astype(object)
        else:
            self._create(name, array.dtype, **(_COMPRESSION if array.size > 1000 else {}))[...] = (
                array
            )
        self._raw.check()

    def write(self, name: str, span: slice, place: slice, values: NDArray) -> None:
        if name not in self._netcdf.variables:
            steps, count, *rest = (
                len(self._netcdf.dimensions[dim]) for dim in self._variables[name].dims
            )
            steps = min(steps, STEPS_AT_ONCE)
            width = 2 ** int(np.log2(max(_CHUNK_VALUES / (STEPS_AT_ONCE * np.prod(rest)), 1)))
            self._create(
                name, "<f4", chunks=(steps, min(width, _WIDEST_CHUNK, count), *rest), **_COMPRESSION
            )
        dataset = self._hdf[name]
        shape, width = dataset.chunks, dataset.chunks[1]
        if (
            span.start % shape[0]
            or place.start % width
            or (place.stop % width and place.stop != dataset.shape[1])
        ):
            dataset[span, place] = values
        else:
            corners = [
                (t, r)
                for t in range(0, len(values), shape[0])
                for r in range(0, values.shape[1], width)
            ]
            chunks = self._pool.map(
                lambda at: _deflated(
                    values[at[0] : at[0] + shape[0], at[1] : at[1] + width], shape
                ),
                corners,
            )
            for (t, r), chunk in zip(corners, chunks, strict=True):
                dataset.id.write_direct_chunk(
                    (span.start + t, place.start + r, *[0] * (len(shape) - 2)), chunk
                )
        self._raw.check()

    def close(self) -> None:
        labels = [
            name
            for name in self._netcdf.variables
            if name in COORDINATES and name not in self._netcdf.dimensions
        ]
        self._netcdf.attrs.update(
            self.attrs | ({"coordinates": " ".join(labels)} if labels else {})
        )
        self._netcdf.close()


@contextmanager
def file_store(path: Path, variables: Mapping[str, Variable] = VARIABLES) -> Iterator[FileStore]:
    """A store whose file takes the name `path` only once the block has ended well."""
    with replacing(path) as temporary, _SteadyFile(temporary, "w+") as raw:
        with (
            h5py.File(raw, "w", track_order=True) as hdf,
            ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool,
        ):
            store = FileStore(raw, hdf, pool, variables)
            try:
                yield store
            finally:
                store.close()
        raw.check()
