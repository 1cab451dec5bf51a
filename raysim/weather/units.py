"""From a source's units and missing-value codes to raysim's units and NaN."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, suggest, warn
from ..files.table import plain_unit
from .cloud_cover import OVERCAST, in_oktas
from .record import LIGHT

# Factors from other aerosol depths to that at 500 nm, by Ångström's power law.
_ANGSTROM_EXPONENT = 1.14  # rural aerosol, as in SPECTRL2
AOD_550_TO_500 = (550 / 500) ** _ANGSTROM_EXPONENT
# A broadband aerosol depth equals the spectral one near 700 nm (Molineaux et al. 1998).
_BROADBAND_TO_500 = (700 / 500) ** _ANGSTROM_EXPONENT

# Units are as `plain_unit` spells them, so mw/cm2 has milliwatts and mj/m2 megajoules.
_POWER = {"w/m2": 1.0, "kw/m2": 1000.0, "mw/cm2": 10.0, "mj/m2/h": 1000 / 3.6}  # to W/m²
_ENERGY = {  # to Wh/m²
    "wh/m2": 1.0,
    "kwh/m2": 1000.0,
    "j/m2": 1 / 3600,
    "kj/m2": 1 / 3.6,
    "mj/m2": 1000 / 3.6,
    "j/cm2": 10 / 3.6,
}
_LIGHT = _POWER | _ENERGY
_AS_LIGHT = (*LIGHT, "reflected")  # which have those units

# These are factors to the first unit of each.
_SPEED = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 0.514444, "ft/s": 0.3048}
_ANGLE = {"deg": 1.0, "rad": 180 / np.pi}
_TEMPERATURE = {"c": 1.0, "k": 1.0, "f": 1 / 1.8}
_SNOW = {"cm": 1.0, "mm": 0.1, "m": 100.0, "in": 2.54, "ft": 30.48}
_FACTORS = {
    "temp_air": _TEMPERATURE,
    "temp_dew": _TEMPERATURE,
    "wind_speed": _SPEED,
    "wind_east": _SPEED,
    "wind_north": _SPEED,
    "relative_humidity": {"%": 1.0, "fraction": 100.0},
    "pressure": {"pa": 1, "hpa": 100, "kpa": 1000, "bar": 1e5, "mmhg": 133.322, "inhg": 3386.39},
    "precipitable_water": {"cm": 1.0, "mm": 0.1, "kg/m2": 0.1, "in": 2.54},
    "aod500": {"500nm": 1.0, "550nm": AOD_550_TO_500, "broadband": _BROADBAND_TO_500},
    "snow_depth": _SNOW,
    "snowfall": _SNOW,
    "albedo": {"fraction": 1.0, "%": 0.01},
    "cloud_cover": {unit: OVERCAST["oktas"] / whole for unit, whole in OVERCAST.items()},
    "solar_zenith": _ANGLE,
    "solar_azimuth": _ANGLE,
    "tracker_angle": _ANGLE,
}
_ZEROS = {"k": 273.15, "f": 32.0}  # each temperature's reading at 0 °C
_SPELLINGS = {
    "m/s": r"m/sec|mps|ms-1",
    "km/h": r"km/hr|kmh|kph|kmh-1",
    "mph": r"mp/h|mi/h",
    "kn": r"knots?|kts?",
    "c": r"deg(rees?)?\.?c|celsius",
    "k": r"deg(rees?)?\.?k|kelvin",
    "f": r"deg(rees?)?\.?f|fahrenheit",
    "%": r"percent",
    "oktas": r"o[ck]tas?|eighths?",
    "fraction": r"ratio|0-1",
    "hpa": r"mb|mbar|millibars?",
    "kg/m2": r"kgm-2",
    "in": r"inch(es)?",
    "deg": r"degrees?",
    "rad": r"radians?",
}
# Outside these a value is a missing-value code, or in another unit. The first three use 0 as one.
_VALID = {
    "albedo": (1e-9, 1),
    "precipitable_water": (1e-9, 9.8),  # cm
    "aod500": (1e-9, 5),
    "temp_air": (-90, 65),  # °C
    "temp_dew": (-90, 65),
    "wind_speed": (0, 75),  # m/s
    "wind_east": (-75, 75),
    "wind_north": (-75, 75),
    "relative_humidity": (0, 105),  # %
    "pressure": (30_000, 115_000),  # Pa
    "snow_depth": (0, 998),  # cm
    "snowfall": (0, 98),
    "solar_zenith": (0, 180),  # degrees, as are the next two
    "solar_azimuth": (-360, 360),
    "tracker_angle": (-90, 90),
}
_IRRADIANCE_CODES = (6999, 7999, 9999, 9999.9, 32767, 99999, 999999)  # and -99 or less
_OTHER_CODES = (0, -1, -9, 99, 99.9, 999, 999.9, *_IRRADIANCE_CODES)
_MOST_STRAYS = 0.05  # of a column's values: more out of range are no passing fault


class StandardColumns(NamedTuple):
    values: dict[str, NDArray]  # [row] by name, in raysim's units, with NaN for missing
    per_interval: frozenset[str]  # the names that are in Wh/m² per row, not W/m²


def standardise(
    columns: dict[str, NDArray],
    written: Mapping[str, str],
    stated: Mapping[str, str],
    source: str = "weather",
) -> StandardColumns:
    """The columns in raysim's units. Those `stated` in the scene replace those `written`.

    `source` names the file in warnings.
    """
    for name, unit in stated.items():
        _check_stated_unit(name, unit)
    values = {}
    per_interval = set()
    for name, column in columns.items():
        unit = _spelt(stated.get(name, written.get(name, "")))
        if name == "cloud_cover":
            values[name] = in_oktas(column, unit, source)
        elif name in _AS_LIGHT:
            unit = _light_unit(name, unit)
            values[name] = _without_light_codes(column) * _LIGHT[unit]
            if unit in _ENERGY:
                per_interval.add(name)
        else:
            _warn_of_unknown_unit(name, unit, source)
            values[name] = _within_valid_range(name, in_own_unit(name, column, unit), source)
    return StandardColumns(values, frozenset(per_interval))


def _spelt(unit: str) -> str:
    """In the spelling of the tables here."""
    unit = plain_unit(unit)
    return next((own for own, others in _SPELLINGS.items() if re.fullmatch(others, unit)), unit)


def is_known_unit(name: str, unit: str) -> bool:
    return _spelt(unit) in _units_of(name)


def _units_of(name: str) -> Mapping[str, float]:
    return _LIGHT if name in _AS_LIGHT else _FACTORS[name]


def _check_stated_unit(name: str, unit: str) -> None:
    if name not in _AS_LIGHT and name not in _FACTORS:
        raise InputError(f"units.{name}: unknown. {suggest(name, [*_AS_LIGHT, *_FACTORS])}")
    choices = _units_of(name)
    if _spelt(unit) not in choices:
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


def _warn_of_unknown_unit(name: str, unit: str, source: str) -> None:
    """Text such as "avg" or "2m" is no unit, and a bare degree sign leaves none."""
    own = _FACTORS[name]
    of_others = {other for factors in _FACTORS.values() for other in factors} - {"deg", "fraction"}
    is_a_unit = unit in of_others or "/" in unit or unit in ("bft", "psi", "atm", "‰")
    if is_a_unit and unit not in own and unit != "n/a":
        warn(
            f"{source}: {name} is in {unit!r}, which is not known for it, and is taken to be in "
            f"{next(iter(own))}. Set units.{name} to one of {', '.join(own)}."
        )


def _within_valid_range(name: str, values: NDArray, source: str) -> NDArray:
    low, high = _VALID[name]
    is_valid = (values >= low) & (values <= high)
    strays = values[~is_valid & np.isfinite(values) & (values != 0)]
    if len(strays) > _MOST_STRAYS * np.isfinite(values).sum():
        warn(
            f"{source}: {name} is out of its range in {len(strays):,} rows, with values such as "
            f"{np.median(strays):.4g}, which count as missing. If its unit is not "
            f"{next(iter(_FACTORS[name]))}, set units.{name} to one of {', '.join(_FACTORS[name])}."
        )
    return np.where(is_valid, values, np.nan)


def in_own_unit(name: str, values: NDArray, unit: str) -> NDArray:
    """Any quantity but light in raysim's unit, with NaN for codes. An unknown unit is that one."""
    unit = _spelt(unit)
    factors = _FACTORS[name]
    if name == "pressure" and unit not in ("bar", "mmhg", "inhg"):
        converted = _pascals(values)
    elif name == "relative_humidity" and 0 < np.nanmax(values, initial=0) <= 1.05:
        converted = values * factors["fraction"]  # no air stays under 1%
    else:
        zero = _ZEROS.get(unit, 0.0) if factors is _TEMPERATURE else 0.0
        converted = (values - zero) * factors.get(unit, 1.0)
    low, high = _VALID[name]
    is_like_a_code = (values <= -99) | np.isin(values.round(3), _OTHER_CODES)
    return np.where(is_like_a_code & ((converted < low) | (converted > high)), np.nan, converted)


def _pascals(pressure: NDArray) -> NDArray:
    """The size of a value shows its unit: air pressures in kPa, hPa and Pa do not overlap."""
    in_kilopascals = (pressure > 30) & (pressure < 115)
    in_hectopascals = pressure < 1150
    return pressure * np.select([in_kilopascals, in_hectopascals], [1000, 100], default=1)
