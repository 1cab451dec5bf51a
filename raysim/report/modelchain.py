"""A run's light as pvlib's `ModelChain.run_model_from_effective_irradiance` takes it."""

import json

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ..energy.devices import DEFAULT_BIFACIALITY
from ..errors import InputError, suggest, warn
from .formatting import array_entry

_MOST_BIFACIALITY = 1.2  # as for a scene's devices


def _default_bifaciality(result: xr.Dataset) -> float | list[float]:
    """Each array's, if the result has them."""
    if own := json.loads(result.attrs.get("design", "{}")).get("bifacialities"):
        return own
    if "bifaciality" in result:
        return float(result.bifaciality[0])
    warn(
        f"The result has no device, so a bifaciality of {DEFAULT_BIFACIALITY} is assumed. "
        "Give your own."
    )
    return DEFAULT_BIFACIALITY


def _mean(result: xr.Dataset, name: str, array: str | None, factors: ArrayLike = 1) -> NDArray:
    """[step]: over all the modules of the plant, or of that array, times each array's factor."""
    if f"array_{name}" not in result:  # release 1.0.0 has only the traced modules
        own = result[name] if array is None else result[name][:, result["array"].values == array]
        return own.mean("module").values * np.asarray(factors)
    by_array = result[f"array_{name}"] * np.asarray(factors)
    if array is not None:
        return by_array.sel(plant_array=array).values
    counts = result.array_modules.values
    return by_array.values @ (counts / counts.sum())


def modelchain_frame(
    result: xr.Dataset, bifaciality: float | None, array: str | int | None
) -> pd.DataFrame:
    """A row for each step."""
    if not {"array_transmitted_front", "transmitted_front"} & result.data_vars.keys():
        raise InputError(
            "the result has no time series of modules. Run with output.modules and "
            "output.time_series."
        )
    names = list(result["plant_array" if "plant_array" in result else "array"].values)
    if isinstance(array, int):
        array = str(names[array - 1] if 1 <= array <= len(names) else array)
    if array is not None and array not in names:
        raise InputError(f"there is no array {array!r}. {suggest(array, map(str, names))}")
    if bifaciality is not None and not 0 <= bifaciality <= _MOST_BIFACIALITY:
        raise InputError(f"bifaciality = {bifaciality:g}: give a fraction, such as 0.7.")
    if array_entry(result.attrs["scene"], array).get("east_west"):
        warn("The light is the mean of the east and the west faces. Two arrays would part them.")
    if "snow_cover" in result and result.snow_cover.any():
        warn("effective_irradiance is that of modules with no snow on them. See snow_cover.")

    factors = _default_bifaciality(result) if bifaciality is None else bifaciality
    useful_rear = _mean(result, "transmitted_rear", array, factors)
    columns = {
        "effective_irradiance": _mean(result, "transmitted_front", array) + useful_rear,
        # ModelChain warms the cells with it.
        "poa_global": _mean(result, "poa_front", array) + _mean(result, "poa_rear", array),
    }
    for name in ("temp_air", "wind_speed"):
        if name in result:
            columns[name] = result[name].values
    return pd.DataFrame(columns)
