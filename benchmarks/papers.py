"""The papers' findings and the worked examples, written into the manual. Nothing here is tuned.

python benchmarks/papers.py WEATHER_FOLDER [PART]. docs/validation.md names the weather files.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

import raysim
from jobs import STANDARD
from pages import write_table

RIYADH, BEITEM = "SAU_Riyadh.404380_IWEC.epw", "BEL_Beitem.064140_TMYx.epw"
LOSSLESS = {"soiling": 0, "soiling_rear": 0, "wiring": 0, "first_year_loss": 0}
SHEDS = {"rows": 5, "columns": 30, "stack": 2, "tilt": 25, "gcr": 0.4, "clearance": 1}
PAPER = ["Finding", "Paper", "raysim"]


def run(**tables):
    return raysim.simulate(raysim.Scene(**tables), accuracy=0.02)


def alone(tilt, azimuth=180):
    return [{"tilt": tilt, "azimuth": azimuth, "clearance": 1}]


def monofacial(*types, **options):
    return [{"type": name, "bifaciality": 0} | options for name in types]


def miyazaki(folder):
    site = {
        "site": {"latitude": 31.94, "longitude": 131.42},
        "weather": {
            "file": str(folder / "JPN_Miyazaki_expanded_amedas.csv"),
            "label": "middle",
            "timezone": 9,
            "columns": {"dni": "法線面直達日射", "dhi": "水平面天空日射", "temp_air": "外気温度"},
        },
    }
    # The water column follows the file's specific humidity, by Gueymard's relation in pvlib.
    file = pd.read_csv(site["weather"]["file"], skiprows=[1])
    celsius, mixing = file["外気温度"], file["絶対湿度"]
    saturation = 6.112 * np.exp(17.62 * celsius / (243.12 + celsius))
    humidity = (100 * 1013 * mixing / (622 + mixing) / saturation).clip(upper=100)
    water = pvlib.atmosphere.gueymard94_pw(celsius, humidity)
    months = file["日付"].str.extract(r"(\d+)")[0].astype(int)
    site["spectrum"] = {"precipitable_water": pd.Series(water).groupby(months).mean().tolist()}
    stacks = monofacial("ingap_gaas_silicon", "ingap_gaas_ingaas", "perc", model="ms2e")
    fixed = run(**site, arrays=alone(35), devices=stacks, system=LOSSLESS)
    tracked = run(
        **site, arrays=[{"hub_height": 2, "tracker": {"type": "two-axis", "max_angle": 90}}]
    )
    rows = []
    for name, result, light, share in (
        ("fixed", fixed, "1,606", 98.75),
        ("two-axis", tracked, "1,923", 99.69),
    ):
        front = result.insolation_front.item()
        rows += [
            [f"Tawa: {name} insolation, kWh/m²", light, f"{front:,.0f}"],
            [
                f"Tawa: {name}, share left after the glass",
                f"{share}%",
                f"{result.insolation_front_transmitted.item() / front:.2%}",
            ],
        ]
    month = (fixed.time + np.timedelta64(9, "h")).dt.month
    ratio = (fixed.power_dc / fixed.rated_power).groupby(
        month
    ).sum() / fixed.poa_front.squeeze().groupby(month).sum()
    yields, swings = (fixed.energy_dc / fixed.rated_power).values, np.ptp(ratio.values, axis=0)
    lowest = ratio.isel(device=1).idxmin("month").item()
    rows += [
        [
            "Tawa: month of the triple junction's lowest performance ratio",
            "summer",
            f"month {lowest:.0f}",
        ],
        ["Araki: four terminals on silicon, kWh/kW", "1,500", f"{yields[0]:,.0f}"],
        ["Araki: two-terminal triple junction, kWh/kW", "1,442", f"{yields[1]:,.0f}"],
        ["Araki: the first over the second", "1.040", f"{yields[0] / yields[1]:.3f}"],
        ["Araki: seasonal swing, four terminals", "0.084", f"{swings[0]:.3f}"],
        ["Araki: seasonal swing, two terminals", "0.139", f"{swings[1]:.3f}"],
    ]
    write_table("validation.md", "miyazaki", PAPER, rows)


def flanders(folder):
    weather, rows = {"file": str(folder / BEITEM), "time_offset": 0.5}, []
    for name, azimuth, power, paper in (
        ("south-south-east", 157.5, 4.35, "4,123 (its model: 3,972)"),
        ("south-west", 225, 5.28, "4,869 (its model: 5,042)"),
    ):
        result = run(
            weather=weather,
            arrays=alone(45, azimuth),
            devices=monofacial("perc"),
            system={"inverter": {"model": "nguyen"}},
        )
        rows.append(
            [
                f"{power} kWp facing {name}, kWh measured",
                paper,
                f"{power * result.specific_yield.item():,.0f}",
            ]
        )
    tops = {"GaInP": (1.81, "1.075"), "GaAs": (1.42, "2.28")}
    devices = [
        {
            "name": f"{top} {n}",
            "terminals": n,
            "bifaciality": 0,
            "junctions": [
                {"band_gap": gap, "radiative_efficiency": 0.05},
                {"band_gap": 1.12, "radiative_efficiency": 0.005},
            ],
        }
        for top, (gap, _) in tops.items()
        for n in (4, 2)
    ]
    energy = run(
        weather=weather, arrays=alone(0), devices=devices, system=LOSSLESS
    ).energy_dc.values
    for k, (top, (_, paper)) in enumerate(tops.items()):
        rows.append(
            [
                f"{top} on silicon, horizontal: four terminals over two",
                paper,
                f"{energy[2 * k] / energy[2 * k + 1]:.3f}",
            ]
        )
    write_table("validation.md", "flanders", PAPER, rows)


def gain(folder):
    scene = raysim.load_scene(
        STANDARD,
        overrides={"weather.file": folder / RIYADH, "sensors": [], "devices": [{"type": "perc"}]},
    )
    heights, albedos = [0.4, 1.2, 2], [0.2, 0.5, 0.9]
    found = raysim.sweep(scene, {"arrays.0.clearance": heights, "ground.albedo": albedos})
    rows = [
        [f"{h} m", *(f"{x:.1%}" for x in gains)]
        for h, gains in zip(heights, found.bifacial_gain.squeeze().values, strict=True)
    ]
    write_table("validation.md", "gain", ["Clearance", *(f"Albedo {a}" for a in albedos)], rows)


def colours(folder):
    devices, rows = [{"type": "topcon"}, {"type": "perovskite_silicon", "bifaciality": 0.8}], []
    for cover, albedo in (("green_grass", 0.22), ("sand", 0.35), ("snow", 0.8)):
        grey, true = (
            run(arrays=[SHEDS], devices=devices, ground=ground).bifacial_gain.values
            for ground in ({"albedo": albedo}, {"albedo": cover, "scale_to": albedo})
        )
        rows.append(
            [
                f"`{cover}` at {albedo}",
                *(f"{x:.1%}" for pair in zip(grey, true, strict=True) for x in pair),
            ]
        )
    header = ["Ground", "Silicon, grey", "Silicon, in colour", "Tandem, grey", "Tandem, in colour"]
    write_table("energy.md", "colours", header, rows)


def sensors(folder):
    """A sensor at 68% against its table's mean, which 40 sensors up the slope stand for."""
    across = (np.arange(40) + 0.5) / 40
    line = {"name": "line", "side": "rear", "across": across.tolist()}
    base = raysim.load_scene(
        STANDARD, overrides={"weather.file": folder / RIYADH, "output.time_series": False}
    )
    tracker = {
        "rows": 7,
        "columns": 80,
        "pitch": 5.7,
        "hub_height": 1.5,
        "tracker": {},
        "torque_tube": {},
    }
    rows = []
    for name, changes, place in (
        ("As published: Riyadh, albedo 0.3, 0.8 m", {}, {}),
        ("Albedo 0.2", {"ground.albedo": 0.2}, {}),
        ("Albedo 0.9", {"ground.albedo": 0.9}, {}),
        ("Clearance 0.4 m", {"arrays.0.clearance": 0.4}, {}),
        ("Clearance 2 m", {"arrays.0.clearance": 2}, {}),
        ("The last row", {}, {"row": 7}),
        ("The end of a row", {}, {"column": 1}),
        (
            "Amsterdam, tilt 35°",
            {"weather.file": folder / "NLD_Amsterdam_IWEC.epw", "arrays.0.tilt": 35},
            {},
        ),
        (
            "Salvador, tilt 10° north",
            {
                "weather.file": next(folder.glob("BRA_*")),
                "arrays.0.tilt": 10,
                "arrays.0.azimuth": 0,
            },
            {},
        ),
        ("Trackers with a tube", {"arrays": [tracker]}, {}),
    ):
        result = raysim.simulate(
            base.updated(changes | {"sensors": [line | place]}), accuracy=0.004
        )
        bias = result.insolation.values / result.insolation.values.mean() - 1
        monthly = result.monthly_insolation / result.monthly_insolation.mean("sensor") - 1
        worst = max((np.interp(0.68, across, month) for month in monthly.values), key=abs)
        last = np.flatnonzero((bias[:-1] < 0) & (bias[1:] >= 0))[-1]
        crossing = np.interp(0, bias[last : last + 2], across[last : last + 2])
        rows.append(
            [name, f"{np.interp(0.68, across, bias):+.1%}", f"{worst:+.0%}", f"{crossing:.2f}"]
        )
    header = ["Case", "Yearly bias at 0.68", "Worst month", "Where the bias is 0"]
    write_table("sensors.md", "variations", header, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (miyazaki, flanders, gain, colours, sensors)}
    for chosen in sys.argv[2:] or parts:
        parts[chosen](Path(sys.argv[1]).resolve())
