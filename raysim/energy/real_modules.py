"""Modules that can be bought: from the CEC table, a PAN file or a datasheet."""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pvlib import pvsystem

from ..errors import InputError, blame, suggest, warn
from ..files.table import plain_name
from ..scene.electrical import Datasheet, DeviceSpec, System
from ..scene.kinds import ModuleKind, devices_on, module_called, module_key, module_kinds
from ..scene.schema import Scene, device_names, locate
from .cec_technology import cec_type
from .cell_layout import CellCount
from .circuits import BYPASS_VOLTAGE
from .claims import Claims, LowLight, broken_claims
from .datasheet import LOW_LIGHT, datasheet_diode
from .diode import STANDARD_TEMPERATURE, Diode, DiodeModel, irradiance_of
from .pan import read_pan
from .pan_diode import pan_diode

_USUAL_TYPE = "perc"
# The table's columns, which are also the arguments of pvlib's `calcparams_cec`.
_CEC_PARAMETERS = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust")
_LEAST_CELL_VOLTS = 0.45  # at open circuit: every kind of cell on sale gives 0.55 to 0.9
_MAKER_LETTERS = 5  # names that start alike for so many letters are taken for one maker's


class ModuleSize(NamedTuple):
    length: float  # m, the long side
    width: float


class RealModule(NamedTuple):
    diode: DiodeModel
    rated_power: float  # W
    type: str  # the built-in device whose spectral response is nearest
    bifaciality: float | None  # None if it is bifacial, or may be, by an unknown amount
    size: ModuleSize | None
    cells: CellCount | None
    doubts: list[str]  # sentences for the user
    angular: NDArray | None = None  # [cosine]
    bypass_volts: float = BYPASS_VOLTAGE
    most_volts: float | None = None  # of a string


@cache
def _sam_table(name: str) -> pd.DataFrame:
    return pvsystem.retrieve_sam(name)


def sam_entry(table: str, name: str, key: str) -> pd.Series:
    """The entry of that name, whatever its case and punctuation, in one of pvlib's SAM tables."""
    entries = _sam_table(table)
    if name in entries.columns:
        return entries[name]
    wanted = plain_name(name)
    spellings = {plain_name(entry): entry for entry in entries.columns}
    if wanted in spellings:
        return entries[spellings[wanted]]
    maker = wanted[:_MAKER_LETTERS]
    alike = [
        entry for plain, entry in spellings.items() if wanted in plain or plain.startswith(maker)
    ]
    hint = suggest(name.replace(" ", "_"), alike or entries.columns, most=3)
    raise InputError(f"{key}: the CEC table has no {name!r}. {hint}")


def _size(sides: Sequence[float]) -> ModuleSize:
    return ModuleSize(length=max(sides), width=min(sides))


