"""The sun moving within a step, against the same weather in short steps with a still sun."""

import numpy as np
import pandas as pd
import pytest

import raysim
from helpers import BLACK, DAY, ROOT, SITE, TRACKER, free, in_short_steps, instants, mounted, trace
from results.known.scatter import SEEDS, assert_honest

pytestmark = pytest.mark.filterwarnings("ignore:The weather has no")

STILL = {"accuracy.moving_sun": "none"}
FENCES = {"rows": 5, "columns": 30, "pitch": 5.7, "tilt": 90, "azimuth": 90, "clearance": 1}
HILLS = {"ground.horizon": {"elevations": [5, 25, 3, 18]}}


def stripes(changes=None):
    scene = raysim.load_scene(ROOT / "tests" / "cases" / "ground_stripes.toml")
    return scene.updated({"weather.end": "06-04"} | (changes or {}))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        HILLS,
        {"site.latitude": -70, "weather.start": "12-20", "weather.end": "12-22"},
        {"arrays": [FENCES]},
    ],
    ids=["trackers", "hills", "midnight sun", "fences"],
)
def test_ground_sensors_read_what_they_do_in_steps_of_a_minute(changes):
    scene = stripes(changes)
    hourly = raysim.simulate(scene)
    truth = in_short_steps(scene, hourly).insolation
    # Minutes have stripes of their own, a sixtieth as deep as the hours' 22%.
    np.testing.assert_allclose(hourly.insolation, truth, rtol=0.012)
    still = raysim.simulate(scene.updated(STILL))
    assert abs(still.insolation / truth - 1).max() > 0.025


def test_a_map_has_no_stripes():
    scene = stripes({"sensors": [], "map": {"size": [2.8, 0.1], "resolution": 0.1}})
    hourly = raysim.simulate(scene, accuracy=0.003)
    truth = in_short_steps(scene.updated({"accuracy.target": 0.003}), hourly).map_insolation
    np.testing.assert_allclose(hourly.map_insolation, truth, rtol=0.02)
    still = raysim.simulate(scene.updated(STILL))
    assert abs(still.map_insolation / truth - 1).max() > 0.1


def test_what_nothing_shades_reads_just_as_with_a_still_sun():
    sensors = [
        free("up", [0, 0, 1]),
        free("east", [0, 0, 1], [1, 0.2, 0.1], type="reference_cell"),
    ]
    scene = raysim.Scene(weather=DAY, sensors=sensors, sky={"model": "isotropic"})
    moving = raysim.simulate(scene)
    still = raysim.simulate(scene.updated(STILL))
    np.testing.assert_allclose(moving.irradiance.sel(sensor="up"), moving.ghi, rtol=1e-5)
    np.testing.assert_allclose(moving.reading, still.reading, rtol=1e-4)


def test_instants_and_made_up_suns_stand_still():
    """The sensor is a centimetre inside a shadow, which a moving sun would soon leave."""
    tables = BLACK | {
        "objects": [{"box": [2, 2, 0], "position": [0.99, 0, 5], "material": "black"}],
        "sensors": [free("under", [0, 0, 0.1])],
    }
    overhead = instants((1000, 0, 0, 180), (1000, 0, 0, 180))
    overhead.index = pd.date_range("2021-06-01 09:00", periods=2, freq="h", tz="-05:00")
    for label in ("instant", "start"):
        assert not trace(overhead, weather={"label": label}, **tables).irradiance.any()

    scene = stripes({"weather": {"label": "instant"}, "sky.model": "isotropic"})
    times = pd.date_range("2021-06-01 07:00", periods=10, freq="h", tz="-07:00")
    found = raysim.simulate(scene, weather=pd.DataFrame({"dni": 900.0, "dhi": 0.0}, times))
    assert set((found.irradiance_beam / found.ghi).values.round(4).ravel()) == {0, 1}


def test_the_real_sun_moves_even_if_the_weather_gives_its_angles():
    scene = stripes()
    computed = raysim.simulate(scene)
    columns = ["dni", "dhi", "solar_zenith", "solar_azimuth"]
    frame = (
        computed[columns].reset_coords(drop=True).to_dataframe().astype(float).tz_localize("UTC")
    )
    given = raysim.simulate(scene.updated({"weather": {"label": "middle"}}), weather=frame)
    np.testing.assert_allclose(given.insolation, computed.insolation, rtol=0.005)


