"""The figures that matter in a run, as plain numbers for JSON."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, NotRequired, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arithmetic import ratio
from .formatting import device_labels

if TYPE_CHECKING:  # `raysim run` does not wait for xarray
    import xarray as xr

    from ..results.store import Attribute

_Variables: TypeAlias = "xr.Dataset | Mapping[str, NDArray]"
SIDES: tuple[Literal["front", "rear"], ...] = ("front", "rear")
_MOLES_IN_A_TOTAL = 3.6  # 1 µmol/s for a thousand hours


# These are dicts because their keys, in this order, are those of `raysim run --json`.
class MeanInsolation(TypedDict):
    insolation: float  # kWh/m²
    error: float  # one standard error


class SideFigures(MeanInsolation):
    # "modules" for all the plant's, or "sensors"; release 1.0.0's files may have "traced modules"
    of: str


class MapFigures(MeanInsolation):
    dli: float  # mol/m²/day


class SensorFigures(TypedDict):
    name: str
    insolation: float  # kWh/m²
    error: float
    par: NotRequired[float]  # mol/m², as a PAR sensor reads
    par_error: NotRequired[float]


class PartFigures(TypedDict):
    """An array's or an inverter's."""

    name: str
    rated_power: float  # kW
    energy_ac: float  # kWh
    energy_ac_error: float
    energy_clipped: float


class DeviceFigures(TypedDict):
    """Each number is the result's variable of that name."""

    name: str
    label: str  # its name or, if the scene gives none, its module's
    rated_power: float
    energy_ac: float
    energy_ac_error: float
    specific_yield: float
    specific_yield_error: float
    performance_ratio: float
    performance_ratio_bifacial: float
    bifacial_gain: float
    energy_grid: NotRequired[float]
    energy_grid_error: NotRequired[float]
    mean_year_yield: NotRequired[float]
    mean_year_yield_error: NotRequired[float]
    lifetime_energy: NotRequired[float]
    lifetime_energy_error: NotRequired[float]
    years_to_80_percent: NotRequired[float]
    terminal_energy_dc: NotRequired[list[float]]
    investment: NotRequired[float]
    lcoe: NotRequired[float]
    lcoe_error: NotRequired[float]
    net_present_value: NotRequired[float]
    net_present_value_error: NotRequired[float]
    payback_years: NotRequired[float]
    arrays: NotRequired[list[PartFigures]]  # if there are several
    inverters: NotRequired[list[PartFigures]]


class StringFigures(TypedDict):
    count: int
    short: int  # with fewer modules than `modules_per_string`, or else than the longest
    shortest: int  # modules


class RunFigures(TypedDict, total=False):
    """What a run did not measure is left out."""

    horizontal_insolation: float  # kWh/m²; NaN if the weather is irregular instants
    front: SideFigures
    rear: SideFigures
    rear_to_front: float
    sensors: list[SensorFigures]
    map: MapFigures  # all of it
    map_under_plant: MapFigures
    map_outside_plant: MapFigures
    devices: list[DeviceFigures]
    operating_years: int
    modules: int  # in the whole plant
    strings: StringFigures
    cell_layouts: list[str]  # the distinct ones among the devices
    covered_hours: float
    covered_days: float
    missing_hours: float
    achieved_error: float
    backend: str
    device: str  # what the back end ran on


def _mean_insolation(values: ArrayLike, errors: ArrayLike) -> MeanInsolation:
    """Receivers have random numbers of their own, so their errors add in quadrature."""
    error_of_sum = np.sqrt(np.sum(np.square(errors)))
    return {
        "insolation": float(np.asarray(values).mean()),
        "error": float(error_of_sum / np.size(errors)),
    }


def _sensor_names(values: _Variables) -> list[str]:
    if "sensor" not in values:
        return []
    return [str(name) for name in np.asarray(values["sensor"])]


