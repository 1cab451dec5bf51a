"""The land that a plant stands on, and the light that a sweep finds on it."""

import numpy as np
import pytest

import raysim
from helpers import BLACK, DAY, SHED
from raysim.geometry.land import land_area
from raysim.geometry.world import build_world
from raysim.report.run_summary import run_figures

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


def test_an_array_on_a_roof_has_the_roof_for_its_ground():
    on_the_ground = swept(**BLACK, arrays=[SHED], ground={"albedo": 0})
    on_a_roof = swept(
        **BLACK,
        arrays=[SHED | {"on": "roof"}],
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

    wide = figures([32, 31])
    crop = figures([8, 15])
    assert "map_outside_plant" not in crop
    # Tiles that straddle the land's edge count in part, though their outer part is brighter.
    assert wide["map_under_plant"]["dli"] == pytest.approx(crop["map"]["dli"], rel=0.04)
    assert wide["map_outside_plant"]["dli"] > 1.5 * wide["map_under_plant"]["dli"]
