"""The whole plant's light and energy, against the oracle and against routes with no draws."""

import numpy as np
import pytest

import raysim
from helpers import BLACK, DAY, ROOT, SHED, instants, thorough, trace
from oracle import oracle
from random_plants import random_plant
from results.known.scatter import SEEDS, assert_honest

pytestmark = pytest.mark.filterwarnings("ignore:The weather has no")

ONE_HOUR = {"label": "middle", "step": 60}
STILL = {"moving_sun": "none"}  # as the oracle has it


def case(name, changes=None):
    return raysim.load_scene(ROOT / "tests" / "cases" / f"{name}.toml").updated(changes or {})


def loss(result, name):
    return result.loss_factor.sel(loss=name).item()


BESIDE_A_BOX = pytest.param(
    7, marks=pytest.mark.xfail(reason="a known fault: 0.4 to 0.7% high, with an error of 0.2%")
)


@pytest.mark.parametrize("seed", [1, thorough(2), thorough(4), BESIDE_A_BOX])
def test_a_random_plant_gives_the_oracles_light_and_energy(seed):
    """One of each kind. `benchmarks/whole_plant.py` tries more, against a tighter oracle."""
    scene = random_plant(seed).updated({"output.strings": True})
    truth = oracle(scene, paths=512)
    found = raysim.simulate(scene)
    assert found.specific_yield.item() == pytest.approx(truth.specific_yield, rel=0.004)
    assert found.plant_insolation_rear == pytest.approx(truth.insolation[:, 1].mean(), rel=0.007)

    power = (found.power_ac / found.rated_power).values[:, 0] / 1000
    counts = truth.power_ac > 0.1
    assert np.sqrt(np.mean((power[counts] / truth.power_ac[counts] - 1) ** 2)) < 0.015
    shares = found.string_energy.values[:, 0] / found.energy_ac.item()
    np.testing.assert_allclose(shares, truth.string_energy / truth.string_energy.sum(), rtol=0.015)


def test_a_coloured_net_over_part_of_a_string_of_tandems_gives_the_oracles_energy(tmp_path):
    red = tmp_path / "red.csv"
    red.write_text("wavelength,transmittance\n280,0.2\n600,0.2\n700,0.8\n4000,0.8\n")
    scene = raysim.Scene(
        weather=DAY,
        materials={"net": {"reflectance": 0.05, "transmittance": red}},
        module={"cells": {"rows": 6}},
        arrays=[SHED | {"rows": 1, "columns": 4}],
        objects=[{"box": [3, 3, 0], "position": [2, 0, 3], "material": "net"}],
        devices=[{"type": "perovskite_silicon"}],
        accuracy=STILL,
    )
    found = raysim.simulate(scene)
    assert loss(found, "electrical shading") < 0.95
    assert found.specific_yield.item() == pytest.approx(
        oracle(scene, 1024).specific_yield, rel=0.004
    )


def test_modules_beside_a_box_in_a_larger_plant_give_the_oracles_energy():
    """`oracle(scene, 512)` gives 3.1528."""
    found = raysim.simulate(case("obstacle", {"accuracy.moving_sun": "none"}), accuracy=0.01)
    assert found.specific_yield.item() == pytest.approx(3.1528, rel=0.002)


@pytest.mark.thorough
def test_posts_behind_some_modules_of_a_long_fence_give_the_oracles_energy():
    """Under an overcast sky a post dims a few cells, whose string then follows them."""
    posts = {"spacing": 5, "size": [0.12, 0.12], "across": [1.0]}
    fence = {"columns": 16, "orientation": "landscape", "tilt": 90, "clearance": 0.8}
    scene = raysim.Scene(
        weather={"start": "2021-03-01T10:00", "end": "2021-03-01T13:00"},
        arrays=[fence | {"azimuth": 90, "posts": posts}],
        devices=[{"type": "heterojunction"}],
        accuracy=STILL,
    )
    found = raysim.simulate(scene)
    assert loss(found, "other mismatch") < 0.95
    truth = oracle(scene, 2048).specific_yield
    assert found.specific_yield.item() == pytest.approx(truth, rel=0.004)


