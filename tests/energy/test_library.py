"""The built-in devices. Their parameters are data, so their figures are pinned as released."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import raysim
from raysim.energy.devices import devices_of
from raysim.energy.library import DEVICES
from raysim.optics.bins import fine_bins
from raysim.scene.electrical import Junction

RELEASED = pd.read_csv(Path(__file__).parent / "released_devices.csv", comment="#", index_col=0)
AREA = 2.0  # m², of the default module
CELLS = 72


def device(**keys):
    return devices_of(raysim.Scene(devices=[keys]))[0]


def mean_wavelength(response):
    bins = fine_bins()
    return np.average(bins.mean(bins.samples), weights=bins.reference * response.sum(axis=1))


def figures_of(name):
    built = device(type=name)
    count = len(built.diodes)
    curves = built.curves(np.ones(count), np.array(25.0))
    corners = [curve.voltage[0] * np.interp(0, -curve.voltage, curve.current) for curve in curves]
    figures = {
        "terminals": built.terminals,
        "bifaciality": built.bifaciality,
        "efficiency": 100 * built.rated_power / AREA / 1000,
        "voc": sum(curve.voltage[0] for curve in curves) / CELLS,
        "fill_factor": built.rated_power / sum(corners),
        "jsc_2": 0,
        "jsc_3": 0,
        "front_nm": mean_wavelength(built.front),
        "rear_nm": mean_wavelength(device(type=name, bifaciality=1).rear),
        "percent_per_kelvin": 100 * built.temperature_coefficient,
        "dim": built.power(np.full(count, 0.2)) / 0.2 / built.rated_power,
        "blue": built.power(np.linspace(1.2, 0.8, count)) / built.rated_power,
        "red": built.power(np.linspace(0.8, 1.2, count)) / built.rated_power,
    }
    for number, model in enumerate(built.diodes, start=1):
        amperes = model(np.array(1.0), np.array(25.0)).photocurrent
        figures[f"jsc_{number}"] = amperes / (AREA / CELLS) / 10
    return figures


def test_the_released_devices_are_all_there():
    assert list(DEVICES) == list(RELEASED.index)


@pytest.mark.parametrize("name", DEVICES)
def test_built_in_devices_have_not_drifted_from_the_release(name):
    """The table has seven digits."""
    assert figures_of(name) == pytest.approx(RELEASED.loc[name].to_dict(), rel=1e-6)


@pytest.mark.parametrize("name", DEVICES)
def test_built_in_devices_are_like_their_kind(name):
    figures = figures_of(name)
    gaps = [built_in.junction.band_gap for built_in in DEVICES[name].junctions]
    thin_films = {
        "amorphous_silicon": (7, 10),
        "dye_sensitised": (7, 10),
        "cdte": (17, 21),
        "cigs": (15, 20),
    }
    low, high = thin_films.get(name, (28, 36) if len(gaps) > 1 else (20.5, 24))
    assert low < figures["efficiency"] < high
    assert -0.42 < figures["percent_per_kelvin"] < -0.15
    assert 0.4 < figures["voc"] / sum(gaps) < 0.75
    assert 0.6 < figures["fill_factor"] < 0.9
    # Agarwal et al. (2022) find that weak light favours dye-sensitised cells.
    low, high = (1, 1.15) if name == "dye_sensitised" else (0.93, 1.02)
    assert low < figures["dim"] < high


@pytest.mark.parametrize("name", DEVICES)
def test_built_in_junctions_are_ones_that_a_scene_could_give(name):
    """The library builds them without validation."""
    for junction, edges in DEVICES[name].junctions:
        assert Junction(**junction.model_dump()).model_dump() == junction.model_dump()
        assert edges.red == pytest.approx(1239.84 / junction.band_gap, rel=0.05)


@pytest.mark.parametrize(
    ("written", "name"),
    [
        (" TOPCon ", "topcon"),
        ("HJT", "heterojunction"),
        ("a-Si", "amorphous_silicon"),
        ("dye sensitized", "dye_sensitised"),
        ("Perovskite-on-silicon", "perovskite_silicon"),
        ("InGaP/GaAs/InGaAs", "ingap_gaas_ingaas"),
    ],
)
def test_a_type_may_be_spelled_as_people_write_it(written, name):
    assert device(type=written).rated_power == device(type=name).rated_power
