"""A plant of real bifacial modules with every loss, and its chain from light to meter by pvlib.

Its two arrays differ in size and in orientation. Both are so high up that all the modules of one
are lit alike and evenly.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pvlib

import raysim

from . import Answer, daylight, simulate, traced, traced_part
from .daylight import ALOFT, MIDDLES, total

ARRAYS = [
    {"columns": 5, "tilt": 30, "azimuth": 20, "clearance": ALOFT},
    {"columns": 2, "tilt": 65, "azimuth": 290, "clearance": ALOFT, "position": [0, 300]},
]
# Ideal junctions give the spectral responses, so that they can be integrated here.
DEVICES = [
    {
        "cec": "LG_Electronics_Inc__LG380N2T_A4",
        "bifaciality": 0.75,
        "junctions": [{"band_gap": daylight.gap_at(1100)}],
    },
    {
        "cec": "Sunpreme_Inc__SNPM_GxB_370_4BB",
        "bifaciality": 0.9,
        "junctions": [{"band_gap": daylight.gap_at(700)}],
    },
]
SYSTEM = {
    "soiling": [0.03, *[0.2] * 10, 0.07],
    "soiling_rear": [0.05, *[0.2] * 10, 0.01],
    "temperature": {"model": "faiman", "u0": 22, "u1": 5},
    "first_year_loss": 0.025,
    "degradation": 0.03,
    "years": 4,
    "wiring": 0.018,
    "inverter": {"efficiency": 0.96, "dc_ac_ratio": 1.45},
    "grid": {
        "night_consumption": 0.02,
        "wiring": 0.03,
        "transformer": {"no_load_loss": 0.01, "load_loss": 0.04},
        "limit": 1.5,
        "availability": [0.8, *[0.2] * 10, 0.95],
    },
}
OUTPUT = {"modules": "none", "every_module": True, "strings": True}
COLUMNS = [array["columns"] for array in ARRAYS]


def scene():
    return raysim.Scene(**daylight.TABLES, arrays=ARRAYS, devices=DEVICES, system=SYSTEM)


@cache
def result():
    return simulate(scene().updated({"output": OUTPUT}), daylight.weather())


@cache
def cec_entry(name):
    return pvlib.pvsystem.retrieve_sam("CECMod")[name]


def diode(device, irradiance, celsius):
    """The five parameters of a module's single diode, at some effective W/m²."""
    names = ["alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust"]
    parameters = cec_entry(device["cec"])[names].to_dict()
    return pvlib.pvsystem.calcparams_cec(irradiance, celsius, **parameters)


def relative_power(device, irradiance, celsius):
    """A module's greatest power as a share of that at standard conditions."""
    lit = irradiance > 0
    parameters = diode(device, np.where(lit, irradiance, 1000), np.where(lit, celsius, 25))
    power = pvlib.pvsystem.max_power_point(*parameters, method="newton")["p_mp"]
    standard = pvlib.pvsystem.max_power_point(*diode(device, 1000, 25))["p_mp"]
    return np.where(lit, power / standard, irradiance)  # which keeps 0 and NaN


def rated_kilowatts(device, arrays=ARRAYS):
    return cec_entry(device["cec"]).STC * sum(array["columns"] for array in arrays) / 1000


class Side(NamedTuple):
    """W/m² on one side of a module at each step."""

    arriving: np.ndarray
    transmitted: np.ndarray
    soiled: np.ndarray
    effective: np.ndarray  # of AM1.5G on that side, for the same current


def _side(device, array, side, albedo):
    plane = daylight.face(array, side, albedo)
    transmitted = plane.behind(daylight.IAM_MODELS[side])
    soiling = np.array(SYSTEM["soiling" if side == "front" else "soiling_rear"])
    soiled = transmitted * (1 - soiling[MIDDLES.month - 1, None])
    response = daylight.ideal_response(device["junctions"][0]["band_gap"])
    return Side(
        arriving=plane.arriving.sum(axis=1),
        transmitted=transmitted.sum(axis=1),
        soiled=soiled.sum(axis=1),
        effective=daylight.as_standard(soiled, response),
    )


