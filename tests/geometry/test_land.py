"""The land that a plant stands on, and the light that a sweep finds on it."""

import numpy as np
import pytest
import trimesh

import raysim
from helpers import BLACK, DAY, SHED
from raysim.geometry.land import land_area
from raysim.geometry.world import build_world
from raysim.report.run_figures import run_figures

MODULE = {"length": 2.0, "width": 1.0}
ROWS = {"rows": 4, "columns": 5, "tilt": 10, "pitch": 5, "clearance": 0.2}
EAST = ROWS | {"azimuth": 90}
WEST = ROWS | {"azimuth": 270}


def area_of(*arrays):
    return land_area(build_world(raysim.Scene(module=MODULE, arrays=list(arrays))))


@pytest.mark.parametrize(
    ("arrays", "area"),
    [
        ([ROWS], 100),
        ([ROWS | {"azimuth": 137}], 100),
        ([ROWS | {"sections": {"columns": 2, "gap": 0.5}}], 120),
        ([ROWS, ROWS | {"position": [0, 20]}], 200),
        ([ROWS, ROWS | {"position": [0, 18]}], 190),
        ([ROWS, ROWS | {"position": [30, 1]}], 200),
        ([EAST | {"position": [1.1, 0]}, WEST | {"position": [-1.1, 0]}], 100),
        ([EAST | {"position": [-1.4, 0]}, WEST | {"position": [1.4, 0]}], 100),
        ([EAST | {"position": [6.1, 0]}, WEST | {"position": [-1.1, 0]}], 125),
        ([EAST | {"rows": 5}, WEST], 125),
        ([EAST | {"position": [1.1, 2]}, WEST | {"position": [-1.1, 0]}], 140),
    ],
)
def test_land_is_a_pitch_for_each_row_and_counts_once(arrays, area):
    assert area_of(*arrays) == pytest.approx(area, rel=1e-5)


def test_a_row_with_no_pitch_has_no_area():
    assert np.isnan(area_of({"tilt": 20, "clearance": 1}))


RAISED = {"rows": 5, "columns": 8, "tilt": 20, "pitch": 3, "clearance": 3}


def swept(**tables):
    scene = raysim.Scene(**{"weather": DAY, "module": MODULE, "arrays": [RAISED]} | tables)
    return raysim.sweep(scene, {"ground.albedo": [0.2]}, accuracy=0.005).squeeze()


@pytest.mark.parametrize("ground", [{}, {"slope": {"tilt": 8, "azimuth": 180}}])
def test_the_light_on_the_land_is_that_of_maps_which_cover_it(ground):
    figures = swept(ground=ground, map={"size": [60, 60], "resolution": 20})
    for name, size in (("ground_light", [4, 3]), ("land_light", [8, 15])):
        scene = raysim.Scene(
            weather=DAY,
            ground=ground,
            module=MODULE,
            arrays=[RAISED],
            map={"size": size, "resolution": 1},
            output={"modules": "none"},
        )
        run = raysim.simulate(scene)
        mean = run.map_insolation.mean() / run.insolation_horizontal
        assert figures[name].item() == pytest.approx(mean.item(), rel=0.015)
        assert (run.map_under_plant == 1).all()


def test_light_on_uneven_land_is_that_of_a_map(tmp_path):
    """A ridge runs along the rows, so the land faces two ways."""
    ridge = np.array([[x, y, 0 if y else 2] for x in (-30, 30) for y in (-10, 0, 10)], float)
    faces = [[0, 3, 1], [1, 3, 4], [1, 4, 2], [2, 4, 5]]
    trimesh.Trimesh(ridge, faces).export(tmp_path / "ridge.obj")
    tables = {
        "weather": {"start": "03-10", "end": "03-10"},
        "ground": {"terrain": {"mesh": tmp_path / "ridge.obj"}},
        "map": {"size": [8, 15], "resolution": 0.5},
    }
    run = raysim.simulate(raysim.Scene(**tables, module=MODULE, arrays=[RAISED]))
    mean = run.map_insolation.mean() / run.insolation_horizontal
    assert swept(**tables).land_light.item() == pytest.approx(mean.item(), rel=0.015)


def test_the_same_rows_have_the_same_ground_however_they_are_given(tmp_path):
    layout = tmp_path / "rows.csv"
    layout.write_text("x,y,z\n" + "".join(f"0,{y},2\n" for y in (0, 6, -6, 3, -3)))
    listed = {"columns": 8, "tilt": 20, "clearance": 1, "layout": layout}
    expected = swept()
    for array in (RAISED | {"clearance": 1, "position": [0, 0, 2]}, listed):
        found = swept(arrays=[array])
        for name in ("ground_light", "land_light"):
            assert found[name].item() == pytest.approx(expected[name].item(), rel=0.01)


@pytest.mark.parametrize("keys", [{"on": "roof"}, {"position": [0, 0, 6]}])
def test_an_array_on_a_roof_has_the_roof_for_its_ground(keys):
    on_the_ground = swept(**BLACK, arrays=[SHED], ground={"albedo": 0})
    on_a_roof = swept(
        **BLACK,
        arrays=[SHED | keys],
        objects=[{"name": "roof", "box": [40, 40, 6], "material": "black"}],
    )
    assert on_a_roof.land_light.item() == pytest.approx(on_the_ground.land_light.item(), rel=0.01)


def test_the_summary_of_a_map_gives_the_crop_apart_from_the_open_field():
    def figures(size):
        scene = raysim.Scene(
            weather=DAY, module=MODULE, arrays=[RAISED], map={"size": size, "resolution": 2}
        )
        result = raysim.simulate(scene)
        return run_figures(result, result.attrs)

    wide = figures([32, 30])
    crop = figures([8, 14])
    assert "map_outside_plant" not in crop
    assert wide["map_under_plant"]["dli"] == pytest.approx(crop["map"]["dli"], rel=0.01)
    assert wide["map_outside_plant"]["dli"] > 1.5 * wide["map_under_plant"]["dli"]
