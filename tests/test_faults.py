"""Inputs on which other bifacial tools have gone wrong. Those of time are in tests/weather."""

import numpy as np
import pandas as pd
import pytest

import raysim
from helpers import (
    BLACK,
    SHED,
    SITE,
    TRACKER,
    assert_agree,
    free,
    instants,
    mounted,
    thorough,
    trace,
)

SUN = instants((800, 120, 40, 150))
BOTH = [mounted("front"), mounted("rear")]


@pytest.mark.parametrize(("tilt", "near"), [(0, 0.001), (90, 89.999)])
@pytest.mark.parametrize("backend", ["cpu", thorough("numpy")])
def test_special_tilts_are_continuous(tilt, near, backend):
    first, second = (
        trace(SUN, backend=backend, arrays=[SHED | {"tilt": t}], sensors=BOTH, output={})
        for t in (tilt, near)
    )
    assert_agree(first, second)
    assert_agree(first, second, "poa_rear")


def test_a_sweep_of_tilts_in_the_south_is_smooth():
    tables = {"site": {"latitude": -24, "longitude": -79.95}, "sensors": BOTH}
    weather = instants((800, 120, 0, 0)).drop(columns=["solar_zenith", "solar_azimuth"])
    values = np.array(
        [
            trace(weather, arrays=[SHED | {"tilt": t, "azimuth": 0}], **tables).irradiance.values[0]
            for t in range(18, 31)
        ]
    )
    assert (np.diff(values[:, 0]) > 0).all()  # towards a winter sun in the north
    assert (np.abs(np.diff(values, 2, axis=0)) < 0.025 * values[1:-1]).all()


def test_the_sun_exactly_on_a_normal_and_exactly_in_the_plane(backend):
    result = trace(
        instants((1000, 0, 25, 180), (1000, 0, 65, 0), (1000, 0, 0, 0)),
        backend=backend,
        arrays=[SHED | {"rows": 1}],
        sensors=BOTH,
    )
    np.testing.assert_allclose(result.irradiance_beam, [[1000, 0], [0, 0], [906.3, 0]], atol=0.05)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"module": {"length": 3}, "arrays": [TRACKER | {"hub_height": 1}]},
            r"arrays.0.hub_height = 1: .* 60°.* at least 1.3",
        ),
        (
            {"module": {"length": 3}, "arrays": [{"tilt": 60, "hub_height": 1}]},
            r"hub_height .* at least 1.3",
        ),
        ({"arrays": [SHED | {"pitch": None, "gcr": 30}]}, r"arrays.0.gcr = 30 must be at most 5"),
        ({"arrays": [SHED | {"pitch": 1.5}]}, r"arrays.0.pitch = 1.5: the rows overlap.* 1.813 m"),
        ({"arrays": [TRACKER | {"pitch": None, "gcr": 1.1}]}, r"gcr = 1.1: the rows overlap"),
        ({"arrays": [SHED, SHED | {"azimuth": 90}]}, r"arrays.1.position: .* collides"),
        ({"ground": {"albedo": 20}}, r"ground.albedo = 20 must be at most 1"),
    ],
)
def test_impossible_geometry_is_refused(tables, message):
    with pytest.raises(raysim.InputError, match=message):
        trace(SUN, output={}, **tables)


def test_morning_east_equals_afternoon_west(backend):
    weather = instants((700, 100, 60, 100), (700, 100, 60, 260))
    result = trace(
        weather, backend=backend, sky={}, arrays=[SHED | {"tilt": 90, "azimuth": 90}], sensors=BOTH
    )
    np.testing.assert_allclose(result.irradiance[0], result.irradiance[1, ::-1], rtol=0.015)
    assert result.irradiance[0, 0] > 4 * result.irradiance[0, 1]


@pytest.mark.parametrize("sky", ["isotropic", "haydavies", "perez", "perez-all-weather"])
@pytest.mark.parametrize("spectrum", ["all-weather", "clear"])
def test_low_or_no_sun(sky, spectrum):
    lows = [
        (dni, dhi, zenith, 80)
        for zenith in (85, 87, 89, 89.99)
        for dni, dhi in ((300, 30), (20, 3), (0, 15), (60, 0))
    ]
    weather = instants(*lows, (0, 200, 40, 180), (0, 8, 93, 70), (50, 5, 91, 70), (0, 0, 120, 0))
    with pytest.warns(raysim.InputWarning, match="below the horizon"):
        result = trace(
            weather,
            0.01,
            sky={"model": sky},
            spectrum={"model": spectrum},
            arrays=[SHED],
            sensors=[*BOTH, free("up", [0, -300, 1]), free("east", [0, -300, 1], [1, 0, 0])],
        )
    assert (result.band_irradiance >= 0).all()
    assert np.isfinite(result.ape).all()
    assert (result.irradiance <= 1.25 * result.dni + 8 * result.dhi).all()
    np.testing.assert_allclose(result.irradiance.sel(sensor="up"), result.ghi, rtol=0.03)
    assert result.irradiance_beam[-2].max() == 0
    assert (result.irradiance[-1] == 0).all()