def _one_module(device, array, albedo):
    """The stages within a module in W/m² or W/kW, and its cells' °C, at each step."""
    front = _side(device, array, "front", albedo)
    rear = _side(device, array, "rear", albedo)
    bifaciality = device["bifaciality"]
    effective = front.effective + bifaciality * rear.effective

    weather = daylight.weather()
    # Light on the rear warms only a bifacial module: see docs/energy.md.
    warming = front.arriving + rear.arriving if bifaciality else front.arriving
    cooling = SYSTEM["temperature"]
    celsius = pvlib.temperature.faiman(
        warming, weather.temp_air, weather.wind_speed, cooling["u0"], cooling["u1"]
    ).to_numpy()
    power = 1000 * relative_power(device, effective, celsius)
    return {
        "global horizontal": daylight.ghi(),
        "tilt, shade and reflection on the front": front.arriving,
        "light on the rear": front.arriving + rear.arriving,
        "angle of incidence": front.transmitted + rear.transmitted,
        "soiling": front.soiled + rear.soiled,
        "bifaciality": front.soiled + bifaciality * rear.soiled,
        "spectrum": effective,
        "light level and current matching": 1000 * relative_power(device, effective, 25),
        "temperature": power,
        "mismatch": power,  # a string's modules are alike
        "celsius": celsius,
    }


def _to_the_meter(fresh, operating_year):
    """The stages after the strings, in W/kW at each step."""
    later_years = (1 - SYSTEM["degradation"]) ** (operating_year - 1)
    aged = fresh * (1 - SYSTEM["first_year_loss"]) * later_years
    wired = aged - 1000 * SYSTEM["wiring"] * (aged / 1000) ** 2
    efficiency = SYSTEM["inverter"]["efficiency"]
    greatest_input = 1000 / SYSTEM["inverter"]["dc_ac_ratio"] / efficiency
    delivered = pvlib.inverter.pvwatts(wired, greatest_input, efficiency)
    return {
        "first-year degradation": aged,
        "wiring": wired,
        # What is clipped would have been converted at the efficiency of full load.
        "inverter": np.where(wired > greatest_input, efficiency * wired, delivered),
        "clipping": delivered,
    }


def to_the_grid(ac, rated):
    """The stages after the inverters, in W/kW at each step, for a plant of so many kW."""
    grid = SYSTEM["grid"]
    nominal = 1000 / SYSTEM["inverter"]["dc_ac_ratio"]
    net = np.where(ac == 0, -1000 * grid["night_consumption"] / rated, ac)
    wired = net - nominal * grid["wiring"] * (net / nominal) ** 2
    transformed = pvlib.transformer.simple_efficiency(
        wired, **grid["transformer"], transformer_rating=nominal
    )
    limited = np.minimum(transformed, 1000 * grid["limit"] / rated)
    available = np.array(grid["availability"])[MIDDLES.month - 1]
    return {
        "night consumption": net,
        "AC wiring": wired,
        "transformer": transformed,
        "grid limit": limited,
        "availability": np.where(limited > 0, available * limited, limited),
    }


class Chain(NamedTuple):
    """Means over the plant's modules at each step."""

    stages: dict[str, np.ndarray]  # what is left after each, in W/m² or W/kW
    celsius: np.ndarray

    @property
    def specific_yield(self):
        return total(self.stages["clipping"])


def chain(device, arrays=ARRAYS, albedo=None):
    modules = [_one_module(device, array, albedo) for array in arrays]
    counts = [array["columns"] for array in arrays]
    means = {
        name: np.average([module[name] for module in modules], axis=0, weights=counts)
        for name in modules[0]
    }
    celsius = means.pop("celsius")
    return Chain(means | _to_the_meter(means["mismatch"], operating_year=1), celsius)


