"""The papers' findings and the worked examples, written into the manual. Nothing here is tuned.

    python benchmarks/papers.py DATA/weather [PART]

What it changes in its inputs: Beitem's clock is moved by half an hour. Miyazaki's file is given the
year 2019, a site, and water from its humidity. The other files are read as they are.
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
from raysim.energy.devices import devices_of
from raysim.optics.bins import fine_bins

RIYADH, BEITEM = "SAU_Riyadh.404380_IWEC.epw", "BEL_Beitem.064140_TMYx.epw"
LOSSLESS = {"soiling": 0, "soiling_rear": 0, "wiring": 0, "first_year_loss": 0}
SHEDS = {"rows": 5, "columns": 30, "stack": 2, "tilt": 25, "gcr": 0.4, "clearance": 1}
PAPER = ["Finding", "Paper", "raysim"]


def run(frame=None, /, **tables):
    return raysim.simulate(raysim.Scene(**tables), weather=frame, accuracy=0.02)


def alone(tilt, azimuth=180):
    return [{"tilt": tilt, "azimuth": azimuth, "clearance": 1}]


def monofacial(*types, **options):
    return [{"type": name, "bifaciality": 0} | options for name in types]


def miyazaki_tables(folder):
    """The file has no year, so it is given 2019. Its water follows its specific humidity."""
    file = pd.read_csv(folder / "JPN_Miyazaki_expanded_amedas.csv", skiprows=[1])
    times = pd.date_range("2019-01-01 01:00", periods=len(file), freq="h", tz="+09:00")
    celsius = file["外気温度"].to_numpy()
    mixing = file["絶対湿度"].to_numpy()
    saturation = 6.112 * np.exp(17.62 * celsius / (243.12 + celsius))
    humidity = np.minimum(100 * 1013 * mixing / (622 + mixing) / saturation, 100)
    columns = {
        "dni": file["法線面直達日射"].to_numpy(),
        "dhi": file["水平面天空日射"].to_numpy(),
        "temp_air": celsius,
        "precipitable_water": pvlib.atmosphere.gueymard94_pw(celsius, humidity),
    }
    tables = {
        "site": {"latitude": 31.94, "longitude": 131.42},
        "weather": {"label": "middle"},
        "sky": {"model": "haydavies"},
        "arrays": alone(35),
        "system": LOSSLESS | {"temperature": {"model": "noct"}},
    }
    return tables, pd.DataFrame(columns, times)


def monthly_ratios(result):
    """[month, device]: the DC performance ratio."""
    month = (result.time + np.timedelta64(9, "h")).dt.month
    yields = (result.power_dc / result.rated_power).groupby(month).sum()
    return (yields / result.plant_poa_front.groupby(month).sum()).transpose("month", "device")


def tawa(folder):
    tables, weather = miyazaki_tables(folder)
    tracker = [{"hub_height": 2, "tracker": {"type": "two-axis", "max_angle": 90}}]
    rows = []
    for name, arrays, light, share in (
        ("Fixed", tables["arrays"], 1606, "98.75%"),
        ("Two-axis", tracker, 1923, "99.69%"),
    ):
        result = run(weather, **tables | {"arrays": arrays})
        front = result.insolation_front.item()
        passed = result.insolation_front_transmitted.item() / front
        rows.append([f"{name}: kWh/m²", f"{light:,}", f"{front:,.0f} ({front / light - 1:+.1%})"])
        rows.append([f"{name}: share left after the glass", share, f"{passed:.2%}"])
    write_table("papers.md", "tawa", PAPER, rows)

    standard_air = {"model": "clear-global", "precipitable_water": 1.416, "aod500": 0.084}
    dry = weather.drop(columns="precipitable_water")
    devices = monofacial("perc", "ingap_gaas_ingaas", model="ms2e")
    rows = []
    for name, frame, changes in (
        ("1: with cloud", weather, {}),
        ("2: without cloud", weather, {"spectrum": {"model": "clear-global"}}),
        ("3: and with standard air", dry, {"spectrum": standard_air}),
        ("4: and with no angular loss", dry, {"spectrum": standard_air, "module": {"iam": "none"}}),
    ):
        result = run(frame, **tables | changes, devices=devices)
        years = (result.energy_dc / result.rated_power / result.plant_insolation_front).values
        months = monthly_ratios(result)
        cells = zip(years, months.sel(month=1).values, months.sel(month=7).values, strict=True)
        rows.append([name, *(f"{value:.3f}" for device in cells for value in device)])
    header = [
        "Case",
        "Silicon: year",
        "January",
        "July",
        "Triple junction: year",
        "January",
        "July",
    ]
    write_table("papers.md", "tawa_cases", header, rows)


def araki(folder):
    tables, weather = miyazaki_tables(folder)
    stacks = monofacial("ingap_gaas_silicon", "ingap_gaas_ingaas", model="ms2e")
    result = run(weather, **tables, devices=stacks)
    yields = (result.energy_dc / result.rated_power).values
    swings = np.ptp(monthly_ratios(result).values, axis=0)
    water = weather.precipitable_water
    by_month = weather.assign(precipitable_water=water.groupby(water.index.month).transform("mean"))
    coarse = np.ptp(monthly_ratios(run(by_month, **tables, devices=stacks)).values, axis=0)

    january = weather.loc["2019-01"].dni
    clearest = weather.index.normalize() == january.resample("D").sum().idxmax()
    top, bottom = result.terminal_power_dc[clearest, 0].sum("time").values
    rows = [
        ["Silicon's share of a clear January day", "29.3%", f"{bottom / (top + bottom):.1%}"],
        ["Four terminals on silicon, kWh/kW", "1,500", f"{yields[0]:,.0f}"],
        ["Two-terminal triple junction, kWh/kW", "1,442", f"{yields[1]:,.0f}"],
        ["The first over the second", "1.040", f"{yields[0] / yields[1]:.3f}"],
        [
            "Seasonal swing, four and two terminals",
            "0.084, 0.139",
            "{:.3f}, {:.3f}".format(*swings),
        ],
        ["The same with monthly means of the water", "", "{:.3f}, {:.3f}".format(*coarse)],
    ]
    write_table("papers.md", "araki", PAPER, rows)


def flemish_months():
    """Nguyen's equations 23 and 22, in MJ/m² a day. The second is the GHI of a sunless day."""
    days = pd.Series(np.arange(1, 366), pd.date_range("2021-01-01", periods=365))
    ghi = 9.9444 - 8 * np.cos(2 * np.pi * (days + 13) / 365)
    bell = np.exp(-2 * ((days - 174.51362) / 148.82243) ** 2)
    dhi = 0.13454 + 1519.3609 / (148.82243 * np.sqrt(np.pi / 2)) * bell
    return (each.groupby(each.index.month).mean().tolist() for each in (ghi, dhi))


