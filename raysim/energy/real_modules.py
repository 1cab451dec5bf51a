"""Modules that can be bought: from the CEC table, a PAN file or a datasheet."""

import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib import iotools, pvsystem
from scipy import optimize

from ..errors import InputError, blame, suggest
from ..files.reading import decode, read_bytes
from ..files.table import plain_name
from ..scene.electrical import Datasheet, DeviceSpec
from ..scene.schema import Scene, locate
from .circuits import cells_in_series
from .diode import DARK, STANDARD_TEMPERATURE, VOLTS_PER_KELVIN, Diode, DiodeModel

_CEC_TYPES = {"CdTe": "cdte", "CIGS": "cigs", "Thin Film": "amorphous_silicon"}
_PAN_TYPES = {
    "mtCdTe": "cdte",
    "mtCIS": "cigs",
    "mtAmorphous": "amorphous_silicon",
    "mtHIT": "heterojunction",
}


class RealModule(NamedTuple):
    diode: DiodeModel
    rated_power: float
    type: str  # the built-in device whose spectral response is nearest
    bifaciality: float | None  # None if it is bifacial, or may be, by an unknown amount
    size: tuple[float, float] | None = None  # length and width, m


@cache
def _sam_table(name: str) -> pd.DataFrame:
    return pvsystem.retrieve_sam(name)


def sam_entry(table: str, name: str, key: str) -> pd.Series:
    """An entry by its name, whatever its case and punctuation."""
    entries = _sam_table(table)
    wanted, names = plain_name(name), {plain_name(entry): entry for entry in entries.columns}
    if name in entries.columns or wanted in names:
        return entries[name if name in entries.columns else names[wanted]]
    alike = [
        entry for plain, entry in names.items() if wanted in plain or plain.startswith(wanted[:5])
    ]
    hint = suggest(name.replace(" ", "_"), alike or entries.columns, most=3)
    raise InputError(f"{key}: the CEC table has no {name!r}. {hint}")


def _irradiance(suns: NDArray) -> NDArray:
    return 1000 * np.maximum(suns, DARK)


def _from_cec(name: str, key: str) -> RealModule:
    entry = sam_entry("CECMod", name, f"{key}.cec")
    values = [
        float(entry[k])
        for k in ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust")
    ]
    size = float(entry["Length"]), float(entry["Width"])
    return RealModule(
        lambda suns, celsius: Diode(*pvsystem.calcparams_cec(_irradiance(suns), celsius, *values)),
        float(entry["STC"]),
        _CEC_TYPES.get(entry["Technology"], "perc"),
        None if entry["Bifacial"] else 0.0,
        (max(size), min(size)) if np.isfinite(size).all() else None,
    )


def _power_slope(model: DiodeModel) -> float:
    """%/K about standard conditions."""
    power = cells_in_series([model(np.ones((3, 1)), np.array([[10.0], [25.0], [40.0]]))], ()).power
    return float(100 * (power[2] - power[0]) / 30 / power[1])


def _through_three_points(sheet: Datasheet, thermal: float, series: float) -> tuple[NDArray, float]:
    """Photocurrent, saturation current and shunt conductance, and dP/dI at the datasheet's peak."""
    current = np.array([sheet.i_sc, sheet.i_mp, 0])
    inner = np.array([0, sheet.v_mp, sheet.v_oc]) + current * series
    growth = np.exp((inner - sheet.v_oc) / thermal)
    light, dark, leak = np.linalg.solve(np.column_stack([np.ones(3), -growth, -inner]), current)
    slope = sheet.v_mp - sheet.i_mp * (series + 1 / (dark * growth[1] / thermal + leak))
    return np.array([light, dark * np.exp(-sheet.v_oc / thermal), leak]), slope


def _from_datasheet(sheet: Datasheet, key: str) -> RealModule:
    """De Soto's model through the datasheet's points, with the highest ideality that allows it."""
    for thermal in sheet.v_oc / np.arange(22.0, 70.0, 0.5):

        def slope(series: float, thermal: float = thermal) -> float:
            return _through_three_points(sheet, thermal, series)[1]

        most = 0.98 * min(sheet.v_oc - sheet.v_mp, sheet.v_mp) / sheet.i_mp
        if slope(0) * slope(most) < 0:
            series = optimize.brentq(slope, 0, most)
            light, dark, leak = _through_three_points(sheet, thermal, series)[0]
            if dark > 0 and leak > 1e-3 * sheet.i_sc / sheet.v_oc:
                break
    else:
        raise InputError(
            f"{key}.datasheet: no diode has these four values. Take them all from the STC column."
        )

    def with_gap(gap: float) -> DiodeModel:
        values = sheet.alpha_sc / 100 * sheet.i_sc, thermal, light, dark, 1 / leak, series
        return lambda suns, celsius: Diode(
            *pvsystem.calcparams_desoto(_irradiance(suns), celsius, *values, EgRef=gap)
        )

    try:
        gap = optimize.brentq(lambda gap: _power_slope(with_gap(gap)) - sheet.gamma_pmp, 0.2, 5)
    except ValueError:
        raise InputError(
            f"{key}.datasheet.gamma_pmp does not fit the other values. Give it in %/K."
        ) from None
    return RealModule(with_gap(gap), sheet.p_mp or sheet.v_mp * sheet.i_mp, "perc", None)