def _cec_cells(entry: pd.Series) -> CellCount:
    """The table counts a half-cut module's half cells, though only half of them are in series."""
    count = int(entry["N_s"])
    half_cut = count % 2 == 0 and entry["V_oc_ref"] / count < _LEAST_CELL_VOLTS
    return CellCount(count // 2 if half_cut else count, bool(half_cut), "the CEC table")


def _unknown_technology(device: DeviceSpec, source: str, assumed: str) -> list[str]:
    if device.type or device.junctions:
        return []
    return [
        f"{source} does not say which technology it is, so it gets the spectral response of "
        f'{assumed}. Set type, such as "topcon", "cdte" or "cigs".'
    ]


def _from_cec(device: DeviceSpec, name: str, key: str) -> RealModule:
    """The six-parameter model of Dobos (2012), as pvlib has it."""
    entry = sam_entry("CECMod", name, f"{key}.cec")
    parameters = {column: float(entry[column]) for column in _CEC_PARAMETERS}
    calculate = partial(pvsystem.calcparams_cec, **parameters)

    def model(suns: NDArray, celsius: NDArray) -> Diode:
        return Diode(*calculate(irradiance_of(suns), celsius))

    sides = [float(entry["Length"]), float(entry["Width"])]
    kind, is_known = cec_type(entry)
    doubts = broken_claims(model, Claims("the CEC table", entry["STC"], entry["gamma_r"]))
    if not is_known:
        doubts += _unknown_technology(device, "the CEC table", kind)
    return RealModule(
        diode=model,
        rated_power=float(entry["STC"]),
        type=kind,
        bifaciality=None if entry["Bifacial"] else 0.0,
        size=_size(sides) if np.isfinite(sides).all() else None,
        cells=_cec_cells(entry),
        doubts=doubts,
    )


def _from_datasheet(sheet: Datasheet, key: str) -> RealModule:
    model = datasheet_diode(sheet, key)
    rated_power = sheet.p_mp or sheet.v_mp * sheet.i_mp
    low_light = [LowLight(LOW_LIGHT, STANDARD_TEMPERATURE, sheet.low_light)]
    is_given = "low_light" in sheet.model_fields_set
    source = "datasheet.low_light" if is_given else "the default of datasheet.low_light"
    return RealModule(
        diode=model,
        rated_power=rated_power,
        type=_USUAL_TYPE,
        bifaciality=None,
        size=None,
        cells=None,
        doubts=broken_claims(model, Claims("its datasheet", rated_power, sheet.gamma_pmp))
        + broken_claims(model, Claims(source, low_light=low_light)),
        most_volts=sheet.max_system_voltage,
    )


def _from_pan(device: DeviceSpec, system: System, path: Path) -> RealModule:
    pan = read_pan(path)
    model, of_fit = pan_diode(pan)
    claims = Claims(path.name, pan.rated_power, pan.power_slope, pan.low_light)
    doubts = [f"{path.name}: {doubt}" for doubt in (*pan.unused, *of_fit)]
    doubts += broken_claims(model, claims)
    if not pan.technology.is_known:
        doubts += _unknown_technology(device, path.name, "crystalline silicon")
    is_unset = not {"first_year_loss", "light_induced_loss"} & system.model_fields_set
    if is_unset and pan.light_induced_loss not in (0, system.first_year_loss):
        doubts.append(
            f"{path.name}: its LIDLoss of {pan.light_induced_loss:.1%} is not used. To count it, "
            f"set system.light_induced_loss, beside the first_year_loss of "
            f"{system.first_year_loss:g}."
        )
    return RealModule(
        diode=model,
        rated_power=pan.rated_power,
        type=pan.technology.type,
        bifaciality=pan.bifaciality,
        size=_size(pan.sides) if len(pan.sides) == 2 else None,
        cells=CellCount(max(round(pan.cells), 1), pan.half_cut, "its PAN file", pan.bypass_diodes),
        doubts=doubts,
        angular=pan.angular,
        bypass_volts=pan.bypass_volts,
        most_volts=pan.most_volts,
    )


def real_module(scene: Scene, device: DeviceSpec, key: str) -> RealModule | None:
    """The module that a device names, or None if it gives only a type or junctions."""
    if device.cec:
        return _from_cec(device, device.cec, key)
    if device.pan:
        path = locate(scene, device.pan, f"{key}.pan")
        with blame(path):
            return _from_pan(device, scene.system, path)
    if device.datasheet:
        return _from_datasheet(device.datasheet, key)
    return None


def _real_size(scene: Scene, kind: ModuleKind) -> ModuleSize | None:
    """That of the kind's first real module, unless its table gives its own."""
    if {"length", "width"} & module_called(scene, kind.module).model_fields_set:
        return None
    for index in devices_on(scene, kind):
        module = real_module(scene, scene.devices[index], f"devices.{index}")
        if module and module.size:
            return module.size
    return None


def with_module_size(scene: Scene) -> Scene:
    """The scene with real modules' lengths and widths in the modules that give none.

    Where arrays share such a module but not their device, each further size gets a copy of the
    module, which is named after its device.
    """
    kinds, of_arrays = module_kinds(scene)
    sizes = [_real_size(scene, kind) for kind in kinds]
    if not any(sizes):
        return scene
    tables = {name: module_called(scene, name) for name in (None, *scene.modules)}
    names: dict[tuple[str | None, ModuleSize | None], str | None] = {}
    # The alternatives come first, so that they keep the module that was written.
    for kind, size in sorted(zip(kinds, sizes, strict=True), key=lambda x: x[0].device is not None):
        if (kind.module, size) in names:
            continue
        name = kind.module
        if kind.device is not None and any(name == written for written, _ in names):
            name = device_names(scene)[kind.device]
            while name in tables:
                name += "+"
        names[kind.module, size] = name
        given = module_called(scene, kind.module)
        tables[name] = given.model_copy(update=size._asdict()) if size else given
    changes: dict[str, object] = {"module": tables.pop(None), "modules": tables or None}
    for index, number in enumerate(of_arrays):
        changes[f"arrays.{index}.module"] = names[kinds[number].module, sizes[number]]
    return scene.updated(changes)


def angular_profile(scene: Scene, kind: ModuleKind) -> NDArray | None:
    """[cosine]: that of the kind's first PAN file that has one. Alternatives share one trace."""
    profiles = {}
    for index in devices_on(scene, kind):
        device = scene.devices[index]
        module = real_module(scene, device, f"devices.{index}") if device.pan else None
        profiles[index] = module.angular if module else None
    own = [index for index, profile in profiles.items() if profile is not None]
    if not own or "iam" in module_called(scene, kind.module).model_fields_set:
        return None
    first = np.asarray(profiles[own[0]])
    others = [index for index in profiles if not np.array_equal(profiles[index], first)]  # type: ignore[arg-type]
    if others:
        warn(
            f"devices.{others[0]} shares its trace with devices.{own[0]}, and so gets the angular "
            f"profile of that one's PAN file. Set {module_key(kind.module)}.iam for all, or run "
            "them apart."
        )
    return first