def nguyen(folder):
    ghi, dhi = flemish_months()
    means = {"ghi": ghi, "unit": "MJ/m2/day", "temp_air": [15] * 12}
    rows = []
    for name, azimuth, power, measured, modelled in (
        ("south-south-east", 157.5, 4.35, 4123, 3972),
        ("south-west", 225, 5.28, 4869, 5042),
    ):
        cells = []
        for monthly in (means, means | {"dhi": dhi}):
            result = run(
                site={"latitude": 51, "longitude": 3},
                weather={"monthly": monthly},
                arrays=alone(45, azimuth),
                devices=monofacial("perc"),
                system={"inverter": {"model": "nguyen"}},
            )
            energy = power * result.specific_yield.item()
            cells.append(f"{energy:,.0f} ({energy / measured - 1:+.1%})")
        rows.append([f"{power} kWp, {name}", f"{measured:,}", f"{modelled:,}", *cells])
    header = ["kWh in a year", "Measured", "Its model", "raysim", "With its diffuse means"]
    write_table("papers.md", "nguyen", header, rows)

    # Beitem's three components close at the end of each hour, so its clock is moved by half of one.
    weather = {"file": str(folder / BEITEM), "time_offset": 0.5}
    rows = []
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
    write_table("papers.md", "nguyen_tandems", PAPER, rows)


def standard_spectrl2():
    """[bin]: SPECTRL2 under ASTM G173's conditions, on its plane of 37° that faces the sun."""
    zenith = 48.19
    model = pvlib.spectrum.spectrl2(
        apparent_zenith=zenith,
        aoi=zenith - 37,
        surface_tilt=37,
        ground_albedo=0.2,
        surface_pressure=101_325,
        relative_airmass=1.5,
        precipitable_water=1.416,
        ozone=0.344,
        aerosol_turbidity_500nm=0.084,
        dayofyear=94,
    )
    return model["poa_global"][:, 0] @ fine_bins().integrator(model["wavelength"])


def islam(folder):
    papers = {"amorphous_silicon": "+3.4%", "cdte": "+2.4%", "perc": "+1.5%"}
    devices = monofacial(*papers)
    gains = []
    for weather in (
        {"file": str(folder / "NLD_Amsterdam_IWEC.epw")},
        {"file": str(folder / BEITEM), "time_offset": 0.5},  # as in `nguyen`
        {"file": str(folder / "pvgis_tmy.csv")},
    ):
        result = run(weather=weather, arrays=alone(30), devices=devices)
        gains.append(result.loss_factor.sel(loss="spectrum").values - 1)
    light = standard_spectrl2()
    built = devices_of(raysim.Scene(devices=devices))
    gains.append([1000 * (light @ each.front).item() / light.sum() - 1 for each in built])
    rows = [
        [f"`{name}`", paper, *(f"{each:+.1%}" for each in own)]
        for (name, paper), own in zip(papers.items(), np.transpose(gains), strict=True)
    ]
    header = [
        "Device",
        "Paper",
        "Amsterdam",
        "Beitem",
        "45° N, 8° E",
        "SPECTRL2 at standard conditions",
    ]
    write_table("papers.md", "islam", header, rows)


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
    write_table("papers.md", "gain", ["Clearance", *(f"Albedo {a}" for a in albedos)], rows)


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
    parts = {part.__name__: part for part in (tawa, araki, nguyen, islam, gain, colours, sensors)}
    for chosen in sys.argv[2:] or parts:
        parts[chosen](Path(sys.argv[1]).resolve())
