"""The plant's inverters. A load is a power as a share of the plant's rated DC power."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pvlib import inverter as pvlib_inverter

from ..arithmetic import WATTS_IN_A_KILOWATT, ratio
from ..errors import blame, warn
from ..scene.electrical import Inverter
from ..scene.schema import Scene, locate
from .ond import OndFile, ac_watts, dc_watts, most_ac_watts, read_ond
from .real_modules import sam_entry

# Nguyen and Lauwaert (2020), equation 17: at a share p of its full input, an inverter's
# efficiency in percent is A + B p + C / p.
_NGUYEN_A = 100.83
_NGUYEN_B = -4.517
_NGUYEN_C = -1.27

_USUAL_RATIOS = (0.5, 2.5)  # DC to AC
_BESIDE_THE_CURVES = 0.1  # of their voltage, over which efficiency moves by about half a point
_MOST_STRAY_ENERGY = 0.01


class Inverters(NamedTuple):
    """All of a plant's, as one."""

    options: Inverter
    nominal: float  # their AC, as a load
    night: float = 0.0  # what they use while they give nothing, by their own data, as a load
    ond: OndFile | None = None


class Feed(NamedTuple):
    """[step]: what an OND file's inverter depends on, besides its input."""

    volts: NDArray | None  # of the strings. None for a device that has no single voltage
    air: NDArray  # °C


class AcLoad(NamedTuple):
    """What the inverters give, as loads."""

    unclipped: NDArray  # as if they kept their efficiency at full input beyond it
    clipped: NDArray


class _Conversion(NamedTuple):
    """What one model of inverter says, as loads."""

    ac: NDArray
    most_ac: float | NDArray
    full_input: float | NDArray  # the DC at which it reaches that


def _cec_entry(options: Inverter) -> dict:
    return sam_entry("CECInverter", str(options.name), "system.inverter.name").to_dict()


def inverters_of(scene: Scene, rated: float, design_load: float = 1.0) -> Inverters:
    """For a plant of so many kW. Refuses an unknown inverter, or a file that is none."""
    options = scene.system.inverter
    ond = None
    if options.ond:
        path = locate(scene, options.ond, "system.inverter.ond")
        with blame(path):
            ond = read_ond(path)
        for doubt in ond.unused:
            warn(f"{path.name}: {doubt}")
        watts, night_watts = ond.nominal, ond.night_watts
    elif options.model == "cec":
        entry = _cec_entry(options)
        watts, night_watts = entry["Paco"], np.nan_to_num(entry["Pnt"])
    else:
        return Inverters(options, design_load / options.dc_ac_ratio)

    nominal = design_load / options.dc_ac_ratio
    if options.count:
        nominal = options.count * watts / WATTS_IN_A_KILOWATT / rated
        if not _USUAL_RATIOS[0] <= design_load / nominal <= _USUAL_RATIOS[1]:
            warn(
                f"system.inverter.count gives {nominal * rated:,.4g} kW of inverters to "
                f"{design_load * rated:,.4g} kW of modules. If the scene is a part of the plant, "
                "give dc_ac_ratio in its place."
            )
    return Inverters(options, nominal, nominal * night_watts / watts, ond)


def _by_sandia(options: Inverter, load: NDArray, most_ac: float) -> _Conversion:
    """An inverter of the CEC table at its nominal voltage (King et al. 2007)."""
    entry = _cec_entry(options)
    rated_watts = entry["Paco"] / most_ac  # of the modules on one inverter
    watts = pvlib_inverter.sandia(entry["Vdco"], load * rated_watts, entry)
    return _Conversion(
        ac=np.asarray(watts, float) / rated_watts,
        most_ac=most_ac,
        full_input=most_ac * entry["Pdco"] / entry["Paco"],
    )


def _by_nguyen(load: NDArray, most_ac: float) -> _Conversion:
    """Nguyen and Lauwaert (2020), equation 17, multiplied through by the input."""
    full_efficiency = (_NGUYEN_A + _NGUYEN_B + _NGUYEN_C) / 100
    full_input = most_ac / full_efficiency
    share = np.clip(load / full_input, 0, 1)
    percent_of_full = _NGUYEN_A * share + _NGUYEN_B * share**2 + _NGUYEN_C
    return _Conversion(full_input * percent_of_full / 100, most_ac, full_input)


def _by_pvwatts(efficiency: float, load: NDArray, most_ac: float) -> _Conversion:
    """PVWatts version 5 (Dobos 2014)."""
    full_input = most_ac / efficiency
    ac = np.asarray(pvlib_inverter.pvwatts(load, full_input, efficiency))
    return _Conversion(ac, most_ac, full_input)


def _by_file(ond: OndFile, load: NDArray, nominal: float, feed: Feed) -> _Conversion:
    rated_watts = ond.nominal / nominal  # of the modules on one inverter
    most = most_ac_watts(ond, feed.air)
    return _Conversion(
        ac=ac_watts(ond, load * rated_watts, feed.volts) / rated_watts,
        most_ac=most / rated_watts,
        full_input=dc_watts(ond, np.maximum(most, 1), feed.volts) / rated_watts,
    )


def inverted(inverters: Inverters, load: NDArray, feed: Feed | None = None) -> AcLoad:
    """The AC load from a DC load: as if nothing were clipped, and as it is."""
    options, nominal, _, ond = inverters
    if ond:
        assert feed is not None
        ac, most_ac, full_input = _by_file(ond, load, nominal, feed)
    elif options.model == "cec":
        ac, most_ac, full_input = _by_sandia(options, load, nominal)
    elif options.model == "nguyen":
        ac, most_ac, full_input = _by_nguyen(load, nominal)
    else:
        ac, most_ac, full_input = _by_pvwatts(options.efficiency, load, nominal)
    clipped = np.clip(ac, 0, most_ac)  # an idle inverter's own use counts on the way to the grid
    unclipped = np.where(load > full_input, load * most_ac / full_input, clipped)
    return AcLoad(unclipped, clipped)


def warn_of_stray_volts(ond: OndFile, volts: NDArray | None, power: NDArray) -> None:
    """For the strings' [step] volts and power."""
    if volts is None:
        if ond.curve_volts:
            warn(
                f"{ond.name}: a device with four terminals or the ms2e model has no one voltage, "
                f"so the inverter runs at {ond.curve_volts[1]:g} V."
            )
        return

    def share_outside(low: float, high: float) -> float:
        return float(ratio(power[(volts < low) | (volts > high)].sum(), power.sum()))

    usual = f"The strings run at about {float(ratio(volts @ power, power.sum())):,.0f} V"
    fix = "Check system.modules_per_string, and that the rows are long enough for it."
    low, high = ond.window
    if (share := share_outside(low, high)) > _MOST_STRAY_ENERGY:
        warn(
            f"{usual}, and give {share:.0%} of their power outside the {low:g} to {high:g} V "
            f"within which {ond.name} can track it. To count that loss, set system.mppt.voltage = "
            f"[{low:g}, {high:g}]. {fix}"
        )
    elif ond.curve_volts:
        low, _, high = ond.curve_volts
        share = share_outside(low * (1 - _BESIDE_THE_CURVES), high * (1 + _BESIDE_THE_CURVES))
        if share > 10 * _MOST_STRAY_ENERGY:
            warn(
                f"{usual}, but {ond.name} has efficiencies only from {low:g} to {high:g} V. The "
                f"nearest is taken, which may be too high. {fix}"
            )
