"""Small scenes that show whether a mutant changes a result. mutation.py runs them.

They use the public API alone, so that they serve any release. Their input files are made up.
"""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import raysim

# A value is measured against its own size plus these, so that rounding near 0 is no change.
FLOOR_SHARE = 0.01  # of its variable's largest value
FLOOR = 1e-6

DAY = {"start": "06-30", "end": "06-30"}
SHED = {"rows": 2, "columns": 3, "tilt": 30, "pitch": 2.6, "clearance": 0.6}
TRACKER = {"rows": 2, "columns": 3, "pitch": 4, "hub_height": 1.5, "tracker": {}}
UPWARD = {"name": "up", "position": [0, 0, 1], "normal": [0, 0, 1]}
DOWNWARD = {"name": "down", "position": [0, 0, 1], "normal": [0, 0, -1]}
EASTWARD = {"name": "east", "position": [0, 0, 1], "normal": [1, 0, 0]}
SOUTHWARD = {"name": "south", "position": [0, 0, 1], "normal": [0, -1, 0]}
SENSOR_TYPES = ["thermopile", "silicon_pyranometer", "reference_cell", "par"]
DEVICE_TYPES = [
    *("perc", "topcon", "heterojunction", "cdte", "cigs", "amorphous_silicon", "dye_sensitised"),
    *("perovskite_silicon", "ingap_gaas_ingaas", "ingap_gaas_silicon"),
]
COVERS = [
    *("green_grass", "dry_grass", "soil", "sand", "gravel", "concrete", "asphalt", "snow", "water"),
    *("white_membrane", "galvanised_steel", "aluminium", "white_backsheet", "black_backsheet"),
]
FILES = {
    "percent.csv": "wavelength (um),reflectance (%)\n0.3,5\n0.7,20\n0.8,60\n2.5,30\n",
    "fraction.csv": "wavelength,value\n300,0.1\n600,0.3\n1200,0.2\n2500,0.1\n",
    "eqe.csv": "nm,eqe\n300,0.1\n450,0.85\n950,0.9\n1100,0.4\n1200,0\n",
    "rear_eqe.csv": "nm,eqe\n300,0\n500,0.6\n950,0.8\n1100,0.3\n1200,0\n",
    "response.csv": "nm,A/W\n300,0.05\n600,0.42\n950,0.65\n1200,0\n",
    "angles.csv": "angle,response\n0,1\n50,0.97\n70,0.8\n85,0.3\n",
    "module.pan": (
        "PVObject_=pvModule\n  Technol=mtSiMono\n  NCelS=72\n  PNom=400\n  Isc=10.3\n  Voc=49\n"
        "  BifacialityFactor=0.75\n  muISC=5\n  muPmpReq=-0.35\n  RShunt=400\n  RSerie=0.25\n"
        "  Gamma=1\n  muGamma=-0.0003\nEnd of PVObject pvModule\n"
    ),
}


def write_spectra(path: Path) -> None:
    """A sloping spectrum for every half hour of a morning."""
    times = pd.date_range("2021-06-30 07:10", periods=10, freq="30min", tz="-05:00", name="time")
    wavelengths = np.arange(350, 1101, 25)
    slopes = np.linspace(-0.5, 0.5, len(times))
    values = 1 + np.outer(slopes, wavelengths / 700 - 1)
    pd.DataFrame(values, times, wavelengths).to_csv(path)


def energy_scenes() -> Iterator[tuple[str, dict]]:
    """Every kind of device, both models, cells, and each temperature model and inverter."""
    tandem = [
        {"band_gap": 1.7, "peak_eqe": 0.9, "coupling": 0.3, "series_resistance": 1},
        {"band_gap": 1.1, "radiative_efficiency": 0.005, "shunt_resistance": 3000},
    ]
    devices = [
        *({"type": name} for name in DEVICE_TYPES),
        {"cec": "Canadian_Solar_Inc__CS6K_275M"},
        {"pan": "module.pan"},
        {"datasheet": {"v_mp": 43.2, "i_mp": 13.43, "v_oc": 51.9, "i_sc": 14.2}},
        {"junctions": [{"eqe": "eqe.csv", "rear_eqe": "rear_eqe.csv"}]},
        {"junctions": [{"spectral_response": "response.csv"}], "bifaciality": 0.6},
        {"junctions": tandem},
        {"junctions": tandem, "terminals": 4},
        {"junctions": tandem, "model": "ms2e"},
        {"name": "ms2e single", "type": "topcon", "model": "ms2e"},
        {"name": "ms2e triple", "type": "ingap_gaas_silicon", "model": "ms2e"},
    ]
    yield "devices", {"arrays": [SHED], "devices": devices}

    for half_cut in (False, True):
        tables = {
            "weather": {"start": "12-18", "end": "12-18"},  # a low sun, so that rows shade rows
            "module": {"cells": {"columns": 3, "rows": 2, "half_cut": half_cut}},
            "arrays": [SHED | {"rows": 3}],
            "output": {"cells": True},
            "devices": [{"type": "topcon"}, {"type": "perovskite_silicon"}],
            "system": {"modules_per_string": 3},
        }
        yield f"cells, half_cut {half_cut}", tables

    systems = {
        "noct": {"inverter": {"model": "nguyen", "dc_ac_ratio": 1.6}},
        "pvsyst": {"inverter": {"model": "cec", "name": "SMA_America__SB7000TL_US_22__240V_"}},
        "sandia": {"inverter": {"dc_ac_ratio": 1.8}, "soiling": np.linspace(0, 0.11, 12)},
    }
    for model, system in systems.items():
        tables = {
            "arrays": [SHED],
            "devices": [{"type": "perc"}],
            "system": system | {"temperature": {"model": model}},
        }
        yield model, tables


