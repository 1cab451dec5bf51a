"""The book's systems on public data, written into the manual. Nothing here is tuned.

    python benchmarks/book.py DATA [PART]

What it changes in its inputs: DTU's stamps are taken to start their steps. Steps of ten minutes
hold each hour's weather. Melpitz keeps the sensors within 250 m. One fit has 1% a year taken off
its power.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import raysim
from pages import write_printed, write_table
from raysim.energy.devices import devices_of

DTU = {"latitude": 55.79064, "longitude": 12.52505, "altitude": 50}
NREL = {"latitude": 39.74, "longitude": -105.174}
NO_MODULES = {"modules": "none", "bands": False}
HEADER = ["Figure", "raysim"]


def in_short_steps(scene, minutes):
    """Each hour's own DNI, DHI and air, held through steps of that length."""
    hourly = raysim.time_series(raysim.simulate(scene, accuracy=0.1))
    offsets = pd.to_timedelta(np.arange(minutes / 2, 60, minutes) - 30, "min")
    columns = hourly[["dni", "dhi", "temp_air", "wind_speed"]]
    return pd.concat([columns.shift(freq=offset) for offset in offsets]).sort_index()


def tracking(folder):
    methods = {
        "Climbing": {"method": "perturb-observe"},
        "With a scan every 10 minutes": {"method": "perturb-observe", "scan_minutes": 10},
        "Window from 344 V": {"voltage": [344, 1500]},
        "All on one input": {"strings_per_input": 4},
    }
    rows = {"rows": 4, "columns": 12, "tilt": 30, "gcr": 0.65, "clearance": 0.5}
    landscape = raysim.Scene(
        weather={"start": "12-01", "end": "12-21"},
        module={"cells": {"columns": 6, "rows": 12}},
        arrays=[rows | {"orientation": "landscape"}],
        devices=[{"type": "perc"}],
        system={"modules_per_string": 12},
        output=NO_MODULES,
    )
    portrait = landscape.updated({"arrays.0.orientation": "portrait"})
    by_minutes = {"weather": {"label": "middle"}, "site": {"latitude": 36.1, "longitude": -79.95}}
    short_steps = in_short_steps(landscape, 10)
    table = []
    for name, scene, weather in (
        ("One open row", landscape.updated({"arrays.0.rows": 1}), None),
        ("Landscape", landscape, None),
        ("The same in steps of 10 minutes", landscape.updated(by_minutes), short_steps),
        ("Portrait", portrait, None),
        ("The same in steps of 10 minutes", portrait.updated(by_minutes), short_steps),
        ("Landscape, the whole year", landscape.updated({"weather": {}}), None),
    ):
        results = [
            raysim.simulate(scene.updated({"system.mppt": each}), weather=weather, accuracy=0.02)
            for each in methods.values()
        ]
        kept = [each.loss_factor.sel(loss="tracking").item() for each in results]
        table.append([name, *(f"{1 - each:.2%}" for each in kept)])
    write_table("papers.md", "tracking", ["DC energy lost", *methods], table)


def suns(folder):
    [perc] = devices_of(raysim.Scene(devices=[{"type": "perc"}]))
    levels = [2, 3, 10]
    kept = [perc.power(np.array([each])) / each / perc.rated_power for each in levels]
    row = ["Efficiency, over that at one sun", *(f"{each:.2f}" for each in kept)]
    write_table("inputs.md", "suns", ["Suns", *levels], [row])


def melpitz(folder):
    """One sensor's light, smoothed over the places of 26, against the mean of those."""
    places = pd.read_csv(folder / "series/melpitz_positions.csv", index_col=0)
    places = places[(places.abs() < 250).all(axis=1)]
    ghi = pd.read_csv(folder / "series/melpitz_1s_ghi.csv", index_col=0, parse_dates=True)
    ghi = ghi[places.index.astype(str)]
    scene = raysim.Scene(
        site={"latitude": 51.526, "longitude": 12.929},
        weather={"label": "middle"},
        arrays=[{"tilt": 0, "clearance": 1, "position": place} for place in places.values],
        sensors=[{"name": "up", "position": [0, 0, 50], "normal": [0, 0, 1]}],
        output=NO_MODULES,
    )

    def spreads(series, speed):
        result = raysim.simulate(scene, weather=series.to_frame("ghi"), accuracy=0.3)
        found = raysim.ramps(result, sensor="ghi", lags="1s,10s,60s", cloud_speed=speed)
        return found.variability.values

    central = str(np.hypot(places.E, places.N).idxmin())
    return spreads(ghi.mean(axis=1), None), spreads(ghi[central], 20)


