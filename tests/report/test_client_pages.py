"""What a client reads: the design, the months, the losses, the plans; and a notebook's helpers."""

import re

import numpy as np
import pandas as pd
import pydantic
import pytest
import trimesh

import raysim
from helpers import SHED, free
from raysim.report.formatting import with_error
from raysim.report.plain_text import tables_text
from raysim.report.plan_plots import plan_plots
from raysim.report.section import section_cut
from raysim.report.snapshot import snapshot
from raysim.report.sweep_tables import _ASKED_HEADINGS
from raysim.studies.tabulate import FIGURES

DATASHEET = {"v_mp": 40.0, "i_mp": 10.0, "v_oc": 48.0, "i_sc": 10.6}
ROWS = {"rows": 2, "columns": 3, "tilt": 30, "gcr": 0.4, "clearance": 1}
SCENE = raysim.Scene(
    weather={"start": "01-30", "end": "02-02"},
    ground={"albedo": 0.8},
    arrays=[ROWS, ROWS | {"name": "west", "azimuth": 270, "position": [20, 0], "rows": 1}],
    sensors=[free("crop", [-40, 0, 1], type="par")],
    devices=[{"datasheet": DATASHEET, "bifaciality": 0.9}],
    map={"size": [4, 4], "resolution": 2},
    output={"every_module": True},
)


@pytest.fixture(scope="module")
def result():
    return raysim.simulate(SCENE, accuracy=0.03)


