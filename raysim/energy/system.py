"""Around the modules: their temperature, and the wiring and inverters after them."""

import numpy as np
from numpy.typing import NDArray
from pvlib import inverter as pvlib_inverter
from pvlib import temperature

from ..errors import warn
from ..scene.electrical import CellTemperature, Inverter, System
from ..weather.record import HOUR, Weather
from .real_modules import sam_entry

_DEFAULTS = {"temp_air": (20.0, "°C"), "wind_speed": (1.0, "m/s")}
_NGUYEN = (100.83, -4.517, -1.27)  # percent: A + B p + C / p


def ambient(weather: Weather, name: str) -> NDArray:
    """Air temperature or wind speed at every step, with gaps bridged and a default for none."""
    if name not in weather.others:
        default, unit = _DEFAULTS[name]
        warn(
            f"The weather has no {name}, so {default:g} {unit} is assumed for the cell temperature."
        )
        return np.full(len(weather.ghi), default)
    values, hours = (
        weather.others[name],
        (weather.timeline.middle - weather.timeline.middle[0]) / HOUR,
    )
    if (gaps := np.isnan(values) & (weather.ghi > 0)).any():
        warn(
            f"The weather's {name} is missing in {gaps.sum():,} daylight rows; a straight line in "
            "time fills them."
        )
    return np.interp(hours, hours[np.isfinite(values)], values[np.isfinite(values)])


def uses_wind(options: CellTemperature) -> bool:
    return options.model in ("faiman", "sandia") or (options.model == "pvsyst" and bool(options.u1))


def cell_temperature(
    options: CellTemperature, irradiance: NDArray, air: NDArray, wind: NDArray, efficiency: float
) -> NDArray:
    """°C, from the W/m² on both sides together."""
    if options.model == "noct":
        return temperature.ross(irradiance, air, noct=options.noct)
    if options.model == "sandia":
        return temperature.sapm_cell(irradiance, air, wind, options.a, options.b, options.delta_t)
    if options.model == "pvsyst":
        return temperature.pvsyst_cell(
            irradiance, air, wind, options.u0 or 29.0, options.u1 or 0.0, efficiency
        )
    return temperature.faiman(
        irradiance, air, wind, options.u0 or 25.0, 6.84 if options.u1 is None else options.u1
    )


def after_wiring(system: System, load: NDArray) -> NDArray:
    """Powers are shares of the rated power."""
    return load * np.maximum(1 - system.wiring * load, 0)


def ageing(system: System) -> NDArray:
    """The share of the power that is left in each year of operation."""
    return (1 - system.first_year_loss) * (1 - system.degradation) ** np.arange(system.years)


def inverted(options: Inverter, load: NDArray) -> tuple[NDArray, NDArray]:
    """AC power as a share of the rated DC power: as if nothing were clipped, and as it is."""
    most = 1 / options.dc_ac_ratio
    if options.model == "cec":
        entry = sam_entry("CECInverter", str(options.name), "system.inverter.name")
        scale, full = entry["Paco"] / most, most * entry["Pdco"] / entry["Paco"]
        ac = np.asarray(pvlib_inverter.sandia(entry["Vdco"], load * scale, entry), float) / scale
    elif options.model == "nguyen":
        full = most / (sum(_NGUYEN) / 100)
        share = np.clip(load / full, 1e-9, 1)
        ac = full * (_NGUYEN[0] * share + _NGUYEN[1] * share**2 + _NGUYEN[2]) / 100
    else:
        full = most / options.efficiency
        ac = np.asarray(pvlib_inverter.pvwatts(load, full, options.efficiency))
    ac = np.clip(ac, 0, most)  # an idle inverter's own use is not counted
    return np.where(load > full, load * most / full, ac), ac
