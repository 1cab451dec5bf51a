"""The bifacial factors against closed forms and pvlib, and the albedometer's distance."""

import json

import numpy as np
import pandas as pd
import pvlib
import pytest

import raysim
from helpers import SITE, assert_documented
from raysim.model.survey import build_survey
from raysim.studies.factor_scenes import without_gaps

HOURS = pd.date_range("2021-06-10 06:30", periods=12, freq="h", tz="-05:00", name="time")
ROWS = {"rows": 80, "columns": 400, "tilt": 20, "pitch": 5, "hub_height": 2}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """A large plant of black, opaque modules with no racking."""
    path = tmp_path_factory.mktemp("factors") / "day.csv"
    pd.DataFrame({"dni": 600, "dhi": 150, "temp_air": 20, "wind_speed": 2}, HOURS).to_csv(path)
    return raysim.Scene(
        site=SITE,
        weather={"file": path, "label": "middle"},
        sky={"model": "isotropic"},
        ground={"albedo": 0.3},
        materials={"black": {"reflectance": 0}},
        module={"front": "black", "back": "black"},
        arrays=[ROWS],
        devices=[{"type": "topcon"}],
        accuracy={"target": 0.02, "moving_sun": "none"},
    )


def test_with_no_cause_there_is_no_factor(plain):
    found = raysim.bifacial_factors(plain)
    assert_documented(found)
    assert found.structure_shading == found.shed_transparency == 0
    assert found.albedo.item() == pytest.approx(0.3, abs=0.003)
    assert found.rear_insolation_2d.item() == pytest.approx(found.rear_insolation.item(), rel=0.03)
    assert np.isnan(found.monthly_albedo[0]) and found.monthly_albedo[5] == found.albedo


def test_gaps_let_their_share_through_and_pvlib_closes_the_loop(cli, plain, tmp_path):
    """A tenth of the rows' area is gaps, and black purlins cover a tenth of each rear."""
    purlins = {"size": [0.1, 0.001], "material": "black"}
    changes = {"arrays.0.module_gap": 1 / 9, "arrays.0.purlins": purlins, "module.thickness": 0.001}
    plain.updated(changes).save(tmp_path / "plant.toml")
    found = json.loads(cli("factors", "plant.toml", "--json").out)
    assert found["shed_transparency"] == pytest.approx(0.1, abs=0.015)
    assert found["structure_shading"] == pytest.approx(0.11, abs=0.015)
    sun = pvlib.solarposition.get_solarposition(HOURS, **SITE)
    ghi = 150 + 600 * np.cos(np.radians(sun.apparent_zenith))
    flat = pvlib.bifacial.ants2d.get_irradiance(
        20, 90, sun.apparent_zenith, sun.azimuth, 0.4, 2, 5, ghi, 150, 600, 0.3, "isotropic"
    ).poa_back.sum()
    closed = flat * (1 - found["structure_shading"]) * (1 + found["transmission_gain"]) / 1000
    assert closed == pytest.approx(found["rear_insolation"], rel=0.03)
    assert cli("report", "plant.factors.h5").status == 0
    assert "Shed transparent fraction" in (tmp_path / "plant.factors.html").read_text("utf-8")


def test_the_albedo_gives_the_rear_the_real_grounds_current_and_mismatch_is_the_rears_share(plain):
    """With a level front under an even sky, all the mismatch is the rear's."""
    small = {"rows": 1, "columns": 6, "tilt": 0, "pitch": 5, "hub_height": 0.5, "torque_tube": {}}
    grass = plain.updated(
        {"ground.albedo": "green_grass", "arrays": [small], "accuracy.target": 0.005}
    )
    with pytest.warns(raysim.InputWarning, match="a small plant's edges"):
        found = raysim.bifacial_factors(grass)
    assert found.albedo > 1.1 * found.broadband_albedo
    real, grey = (
        raysim.simulate(each).isel(device=0)
        for each in (grass, grass.updated({"ground.albedo": found.albedo.item()}))
    )
    assert grey.bifacial_gain.item() == pytest.approx(real.bifacial_gain.item(), rel=0.03)
    lost = 1 - real.loss_factor.sel(loss="other mismatch").item()
    useful_rear = real.bifaciality * real.array_transmitted_rear.sum()
    rear_share = useful_rear / (useful_rear + real.array_transmitted_front.sum())
    assert found.rear_mismatch.item() == pytest.approx((lost / rear_share).item(), rel=0.12)


def test_a_plot_that_is_just_full_keeps_its_rows_when_the_gaps_close(plain, tmp_path):
    boundary = [[0, 0], [11.8, 0], [11.8, 9], [0, 9]]
    array = ROWS | {"rows": 1, "columns": 1, "module_gap": 0.2, "fill": {"boundary": boundary}}
    survey = build_survey(plain.updated({"arrays": [array | {"position": [7, 3]}]}), None)
    before, after = (
        each.world.arrays[0]
        for each in (survey, build_survey(without_gaps(survey, tmp_path), None))
    )
    assert before.module_count == after.module_count == 20
    np.testing.assert_allclose(after.origins, before.origins, atol=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arrays.0.east_west": True}, "like rows at one pitch"),
        ({"devices": None}, r"Add a \[\[devices"),
        ({"devices.0.bifaciality": 0}, "dead rear"),
    ],
)
def test_a_plant_that_has_no_such_factors_is_refused(plain, changes, message):
    with pytest.raises(raysim.InputError, match=message):
        raysim.bifacial_factors(plain.updated(changes))


def test_an_albedometer_must_stand_where_a_black_floor_fills_a_hundredth_of_its_view(cli, plain):
    """From a height h, a half plane d away fills (1 - d / √(d² + h²)) / 2. So d = 4.9 h."""
    floor = {"rows": 200, "columns": 400, "tilt": 0, "pitch": 2, "clearance": 0.001}
    plain.updated({"arrays": [floor], "weather.end": "2021-06-10 09:00"}).save("floor.toml")
    found = json.loads(cli("place-albedometer", "floor.toml", "--height", 2, "--json").out)
    assert found["side"] == ["north", "east", "south", "west"]
    np.testing.assert_allclose(found["least_distance"], 9.85, rtol=0.15)
    with raysim.open_result("floor.albedometer.h5") as saved:
        assert_documented(saved)
    assert cli("report", "floor.albedometer.h5").status == 0
