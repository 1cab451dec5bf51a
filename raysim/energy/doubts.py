"""Warnings of strings that do not suit their modules or their inverters."""

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio
from ..errors import warn
from .devices import Device
from .inverters import InverterModel

_BESIDE_THE_CURVES = 0.1  # of their voltage, over which efficiency moves by about half a point
_MOST_STRAY_ENERGY = 0.01
_ROUNDING = 1e-3  # relative, by which an input that is held at its window's edge may seem outside
_TOO_HOT = 120.0  # °C


def warn_of_open_circuit(
    device: Device, inverter: InverterModel, length: int, module_volts: float, air: float
) -> None:
    """For strings of so many modules, whose highest open-circuit volts come in that air's °C."""
    limits = {f"the device {device.name!r}": device.most_volts, inverter.name: inverter.most_volts}
    passed = {name: most for name, most in limits.items() if most and length * module_volts > most}
    if passed:
        whose = " and ".join(f"{most:,g} V of {name}" for name, most in passed.items())
        warn(
            f"Strings of {length} modules reach {length * module_volts:,.0f} V at open circuit, in "
            f"air of {air:.0f} °C. That passes the limit of {whose}. Set modules_per_string to "
            f"{int(min(passed.values()) // module_volts)} at most, and to fewer if the site gets "
            "colder than this weather."
        )


def warn_of_stray_volts(inverter: InverterModel, volts: NDArray, power: NDArray) -> None:
    """For its strings' volts and power, of one shape. The volts are NaN where there is no one."""
    ond = inverter.ond
    if np.isnan(volts).any() and ond and ond.curve_volts:
        warn(
            f"{ond.name}: a device with four terminals or the ms2e model has no one voltage, "
            f"so the inverter runs at {ond.curve_volts[1]:g} V."
        )
    if inverter.window is None:
        return

    def share_outside(low: float, high: float, margin: float) -> float:
        is_outside = (volts < low * (1 - margin)) | (volts > high * (1 + margin))
        return float(ratio(power[is_outside].sum(), power.sum()))

    known = np.isfinite(volts)
    mean = float(ratio(volts[known] @ power[known], power[known].sum()))
    usual = f"The strings run at about {mean:,.0f} V"
    fix = "Check modules_per_string, and that the rows are long enough for it."
    low, high = inverter.window
    if (share := share_outside(low, high, _ROUNDING)) > _MOST_STRAY_ENERGY:
        warn(
            f"{usual}, and give {share:.0%} of their power outside the {low:g} to {high:g} V "
            f"within which {inverter.name} can track it. To count that loss, set "
            f"{inverter.mppt_key}.voltage = [{low:g}, {high:g}]. {fix}"
        )
    elif ond and ond.curve_volts:
        low, _, high = ond.curve_volts
        if share_outside(low, high, _BESIDE_THE_CURVES) > 10 * _MOST_STRAY_ENERGY:
            warn(
                f"{usual}, but {ond.name} has efficiencies only from {low:g} to {high:g} V. The "
                f"nearest is taken, which may be too high. {fix}"
            )


def warn_of_heat(device: Device, celsius: NDArray) -> None:
    if device.beam_gain > 1 and (hottest := celsius.max(initial=0)) > _TOO_HOT:
        warn(
            f"The cells of {device.name} reach {hottest:.0f} °C, which no module survives, and "
            'their power is not sure. For a cooler, set system.temperature.model = "fixed".'
        )
