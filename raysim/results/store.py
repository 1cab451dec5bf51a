"""Where a result's variables go as they are made: into memory here, or into a file."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .variables import COORDINATES, VARIABLES, Variable

if TYPE_CHECKING:
    import xarray as xr


def attributes(name: str, variable: Variable) -> dict[str, str]:
    extra = {"time": {"bounds": "time_bounds"}, "wavelength": {"bounds": "band_bounds"}}
    return {"units": variable.units, "long_name": variable.long_name} | extra.get(name, {})


class Store:
    def __init__(self, variables: Mapping[str, Variable] = VARIABLES) -> None:
        self.attrs: dict[str, Any] = {}
        self.values: dict[str, NDArray] = {}
        self._variables = variables
        self._sizes: dict[str, int] = {}

    def put(self, name: str, values: ArrayLike) -> None:
        """Store a whole variable. Its shape sets the size of any dimension that has none yet."""
        self.values[name] = np.asarray(values)
        self._sizes |= dict(zip(self._variables[name].dims, self.values[name].shape, strict=True))

    def write(self, name: str, span: slice, place: slice, values: NDArray) -> None:
        """Store part of a time series, whose first two dimensions these slices cut."""
        if name not in self.values:
            self.values[name] = np.zeros(
                [self._sizes[dim] for dim in self._variables[name].dims], np.float32
            )
        self.values[name][span, place] = values

    def dataset(self) -> "xr.Dataset":
        import xarray as xr

        result = xr.Dataset(attrs=self.attrs)
        for name, values in self.values.items():
            attrs, encoding = attributes(name, self._variables[name]), {}
            if values.dtype.kind == "M":  # xarray keeps a time's unit with its encoding
                encoding = {"units": attrs.pop("units")}
            target = result.coords if name in COORDINATES else result
            target[name] = xr.Variable(self._variables[name].dims, values, attrs, encoding)
        return result