@pytest.mark.parametrize("stowed", [False, True])
def test_a_logged_tracker_moves_if_it_follows_the_sun_and_else_stands(stowed):
    ideal = raysim.simulate(stripes())
    frame = ideal[["dni", "dhi"]].reset_coords(drop=True).to_dataframe().astype(float)
    frame["tracker_angle"] = 0 if stowed else ideal.tracker_angle.values[:, 0]
    as_frame = {"weather": {"label": "middle"}}
    logged = raysim.simulate(stripes(as_frame), weather=frame.tz_localize("UTC"))
    expected = ideal
    if stowed:
        expected = raysim.simulate(stripes({"arrays.0.tracker.max_angle": 0.001}))
    # Only at dawn and dusk does the ideal angle come near to flat while it moves.
    np.testing.assert_allclose(logged.insolation, expected.insolation, rtol=0.015)


def test_free_and_mounted_sensors_can_come_in_any_order():
    sensors = [
        mounted("front", 0.05),
        free("a", [0.9, 0, 0.05]),
        mounted("rear"),
        free("b", [2, 0, 1]),
    ]
    scene = raysim.Scene(weather=DAY, arrays=[TRACKER], sensors=sensors, output={"modules": "none"})
    together = raysim.simulate(scene)
    for sensor in sensors:
        alone = raysim.simulate(scene.updated({"sensors": [sensor]}))
        own = together.sel(sensor=alone.sensor)
        np.testing.assert_allclose(own.irradiance, alone.irradiance, rtol=0.05)
        np.testing.assert_allclose(own.insolation, alone.insolation, rtol=0.01)


@pytest.mark.thorough
def test_the_stated_error_holds_the_moments_noise():
    """With no sky and nothing to reflect, the moments are all that is sampled."""
    times = pd.date_range("2021-06-01 08:00", periods=9, freq="h", tz="-05:00")
    weather = pd.DataFrame({"dni": 900.0, "dhi": 0.0}, times)
    tables = BLACK | {
        "weather": {"label": "start"},
        "ground": {"albedo": 0},
        "arrays": [TRACKER],
        "sensors": [free(f"at {x}", [x, 0, 0.05]) for x in (0.3, 0.8, 1.5, 2.2)],
    }
    results = [trace(weather, 0.02, seed=seed, **tables) for seed in SEEDS]
    assert_honest(
        [each.insolation for each in results], [each.insolation_error for each in results]
    )


def test_modules_behind_hills_get_the_sun_for_its_part_of_each_hour():
    scene = raysim.Scene(
        site={"latitude": 46, "longitude": 0},
        weather={"clear_sky": True, "start": "02-10", "end": "02-10"},
        ground={"horizon": {"elevations": [5, 5, 10, 25, 12, 35, 10, 20, 15, 5, 5, 5]}},
        arrays=[TRACKER],
    )
    moving = raysim.simulate(scene)
    still = raysim.simulate(scene.updated(STILL))
    truth = in_short_steps(scene, moving, minutes=2).plant_insolation_front
    assert (
        abs(moving.plant_insolation_front - truth) < abs(still.plant_insolation_front - truth) / 3
    )


def test_modules_and_energy_follow_the_sun():
    """Trackers that do not backtrack shade each other for part of an hour."""
    scene = raysim.Scene(
        site=SITE,
        weather={"clear_sky": True, "start": "03-10", "end": "03-10"},
        arrays=[TRACKER | {"columns": 4, "pitch": 3.5, "tracker": {"backtrack": False}}],
        objects=[{"box": [0.5, 0.5, 5], "position": [0.5, -4]}],
        devices=[{"type": "topcon"}],
    )
    moving = raysim.simulate(scene)
    still = raysim.simulate(scene.updated(STILL))
    truth = in_short_steps(scene, moving, minutes=2)
    # The moments' noise is about 0.3% here, and the mid-hour's cosine is 0.3% over the hour's mean.
    for name in ("insolation_front", "plant_insolation_front", "specific_yield"):
        np.testing.assert_allclose(moving[name], truth[name], rtol=0.012)

    def hourly_miss(result):
        by_hour = truth.power_ac.values.reshape(24, -1).mean(axis=1)
        return np.linalg.norm(result.power_ac.values[:, 0] - by_hour)

    assert hourly_miss(moving) < hourly_miss(still) / 2


def test_shadows_that_cross_a_fence_within_a_step_cost_what_they_do_in_short_steps():
    fence = {"tilt": 90, "azimuth": 90, "orientation": "landscape", "stack": 2, "clearance": 0.8}
    scene = raysim.Scene(
        site=SITE,
        weather={"clear_sky": True, "start": "03-10", "end": "03-10"},
        arrays=[fence | {"rows": 4, "columns": 8, "pitch": 6}],
        devices=[{"type": "topcon"}],
    )
    moving = raysim.simulate(scene)
    still = raysim.simulate(scene.updated(STILL))
    truth = in_short_steps(scene, moving, minutes=2).energy_dc
    assert abs(moving.energy_dc - truth) < abs(still.energy_dc - truth) / 2
