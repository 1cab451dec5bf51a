"""PVsyst's PAN files, and the diode model that they describe.

The model is pvlib's `calcparams_pvsyst`: Sauer, Roessler and Hansen (2015), IEEE Journal of
Photovoltaics 5(1).
"""

import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pvlib import iotools, pvsystem
from scipy import constants, optimize

from ..errors import InputError
from ..files.reading import decode, read_bytes
from .circuits import power_alone, power_slope
from .diode import STANDARD_TEMPERATURE, VOLTS_PER_KELVIN, Diode, DiodeModel, irradiance_of

_HEAD = 200  # characters, within which a PAN file in text form names its object
_MOST_BIFACIALITY = 1.2  # as for the scene's own key
_DARK_SHUNT = 4  # times the shunt resistance at one sun, if the file gives none
_SHUNT_EXPONENT = 5.5  # pvlib's default, if the file gives none
_DRIFT_SEARCH = 0.002  # 1/K, either side of the file's muGamma
_POWER_TOLERANCE = 0.05  # of the rated power: a diode that is further off has a wrong value
# What comes of a key that is missing, or of a value that is text, a list or 0.
_WRONG_VALUE = (KeyError, ValueError, TypeError, IndexError, AttributeError, ZeroDivisionError)


class _Technology(NamedTuple):
    type: str  # the built-in device whose spectral response is nearest
    band_gap: float  # eV, in PVsyst's model of the saturation current


_CRYSTALLINE = _Technology("perc", 1.121)
_TECHNOLOGIES = {
    "mtCdTe": _Technology("cdte", 1.5),
    "mtCIS": _Technology("cigs", 1.03),
    "mtAmorphous": _Technology("amorphous_silicon", 1.7),
    "mtHIT": _CRYSTALLINE._replace(type="heterojunction"),
}


class PanFile(NamedTuple):
    """What raysim takes from a PAN file. The values are at standard conditions."""

    rated_power: float  # W
    photocurrent: float  # A
    saturation_current: float  # A
    series_resistance: float  # Ω
    shunt_resistance: float  # Ω
    dark_shunt_resistance: float  # Ω
    shunt_exponent: float
    ideality: float
    cells: float  # in series
    half_cut: bool
    bypass_diodes: int | None
    current_slope: float  # A/K
    ideality_drift: float  # 1/K
    power_slope: float  # %/K, or 0 if the file does not say
    bifaciality: float
    sides: list[float]  # m: whichever of its height and width the file gives
    technology: _Technology


def _entries(path: Path) -> dict:
    """The file's keys and values, nested as its lines are indented."""
    content = read_bytes(path)
    if b"PVObject_" not in content.replace(b"\0", b"")[:_HEAD]:  # UTF-16 has zeros between letters
        raise InputError(
            "this is no PAN file in text form. Save it again from PVsyst 6.4 or later."
        )
    # pvlib reads only from a path, and takes a blank line for a change of indent.
    lines = [line.rstrip() for line in decode(content, path).split("\n")]
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "module.pan"
        plain.write_text("\n".join(line for line in lines if line), encoding="utf-8")
        return iotools.read_panond(str(plain), encoding="utf-8")["PVObject_"]


def _understood(entries: dict) -> PanFile:
    short_circuit = float(entries["Isc"])
    open_circuit = float(entries["Voc"])
    shunt = float(entries["RShunt"])
    series = float(entries["RSerie"])
    ideality = float(entries["Gamma"])
    cells = float(entries["NCelS"])
    rated_power = float(entries["PNom"])

    # The single-diode equation at short circuit, where the diode passes next to nothing, gives
    # the photocurrent. At open circuit it then gives the saturation current.
    kelvin = STANDARD_TEMPERATURE + constants.zero_Celsius
    thermal = ideality * cells * VOLTS_PER_KELVIN * kelvin
    photocurrent = short_circuit * (1 + series / shunt)
    saturation = (photocurrent - open_circuit / shunt) * np.exp(-open_circuit / thermal)

    commercial = entries.get("PVObject_Commercial", {})
    pan = PanFile(
        rated_power=rated_power,
        photocurrent=photocurrent,
        saturation_current=saturation,
        series_resistance=series,
        shunt_resistance=shunt,
        ideality=ideality,
        cells=cells,
        half_cut=entries.get("SubModuleLayout") == "slTwinHalfCells" or entries.get("NCelP") == 2,
        bypass_diodes=max(int(entries.get("NDiode", 0)), 0) or None,
        current_slope=float(entries.get("muISC", 0)) / 1000,  # from mA/K
        ideality_drift=float(entries.get("muGamma", 0)),
        power_slope=float(entries.get("muPmpReq", 0)),
        dark_shunt_resistance=float(entries.get("Rp_0", _DARK_SHUNT * shunt)),
        shunt_exponent=float(entries.get("Rp_Exp", _SHUNT_EXPONENT)),
        sides=[float(commercial[side]) for side in ("Height", "Width") if side in commercial],
        bifaciality=float(entries.get("BifacialityFactor", 0)),
        technology=_TECHNOLOGIES.get(str(entries.get("Technol")), _CRYSTALLINE),
    )
    positive = (short_circuit, open_circuit, shunt, ideality, cells, rated_power, saturation)
    if min(positive) <= 0 or series < 0 or not 0 <= pan.bifaciality <= _MOST_BIFACIALITY:
        raise ValueError("a value is zero, negative or out of range")
    return pan


def read_pan(path: Path) -> PanFile:
    """The values of a PAN file in text form. The caller names the file in any error."""
    try:
        return _understood(_entries(path))
    except _WRONG_VALUE as error:
        raise InputError(
            f"this PAN file lacks a value or has a wrong one ({error}). Export it again."
        ) from None


def _pvsyst(pan: PanFile, ideality_drift: float) -> DiodeModel:
    calculate = partial(
        pvsystem.calcparams_pvsyst,
        alpha_sc=pan.current_slope,
        gamma_ref=pan.ideality,
        mu_gamma=ideality_drift,
        I_L_ref=pan.photocurrent,
        I_o_ref=pan.saturation_current,
        R_sh_ref=pan.shunt_resistance,
        R_sh_0=pan.dark_shunt_resistance,
        R_s=pan.series_resistance,
        cells_in_series=pan.cells,
        R_sh_exp=pan.shunt_exponent,
        EgRef=pan.technology.band_gap,
    )

    def model(suns: NDArray, celsius: NDArray) -> Diode:
        return Diode(*calculate(irradiance_of(suns), celsius))

    return model


def _unrounded_drift(pan: PanFile) -> float:
    """muGamma, which the file rounds to one digit, found again from the power's slope.

    The file's own value stands if it gives no slope, or if none near that value fits.
    """

    def misfit(drift: float) -> float:
        return power_slope(_pvsyst(pan, drift)) - pan.power_slope

    rounded = pan.ideality_drift
    if pan.power_slope:
        with suppress(ValueError):
            return optimize.brentq(misfit, rounded - _DRIFT_SEARCH, rounded + _DRIFT_SEARCH)
    return rounded


def pan_diode(pan: PanFile) -> DiodeModel:
    """The file's diode model, which is refused if it is far from the file's own rated power."""
    model = _pvsyst(pan, _unrounded_drift(pan))
    watts = power_alone(model)
    if abs(watts / pan.rated_power - 1) > _POWER_TOLERANCE:
        raise InputError(
            f"its diode gives {watts:.0f} W, but PNom is {pan.rated_power:g} W. Export it again, "
            "or use a datasheet."
        )
    return model
