"""An inverter from PVsyst's OND file: its output against its input, voltage and temperature."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import WATTS_IN_A_KILOWATT, on_parabola
from ..errors import InputError
from ..files.pvsyst import listed_points, read_component

_PLAUSIBLE_REACH = (0.5, 4)  # of a curve, as a share of the nominal power
_LEAST_EFFICIENCY = 0.7  # at a curve's end


class PowerCurve(NamedTuple):
    """Watts at each point, rising."""

    dc: NDArray
    ac: NDArray


class OndFile(NamedTuple):
    name: str  # the file's
    nominal: float  # W of AC
    curves: list[PowerCurve]  # one, or three
    curve_volts: list[float]  # of each of three curves, rising; else empty
    window: tuple[float, float]  # V, within which it tracks the maximum power
    most_volts: float | None  # that it may see
    celsius: list[float]  # rising
    most_watts: list[float]  # of AC, at each of those
    night_watts: float
    unused: list[str]  # a sentence on each value that could matter


def _curve(converter: dict, key: str, nominal: float) -> PowerCurve:
    profile = converter[key]
    count = profile["NPtsEff"]
    points = listed_points(profile)[:count]
    if len(points) < count or any(len(point) != len(PowerCurve._fields) for point in points):
        raise ValueError(f"{key} needs {count} points of two numbers")
    dc, ac = np.array(points, float).T
    least, most = _PLAUSIBLE_REACH
    rises = (np.diff(dc) > 0).all() and (np.diff(ac) > 0).all() and ac[0] >= 0
    if not (rises and (ac <= dc).all() and ac[-1] > _LEAST_EFFICIENCY * dc[-1]):
        raise ValueError(f"{key} is no rising curve of output against input")
    if not least < ac[-1] / nominal < most:
        raise ValueError(f"{key} ends at {ac[-1]:g} W, which does not suit PNomConv")
    return PowerCurve(dc, ac)


def _curve_volts(converter: dict) -> list[float]:
    if "ProfilPIOV1" not in converter:
        return []
    low, middle, high = map(float, converter["VNomEff"][:3])
    if not 0 < low < middle < high:
        raise ValueError("VNomEff must rise")
    return [low, middle, high]


def _limits(converter: dict) -> dict[float, float]:
    """The most kW of AC by °C. More than the nominal counts only up to a stated temperature."""
    nominal = converter["PNomConv"]
    warmest = converter.get("TPNom")
    if not warmest:
        return {0.0: nominal}
    limits = {warmest: nominal}
    if converter.get("PMaxOUT", 0) > nominal and 0 < converter.get("TPMax", 0) < warmest:
        limits[converter["TPMax"]] = converter["PMaxOUT"]
    for celsius, power in (("TPLim1", "PLim1"), ("TPLimAbs", "PLimAbs")):
        if converter.get(celsius, 0) > max(limits):
            limits[converter[celsius]] = min(converter.get(power, 0), nominal)
    return dict(sorted(limits.items()))


def _unused(entries: dict, limits: dict[float, float]) -> list[str]:
    unused = []
    if (most := entries["Converter"].get("PMaxOUT", 0)) > max(limits.values()):
        unused.append(f"its PMaxOUT of {most:g} kW is not used, as it gives no TPMax below TPNom.")
    if auxiliary := entries.get("Aux_Loss"):
        unused.append(f"its Aux_Loss of {auxiliary:g} W while it runs is not counted.")
    return unused


def _understood(entries: dict, name: str) -> OndFile:
    if "Converter" not in entries:
        raise InputError("this PVsyst file describes no inverter. Give an OND file.")
    converter = entries["Converter"]
    nominal = converter["PNomConv"] * WATTS_IN_A_KILOWATT
    volts = _curve_volts(converter)
    keys = [f"ProfilPIOV{number + 1}" for number in range(len(volts))] or ["ProfilPIO"]
    limits = _limits(converter)
    return OndFile(
        name=name,
        nominal=float(nominal),
        curves=[_curve(converter, key, nominal) for key in keys],
        curve_volts=volts,
        window=(float(converter["VMppMin"]), float(converter["VMPPMax"])),
        most_volts=float(converter.get("VAbsMax", 0)) or None,
        celsius=[float(celsius) for celsius in limits],
        most_watts=[float(power) * WATTS_IN_A_KILOWATT for power in limits.values()],
        night_watts=float(entries.get("Night_Loss", 0)),
        unused=_unused(entries, limits),
    )


def read_ond(path: Path) -> OndFile:
    """The values of an OND file in text form. The caller names the file in any error."""
    return read_component(path, "OND", lambda entries: _understood(entries, path.name))


def _along(x: NDArray, known_x: NDArray, known_y: NDArray) -> NDArray:
    """Straight between a curve's points, and at its last efficiency beyond them."""
    beyond = x * known_y[-1] / known_x[-1]
    return np.where(x > known_x[-1], beyond, np.interp(x, known_x, known_y, left=0))


def _at_volts(ond: OndFile, by_curve: list[NDArray], volts: NDArray | None) -> NDArray:
    """On the parabola through three curves' values, and at the nearest one's outside them."""
    if volts is None or not ond.curve_volts:
        return by_curve[len(by_curve) // 2]
    volts = np.clip(
        np.nan_to_num(volts, nan=ond.curve_volts[1]), ond.curve_volts[0], ond.curve_volts[-1]
    )
    return on_parabola(volts, ond.curve_volts, by_curve)


def ac_watts(ond: OndFile, dc: NDArray, volts: NDArray | None) -> NDArray:
    """[step], before any limit. Without volts, or where they are NaN, the middle curve holds."""
    return _at_volts(ond, [_along(dc, curve.dc, curve.ac) for curve in ond.curves], volts)


def dc_watts(ond: OndFile, ac: NDArray, volts: NDArray | None) -> NDArray:
    """[step]: the input that gives that output."""
    return _at_volts(ond, [_along(ac, curve.ac, curve.dc) for curve in ond.curves], volts)


def most_ac_watts(ond: OndFile, air: NDArray) -> NDArray:
    """[step], for an inverter that is as warm as the air, in °C."""
    return np.interp(air, ond.celsius, ond.most_watts)