def _sensors_on(side: str, names: list[str], scene_json: str) -> list[int]:
    """The indices of the sensors that are mounted on one side of a table."""
    entries = json.loads(scene_json).get("sensors", [])
    mounted = {entry["name"] for entry in entries if entry.get("side") == side}
    # An entry with several points names them NAME.1, NAME.2 and so on.
    return [
        index
        for index, name in enumerate(names)
        if name in mounted or name.rpartition(".")[0] in mounted
    ]


def _side_figures(side: str, values: _Variables, scene_json: str) -> SideFigures | None:
    if f"plant_insolation_{side}_error" in values:
        name = f"plant_insolation_{side}"
        return {**_mean_insolation(values[name], values[f"{name}_error"]), "of": "modules"}
    if f"insolation_{side}" in values:
        insolation = np.asarray(values[f"insolation_{side}"])
        errors = np.asarray(values[f"insolation_{side}_error"])
        return {**_mean_insolation(insolation, errors), "of": "traced modules"}
    sensors = _sensors_on(side, _sensor_names(values), scene_json)
    if not sensors:
        return None
    insolation = np.asarray(values["insolation"])[sensors]
    errors = np.asarray(values["insolation_error"])[sensors]
    return {**_mean_insolation(insolation, errors), "of": "sensors"}


def _sensor_figures(values: _Variables) -> list[SensorFigures]:
    names = _sensor_names(values)
    if not names:
        return []
    insolations = np.asarray(values["insolation"])
    errors = np.asarray(values["insolation_error"])
    sensors: list[SensorFigures] = [
        {"name": name, "insolation": float(insolation), "error": float(error)}
        for name, insolation, error in zip(names, insolations, errors, strict=True)
    ]
    for index in np.flatnonzero(np.asarray(values.get("sensor_type", "")) == "par"):
        moles = float(values["reading_total"][index]) * _MOLES_IN_A_TOTAL
        sensors[index]["par"] = moles
        sensors[index]["par_error"] = moles * float(ratio(errors[index], insolations[index]))
    return sensors


def _map_mean(values: _Variables, chosen: NDArray) -> MapFigures:
    """Over the tiles that are true in [y, x]."""
    weights = chosen / chosen.mean()
    insolation = np.asarray(values["map_insolation"]) * weights
    errors = np.asarray(values["map_insolation_error"]) * weights
    dli = np.asarray(values["map_dli"]) * weights
    return {**_mean_insolation(insolation, errors), "dli": float(dli.mean())}


def _map_figures(values: _Variables) -> RunFigures:
    figures = RunFigures(map=_map_mean(values, np.ones(values["map_insolation"].shape, bool)))
    if "map_under_plant" in values:
        # A tile across the land's edge is part crop and part open field, so it counts for neither.
        shares = np.asarray(values["map_under_plant"])
        if (shares == 1).any():
            figures["map_under_plant"] = _map_mean(values, shares == 1)
        if (shares == 0).any():
            figures["map_outside_plant"] = _map_mean(values, shares == 0)
    return figures


def has_grid_losses(values: _Variables) -> bool:
    """Whether the energy at the grid says anything that the AC energy does not."""
    return "energy_grid" in values and not np.allclose(
        values["energy_grid"], values["energy_ac"], rtol=1e-9, atol=0, equal_nan=True
    )


def part_figures(values: _Variables, part: str, device: int) -> list[PartFigures]:
    """Of each "array" or "inverter". Results of releases up to 1.1 have none."""
    if f"{part}_clipping" not in values:
        return []
    names = np.asarray(values["plant_array" if part == "array" else part]).tolist()
    rated, energies, errors, clipped = (
        np.asarray(values[f"{part}_{name}"])[:, device].tolist()
        for name in ("rated_power", "energy", "energy_error", "clipping")
    )
    return [
        {
            "name": name,
            "rated_power": rated[number],
            "energy_ac": energies[number],
            "energy_ac_error": errors[number],
            "energy_clipped": clipped[number],
        }
        for number, name in enumerate(names)
    ]