def bifacial_gain(device, arrays=ARRAYS, albedo=None):
    bifacial = chain(device, arrays, albedo)
    monofacial = chain(device | {"bifaciality": 0}, arrays, albedo)
    return bifacial.specific_yield / monofacial.specific_yield - 1


def _insolation(stages):
    """The plant's mean kWh/m² on the front, and on the rear."""
    front = total(stages["tilt, shade and reflection on the front"])
    return front, total(stages["light on the rear"]) - front


def _ratios(device, own):
    front, rear = _insolation(own.stages)
    cool, warm = relative_power(device, np.full(2, 1000), np.array([24.5, 25.5]))
    derating = 1 + (warm - cool) * (own.celsius - 25)
    derated_front = total(own.stages["tilt, shade and reflection on the front"] * derating)
    return {
        "performance_ratio": own.specific_yield / front,
        "performance_ratio_corrected": own.specific_yield / derated_front,
        "performance_ratio_bifacial": own.specific_yield / (front + device["bifaciality"] * rear),
        "bifacial_gain": bifacial_gain(device),
    }


def _of_one_device(device):
    own = chain(device)
    rated = rated_kilowatts(device)
    dc = rated * own.stages["wiring"]
    ac = rated * own.stages["clipping"]
    yields = np.array([total(series) for series in own.stages.values()])
    by_age = [
        _to_the_meter(own.stages["mismatch"], year)["clipping"]
        for year in range(1, SYSTEM["years"] + 1)
    ]
    grid_by_age = [rated * to_the_grid(aged, rated)["availability"] for aged in by_age]
    # In the open nothing is lost after transposition, and like modules have no mismatch.
    fine_yields = np.repeat(yields, [1, 3, 1, 1, 2, 1, 2, 1, 1, 5, 1, 1, 1, 1])
    fine_yields = np.r_[fine_yields, [*map(total, to_the_grid(by_age[0], rated).values())]]
    strings = [
        n * _one_module(device, array, None)["mismatch"]
        for n, array in zip(COLUMNS, ARRAYS, strict=True)
    ]
    by_array = [total(ac * daylight.share(string, sum(strings))) for string in strings]
    clipped = rated * own.stages["inverter"] - ac
    return _ratios(device, own) | {
        "power_clipped": clipped,
        "energy_clipped": total(clipped),
        "array_clipping": [total(clipped * daylight.share(each, sum(strings))) for each in strings],
        "array_rated_power": [rated_kilowatts(device, [array]) for array in ARRAYS],
        "inverter_rated_power": [rated],
        "inverter_nominal_power": [rated / SYSTEM["inverter"]["dc_ac_ratio"]],
        "inverter_energy": [total(ac)],
        "inverter_clipping": [total(clipped)],
        "array_energy": by_array,
        "string_energy": by_array,
        "loss_yield": fine_yields,
        "loss_factor": [1, *(fine_yields[1:] / fine_yields[:-1])],
        "power_dc": dc,
        "power_ac": ac,
        "cell_temperature": own.celsius,
        "energy_dc": total(dc),
        "energy_ac": total(ac),
        "daily_energy": daylight.totals_by(MIDDLES.strftime("%Y-%m-%d"), daylight.DAYS, ac),
        "monthly_energy": daylight.monthly(ac),
        "yearly_energy": daylight.totals_by(MIDDLES.year, [2021, 2022], ac),
        "energy_by_operating_year": [rated * total(aged) for aged in by_age],
        "energy_dc_by_operating_year": [
            rated * total(_to_the_meter(own.stages["mismatch"], year)["wiring"])
            for year in range(1, SYSTEM["years"] + 1)
        ],
        # A year's share is that at its middle: 0.975 at half a year, and 3% less each year on.
        "years_to_80_percent": 0.5 + np.log(0.8 / 0.975) / np.log(0.97),
        "power_grid": grid_by_age[0],
        "energy_grid": total(grid_by_age[0]),
        "monthly_energy_grid": daylight.monthly(grid_by_age[0]),
        "energy_grid_by_operating_year": [total(aged) for aged in grid_by_age],
        "specific_yield": own.specific_yield,
        "stage_yield": yields,
        "stage_factor": [1, *(yields[1:] / yields[:-1])],
    }


