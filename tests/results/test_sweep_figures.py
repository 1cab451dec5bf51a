"""Every figure of a sweep against an answer that was worked out without raysim."""

import numpy as np
import pytest

import raysim
from helpers import BLACK, SHED, SITE, instants, mounted
from raysim.report.sweep_tables import sweep_tables
from raysim.studies.tabulate import FIGURES
from results.known import TARGET, Answer, assert_answer, daylight, plant, traced, traced_part, years
from results.known.daylight import ALOFT, total
from results.known.scatter import SEEDS, assert_honest

pytestmark = pytest.mark.xdist_group("sweep figures")  # so that each sweep is traced once

# One row high up, whose modules are all lit alike.
ROW = {"columns": 5, "tilt": 30, "azimuth": 20, "pitch": 4.5, "clearance": ALOFT}
LENGTH = 2.0
WIDTH = 0.99
ALBEDOS = [0.2, 0.5]
OF_A_YEAR = ("mean_year_yield", "investment", "lcoe", "net_present_value", "payback_years")
OF_DAYS = set(FIGURES) - set(OF_A_YEAR)


def saved(frame, folder):
    frame.to_csv(folder / "weather.csv", index_label="time")
    return folder / "weather.csv"


def sweep(scene, vary, **options):
    return raysim.sweep(scene, vary, backend="cpu", **options)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    scene = plant.scene().updated(
        {
            "weather.file": saved(daylight.weather(), tmp_path_factory.mktemp("row")),
            "module.length": LENGTH,
            "module.width": WIDTH,
            "arrays": [ROW],
            "sensors": [mounted("rear"), mounted("front")],
        }
    )
    return sweep(scene, {"ground.albedo": ALBEDOS}, time_series=True, accuracy=TARGET)


def one_case(albedo):
    front = daylight.face(ROW, "front", albedo).arriving.sum(axis=1)
    rear = daylight.face(ROW, "rear", albedo).arriving.sum(axis=1)
    rated = np.array([plant.rated_kilowatts(device, [ROW]) for device in plant.DEVICES])
    chains = [plant.chain(device, [ROW], albedo) for device in plant.DEVICES]
    power = rated * np.column_stack([chain.stages["clipping"] for chain in chains])
    land = ROW["pitch"] * ROW["columns"] * WIDTH
    return {
        "irradiance": np.column_stack([rear, front]),
        "poa_front": front,
        "poa_rear": rear,
        "power_ac": power,
        "insolation": [total(rear), total(front)],
        "insolation_front": total(front),
        "insolation_rear": total(rear),
        "insolation_total": total(front + rear),
        "plant_poa_front": front,
        "plant_poa_rear": rear,
        "plant_insolation_front": total(front),
        "plant_insolation_rear": total(rear),
        "plant_insolation_total": total(front + rear),
        "specific_yield": total(power) / rated,
        "energy_ac": total(power),
        "energy_grid": [
            total(plant.to_the_grid(chain.stages["clipping"], own)["availability"]) * own
            for chain, own in zip(chains, rated, strict=True)
        ],
        "rated_power": rated,
        "energy_per_area": total(power) / land,
        "bifacial_gain": [plant.bifacial_gain(device, [ROW], albedo) for device in plant.DEVICES],
    }


@pytest.fixture(scope="module")
def answers():
    cases = [one_case(albedo) for albedo in ALBEDOS]
    return {name: np.array([case[name] for case in cases]) for name in cases[0]}


@pytest.mark.parametrize("name", sorted(OF_DAYS - {"ground_light", "land_light"}))
def test_a_figure_and_its_change_have_their_known_values(swept, answers, name):
    assert name in answers, f"{name} has no test of its value: add its answer to one_case"
    expected = answers[name]
    assert_answer(swept[name], traced(expected))
    assert_answer(swept[f"{name}_change"], traced_part(expected - expected[0], expected))


@pytest.mark.parametrize(
    "name", ["irradiance", "poa_front", "poa_rear", "plant_poa_front", "plant_poa_rear", "power_ac"]
)
def test_a_time_series_has_its_known_values(swept, answers, name):
    assert_answer(swept[name], traced(answers[name]))


@pytest.mark.parametrize("tables", [{}, {"map": {"size": [200, 400], "resolution": 100}}])
def test_ground_light_under_flat_rows_and_a_high_sun_is_what_they_leave_uncovered(tables, tmp_path):
    """A map changes nothing, though most of it is open field."""
    scene = raysim.Scene(
        **BLACK,
        **tables,
        site=SITE,
        weather={
            "file": saved(instants((800, 0, 0, 180)), tmp_path),
            "label": "middle",
            "step": 60,
        },
        arrays=[{"rows": 21, "columns": 20, "tilt": 0, "gcr": 0.5, "clearance": 1}],
    )
    result = sweep(scene, {"arrays.0.gcr": [0.5, 0.25]}, accuracy=0.001)
    assert_answer(result.ground_light, Answer([0.5, 0.75], atol=0.005))
    assert_answer(result.land_light, Answer([0.5, 0.75], atol=0.005))
    assert_answer(result.ground_light_change, Answer([0, 0.25], atol=0.005))


def test_a_sweep_over_years_gives_the_mean_years_yield_and_says_what_it_covers(tmp_path):
    scene = years.SCENE.updated({"weather.file": saved(years.weather(), tmp_path)})
    result = sweep(scene, {"ground.albedo": [0.2]}, accuracy=0.002)
    for name in OF_A_YEAR:
        assert_answer(result[name][0], years.answers()[name])
    assert result.covered_days.item() == pytest.approx(365 + 365 + 181, rel=0.001)
    assert "2.49 years of weather, all added up" in sweep_tables(result)["Key"].values


@pytest.fixture(scope="module")
def second_cases(tmp_path_factory):
    """Of a sweep at each seed. The inverter never clips, which would hide the light's noise."""
    weather = saved(daylight.whole_weather()[2::6], tmp_path_factory.mktemp("sheds"))
    scene = raysim.Scene(
        site=daylight.SITE,
        weather=daylight.TABLES["weather"] | {"file": weather},
        sky={"model": "isotropic"},
        spectrum={"model": "am1.5g"},
        module={"cells": {"columns": 3, "rows": 1}},
        arrays=[SHED | {"rows": 2, "columns": 15, "azimuth": 0}],
        sensors=[mounted("rear")],
        devices=[{"type": "topcon"}],
        system={"inverter": {"dc_ac_ratio": 0.7}},
    )
    sweeps = [sweep(scene, {"ground.albedo": ALBEDOS}, accuracy=0.03, seed=seed) for seed in SEEDS]
    return [result.isel({"ground.albedo": 1}) for result in sweeps]


@pytest.mark.parametrize("suffix", ["", "_change"], ids=["value", "change"])
@pytest.mark.parametrize("name", sorted(OF_DAYS - {"rated_power"}))
def test_a_figures_stated_error_is_the_scatter_over_seeds(second_cases, name, suffix):
    assert_honest(
        [case[f"{name}{suffix}"] for case in second_cases],
        [case[f"{name}{suffix}_error"] for case in second_cases],
    )
