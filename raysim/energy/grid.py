"""From the inverters to the grid. Powers are loads, as shares of the plant's rated DC power."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pvlib import transformer as pvlib_transformer

from ..errors import warn
from ..scene.electrical import System
from ..scene.grid import Grid, Transformer
from .inverters import InverterModel

# They follow the meter, and unlike the stages before it they count at night too.
GRID_NAMES = ("night consumption", "AC wiring", "transformer", "grid limit", "availability")

# As shares of the inverters' nominal power.
_USUAL_LIMITS = (0.05, 20)
_USUAL_NIGHT = (0, 0.02)
_USUAL_RATINGS = (0.5, 3)
_LEAST_AVAILABILITY = 0.5


class InverterTotals(NamedTuple):
    """Of all a plant's inverters together, as loads."""

    nominal: float  # AC
    night: float = 0.0  # what they use while they give nothing, by their own data


def grid_of(system: System, inverters: list[InverterModel]) -> Grid | None:
    """None if the scene says nothing of what follows the inverters. An OND file does."""
    return system.grid or (Grid() if any(each.ond for each in inverters) else None)


def warn_of_odd_sizes(grid: Grid, kilowatts: float) -> None:
    """For a plant with so many kW of inverters. A wrong unit is the usual cause."""
    sizes = {
        "limit": (grid.limit, _USUAL_LIMITS),
        "night_consumption": (grid.night_consumption, _USUAL_NIGHT),
        "transformer.rating": (grid.transformer and grid.transformer.rating, _USUAL_RATINGS),
    }
    for key, (size, (least, most)) in sizes.items():
        if size and not least <= size / kilowatts <= most:
            warn(
                f"system.grid.{key} = {size:g} does not suit {kilowatts:,.4g} kW of inverters. "
                "It is in kW, and for as much of the plant as the scene holds."
            )
    if np.mean(grid.availability) < _LEAST_AVAILABILITY:
        warn("system.grid.availability is the share that works, such as 0.99, and not the loss.")


def _transformed(options: Transformer, load: NDArray, rating: float) -> NDArray:
    found = pvlib_transformer.simple_efficiency(
        load, options.no_load_loss, options.load_loss, rating
    )
    return np.asarray(found)


def to_grid(
    grid: Grid | None, inverters: InverterTotals, rated: float, ac: NDArray, months: NDArray
) -> NDArray:
    """[stage, step]: what is left after each, from the inverters' [step] AC, for `rated` kW.

    It is negative where the plant draws on the grid. `months` are the steps', from 0.
    """
    if grid is None:
        return np.broadcast_to(ac, (len(GRID_NAMES), len(ac)))
    night = inverters.night if grid.night_consumption is None else grid.night_consumption / rated
    net = np.where(ac > 0, ac, -night)
    wired = net - grid.wiring * net**2 / inverters.nominal
    transformed = wired
    if transformer := grid.transformer:
        rating = transformer.rating / rated if transformer.rating else inverters.nominal
        transformed = _transformed(transformer, wired, rating)
    limited = transformed if grid.limit is None else np.minimum(transformed, grid.limit / rated)
    available = np.broadcast_to(grid.availability, 12)[months]
    exported = np.where(limited > 0, limited * available, limited)
    return np.array([net, wired, transformed, limited, exported])