def operation(folder):
    minutes = {"file": folder / "series/dtu_2016_may_jul_1min.csv", "label": "start"}
    fortnight = {"start": "2016-06-01", "end": "2016-06-14"}
    scene = raysim.Scene(
        site=DTU,
        weather=minutes | fortnight,
        arrays=[{"tilt": 35, "clearance": 1}],
        devices=[{"type": "topcon"}],
        output=NO_MODULES,
    )
    by_hours = {"weather.file": folder / "series/dtu_2016_2017_hourly.csv"}
    clipped = scene.updated({"system.inverter.dc_ac_ratio": 1.4})
    fine, coarse = (raysim.simulate(each) for each in (clipped, clipped.updated(by_hours)))
    ramps = raysim.ramps(fine, lags="1min,10min")
    write_printed("operation.md", "ramps", raysim.summary(ramps), ("Size", "Changes"))
    clipping = [1 - each.loss_factor.sel(loss="clipping").item() for each in (fine, coarse)]

    def load_on(scene, control=False):
        result = raysim.simulate(scene)
        kilowatts = result.rated_power.item()
        limits = {"rated": 0.5 * kilowatts, "minimum": 0.25 * kilowatts}
        return raysim.follow_load(result, **limits, control=control)

    load = load_on(scene, control=True)
    write_printed("operation.md", "control", raysim.summary(load), ("Peak",))
    hourly_load = load_on(scene.updated(by_hours))
    ghi = pd.read_csv(minutes["file"], index_col=0, parse_dates=True)[["ghi"]]
    up = {"name": "up", "position": [0, 0, 1], "normal": [0, 0, 1]}
    sensor = raysim.Scene(site=DTU, weather={"label": "start"}, sensors=[up], output=NO_MODULES)
    law = raysim.ramps(raysim.simulate(sensor, weather=ghi, accuracy=0.3), sensor="ghi")
    measured, smoothed = melpitz(folder)

    def listed(values, form):
        return ", ".join(format(each, form) for each in np.ravel(values))

    rows = [
        ["DTU's GHI, May to July: λ at 1, 10 and 60 minutes", listed(law.exponent, ".3f")],
        ["Its r", listed(law.correlation, ".3f")],
        ["Clipping, by minutes and by hours", listed(clipping, ".1%")],
        ["Melpitz: spread of ΔK at 1, 10 and 60 s, for the mean of 26", listed(measured, ".4f")],
        ["The same for the central sensor, smoothed at 20 m/s", listed(smoothed, ".4f")],
        ["The load: hours run", listed(load.hours_run, ".1f")],
        ["Its share of the energy", listed(load.share_used, ".1%")],
        ["Its starts, by minutes and by hours", listed([load.starts, hourly_load.starts], "d")],
    ]
    write_table("papers.md", "operation", HEADER, rows)


def forecast(folder):
    weather = {"file": folder / "field/nrel_best_hourly.csv", "label": "start"}
    scene = raysim.Scene(
        site=NREL | {"altitude": 1829},
        weather=weather | {"columns": {"time": "interval_start"}},
        arrays=[{"tilt": 30, "clearance": 1}],
    )
    weekly = scene.updated(
        {"site": DTU, "weather": weather | {"file": folder / "series/dtu_2016_2017_hourly.csv"}}
    )
    rows = []
    for name, found in (
        ("NREL", raysim.forecast(scene, horizon="24h")),
        ("DTU, by weeks", raysim.forecast(weekly, horizon="7d", step="7d", order=(2, 1, 1))),
    ):
        for lead in found.lead.values:
            own = found.sel(lead=lead)
            errors = [f"{each:.0f}" for each in own.rmse.values]
            rows.append([f"{name}: {lead}", *errors, f"{own.coverage.item():.0%}"])
    header = ["RMSE of GHI, W/m²", "ARMA", "Persistence", "Mean index", "Within the 90% interval"]
    write_table("papers.md", "forecast", header, rows)


def fits(folder):
    path = folder / "series/pvdaq50_2011_2013_hourly.csv"
    scene = raysim.Scene(
        site={"latitude": 39.742, "longitude": -105.173, "altitude": 1800},
        weather={"file": path, "label": "start"},
        arrays=[{"tilt": 45, "azimuth": 158, "clearance": 1, "columns": 7}],
        devices=[{"type": "perc", "bifaciality": 0}],
        output=NO_MODULES,
    )
    result = raysim.simulate(scene)
    watts = pd.read_csv(path, index_col=0).power_ac

    def fitted(series):
        with tempfile.TemporaryDirectory() as scratch:
            series.to_csv(Path(scratch) / "power.csv")
            return raysim.fit_power(result, Path(scratch) / "power.csv", label="start")

    whole = fitted(watts)
    later = fitted(watts["2012":])
    aged = fitted(watts * (1 - 0.01 * np.arange(len(watts)) / 8766))
    write_printed("ageing.md", "trend", raysim.summary(whole), ("Ageing",))
    rows = [
        [
            f"PVDAQ 50, {model}: NMBE on 2012 and 2013; NRMSE",
            "{:+.1%}, {:+.1%}; {:.0%}".format(*scores),
        ]
        for model, *scores in zip(
            *(later[name].values for name in ("model", "nmbe_fitted", "nmbe", "nrmse")), strict=True
        )
    ]
    change = (aged.trend - whole.trend).item()
    rows.append(["The change of its trend with 1% a year taken off the power", f"{change:+.2%}"])
    albedo = raysim.fit_albedo(
        folder / "field/nrel_best_hourly.csv",
        **NREL,
        albedo_range=(0.05, 0.35),
        columns={"time": "interval_start", "reflected": "gri_cm22"},
        label="start",
    )
    surfrad = raysim.fit_albedo(folder / "weather/surfrad_1min.dat")
    rows += [
        ["NREL's albedo: Nkemdirim's a0 and b", f"{albedo.a0.item():.3f}, {albedo.b.item():.4f}"],
        [
            "Its RMSE in W/m²: constant, beam-diffuse, Nkemdirim, monthly",
            ", ".join(f"{each:.1f}" for each in albedo.rmse.values),
        ],
        ["SURFRAD's day: b", f"{surfrad.b.item():.4f}"],
    ]
    write_table("papers.md", "fits", HEADER, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (tracking, suns, operation, forecast, fits)}
    for chosen in sys.argv[2:] or parts:
        parts[chosen](Path(sys.argv[1]).resolve())
