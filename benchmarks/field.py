"""NREL's tracker field against raysim and pvlib's ants2d: python benchmarks/field.py DATA.csv

The data are S. Ovaitt's, doi:10.21948/1787805. Nothing here is fitted to the readings.
"""

import subprocess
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
COMPARE = [
    *("compare", "field.h5", "field.csv", "--label", "start", "--where", "albedo=0.05:0.35"),
    *("--column", "front=row3Gfront", "--group", "rear=" + ",".join(CELLS)),
    *(
        word
        for name, cell in CELLS.items()
        for word in ("--column", f"{name}=row3Grear_IMT_{cell}")
    ),
]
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
    frame["albedo"] = (frame.gri_cm22 / frame.ghi).where(frame.ghi > 20)
    frame.to_csv(folder / "field.csv", index=False)
    (folder / "field.toml").write_text(SCENE)


def two_dimensional(folder, times):
    """The row means of pvlib's ants2d, with the Perez sky and the same hours and albedo."""
    year = load_weather(raysim.load_scene(folder / "field.toml"))
    at = np.searchsorted(year.timeline.middle, times)
    zenith, azimuth = year.zenith[at], year.azimuth[at]
    angle = pvlib.tracking.singleaxis(zenith, azimuth, 0, 180, 50, True, 1.97 / 5.7)[
        "tracker_theta"
    ]
    found = pvlib.bifacial.ants2d.get_irradiance(
        angle,
        180,
        zenith,
        azimuth,
        1.97 / 5.7,
        1.5,
        5.7,
        year.ghi[at],
        year.dhi[at],
        year.dni[at],
        year.others["albedo"][at],
        model="perez",
        dni_extra=pvlib.irradiance.get_extra_radiation(year.timeline.utc[at]).to_numpy(),
        airmass=pvlib.atmosphere.get_relative_airmass(zenith),
    )
    return {"rear": np.ravel(found["poa_back"]), "front": np.ravel(found["poa_front"])}


@styled
def main(data):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prepare(data, folder)
        subprocess.run(
            [sys.executable, "-m", "raysim", "run", "field.toml"],
            cwd=folder,
            check=True,
            capture_output=True,
        )
        columns = {"front": "row3Gfront"} | {
            name: f"row3Grear_IMT_{cell}" for name, cell in CELLS.items()
        }
        compared = raysim.compare(
            folder / "field.h5",
            folder / "field.csv",
            label="start",
            columns=columns,
            groups={"rear": list(CELLS)},
            where={"albedo": (0.05, 0.35)},
        )
        flat = two_dimensional(folder, compared.time.values)
    rows = []
    for side in ("rear", "front"):
        measured = compared.measured.sel(sensor=side).values
        for tool, values in (
            ("raysim", compared.modelled.sel(sensor=side).values),
            ("pvlib `ants2d`", flat[side]),
        ):
            gap = (values - measured)[np.isfinite(measured)]
            bias, mae, rmse = (
                gap.mean() / np.nanmean(measured),
                np.abs(gap).mean(),
                np.sqrt(np.mean(gap**2)),
            )
            rows.append(
                [
                    f"{side.capitalize()}, {tool}",
                    f"{len(gap):,}",
                    f"{bias:+.1%}",
                    f"{mae:.1f}",
                    f"{rmse:.1f}",
                ]
            )
    write_table("validation.md", "field", ["", "Hours", "Bias", "MAE (W/m²)", "RMSE (W/m²)"], rows)
    figure, axes = new_axes(
        "NREL's field: mean of four rear cells, hourly",
        "Measured (W/m²)",
        "Modelled (W/m²)",
        4.4,
        aspect="equal",
    )
    rear = compared.sel(sensor="rear")
    axes.scatter(
        rear.measured,
        flat["rear"],
        5,
        ORANGE,
        marker="^",
        alpha=0.4,
        linewidths=0,
        label="pvlib ants2d",
    )
    axes.scatter(rear.measured, rear.modelled, 5, BLUE, alpha=0.4, linewidths=0, label="raysim")
    axes.axline((0, 0), slope=1, color="black", linewidth=0.8, linestyle="-")
    axes.legend(markerscale=3)
    save_figure(figure, DOCS / "images" / "field.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
