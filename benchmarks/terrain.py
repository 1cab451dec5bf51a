"""What terrain-aware backtracking gains on rolling ground: python benchmarks/terrain.py

The hills are made up. The weather is the default year, and for the shaded beam its beam alone.
"""

import numpy as np
import pandas as pd

import raysim
from pages import write_table

RELIEFS = (0.5, 1.2)  # m, of the larger swell above its mean
BACKTRACKING = {"none": False, "one angle": True, "by terrain": "terrain"}
SPACING = 5.0  # m


def hills(relief):
    """Two swells across the rows, 50 m and 110 m long, of which one winds along them."""
    north, east = np.mgrid[:31, :31] * SPACING
    swells = np.sin(east / 8 + np.sin(north / 25)) + 0.6 * np.sin(east / 17.5 + north / 40)
    return {"heights": relief * swells, "spacing": SPACING}


def plant(relief, backtrack):
    array = {
        "rows": 20,
        "columns": 78,
        "gcr": 0.38,
        "hub_height": 1.7,
        "sections": {"columns": 26, "gap": 0.5},
        "tracker": {"backtrack": backtrack},
        "torque_tube": {},
    }
    return raysim.Scene(
        ground={"terrain": hills(relief)},
        arrays=[array],
        devices=[{"type": "topcon", "bifaciality": 0.8}],
        output={"modules": "none"},
    )


def shaded_beam(scene, year):
    """The share of the fronts' beam that shadows take, from a run with no other light."""
    given = {name: year[name].values for name in ("dni", "solar_zenith", "solar_azimuth")}
    plain = {"dhi": 0.0, "temp_air": 20.0, "wind_speed": 1.0}
    beam = pd.DataFrame(given | plain, pd.DatetimeIndex(year.time.values, tz="UTC"))
    unlit = {
        "site": {"latitude": year.latitude, "longitude": year.longitude},
        "weather.label": "middle",
        "ground.albedo": 0,
        "materials": {"black": {"reflectance": 0}},
        "module": {"front": "black", "back": "black"},
        "system.mismatch": "modules",
    }
    result = raysim.simulate(scene.updated(unlit), weather=beam, progress=False)
    return 1 - result.loss_factor.sel(loss="near shading and reflection").item()


def main():
    rows = []
    for relief in RELIEFS:
        steepest = np.abs(np.diff(hills(relief)["heights"])).max() / SPACING
        for name, backtrack in BACKTRACKING.items():
            scene = plant(relief, backtrack)
            year = raysim.simulate(scene, progress=False)
            electrical = 1 - year.loss_factor.sel(loss="electrical shading").item()
            energy = f"{year.specific_yield.item():,.0f} ± {year.specific_yield_error.item():.0f}"
            shade = f"{shaded_beam(scene, year):z.2%}"
            rows.append([f"{steepest:.0%}", name, shade, f"{electrical:.2%}", energy])
    header = ["Steepest slope", "Backtracking", "Beam shaded", "Electrical shading", "kWh/kW"]
    write_table("validation.md", "terrain", header, rows)


if __name__ == "__main__":
    main()
