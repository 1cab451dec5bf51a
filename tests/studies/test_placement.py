import json

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import raysim
from helpers import REFERENCE, SHED, TRACKER, assert_documented, mounted, shared
from raysim.studies.selection import OBJECTIVES, Misfits, best_set, scores

SCENE = raysim.Scene(
    weather={"start": "03-01", "end": "03-20"},
    ground={"albedo": "green_grass"},
    arrays=[SHED],
    sensors=[mounted("rear", 0.3)],
)


def test_the_published_study_in_riyadh():
    """Aghaei et al. 2022, table 4."""
    scene = raysim.load_scene(
        REFERENCE / "annual_sheds.toml",
        overrides={
            "weather.file": shared("weather/SAU_Riyadh.404380_IWEC.epw"),
            "sensors": [mounted("rear", [0.03, 0.23, 0.48, 0.68, 0.83, 0.98])],
        },
    )
    result = raysim.place_sensors(scene)
    assert result.across.item() == pytest.approx(0.68, abs=0.03)
    assert (result.row.item(), result.column.item()) == (4, 40)
    np.testing.assert_allclose(100 * result.bias[-6:], [30, -18, -19, 0, 18, 38], atol=6)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_swapping_finds_what_trying_every_set_finds(objective):
    rng = np.random.default_rng(2)
    target = rng.uniform(20, 100, 300)
    readings = target[:, None] * (
        1 + rng.normal(0, 0.2, 24) + rng.normal(0, 0.1, (300, 3)) @ rng.normal(size=(3, 24))
    )
    misfits, slips = (
        Misfits.of(readings, target, np.ones(300), np.arange(300) // 25),
        rng.uniform(0, 0.02, 24),
    )
    exhaustive, swapped = (
        scores(
            misfits,
            slips,
            best_set(misfits, slips, np.arange(24), 3, objective, most)[None],
            objective,
        )
        for most in (10**6, 0)
    )
    assert swapped == pytest.approx(exhaustive, rel=0.02)


@pytest.mark.thorough
def test_the_pasted_sensors_read_what_was_promised(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        '[weather]\nend = "01-30"\n[[arrays]]\nrows = 3\ncolumns = 9\nstack = 2\ntilt = 25\n'
        "pitch = 9\nclearance = 0.6\n"
    )
    done = cli("place-sensors", "s.toml", "--count", 2, "--objective", "hourly")
    with (tmp_path / "s.toml").open("a") as scene:
        scene.write(done.out[done.out.index("[[sensors]]") : done.out.index("Wrote")])
    run, study = (
        raysim.simulate(tmp_path / "s.toml", accuracy=0.004),
        raysim.open_result(tmp_path / "s.placement.h5"),
    )
    assert (run.insolation.mean() / run.insolation_rear.mean()).item() - 1 == pytest.approx(
        study.bias.sel(option="best 2").item(), abs=0.015
    )
    assert study.hourly_error.sel(option="best 2") < study.hourly_error.sel(option="best 1")
    listed = json.loads(
        cli("place-sensors", "s.toml", "--json", "-o", "again.h5", "--accuracy", 0.05).out
    )["sensors"]
    assert {"array", "row", "column", "along", "across"} <= set(listed[0])


@pytest.mark.parametrize("objective", ["yearly", "hourly"])
def test_more_sensors_keep_apart_and_never_do_worse(objective):
    result = raysim.place_sensors(SCENE, 3, objective=objective, apart=0.3, accuracy=0.03)
    errors = abs(result[{"yearly": "bias", "hourly": "hourly_error"}[objective]].values[:3])
    assert (errors[1:] <= np.maximum(errors[:-1], 0.0005)).all()
    assert pdist(np.column_stack([result.from_left_edge, result.from_lower_edge])).min() >= 0.3
    assert 1 <= result.attrs["enough_sensors"] <= 3


def test_the_installer_gets_metres_and_compass_sides(cli, tmp_path):
    """Column 2 of 6 is the second from the north, and there are posts 1 m and 5 m from that end."""
    array = TRACKER | {"columns": 6, "torque_tube": {}, "posts": {"positions": [1, 5]}}
    SCENE.updated({"arrays": [array]}).save(tmp_path / "plant.toml")
    where = ("--table", "1,2", "--across", "0.2", "--along", "0.75", "--accuracy", 0.05)
    out = cli("place-sensors", "plant.toml", *where).out
    for words in ("0.60 m west", "0.75 m south", "1.75 m (north end)"):
        assert words in out
    assert (tmp_path / "plant.placement.h5.pdf").read_bytes().startswith(b"%PDF")
    plots = raysim.plot_result(tmp_path / "plant.placement.h5")
    assert "0 at the west edge" in plots["profile"].axes[0].get_xlabel()
    labels = [text.get_text() for text in plots["scene_plan"].axes[0].texts]
    assert "placed_1" in labels and "rear" not in labels


def test_limits_are_kept_on_a_row_of_trackers():
    scene = SCENE.updated(
        {
            "arrays": [TRACKER | {"columns": 12, "torque_tube": {}, "posts": {"spacing": 6}}],
            "sensors": [],
        }
    )
    result = raysim.place_sensors(
        scene,
        2,
        target="row",
        across=[(0.1, 0.3), (0.7, 0.8)],
        post_distance=1.2,
        end_distance=2,
        offset=0.03,
        accuracy=0.03,
    )
    assert_documented(result)
    x = result.column - 1 + result.along
    assert ((abs(result.across - 0.2) <= 0.1) | (abs(result.across - 0.75) <= 0.05)).all()
    assert ((x >= 2) & (x <= 10) & (abs(x - 6) >= 1.2)).all()


def test_a_pyranometers_spectral_error_shows_against_the_effective_light():
    def bias(**options):
        return (
            raysim.place_sensors(SCENE, target="plant", accuracy=0.04, **options)
            .bias.sel(option="scene: rear")
            .item()
        )

    assert bias(quantity="effective") < bias() - 0.08  # grass is bright where silicon responds


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 0}, "count"),
        ({"count": 5, "across": [(0.5, 0.5)]}, "3 candidate places for 5"),
        ({"across": [(0.8, 0.2)]}, "empty"),
        ({"objective": "yearley"}, "'yearly'"),
        ({"table": {"row": 9}}, "no such table"),
    ],
)
def test_bad_questions_are_refused(options, message):
    with pytest.raises(raysim.InputError, match=message):
        raysim.place_sensors(SCENE, **options)
