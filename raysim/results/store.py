"""Where a result's variables go as they are made: into memory here, or into a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .variables import COORDINATES, VARIABLES

if TYPE_CHECKING:
    import xarray as xr

Attribute: TypeAlias = str | int | float
_BOUNDS = {"time": "time_bounds", "wavelength": "band_bounds"}


class Window(NamedTuple):
    """A part of a time series, whose first two dimensions these cut."""

    steps: slice
    receivers: slice


@dataclass(frozen=True, eq=False)
class Entries:
    """Some of one case's result."""

    case: int
    values: Mapping[str, ArrayLike] = field(default_factory=dict)  # by the variable's name
    window: Window | None = None  # which they fill; None if they are whole
    attrs: Mapping[str, Attribute] = field(default_factory=dict)
    # Attributes that hold the largest value that any entries give.
    maxima: Mapping[str, float] = field(default_factory=dict)
    # Totals as [..., replicate]. They are not saved, but give a sweep's differences their errors.
    replicates: Mapping[str, NDArray] = field(default_factory=dict)


def attributes(name: str) -> dict[str, str]:
    """The netCDF attributes of a variable."""
    variable = VARIABLES[name]
    found = {"units": variable.units, "long_name": variable.long_name}
    if name in _BOUNDS:
        found["bounds"] = _BOUNDS[name]
    return found


class Store:
    """One case's result, in memory."""

    def __init__(self) -> None:
        self.attrs: dict[str, Any] = {}
        self.values: dict[str, NDArray] = {}
        self.replicates: dict[str, NDArray] = {}
        self._sizes: dict[str, int] = {}

    def add(self, entries: Entries) -> None:
        """Keep these entries. A dimension must have had a whole variable before it has a window."""
        for name, values in entries.values.items():
            if entries.window is None:
                self._put(name, np.asarray(values))
            else:
                self._write(name, entries.window, np.asarray(values))
        self.attrs |= entries.attrs
        for name, value in entries.maxima.items():
            self.attrs[name] = max(self.attrs.get(name, value), value)
        self.replicates |= entries.replicates

    def _put(self, name: str, values: NDArray) -> None:
        self.values[name] = values
        self._sizes |= dict(zip(VARIABLES[name].dims, values.shape, strict=True))

    def _write(self, name: str, window: Window, values: NDArray) -> None:
        if name not in self.values:
            shape = [self._sizes[dim] for dim in VARIABLES[name].dims]
            self.values[name] = np.zeros(shape, np.float32)
        self.values[name][window] = values

    def dataset(self) -> "xr.Dataset":
        import xarray as xr

        variables = {}
        for name, values in self.values.items():
            attrs = attributes(name)
            encoding = {}
            if values.dtype.kind == "M":  # xarray keeps a time's unit with its encoding
                encoding["units"] = attrs.pop("units")
            # Without `fastpath`, xarray imports Dask and CuPy to ask whether the array is theirs.
            dims = VARIABLES[name].dims
            variables[name] = xr.Variable(dims, values, attrs, encoding, fastpath=True)
        return xr.Dataset(variables, attrs=self.attrs).set_coords(variables.keys() & COORDINATES)