def _light_answers(side):
    irradiance = np.column_stack(
        [daylight.face(array, side).arriving.sum(axis=1) for array in ARRAYS]
    )
    mean = np.average(irradiance, axis=1, weights=COLUMNS)
    transmitted = [_side(DEVICES[0], array, side, None).transmitted for array in ARRAYS]
    return {
        f"plant_poa_{side}": traced(mean),
        f"array_poa_{side}": traced(irradiance),
        f"array_transmitted_{side}": traced(np.column_stack(transmitted)),
        f"plant_monthly_insolation_{side}": traced(daylight.monthly(mean)),
        f"array_insolation_{side}": traced(total(irradiance)),
        f"module_insolation_{side}": traced(np.repeat(total(irradiance), COLUMNS)),
    }


def _layout_answers(stages):
    names = ["1", "2"]
    open_plane = ["transposition", "far horizon", "near shading and reflection"]
    mismatch = [
        "other mismatch",
        "electrical shading",
        "tracking",
        "module quality",
        "light-induced degradation",
    ]
    to_meter = [
        *stages[2:5],
        "snow",
        *stages[5:7],
        "concentration",
        *stages[7:9],
        *mismatch,
        *stages[10:],
    ]
    return {
        "loss": Answer(
            [stages[0], *open_plane, *to_meter, *to_the_grid(np.zeros(len(MIDDLES)), 1)]
        ),
        "cell_layout": Answer(["6 × 12 cells, 3 bypass diodes (from the CEC table)"] * 2),
        "plant_array": Answer(names),
        "array_modules": Answer(COLUMNS),
        "array_strings": Answer([1, 1]),
        "array_short_strings": Answer([0, 0]),
        "array_shortest_string": Answer(COLUMNS),
        "plant_module_array": Answer(np.repeat(names, COLUMNS)),
        "plant_module_row": Answer([1] * 7),
        "plant_module_column": Answer([1, 2, 3, 4, 5, 1, 2]),
        "plant_module_level": Answer([1] * 7),
        "inverter": Answer(["system"]),
        "inverter_strings": Answer([2]),
        "string_inverter": Answer(["system"] * 2),
        "string_array": Answer(names),
        "string_row": Answer([1, 1]),
        "string_column": Answer([1, 1]),
        "string_level": Answer([1, 1]),
        "string_modules": Answer(COLUMNS),
    }


@cache
def answers():
    of_devices = [_of_one_device(device) for device in DEVICES]
    by_device = {
        name: traced(np.stack([values[name] for values in of_devices], axis=-1))
        for name in of_devices[0]
    }
    # What is clipped is a small difference, with the noise of the whole.
    wholes = {"power_clipped": "power_ac"}
    wholes |= dict.fromkeys(("energy_clipped", "array_clipping", "inverter_clipping"), "energy_ac")
    for part, whole in wholes.items():
        by_device[part] = traced_part(by_device[part].values, by_device[whole].values)
    stages = chain(DEVICES[0]).stages
    front, rear = _insolation(stages)
    light = _light_answers("front") | _light_answers("rear")
    return (
        by_device
        | light
        | _layout_answers(list(stages))
        | {
            "stage": Answer(list(stages)),
            "day": Answer(np.array(daylight.DAYS, "datetime64[ns]")),
            "year": Answer([2021, 2022]),
            "operating_year": Answer([1, 2, 3, 4]),
            "rated_power": Answer([rated_kilowatts(device) for device in DEVICES]),
            "bifaciality": Answer([device["bifaciality"] for device in DEVICES]),
            "plant_insolation_front": traced(front),
            "plant_insolation_rear": traced(rear),
        }
    )
