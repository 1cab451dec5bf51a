"""Reading one sweep of a flasher, and the conditions that its file states."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..energy.diode import STANDARD_IRRADIANCE, STANDARD_TEMPERATURE
from ..errors import InputError, warn
from ..files.table import Table, plain_name, plain_unit

_HEADERS = {
    "voltage": ["voltage", "volts", "v", "u", "spannung"],
    "current": ["current", "amperes", "amps", "i", "strom"],
}
_CORRECTED = "corr"  # as in Vcorr, which the flasher has brought to standard conditions
_UNITS = {"voltage": {"": 1, "v": 1, "mv": 0.001}, "current": {"": 1, "a": 1, "ma": 0.001}}
_FEWEST_POINTS = 10
_TURNS_BACK = 0.2  # of its range of volts, by which one sweep never does

# Each matches the start of a name, as `plain_name` spells it.
_CONDITIONS = {
    "irradiance": re.compile(r"irr|(module|front|mean)irr|einstrahlung|bestrahlung|[ge](eff)?$"),
    "temperature": re.compile(
        r"(module?|cell|zell|device|dut)?temp(?!.*(co|amb|air|ref))|t(mod|cell)?$"
    ),
}
_WATTS_PER_M2 = {"kw/m2": 1000, "sun": 1000, "suns": 1000, "mw/cm2": 10}
_ZERO_CELSIUS = 273.15
_STATED_IN_A_LINE = re.compile(
    r"#?\s*(?P<name>[^\W\d][^:=(\[\d]*?)\s*(?:[(\[](?P<unit>[^)\]]*)[)\]])?[\s:=]+"
    r"(?P<value>-?\d+(?:[.,]\d+)?)\s*(?P<later_unit>\S*)\s*"
)
_IRRADIANCE_WITHIN = 20.0  # W/m², over which scaling the current alone is good to 0.1%
_CELSIUS_WITHIN = 2.0
_CELSIUS_UNREMARKED = 0.5


class Sweep(NamedTuple):
    """[point] by rising volts, at standard conditions, with a generated current positive."""

    volts: NDArray
    amperes: NDArray


def _column(table: Table, quantity: str, suffix: str) -> NDArray | None:
    """In V or A. A unit may be run into the header, as in Voltage_V or U/mV."""
    for name in _HEADERS[quantity]:
        for run_in in _UNITS[quantity]:
            number = table.find([name + suffix + run_in])
            if number is None:
                continue
            unit = table.units[number] or run_in
            if unit not in _UNITS[quantity]:
                known = " or ".join(filter(None, _UNITS[quantity]))
                raise InputError(
                    f"{quantity} is in {unit!r}, which is unknown. Give the module's, in {known}."
                )
            return table.numbers(number) * _UNITS[quantity][unit]
    return None


def _points(table: Table, suffix: str) -> NDArray | None:
    """[point, volts or amperes] in the file's order, without any padding of zeros."""
    volts, amperes = (_column(table, quantity, suffix) for quantity in _HEADERS)
    if volts is None or amperes is None:
        return None
    points = np.column_stack([volts, amperes])
    return points[np.isfinite(points).all(axis=1) & points.any(axis=1)]


def _stated(table: Table, quantity: str) -> Iterator[tuple[float, str]]:
    """Each value that a column or a line above the table gives it, with its unit."""
    for number, name in enumerate(table.names):
        if _CONDITIONS[quantity].match(plain_name(name)) and table.holds_numbers(number):
            yield float(np.nanmean(table.numbers(number))), table.units[number]
    for cells in table.preamble:
        line = _STATED_IN_A_LINE.fullmatch(" ".join(cells))
        if line and _CONDITIONS[quantity].match(plain_name(line["name"])):
            unit = plain_unit(line["unit"] or line["later_unit"])
            yield float(line["value"].replace(",", ".")), unit


def _scale_to_standard(table: Table) -> float:
    """The factor on its current. Conditions that are further off are refused."""
    for value, unit in _stated(table, "temperature"):
        celsius = value - _ZERO_CELSIUS if unit == "k" else value
        off_by = abs(celsius - STANDARD_TEMPERATURE)
        if off_by > _CELSIUS_WITHIN:
            raise InputError(f"it was taken at {celsius:.4g} °C. Correct the curve to 25 first.")
        if off_by > _CELSIUS_UNREMARKED:
            warn(
                f"{table.path.name} was taken at {celsius:.4g} °C, and is not corrected to 25. "
                "Each kelvin is about 0.3% of the power."
            )
    scale = 1.0
    for value, unit in _stated(table, "irradiance"):
        irradiance = value * _WATTS_PER_M2.get(unit, 1)
        if abs(irradiance - STANDARD_IRRADIANCE) > _IRRADIANCE_WITHIN:
            raise InputError(
                f"it was taken at {irradiance:.4g} W/m². Correct the curve to 1,000 first."
            )
        scale = STANDARD_IRRADIANCE / irradiance
    return scale


def _turns_back(volts: NDArray) -> bool:
    rises = (volts - np.minimum.accumulate(volts)).max()
    falls = (np.maximum.accumulate(volts) - volts).max()
    return min(rises, falls) > _TURNS_BACK * np.ptp(volts)


def sweep_of(table: Table) -> Sweep:
    """The one sweep that the table holds."""
    scale = 1.0
    points = _points(table, _CORRECTED)
    if points is None:
        points = _points(table, "")
        scale = _scale_to_standard(table)
    if points is None:
        raise InputError("it needs two columns. Head them voltage (V) and current (A).")
    if len(points) < _FEWEST_POINTS:
        raise InputError(f"a curve needs {_FEWEST_POINTS} points or more. Give the whole sweep.")
    volts, amperes = points.T
    if _turns_back(volts):
        raise InputError("its voltage turns back, so it holds several sweeps. Keep one.")
    # Instruments differ in the sign of each.
    volts = volts * np.sign(np.median(volts))
    amperes = amperes * np.sign(amperes[np.argmin(np.abs(volts))])
    order = np.argsort(volts)
    return Sweep(volts[order], scale * amperes[order])