def test_backtracking_gains_energy():
    """The answers are those of every cell traced on its own."""
    yields = [
        raysim.simulate(
            case(
                "backtrack",
                {"arrays.0.tracker.backtrack": backtrack, "accuracy.moving_sun": "none"},
            )
        ).specific_yield.item()
        for backtrack in (False, True)
    ]
    assert yields == pytest.approx([6.93, 7.31], rel=0.004)


def test_a_fence_gives_the_same_from_either_side():
    morning, afternoon = raysim.simulate(case("fence")).power_ac.values[:, 0]
    assert afternoon == pytest.approx(morning, rel=0.02)


def test_noise_is_not_mismatch():
    scene = case("strings", {"system.modules_per_string": 4, "system.mismatch": "modules"})
    rough, fine = (
        raysim.simulate(scene, accuracy=target).stage_factor.sel(stage="mismatch").item()
        for target in (0.05, 0.003)
    )
    assert rough == pytest.approx(fine, abs=0.001)


@pytest.mark.parametrize(
    ("keys", "lengths"),
    [
        ({}, [5, 5, 5, 5]),
        ({"stringing": "across"}, [10, 10]),
        ({"modules_per_string": 8}, [8, 8, 4]),
        ({"modules_per_string": 26, "stringing": "across"}, [20]),
    ],
)
def test_strings_of_a_given_length_go_on_into_the_next_level_and_row(keys, lengths):
    result = trace(
        instants((900, 100, 40, 180)),
        0.05,
        weather=ONE_HOUR,
        arrays=[SHED | {"rows": 2, "columns": 5, "stack": 2, "pitch": 8}],
        devices=[{"type": "perc"}],
        system=keys,
        output={"modules": "none", "strings": True},
    )
    assert list(result.string_modules) == lengths
    assert result.array_strings == len(lengths)
    assert result.array_short_strings == sum(n < keys.get("modules_per_string", 0) for n in lengths)
    if lengths == [8, 8, 4]:
        firsts = np.column_stack([result.string_row, result.string_level, result.string_column])
        assert firsts.tolist() == [[1, 1, 1], [1, 2, 4], [2, 2, 2]]


def under_a_roof(kind, **tables):
    """A flat module under a sun at the zenith, with a tenth of its length in shade."""
    return trace(
        instants((1000, 0, 0, 180)),
        **BLACK,
        weather=ONE_HOUR,
        ground={"albedo": 0},
        arrays=[{"tilt": 0, "clearance": 1}],
        objects=[{"box": [3, 2, 0], "position": [0, 1.8, 2], "material": "black"}],
        devices=[{"type": kind}],
        **tables,
    )


def test_a_shadow_across_all_columns_costs_a_thin_film_its_light_and_silicon_half_the_module():
    film = under_a_roof("cdte")
    one_point = 1000 / 128  # the shadow's edge lies between two of a cell's 128 points
    assert film.plant_poa_front.item() == pytest.approx(900, abs=one_point)
    assert loss(film, "electrical shading") == pytest.approx(1, abs=0.002)
    assert loss(under_a_roof("topcon"), "electrical shading") == pytest.approx(0.5 / 0.9, abs=0.02)
    evenly_lit = under_a_roof("topcon", system={"mismatch": "modules"})
    assert loss(evenly_lit, "electrical shading") == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize(
    ("backend", "devices"),
    [("cpu", []), ("cpu", [{"type": "perc"}]), thorough("numpy", [{"type": "perc"}])],
)
def test_the_plants_light_is_the_mean_of_its_modules_whatever_stands_among_them(backend, devices):
    tables = {
        "weather": ONE_HOUR,
        "sky": {"model": "perez"},
        "module": {"cells": {"columns": 3, "rows": 4, "gap": 0.01}, "frame": {}},
        "ground": {"patches": [{"material": 0.8, "size": [3, 4], "position": [2, 2]}]},
        "arrays": [
            {
                "rows": 2,
                "columns": 7,
                "pitch": 4,
                "hub_height": 1.5,
                "tracker": {"backtrack": False},
                "torque_tube": {},
            },
            SHED | {"rows": 1, "columns": 3, "position": [0, 7]},
        ],
        "objects": [{"box": [2, 2, 4], "position": [5, -1]}],
    }
    weather = instants((700, 100, 70, 100), (800, 150, 35, 200))
    each = trace(weather, 0.01, **tables, output={"modules": "all"})
    pooled = trace(weather, 0.02, backend, **tables, devices=devices, output={})
    for side in ("front", "rear"):
        mean = each[f"poa_{side}"].mean("module")
        error = np.sqrt((each[f"poa_{side}_error"] ** 2).sum("module")) / each.sizes["module"]
        error = np.hypot(error, pooled[f"plant_poa_{side}_error"])
        assert (abs(pooled[f"plant_poa_{side}"] - mean) < 4 * error + 0.001 * mean).all()


