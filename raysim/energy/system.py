"""Around the modules: their temperature, and the wiring and inverters after them.

A load is a power as a share of the plant's rated DC power.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pvlib import inverter as pvlib_inverter
from pvlib import temperature

from ..errors import warn
from ..scene.electrical import CellTemperature, Inverter, System
from ..weather.record import HOUR, Weather
from .real_modules import sam_entry

# The value and the unit of what is assumed where the weather has no such column.
_ASSUMED = {"temp_air": (20.0, "°C"), "wind_speed": (1.0, "m/s")}

# pvlib's defaults for the loss of heat: u0 in W/m²/K, and u1 in W/m²/K for each m/s of wind.
_FAIMAN_U0 = 25.0
_FAIMAN_U1 = 6.84
_PVSYST_U0 = 29.0
_PVSYST_U1 = 0.0

# Nguyen and Lauwaert (2020), equation 17: at a share p of its full input, an inverter's
# efficiency in percent is A + B p + C / p.
_NGUYEN_A = 100.83
_NGUYEN_B = -4.517
_NGUYEN_C = -1.27


class AcLoad(NamedTuple):
    """What the inverters give, as loads."""

    unclipped: NDArray  # as if they kept their efficiency at full input beyond it
    clipped: NDArray


class _Conversion(NamedTuple):
    """What one model of inverter says, as loads."""

    ac: NDArray
    full_input: float  # the DC at which it reaches its greatest AC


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


def ageing(system: System) -> NDArray:
    """[year of operation]: the share of the power that is left."""
    return (1 - system.first_year_loss) * (1 - system.degradation) ** np.arange(system.years)


def _by_sandia(name: str, load: NDArray, most_ac: float) -> _Conversion:
    """An inverter of the CEC table at its nominal voltage (King et al. 2007)."""
    entry = sam_entry("CECInverter", name, "system.inverter.name")
    rated_watts = entry["Paco"] / most_ac  # of the modules on one inverter
    watts = pvlib_inverter.sandia(entry["Vdco"], load * rated_watts, entry)
    return _Conversion(
        ac=np.asarray(watts, float) / rated_watts,
        full_input=most_ac * entry["Pdco"] / entry["Paco"],
    )


def _by_nguyen(load: NDArray, most_ac: float) -> _Conversion:
    """Nguyen and Lauwaert (2020), equation 17, multiplied through by the input."""
    full_efficiency = (_NGUYEN_A + _NGUYEN_B + _NGUYEN_C) / 100
    full_input = most_ac / full_efficiency
    share = np.clip(load / full_input, 0, 1)
    percent_of_full = _NGUYEN_A * share + _NGUYEN_B * share**2 + _NGUYEN_C
    return _Conversion(full_input * percent_of_full / 100, full_input)


def _by_pvwatts(efficiency: float, load: NDArray, most_ac: float) -> _Conversion:
    """PVWatts version 5 (Dobos 2014)."""
    full_input = most_ac / efficiency
    return _Conversion(np.asarray(pvlib_inverter.pvwatts(load, full_input, efficiency)), full_input)


def inverted(options: Inverter, load: NDArray) -> AcLoad:
    """The AC load from a DC load: as if nothing were clipped, and as it is."""
    most_ac = 1 / options.dc_ac_ratio
    if options.model == "cec":
        ac, full_input = _by_sandia(str(options.name), load, most_ac)
    elif options.model == "nguyen":
        ac, full_input = _by_nguyen(load, most_ac)
    else:
        ac, full_input = _by_pvwatts(options.efficiency, load, most_ac)
    clipped = np.clip(ac, 0, most_ac)  # an idle inverter's own use is not counted
    unclipped = np.where(load > full_input, load * most_ac / full_input, clipped)
    return AcLoad(unclipped, clipped)