@pytest.mark.parametrize(("day", "sunny"), [("06-21", True), ("12-21", False)])
def test_polar_day_and_night(day, sunny):
    scene = raysim.Scene(
        site={"latitude": 80, "longitude": 15},
        weather={"clear_sky": True, "start": day, "end": day},
        arrays=[TRACKER],
        sensors=BOTH,
        devices=[{"type": "perc"}],
        map={"size": [1, 1]},
    )
    result = raysim.simulate(scene)
    for name in ("irradiance", "poa_rear", "power_ac", "map_insolation"):
        assert (result[name] > 0).all() if sunny else (result[name] == 0).all()


def test_rear_light_converges_as_rows_grow():
    rear = [
        trace(SUN, 0.002, arrays=[SHED | {"columns": n}], output={}).poa_rear.item()
        for n in (3, 13, 26, 52)
    ]
    assert rear[0] > 1.1 * rear[1]
    assert rear[2] == pytest.approx(rear[3], rel=0.01)


def test_module_means_leave_out_the_gap_of_a_two_up_table(backend):
    """A strip that shades only the gap changes no module's light."""
    table = {"columns": 3, "stack": 2, "stack_gap": 0.4, "tilt": 0, "clearance": 1}
    strip = {"box": [9, 0.4, 0], "position": [0, 0, 1.2], "material": "black"}
    result = trace(
        instants((1000, 0, 0, 0)),
        backend=backend,
        arrays=[table],
        objects=[strip],
        output={},
        **BLACK,
    )
    np.testing.assert_allclose(result.poa_front, 1000, rtol=1e-4)


def test_free_sensors_read_ghi_and_albedo_times_ghi():
    sensors = [
        free("high", [0, 0, 12]),
        free("up", [0, -500, 2]),
        free("down", [0, -500, 2], [0, 0, -1]),
    ]
    result = raysim.simulate(
        raysim.Scene(
            weather={"end": "03-01"},
            ground={"albedo": "green_grass", "scale_to": 0.25},
            arrays=[SHED],
            sensors=sensors,
        ),
        accuracy=0.002,
    )
    day = result.ghi > 20
    np.testing.assert_allclose(
        (result.irradiance / result.ghi)[day],
        np.tile([1, 1, 0.25], (day.sum().item(), 1)),
        rtol=0.01,
    )


def test_coordinates_of_utm_size_change_nothing(backend):
    def at(x, y):
        tables = {
            "objects": [{"box": [1, 1, 3], "position": [x + 2, y + 2.5]}],
            "ground": {"patches": [{"material": 0.8, "size": [3, 3], "position": [x, y]}]},
        }
        return trace(
            SUN,
            0.01,
            backend,
            arrays=[SHED | {"position": [x, y]}],
            sensors=[*BOTH, free("down", [x, y - 2, 1], [0, 0, -1])],
            **tables,
        )

    np.testing.assert_allclose(
        at(612_345.678, 4_123_456.789).irradiance, at(0, 0).irradiance, rtol=1e-3
    )


def test_two_covers_lie_between_the_uniform_cases(backend):
    def rear(**ground):
        return trace(
            SUN, 0.01, backend, ground=ground, arrays=[SHED], sensors=BOTH[1:]
        ).irradiance.item()

    dark, bright = rear(albedo=0.1), rear(albedo=0.7)
    assert 1.1 * dark < rear(albedo=0.1, strips=[{"material": 0.7, "width": 2}]) < 0.9 * bright
    assert rear(
        albedo=0.1,
        strips=[{"material": 0.7, "width": 900}],
        patches=[{"material": 0.7, "size": [900, 900]}],
    ) == pytest.approx(bright, rel=0.03)


def test_missing_weather_is_nan_and_left_out_of_totals():
    times = pd.date_range("2021-06-01 09:00", periods=6, freq="h", tz="-05:00").delete(4)
    weather = pd.DataFrame({"dni": 0.0, "dhi": [100, np.nan, 100, 100, 100]}, times)
    result = raysim.simulate(
        raysim.Scene(
            site=SITE,
            weather={"label": "start"},
            sky={"model": "isotropic"},
            sensors=[free("up", [0, 0, 1])],
        ),
        weather=weather,
    )
    np.testing.assert_allclose(result.irradiance[:, 0], weather.dhi, rtol=1e-5)
    assert result.band_irradiance[1].isnull().all()
    assert result.insolation.item() == pytest.approx(0.4)
    assert result.attrs["missing_hours"] == pytest.approx(2)