def _device_figures(values: _Variables, index: int, label: str) -> DeviceFigures:
    def number(name: str) -> float:
        return float(values[name][index])

    figures: DeviceFigures = {
        "name": str(np.asarray(values["device"])[index]),
        "label": label,
        "rated_power": number("rated_power"),
        "energy_ac": number("energy_ac"),
        "energy_ac_error": number("energy_ac_error"),
        "specific_yield": number("specific_yield"),
        "specific_yield_error": number("specific_yield_error"),
        "performance_ratio": number("performance_ratio"),
        "performance_ratio_bifacial": number("performance_ratio_bifacial"),
        "bifacial_gain": number("bifacial_gain"),
    }
    if has_grid_losses(values):
        figures["energy_grid"] = number("energy_grid")
        figures["energy_grid_error"] = number("energy_grid_error")
    if "mean_year_yield" in values:
        figures["mean_year_yield"] = number("mean_year_yield")
        figures["mean_year_yield_error"] = number("mean_year_yield_error")
    if "lifetime_energy" in values:
        figures["lifetime_energy"] = number("lifetime_energy")
        figures["lifetime_energy_error"] = number("lifetime_energy_error")
        figures["years_to_80_percent"] = number("years_to_80_percent")
    if "terminal_energy_dc" in values:
        figures["terminal_energy_dc"] = np.asarray(values["terminal_energy_dc"])[index].tolist()
    if "lcoe" in values:
        figures["investment"] = number("investment")
        figures["lcoe"] = number("lcoe")
        figures["lcoe_error"] = number("lcoe_error")
    if "net_present_value" in values:
        figures["net_present_value"] = number("net_present_value")
        figures["net_present_value_error"] = number("net_present_value_error")
        figures["payback_years"] = number("payback_years")
    if len(arrays := part_figures(values, "array", index)) > 1:
        figures["arrays"] = arrays
    if len(inverters := part_figures(values, "inverter", index)) > 1:
        figures["inverters"] = inverters
    return figures


def _string_figures(values: _Variables) -> StringFigures:
    return {
        "count": int(np.sum(values["array_strings"])),
        "short": int(np.sum(values["array_short_strings"])),
        "shortest": int(np.min(values["array_shortest_string"])),
    }


def run_figures(values: _Variables, attrs: Mapping[str, "Attribute"]) -> RunFigures:
    """Plain numbers from a run's totals. The sides are the modules' or, with none, the sensors'."""
    figures = RunFigures(horizontal_insolation=float(values["insolation_horizontal"]))
    for side in SIDES:
        if of_side := _side_figures(side, values, str(attrs["scene"])):
            figures[side] = of_side
    if "front" in figures and "rear" in figures:
        front = figures["front"]["insolation"]
        rear = figures["rear"]["insolation"]
        figures["rear_to_front"] = rear / front if front else np.nan

    figures["sensors"] = _sensor_figures(values)
    if "map_insolation" in values:
        figures |= _map_figures(values)
    if "energy_ac" in values:
        labels = device_labels(str(attrs["scene"]), np.asarray(values["device"]))
        figures["devices"] = [_device_figures(values, *each) for each in enumerate(labels)]
    if "lifetime_energy" in values:
        figures["operating_years"] = len(values["operating_year"])
    if "array_modules" in values:
        figures["modules"] = int(np.sum(values["array_modules"]))
    if "array_strings" in values:
        figures["strings"] = _string_figures(values)
        figures["cell_layouts"] = list(dict.fromkeys(map(str, np.asarray(values["cell_layout"]))))
    for key in (
        "covered_hours",
        "covered_days",
        "missing_hours",
        "achieved_error",
        "backend",
        "device",
    ):
        if key in attrs:
            figures[key] = np.asarray(attrs[key]).item()  # a file gives NumPy's scalars
    return figures