def test_the_page_leads_with_the_design_and_calls_the_device_after_its_module(result, tmp_path):
    raysim.write_report(result, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert re.findall("<h2>(.*?)</h2>", page)[:3] == [
        "The design",
        "Headline figures",
        "Month by month",
    ]
    for words in ("400 W module", "5.00 m, 0.400", "1.50 m to the centre", "0.80 on open ground"):
        assert words in page
    assert "2021-01-30 to 2021-02-02" in page
    assert result.device.item() == "1"


def test_the_summary_has_the_bifacial_ratio_and_moles(result):
    tables = raysim.summary(result)
    assert result.performance_ratio > 1
    assert float(tables["Energy"]["Bifacial PR"].item()) < 1
    moles = result.reading.sum().item() * 3600e-6
    assert float(tables["Sensors"]["mol/m²/day"].item()) == pytest.approx(moles / 4, abs=0.06)
    assert max(map(len, repr(tables).splitlines())) <= 80


def test_every_goal_of_a_search_has_a_heading_of_its_own():
    goals = {name for name, spec in FIGURES.items() if spec.dim != "sensor"}
    assert _ASKED_HEADINGS.keys() == goals
    assert len(set(_ASKED_HEADINGS.values())) == len(goals)


def test_what_rounds_to_nothing_has_no_sign():
    assert with_error(-0.01, 1.2) == "0.0 ± 1.2"


def test_a_wide_table_is_cut_into_blocks_that_lose_nothing():
    table = pd.DataFrame({f"A long heading {k}": [f"{k},234.5 ± 6.7"] for k in range(12)})
    text = tables_text({"Wide": table})
    assert max(map(len, text.splitlines())) <= 80
    assert all(cell in text for cell in table.iloc[0])


def test_a_long_key_keeps_its_column_in_line():
    table = pd.DataFrame(
        {"arrays.0.tracker.backtrack": ["false"]} | dict.fromkeys("ABCDE", "x" * 15)
    )
    header, row = tables_text({"": table}).splitlines()[:2]
    assert header.index("A") == row.index("x")


def test_the_exported_losses_months_and_map_add_up(result):
    losses = raysim.export(result, table="losses")
    assert losses.factor.prod() * result.insolation_horizontal == pytest.approx(
        result.specific_yield.item()
    )
    months = raysim.export(result, table="monthly")
    assert months.month.tolist() == [1, 2]
    assert months.energy_ac_kwh.sum() == pytest.approx(result.energy_ac.item())
    tiles = raysim.export(result, table="map", per="month").groupby(["y_m", "x_m"]).sum()
    np.testing.assert_allclose(tiles.insolation_kwh_m2, result.map_insolation.values.ravel(), 1e-5)
    with pytest.raises(raysim.InputError, match=r"needs \[costs\]"):
        raysim.export(result, table="costs")


def test_modelchain_gets_the_plants_light_or_one_arrays(result):
    plant, south, west = (
        raysim.export(result, table="modelchain", array=name) for name in (None, 1, "west")
    )
    np.testing.assert_allclose(
        plant.poa_global, result.plant_poa_front + result.plant_poa_rear, 1e-5
    )
    np.testing.assert_allclose(3 * plant, 2 * south + west, rtol=1e-5)
    assert south.effective_irradiance.sum() > 1.1 * west.effective_irradiance.sum()


def test_the_plan_puts_each_modules_light_where_it_stands(result):
    (modules,) = raysim.plot_result(result)["plan_front"].axes[0].collections
    middles = np.array([path.vertices[:4].mean(axis=0) for path in modules.get_paths()])
    np.testing.assert_allclose(middles[[0, 5, 7]], [[-1, -2.5], [1, 2.5], [20, 0]], atol=1e-6)
    np.testing.assert_array_equal(modules.get_array(), result.module_insolation_front)


@pytest.mark.parametrize("azimuth", [90, 270, 200, 0])
def test_a_section_has_east_or_north_on_its_right(azimuth):
    shot = snapshot(SCENE.updated({"arrays": [SHED | {"azimuth": azimuth}]}), None)
    assert section_cut(shot).across.max() > 0.9


def test_the_model_for_a_browser_fetches_nothing(cli, tmp_path):
    SCENE.save(tmp_path / "plant.toml")
    assert cli("view", "plant.toml", "-o", "plant.html").status == 0
    page = (tmp_path / "plant.html").read_text("utf-8")
    assert "Z2xURg" in page  # "glTF" in base 64
    assert not re.search(r"<(script|link|img)[^>]*(src|href)=", page)


def test_the_time_series_is_in_local_time(result):
    series = raysim.time_series(result)
    assert str(series.index[0]) == "2021-01-30 00:30:00-05:00"
    np.testing.assert_array_equal(series["power_ac"], result.power_ac[:, 0])
    np.testing.assert_array_equal(series["irradiance:crop"], result.irradiance[:, 0])


def test_a_saved_scene_is_the_same_and_finds_its_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rows.csv").write_text("x,y\n0,0\n0,5\n")
    (tmp_path / "elsewhere").mkdir()
    odd = {'a.b "c"': {"reflectance": 0.1}}
    scene = raysim.Scene(arrays=[{"layout": "rows.csv", "tilt": 9, "clearance": 1}], materials=odd)
    scene.save("elsewhere/plant.toml")
    loaded = raysim.load_scene("elsewhere/plant.toml")
    assert loaded.arrays[0].layout == "../rows.csv"
    assert loaded.materials == scene.materials
    assert raysim.describe(loaded).rows.item() == 2
    assert "[[arrays]]\ntilt = 9" in repr(scene)


def test_assigning_to_a_scene_points_to_updated():
    with pytest.raises(pydantic.ValidationError, match=r"scene\.updated"):
        SCENE.arrays[0].tilt = 10


def test_a_plan_outlines_each_building_of_a_mesh_and_stays_on_the_modules(tmp_path):
    near, far = (trimesh.creation.box([1, 1, 2]).apply_translation([x, 0, 1]) for x in (2.3, 80))
    trimesh.util.concatenate([near, far]).export(tmp_path / "town.stl")
    scene = raysim.Scene(
        weather={"start": "06-01", "end": "06-01"},
        arrays=[ROWS],
        objects=[{"mesh": tmp_path / "town.stl"}],
        output={"modules": "all"},
    )
    result = raysim.simulate(scene, accuracy=0.05)
    axes = plan_plots(result, snapshot(scene, None))["plan_front"].axes[0]
    [outline] = axes.collections[-1].get_segments()
    np.testing.assert_allclose(np.ptp(outline, axis=0), 1, atol=0.03)
    assert axes.get_xlim()[1] < 5