@pytest.mark.thorough
def test_drawn_strings_give_what_all_the_strings_give_within_the_stated_error():
    """Both runs have the same pools, so the error of the draws alone is smaller still."""
    scene = raysim.Scene(
        weather={"start": "12-01", "end": "12-01"},
        arrays=[SHED | {"rows": 120, "columns": 120, "pitch": 4}],
        objects=[{"box": [8, 1, 6], "position": [x, y]} for x, y in [(-10, 0), (15, 40), (0, -60)]],
        devices=[{"type": "topcon"}],
        system={"modules_per_string": 12},
        output={"modules": "none"},
        accuracy={"target": 0.02},
    )
    drawn = raysim.simulate(scene)
    whole = raysim.simulate(scene.updated({"system.sample": "all"}))
    assert drawn.attrs["sampled_modules"] == 120 * 120  # the draws stand for them all
    assert drawn.specific_yield != whole.specific_yield
    assert abs(drawn.specific_yield - whole.specific_yield) < 4 * drawn.specific_yield_error
    assert drawn.specific_yield_error < 0.005 * drawn.specific_yield


@pytest.mark.thorough
def test_the_noise_of_the_cells_sample_points_is_in_the_stated_error():
    """With nothing but the sun, and one string that is always solved, there is no other noise."""
    tables = BLACK | {
        "weather": ONE_HOUR,
        "ground": {"albedo": 0},
        "arrays": [{"tilt": 0, "columns": 2, "clearance": 1}],
        "objects": [{"box": [0.05, 4, 0], "position": [0.3, 0, 2], "material": "black"}],
        "devices": [{"type": "topcon"}],
    }
    weather = instants(*[(700, 0, zenith, 90) for zenith in range(0, 24, 4)])
    results = [trace(weather, 0.01, seed=seed, **tables) for seed in SEEDS]
    assert_honest([each.power_ac for each in results], [each.power_ac_error for each in results])


def test_the_loss_table_parts_transposition_and_the_horizon_from_near_shading():
    """High up nothing is near, so the traced light is the open plane's behind the hills."""
    tables = {
        "weather": DAY,
        "sky": {"model": "perez"},
        "arrays": [{"tilt": 40, "azimuth": 120, "clearance": 200}],
        "devices": [{"type": "perc"}],
    }
    flat = raysim.simulate(raysim.Scene(**tables), accuracy=0.002)
    ground = {"horizon": {"elevations": [5, 35, 15, 10]}}
    hilly = raysim.simulate(raysim.Scene(**tables, ground=ground), accuracy=0.002)
    assert loss(flat, "far horizon") == 1
    assert loss(hilly, "transposition") == loss(flat, "transposition")
    hidden = (hilly.plant_insolation_front / flat.plant_insolation_front).item()
    assert hidden < 0.97
    assert loss(hilly, "far horizon") == pytest.approx(hidden, abs=0.003)
    for result in (flat, hilly):
        assert loss(result, "near shading and reflection") == pytest.approx(1, abs=0.003)
