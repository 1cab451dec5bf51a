"""Reading PVsyst's PAN files."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import constants

from ..files.pvsyst import WRONG_VALUE, listed_points, read_component
from ..optics.responses import iam_model, profile_response
from .circuits import BYPASS_VOLTAGE
from .claims import LowLight
from .diode import STANDARD_IRRADIANCE, STANDARD_TEMPERATURE, VOLTS_PER_KELVIN

_MOST_BIFACIALITY = 1.2  # as for the scene's own key
_DARK_SHUNT = 4  # times the shunt resistance at one sun, if the file gives none
_SHUNT_EXPONENT = 5.5  # pvlib's default, if the file gives none
_BUILT_IN_VOLTS = 0.9  # of each junction, in PVsyst's model of recombination
_MOST_JUNCTIONS = 3
_KNOWN_LAYOUTS = ("slInLength", "slTwinHalfCells")
# The values that the model takes for these keys, whatever the file says.
_FIXED = {"GRef": STANDARD_IRRADIANCE, "TRef": STANDARD_TEMPERATURE, "Absorb": 0.9}


class _Technology(NamedTuple):
    type: str  # the built-in device whose spectral response is nearest
    band_gap: float  # eV, in PVsyst's model of the saturation current
    is_known: bool = True


_CRYSTALLINE = _Technology("perc", 1.121)
_UNKNOWN = _CRYSTALLINE._replace(is_known=False)
_AMORPHOUS = _Technology("amorphous_silicon", 1.7)
_TECHNOLOGIES = {
    "mtSiMono": _CRYSTALLINE,
    "mtSiPoly": _CRYSTALLINE,
    "mtHIT": _CRYSTALLINE._replace(type="heterojunction"),
    "mtCdTe": _Technology("cdte", 1.5),
    "mtCIS": _Technology("cigs", 1.03),
    "mtAmorphous": _AMORPHOUS,
    "mtuCSi_aSiH": _AMORPHOUS,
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
    recombination: float  # V
    built_in: float  # V, of all the cells
    bypass_volts: float  # across a diode that carries half the module's current
    angular: NDArray | None  # [cosine]
    low_light: list[LowLight]
    light_induced_loss: float  # a fraction
    most_volts: float | None  # of a string
    unused: list[str]  # a sentence on each value that could matter


def _angular(entries: dict) -> NDArray | None:
    """Raises ValueError for a profile that is none."""
    of_glass = entries.get("PVObject_IAM")
    of_glass = of_glass if isinstance(of_glass, dict) else {}
    if of_glass.get("IAMMode") != "UserProfile":
        return iam_model("glass") if entries.get("FrontSurface") == "fsNormalGlass" else None
    profile = of_glass["IAMProfile"]
    angles, values = np.array(listed_points(profile)[: profile.get("NPtsEff")], float).T[:2]
    is_sound = angles[0] >= 0 and angles[-1] <= 90 and values.min() >= 0 and values.max() < 1.2
    if not is_sound:
        raise ValueError("out of range")
    return profile_response(angles, values)


def _low_light(entries: dict) -> list[LowLight]:
    """Each is in percent more or less than at standard conditions."""
    found = [
        (float(key.removeprefix("RelEffic")), STANDARD_TEMPERATURE, value)
        for key, value in entries.items()
        if re.fullmatch(r"RelEffic\d+", key)
    ]
    for key, listed in entries.items():
        if key.startswith("OperPoints"):
            found += [tuple(point[1:4]) for point in listed_points(listed) if len(point) > 3]
    return [
        LowLight(watts / STANDARD_IRRADIANCE, celsius, 1 + percent / 100)
        for watts, celsius, percent in found
        if all(isinstance(each, int | float) for each in (watts, celsius, percent))
        and 0 < watts < STANDARD_IRRADIANCE
        and celsius == STANDARD_TEMPERATURE
        and percent
    ]


def _unused(entries: dict) -> list[str]:
    unused = [
        f"its {key} of {entries[key]} is not used: the model has {value:g}."
        for key, value in _FIXED.items()
        if entries.get(key, value) != value
    ]
    of_glass = entries.get("PVObject_IAM")
    mode = of_glass.get("IAMMode") if isinstance(of_glass, dict) else None
    if mode not in (None, "UserProfile"):
        unused.append(f"its IAMMode, {mode}, is not used. Choose the same with module.iam.")
    layout = entries.get("SubModuleLayout", _KNOWN_LAYOUTS[0])
    if layout not in _KNOWN_LAYOUTS or entries.get("NCelP", 1) not in (1, 2):
        unused.append(
            f"its layout, {layout} with {entries.get('NCelP', 1)} cells in parallel, is not "
            "modelled: shade acts on whole or half cells in strings along the module. See "
            "module.cells."
        )
    return unused


def _built_in(cells: float, open_circuit: float) -> float:
    """A cell may be a stack of junctions, each of which has less than this at open circuit."""
    junctions = min(open_circuit // (cells * _BUILT_IN_VOLTS) + 1, _MOST_JUNCTIONS)
    return cells * junctions * _BUILT_IN_VOLTS


def _bypass_volts(entries: dict, current: float) -> float:
    volts = entries.get("VRevDiode")
    ohms = entries.get("RDiode", 0)
    if not (isinstance(volts, int | float) and isinstance(ohms, int | float) and volts):
        return BYPASS_VOLTAGE
    return -abs(volts) - abs(ohms) * current / 2


def _most_volts(entries: dict) -> float | None:
    """The higher of IEC's and UL's limits: the file does not say which holds at the site."""
    limits = [entries.get(key) for key in ("VMaxIEC", "VMaxUL")]
    return max((each for each in limits if isinstance(each, int | float)), default=0) or None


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
    recombination = float(entries.get("D2MuTau", 0))
    built_in = _built_in(cells, open_circuit)
    kept_at_short, kept_at_open = (
        1 - recombination / (built_in - volts) for volts in (short_circuit * series, open_circuit)
    )
    photocurrent = short_circuit * (1 + series / shunt) / kept_at_short
    through_diode = photocurrent * kept_at_open - open_circuit / shunt
    saturation = through_diode * np.exp(-open_circuit / thermal)

    unused = _unused(entries)
    try:
        angular = _angular(entries)
    except WRONG_VALUE:
        angular = None
        unused.append("its angular profile is damaged, and is not used. Give one as module.iam.")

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
        technology=_TECHNOLOGIES.get(str(entries.get("Technol")), _UNKNOWN),
        recombination=recombination,
        built_in=built_in,
        bypass_volts=_bypass_volts(entries, short_circuit),
        angular=angular,
        low_light=_low_light(entries),
        light_induced_loss=float(entries.get("LIDLoss", 0)) / 100,
        most_volts=_most_volts(entries),
        unused=unused,
    )
    positive = (short_circuit, open_circuit, shunt, ideality, cells, rated_power, saturation)
    if (
        min(positive) <= 0
        or min(series, recombination) < 0
        or not 0 <= pan.bifaciality <= _MOST_BIFACIALITY
    ):
        raise ValueError("a value is zero, negative or out of range")
    return pan


def read_pan(path: Path) -> PanFile:
    """The values of a PAN file in text form. The caller names the file in any error."""
    return read_component(path, "PAN", _understood)
