"""From a source's units and missing-value codes to raysim's units and NaN."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, suggest
from ..files.table import plain_unit
from .record import IRRADIANCE

# Factors from other aerosol depths to that at 500 nm, by Ångström's power law.
_ANGSTROM_EXPONENT = 1.14  # rural aerosol, as in SPECTRL2
AOD_550_TO_500 = (550 / 500) ** _ANGSTROM_EXPONENT
# A broadband aerosol depth equals the spectral one near 700 nm (Molineaux et al. 1998).
BROADBAND_TO_500 = (700 / 500) ** _ANGSTROM_EXPONENT

# Units are as `plain_unit` spells them, so mw/cm2 has milliwatts and mj/m2 megajoules.
_POWER = {"w/m2": 1.0, "kw/m2": 1000.0, "mw/cm2": 10.0}  # to W/m²
_ENERGY = {  # to Wh/m²
    "wh/m2": 1.0,
    "kwh/m2": 1000.0,
    "j/m2": 1 / 3600,
    "kj/m2": 1 / 3.6,
    "mj/m2": 1000 / 3.6,
    "j/cm2": 10 / 3.6,
}
_LIGHT = _POWER | _ENERGY
_FACTORS = {  # to the first unit of each
    "wind_speed": {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 0.514444, "knots": 0.514444},
    "precipitable_water": {"cm": 1.0, "mm": 0.1, "kg/m2": 0.1},
    "snow_depth": {"cm": 1.0, "mm": 0.1, "m": 100.0},
    "albedo": {"fraction": 1.0, "%": 0.01, "percent": 0.01},
}
# Outside these a value is a missing-value code. The first three use 0 as one, too.
_VALID = {
    "albedo": (1e-9, 1),
    "precipitable_water": (1e-9, 9.8),  # cm
    "aod500": (1e-9, 5),
    "temp_air": (-90, 65),  # °C
    "wind_speed": (0, 75),  # m/s
    "relative_humidity": (0, 105),  # %
    "pressure": (30_000, 115_000),  # Pa
    "snow_depth": (0, 998),  # cm
    "solar_zenith": (0, 180),  # degrees, as are the next two
    "solar_azimuth": (-360, 360),
    "tracker_angle": (-90, 90),
}
_IRRADIANCE_CODES = (6999, 7999, 9999, 9999.9, 32767, 99999, 999999)  # and -99 or less


class StandardColumns(NamedTuple):
    values: dict[str, NDArray]  # [row] by name, in raysim's units, with NaN for missing
    per_interval: frozenset[str]  # the names that are in Wh/m² per row, not W/m²


def standardise(
    columns: dict[str, NDArray], written: Mapping[str, str], stated: Mapping[str, str]
) -> StandardColumns:
    """The columns in raysim's units. Those `stated` in the scene replace those `written`."""
    for name, unit in stated.items():
        _check_stated_unit(name, unit)
    values = {}
    per_interval = set()
    for name, column in columns.items():
        unit = plain_unit(stated.get(name, written.get(name, "")))
        if name in IRRADIANCE:
            unit = _light_unit(name, unit)
            values[name] = _without_light_codes(column) * _LIGHT[unit]
            if unit in _ENERGY:
                per_interval.add(name)
        else:
            values[name] = _within_valid_range(name, _converted(name, column, unit))
    return StandardColumns(values, frozenset(per_interval))


def _check_stated_unit(name: str, unit: str) -> None:
    if name in IRRADIANCE:
        choices = list(_LIGHT)
    elif name in _FACTORS:
        choices = list(_FACTORS[name])
    elif name == "temp_air":
        choices = ["c", "k", "f"]
    else:
        hint = suggest(name, [*IRRADIANCE, *_FACTORS, "temp_air"])
        raise InputError(f"units.{name}: unknown. {hint}")
    if plain_unit(unit) not in choices:
        raise InputError(f"units.{name}: {unit!r} is unknown. Choose from {', '.join(choices)}.")


def _light_unit(name: str, unit: str) -> str:
    """The key of _LIGHT that is meant. Text that is no unit at all, such as "avg", means W/m²."""
    unit = re.sub(r"[./]?m-2$|/sqm$|/qm$", "/m2", unit)
    if unit in _LIGHT:
        return unit
    if "/" in unit or unit in ("lx", "lux", "kw", "kwh", "mj", "mv"):
        choices = ", ".join(_LIGHT)
        raise InputError(
            f"the unit {unit!r} of {name} is unknown. Set units.{name} to one of {choices}"
        )
    return "w/m2"


def _without_light_codes(values: NDArray) -> NDArray:
    is_code = (values <= -99) | np.isin(values, _IRRADIANCE_CODES) | np.isinf(values)
    return np.where(is_code, np.nan, values)


def _within_valid_range(name: str, values: NDArray) -> NDArray:
    low, high = _VALID[name]
    return np.where((values >= low) & (values <= high), values, np.nan)


def _converted(name: str, values: NDArray, unit: str) -> NDArray:
    """Values in raysim's unit. A unit that is not known is taken to be that one."""
    if name == "temp_air":
        return _celsius(values, unit.removeprefix("deg"))
    if name == "pressure":
        return _pascals(values)
    return values * _FACTORS.get(name, {}).get(unit, 1.0)


def _celsius(temperature: NDArray, unit: str) -> NDArray:
    if unit == "k":
        return temperature - 273.15
    if unit == "f":
        return (temperature - 32) / 1.8
    return temperature


def _pascals(pressure: NDArray) -> NDArray:
    """The size of a value shows its unit: air pressures in kPa, hPa and Pa do not overlap."""
    in_kilopascals = (pressure > 30) & (pressure < 115)
    in_hectopascals = pressure < 1150
    return pressure * np.select([in_kilopascals, in_hectopascals], [1000, 100], default=1)
