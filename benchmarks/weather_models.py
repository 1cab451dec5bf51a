"""The errors of weather that is worked out: python benchmarks/weather_models.py DATA [PART]

What it changes in its inputs: Beitem's clock is moved by half an hour, since its three components
agree with the sun at the end of each hour. The standard plant faces north in Salvador. The spectra
are given a site, since theirs is not published.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from pvlib import irradiance, tracking

import raysim
from jobs import STANDARD
from pages import write_table
from raysim.weather.loading import load_weather

PAGE = "validation.md"
YEARS = {
    "Beitem": ("BEL_*", {"weather.time_offset": 0.5}),
    "Salvador": ("BRA_*", {"arrays.0.azimuth": 0}),
    "Resolute, 75° N": ("CAN_*", {}),
    "Amsterdam": ("NLD_*", {}),
    "Riyadh": ("SAU_*", {}),
    "Greensboro": (None, {}),
}


def both_sides(scene):
    result = raysim.simulate(scene, accuracy=0.003, progress=False)
    return np.array([result.insolation_front.mean(), result.insolation_rear.mean()])


def monthly(folder):
    totals_alone = {"sensors": [], "output": {"time_series": False}}
    rows = []
    for name, (pattern, changes) in YEARS.items():
        file = pattern and next((folder / "weather").glob(pattern))
        real = raysim.load_scene(STANDARD).updated(totals_alone | {"weather.file": file} | changes)
        weather = load_weather(real)
        light = pd.DataFrame({"ghi": weather.ghi, "dhi": weather.dhi})
        sums = light.groupby(weather.timeline.local.month).sum() / 1000
        truth = both_sides(real)
        errors = []
        for columns in (["ghi", "dhi"], ["ghi"]):
            means = sums[columns].to_dict("list") | {"unit": "kWh/m2/month"}
            rebuilt = real.updated({"site": vars(weather.place), "weather": {"monthly": means}})
            errors += list(both_sides(rebuilt) / truth - 1)
        rows.append([name, *(f"{each:+.1%}" for each in errors)])
    header = ["Weather", "Front", "Rear", "Front, no diffuse means", "Rear, no diffuse means"]
    write_table(PAGE, "monthly", header, rows)


def plane(folder):
    year = load_weather(raysim.Scene())
    times = year.timeline.local
    sun = (year.zenith, year.azimuth)
    following = tracking.singleaxis(*sun, axis_azimuth=180, max_angle=60, gcr=0.4)
    tracked = [np.nan_to_num(following[name]) for name in ("surface_tilt", "surface_azimuth")]
    planes = {
        "Fixed at 30°": ({"tilt": 30, "azimuth": 180}, (30, 180)),
        "On a single axis": ({"tracking": "single-axis", "gcr": 0.4}, tracked),
    }
    extra = irradiance.get_extra_radiation(times.day_of_year.to_numpy())
    rows = []
    for name, (keys, facing) in planes.items():
        on_plane = irradiance.get_total_irradiance(
            *facing, *sun, year.dni, year.ghi, year.dhi, extra, albedo=0.2, model="perez-driesse"
        )
        logged = pd.DataFrame({"poa_global": np.nan_to_num(on_plane["poa_global"])}, times)
        scene = raysim.Scene(site=vars(year.place), weather={"label": "middle", "plane": keys})
        found = load_weather(scene, logged)
        errors = [np.nansum(found.ghi) / year.ghi.sum(), np.nansum(found.dhi) / year.dhi.sum()]
        rows.append([name, *(f"{each - 1:+.1%}" for each in errors)])
    write_table(PAGE, "plane", ["Plane", "GHI", "DHI"], rows)


def atmosphere(folder):
    spectra = folder / "spectra" / "eko_ms711_dni_2023-10-06.csv"
    fit = raysim.fit_atmosphere(spectra, latitude=38.29, longitude=21.79, timezone=0)
    forms = {"aod500": ".3f", "precipitable_water": ".2f", "residual": ".1%"}
    row = [format(fit[name].median().item(), form) for name, form in forms.items()]
    write_table(PAGE, "atmosphere", ["Aerosol depth", "Water (cm)", "Residual"], [row])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (plane, atmosphere, monthly)}
    for chosen in sys.argv[2:] or parts:
        parts[chosen](Path(sys.argv[1]).resolve())
