"""NREL's tracker field against raysim and pvlib's ants2d: python benchmarks/field.py DATA.csv

The data are S. Ovaitt's, doi:10.21948/1787805. Nothing here is fitted to the readings.
It adds two columns to them: the albedo, from the albedometer over GHI, and that over the same day's
at noon, by which it chooses the unshaded hours.
"""

import itertools
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

import raysim
from pages import DOCS, write_table
from raysim.report.style import BLUE, ORANGE, new_axes, save_figure, styled
from raysim.weather.loading import load_weather

CELLS = {"rear.1": "West", "rear.2": "CenterWest", "rear.3": "CenterEast", "rear.4": "East"}
COLUMNS = {"front": "row3Gfront"} | {name: f"row3Grear_IMT_{cell}" for name, cell in CELLS.items()}
BACKS = {"dark": "black_backsheet", "white": "white_backsheet"}
GROUNDS = {"matt": "lambertian", "directional": "vegetation"}
# Open ground reflects a low sun at least as well as a high one. An albedometer that reads much
# less than it did at noon is looking at a shadow.
ALL_HOURS = {"albedo": (0.05, 0.35)}
UNSHADED = ALL_HOURS | {"albedo_over_noons": (0.9, np.inf)}
NOON_HOURS = (11, 12)
GCR = 1.97 / 5.7
# A row's left end is its north one. The cells are over the post that is 16.6 m from the south end.
SCENE = """
site = { latitude = 39.740, longitude = -105.174, altitude = 1829 }
weather = { file = "field.csv", label = "start" }
ground = { albedo = "dry_grass", scale_to = "weather" }
module = { length = 1.97, width = 1.0 }
output = { modules = "none" }

[[arrays]]
rows = 10
columns = 20
module_gap = 0.0526
pitch = 5.7
hub_height = 1.5
tracker = { max_angle = 50, axis_offset = 0.115 }
torque_tube = { shape = "round", diameter = 0.13 }
posts = { size = [0.102, 0.152], positions = [-0.6, 4.4, 10.6, 16.8, 21.0] }

[[sensors]]
name = "rear"
type = "reference_cell"
side = "rear"
row = 3
column = 5
along = 0.19
across = [0.0497, 0.3477, 0.6523, 0.9503]

[[sensors]]
name = "front"
type = "reference_cell"
side = "front"
row = 3
column = 5
along = 0.19
"""


def prepare(data, folder):
    """Write field.toml, and field.csv with the albedo that the albedometer measured."""
    frame = pd.read_csv(data)
    starts = pd.to_datetime(frame.interval_start).dt
    frame["albedo"] = (frame.gri_cm22 / frame.ghi).where(frame.ghi > 20)
    at_noon = frame.albedo.where(starts.hour.isin(NOON_HOURS))
    frame["albedo_over_noons"] = frame.albedo / at_noon.groupby(starts.date).transform("mean")
    frame.to_csv(folder / "field.csv", index=False)
    (folder / "field.toml").write_text(SCENE)


def traced(folder, back, ground):
    scene = raysim.load_scene(folder / "field.toml")
    changes = {"module.back": BACKS[back], "ground.brdf": GROUNDS[ground]}
    return raysim.simulate(scene.updated(changes), progress=False)


def compared(folder, result, where):
    return raysim.compare(
        result,
        folder / "field.csv",
        label="start",
        columns=COLUMNS,
        groups={"rear": list(CELLS)},
        where=where,
    )


def two_dimensional(folder):
    """The row means of pvlib's ants2d by time, with the Perez sky and the same albedo."""
    year = load_weather(raysim.load_scene(folder / "field.toml"))
    tracked = pvlib.tracking.singleaxis(year.zenith, year.azimuth, 0, 180, 50, True, GCR)
    found = pvlib.bifacial.ants2d.get_irradiance(
        tracker_rotation=tracked["tracker_theta"],
        axis_azimuth=180,
        solar_zenith=year.zenith,
        solar_azimuth=year.azimuth,
        gcr=GCR,
        height=1.5,
        pitch=5.7,
        ghi=year.ghi,
        dhi=year.dhi,
        dni=year.dni,
        albedo=year.others["albedo"],
        model="perez",
        dni_extra=pvlib.irradiance.get_extra_radiation(year.timeline.utc).to_numpy(),
        airmass=pvlib.atmosphere.get_relative_airmass(year.zenith),
    )
    sides = {"rear": np.ravel(found["poa_back"]), "front": np.ravel(found["poa_front"])}
    return pd.DataFrame(sides, year.timeline.middle)


def figures(modelled, measured):
    """The hours, the bias, and the MAE in W/m²."""
    gaps = (np.asarray(modelled) - measured.values)[np.isfinite(measured.values)]
    bias = gaps.mean() / np.nanmean(measured)
    return [f"{len(gaps):,}", f"{bias:+.1%}", f"{np.abs(gaps).mean():.1f}"]


def raysims_figures(comparisons, side):
    of_side = [each.sel(sensor=side) for each in comparisons]
    return [cell for each in of_side for cell in figures(each.modelled, each.measured)]


def pvlibs_figures(comparisons, side, flat):
    of_side = [each.sel(sensor=side) for each in comparisons]
    return [cell for each in of_side for cell in figures(flat[side][each.time], each.measured)]


@styled
def plot(rear, flat):
    figure, axes = new_axes(
        "NREL's field: four rear cells, unshaded hours",
        "Measured (W/m²)",
        "Modelled (W/m²)",
        3.6,
        aspect="equal",
    )
    dots = {"alpha": 0.4, "linewidths": 0}
    axes.scatter(
        rear.measured, flat["rear"][rear.time], 5, ORANGE, marker="^", label="pvlib ants2d", **dots
    )
    axes.scatter(rear.measured, rear.modelled, 5, BLUE, label="raysim", **dots)
    axes.axline((0, 0), slope=1, color="black", linewidth=0.8, linestyle="-")
    axes.legend(markerscale=3, loc="upper left")
    save_figure(figure, DOCS / "images" / "field.png")


def main(data):
    cases = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prepare(data, folder)
        flat = two_dimensional(folder)
        for case in itertools.product(BACKS, GROUNDS):
            result = traced(folder, *case)
            cases[case] = [compared(folder, result, where) for where in (ALL_HOURS, UNSHADED)]
    fullest = cases["white", "directional"]
    rows = [
        *(
            [f"Rear: {back}, {ground}", *raysims_figures(comparisons, "rear")]
            for (back, ground), comparisons in cases.items()
        ),
        ["Rear: pvlib `ants2d`", *pvlibs_figures(fullest, "rear", flat)],
        ["Front: white, directional", *raysims_figures(fullest, "front")],
        ["Front: pvlib `ants2d`", *pvlibs_figures(fullest, "front", flat)],
    ]
    header = ["", "All hours", "Bias", "MAE (W/m²)", "Unshaded hours", "Bias", "MAE (W/m²)"]
    write_table("validation.md", "field", header, rows)
    plot(fullest[-1].sel(sensor="rear"), flat)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