def sky_scenes() -> Iterator[tuple[str, dict]]:
    """Every model of the sky and of the spectrum, a far horizon, and measured spectra."""
    sensors = [UPWARD, EASTWARD, SOUTHWARD]
    yield "many skies", {"weather": {"start": "03-01", "end": "04-30"}, "sensors": sensors}

    spectra = {
        "perez": {"model": "clear", "aod500": np.linspace(0.05, 0.3, 12)},
        "haydavies": {"bands": "native"},
        "isotropic": {"model": "am1.5g", "bands": [300, 425, 910, 3000]},
    }
    for model, spectrum in spectra.items():
        tables = {
            "weather": {"start": "06-26", "end": "07-04"},
            "sky": {"model": model},
            "spectrum": spectrum,
            "ground": {"horizon": {"elevations": [2, 25, 3, 12]}},
            "sensors": sensors,
        }
        yield model, tables

    measured = [
        {"file": "spectra.csv", "component": "direct"},
        {"file": "spectra.csv", "component": "diffuse"},
        {"file": "spectra.csv", "component": "global", "tilt": 30, "azimuth": 170},
    ]
    for one in measured:
        yield one["component"], {"spectrum": {"measured": [one]}, "sensors": sensors}


def optics_scenes() -> Iterator[tuple[str, dict]]:
    """Every built-in cover and sensor, materials and responses from files, and snow."""
    for covers in (COVERS[:7], COVERS[7:]):
        places = {name: [20 * index, 0] for index, name in enumerate(covers)}
        patches = [
            {"material": name, "size": [19, 19], "position": places[name]} for name in covers
        ]
        sensors = [DOWNWARD | {"name": name, "position": [*places[name], 0.1]} for name in covers]
        tables = {"ground": {"patches": patches}, "sensors": sensors}
        yield f"covers from {covers[0]}", tables | {"spectrum": {"bands": "native"}}

    own = {"spectral_response": "response.csv", "angular_response": "angles.csv"}
    sensors = [
        *(EASTWARD | {"name": kind, "type": kind} for kind in SENSOR_TYPES),
        {"name": "albedometer", "type": "albedometer", "position": [0, 0, 1]},
        EASTWARD | own,
    ]
    yield "sensors", {"ground": {"albedo": "percent.csv"}, "sensors": sensors}

    snow = {"dates": [["01-31", "01-31"]]}
    grounds = {
        "snow": {"albedo": "green_grass", "snow": snow},
        "scaled": {"albedo": "green_grass", "scale_to": np.linspace(0.8, 0.2, 12), "snow": snow},
        "monthly": {"albedo": np.linspace(0.6, 0.1, 12)},
    }
    for name, ground in grounds.items():
        weather = {"start": "01-30", "end": "02-01"}
        yield name, {"weather": weather, "ground": ground, "sensors": [DOWNWARD]}

    materials = {
        "net": {"reflectance": 0.1, "transmittance": "fraction.csv"},
        "pane": {"type": "glass"},
        "mirror": {"type": "metal", "reflectance": 0.8},
    }
    tables = {
        "sky": {"model": "perez"},
        "materials": materials,
        "module": {"iam": "martin_ruiz", "iam_rear": "angles.csv"},
        "arrays": [TRACKER | {"torque_tube": {}}],
        "objects": [
            {"box": [3, 3, 0], "position": [-3, 0, 4], "material": "net"},
            {"box": [3, 3, 0], "position": [0, 0, 4], "material": "glass"},
            {"box": [3, 3, 0], "position": [3, 0, 4], "material": "pane"},
            {"box": [0, 4, 3], "position": [5, 0], "material": "mirror"},
        ],
        "sensors": [{"name": "rear", "side": "rear", "across": 0.1, "type": "reference_cell"}],
        "map": {"size": [4, 2], "resolution": 2},
    }
    yield "tracker", tables
    yield "totals", tables | {"output": {"time_series": False}, "module": {"iam": "ashrae"}}


def simulate_all() -> dict[str, NDArray]:
    """The values of every numeric variable of every scene, by "scene: variable"."""
    values = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, text in FILES.items():
            Path(name).write_text(text)
        write_spectra(Path("spectra.csv"))
        for scene_name, tables in (*energy_scenes(), *sky_scenes(), *optics_scenes()):
            scene = raysim.Scene(**{"weather": DAY} | tables)
            result = raysim.simulate(scene, accuracy=0.1, backend="cpu", progress=False)
            for name, variable in result.variables.items():
                if variable.dtype.kind in "fiu":
                    values[f"{scene_name}: {name}"] = variable.to_numpy().astype(float)
    return values


def relative_change(before: NDArray | None, after: NDArray | None) -> float:
    """The largest change of any one value. Infinite if the variable's shape or gaps differ."""
    if before is None or after is None:
        return np.inf
    known = np.isfinite(before)
    if not np.array_equal(known, np.isfinite(after)):
        return np.inf
    size = np.abs(before[known])
    scale = size + FLOOR_SHARE * size.max(initial=0) + FLOOR
    return float(np.max(np.abs(after[known] - before[known]) / scale, initial=0))


def largest_change(before: dict[str, NDArray]) -> tuple[float, str]:
    """Simulate again. Returns the largest relative change, and the variable that shows it."""
    try:
        after = simulate_all()
    except Exception as error:
        return np.inf, repr(error)[:200]
    return max((relative_change(before.get(key), after.get(key)), key) for key in before | after)
