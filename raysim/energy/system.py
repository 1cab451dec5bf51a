"""Around the modules: their temperature, and the wiring after them.

A load is a power as a share of the DC power that the wires are sized to.
"""

import numpy as np
from numpy.typing import NDArray
from pvlib import temperature

from ..errors import warn
from ..scene.electrical import CellTemperature, System
from ..weather.record import HOUR, Weather

# The value and the unit of what is assumed where the weather has no such column.
_ASSUMED = {"temp_air": (20.0, "°C"), "wind_speed": (1.0, "m/s")}

# pvlib's defaults for the loss of heat: u0 in W/m²/K, and u1 in W/m²/K for each m/s of wind.
_FAIMAN_U0 = 25.0
_FAIMAN_U1 = 6.84
_PVSYST_U0 = 29.0
_PVSYST_U1 = 0.0
_KEYS_OF_MODELS = {
    "faiman": {"u0", "u1"},
    "pvsyst": {"u0", "u1"},
    "noct": {"noct"},
    "sandia": {"a", "b", "delta_t"},
    "fixed": {"celsius"},
}


def ambient(weather: Weather, name: str) -> NDArray:
    """[step]: "temp_air" in °C or "wind_speed" in m/s, with gaps bridged and a default for none."""
    if name not in weather.others:
        default, unit = _ASSUMED[name]
        warn(
            f"The weather has no {name}, so {default:g} {unit} is assumed for the cell temperature."
        )
        return np.full(len(weather.ghi), default)
    values = weather.others[name]
    daylight_gaps = np.isnan(values) & (weather.ghi > 0)
    if daylight_gaps.any():
        warn(
            f"The weather's {name} is missing in {daylight_gaps.sum():,} daylight rows; "
            "a straight line in time fills them."
        )
    hours = (weather.timeline.middle - weather.timeline.middle[0]) / HOUR
    known = np.isfinite(values)
    return np.interp(hours, hours[known], values[known])


def warn_of_unused_keys(options: CellTemperature) -> None:
    given = options.model_dump(exclude_defaults=True).keys() - {"model"}
    for key in sorted(given - _KEYS_OF_MODELS[options.model]):
        models = " or ".join(f'"{name}"' for name, keys in _KEYS_OF_MODELS.items() if key in keys)
        warn(f"system.temperature.{key} is not used. It needs model = {models}.")


def unlit_celsius(options: CellTemperature, weather: Weather) -> NDArray:
    """[step]: the cells' temperature if they had no light."""
    if options.model == "fixed":
        return np.full(len(weather.ghi), options.celsius)
    return ambient(weather, "temp_air")


def uses_wind(options: CellTemperature) -> bool:
    """Whether the model of cell temperature needs the wind's speed."""
    if options.model == "pvsyst":
        return bool(options.u1)
    return options.model in ("faiman", "sandia")


def cell_temperature(
    options: CellTemperature, irradiance: NDArray, air: NDArray, wind: NDArray, efficiency: float
) -> NDArray:
    """The cells' °C, from the W/m² on both sides together, the air's °C and the wind's m/s.

    The models are pvlib's, of Ross (1981) for "noct", King et al. (2004) for "sandia", PVsyst,
    and Faiman (2008). Only PVsyst's uses the module's `efficiency`, a fraction.
    """
    if options.model == "fixed":
        return np.full(len(irradiance), options.celsius)
    if options.model == "noct":
        return temperature.ross(irradiance, air, noct=options.noct)
    if options.model == "sandia":
        return temperature.sapm_cell(irradiance, air, wind, options.a, options.b, options.delta_t)
    if options.model == "pvsyst":
        u0 = _PVSYST_U0 if options.u0 is None else options.u0
        u1 = _PVSYST_U1 if options.u1 is None else options.u1
        return temperature.pvsyst_cell(irradiance, air, wind, u0, u1, efficiency)
    u0 = _FAIMAN_U0 if options.u0 is None else options.u0
    u1 = _FAIMAN_U1 if options.u1 is None else options.u1
    return temperature.faiman(irradiance, air, wind, u0, u1)


def after_wiring(system: System, load: NDArray) -> NDArray:
    """The load that is left after an ohmic loss, which goes as its square."""
    return load * np.maximum(1 - system.wiring * load, 0)