def _pan_values(path: Path) -> dict:
    content = read_bytes(path)
    if b"PVObject_" not in content.replace(b"\0", b"")[:200]:
        raise InputError(
            "this is no PAN file in text form. Save it again from PVsyst 6.4 or later."
        )
    lines = [line.rstrip() for line in decode(content, path).split("\n")]
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "module.pan"
        plain.write_text("\n".join(line for line in lines if line), encoding="utf-8")
        return iotools.read_panond(str(plain), encoding="utf-8")["PVObject_"]


def _from_pan(path: Path) -> RealModule:
    try:
        pan = _pan_values(path)
        short, open_, shunt, series, ideality, cells, power = (
            float(pan[k]) for k in ("Isc", "Voc", "RShunt", "RSerie", "Gamma", "NCelS", "PNom")
        )
        thermal = ideality * cells * VOLTS_PER_KELVIN * (STANDARD_TEMPERATURE + 273.15)
        light = short * (1 + series / shunt)
        dark = (light - open_ / shunt) * np.exp(-open_ / thermal)
        warming, drift, slope = (float(pan.get(k, 0)) for k in ("muISC", "muGamma", "muPmpReq"))
        rest = (
            light,
            dark,
            shunt,
            float(pan.get("Rp_0", 4 * shunt)),
            series,
            cells,
            float(pan.get("Rp_Exp", 5.5)),
        )
        trade = pan.get("PVObject_Commercial", {})
        sides = [float(trade[k]) for k in ("Height", "Width") if k in trade]
        bifaciality = float(pan.get("BifacialityFactor", 0))
        if (
            min(short, open_, shunt, ideality, cells, power, dark) <= 0
            or series < 0
            or not 0 <= bifaciality <= 1.2
        ):
            raise ValueError("a value is zero, negative or out of range")
    except (
        KeyError,
        ValueError,
        TypeError,
        IndexError,
        AttributeError,
        ZeroDivisionError,
    ) as error:
        raise InputError(
            f"this PAN file lacks a value or has a wrong one ({error}). Export it again."
        ) from None
    kind = _PAN_TYPES.get(str(pan.get("Technol")), "perc")
    gap = {"cdte": 1.5, "cigs": 1.03, "amorphous_silicon": 1.7}.get(kind, 1.121)

    def with_drift(drift: float) -> DiodeModel:
        values = warming / 1000, ideality, drift, *rest
        return lambda suns, celsius: Diode(
            *pvsystem.calcparams_pvsyst(_irradiance(suns), celsius, *values, EgRef=gap)
        )

    # The file rounds muGamma to one digit, so find it again from the coefficient that it was set
    # by.
    with suppress(ValueError):
        if slope:
            drift = optimize.brentq(
                lambda x: _power_slope(with_drift(x)) - slope, drift - 0.002, drift + 0.002
            )
    model = with_drift(drift)

    modelled = float(
        cells_in_series([model(np.ones(1), np.full(1, STANDARD_TEMPERATURE))], ()).power
    )
    if abs(modelled / power - 1) > 0.05:
        raise InputError(
            f"its diode gives {modelled:.0f} W, but PNom is {power:g} W. Export it again, or use "
            "a datasheet."
        )
    return RealModule(
        model, power, kind, bifaciality, (max(sides), min(sides)) if len(sides) == 2 else None
    )


def real_module(scene: Scene, device: DeviceSpec, key: str) -> RealModule | None:
    if device.cec:
        return _from_cec(device.cec, key)
    if device.pan:
        path = locate(scene, device.pan, f"{key}.pan")
        with blame(path):
            return _from_pan(path)
    return _from_datasheet(device.datasheet, key) if device.datasheet else None


def with_module_size(scene: Scene) -> Scene:
    """The scene with the first real module's length and width, unless it gives its own."""
    if not {"length", "width"} & scene.module.model_fields_set:
        for index, device in enumerate(scene.devices):
            module = real_module(scene, device, f"devices.{index}")
            if module and module.size:
                return scene.updated(
                    {"module.length": module.size[0], "module.width": module.size[1]}
                )
    return scene
