"""The forecast, against series whose law is known, and cloud cover against its equation."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from scipy.signal import lfilter

import raysim
from helpers import SITE, shared
from raysim.operation import arma
from raysim.weather.loading import load_weather

TIMES = pd.date_range("2021-04-01 00:30", periods=24 * 60, freq="h", tz="-05:00")


def draws(ar, ma, count, spread=0.1):
    noise = np.random.default_rng(0).normal(0, spread, count)
    return lfilter([1, *ma], [1, *np.negative(ar)], noise)


@pytest.mark.thorough
def test_draws_from_the_chapters_table_give_its_coefficients_back():
    series = np.cumsum(draws([-1.0342, -0.4023], [0.7483], 20_000))
    found = list(arma.fitted(series, (2, 1, 1)).coefficients.values())
    np.testing.assert_allclose(found[:3], [-1.0342, -0.4023, 0.7483], atol=0.04)


def test_the_back_test_has_the_closed_form_errors_of_a_first_order_process():
    index = 0.7 + draws([0.8], [], 6000, spread=0.05)
    leads = np.array([1, 3, 12])
    found = arma.back_test(index, np.ones(len(index)), (1, 0, 0), list(leads), z=1.645)
    spread = 0.05 / np.sqrt(1 - 0.8**2)
    expected = [np.sqrt(1 - 0.8 ** (2 * leads)), np.sqrt(2 - 2 * 0.8**leads), np.ones(3)]
    np.testing.assert_allclose(found.rmse, spread * np.transpose(expected), rtol=0.06)
    np.testing.assert_allclose(found.coverage, 0.9, atol=0.03)


def scene_with(folder, ghi):
    ghi.rename("ghi").to_frame().assign(temp_air=ghi / 40).to_csv(
        folder / "w.csv", index_label="time"
    )
    return raysim.Scene(
        site=SITE,
        weather={"file": folder / "w.csv", "label": "middle"},
        arrays=[{"tilt": 30, "clearance": 1}],
        devices=[{"type": "topcon"}],
        accuracy={"target": 0.05},
    )


def test_nothing_after_the_origin_changes_a_forecast(tmp_path, cli):
    clear = pvlib.location.Location(**SITE, altitude=0).get_clearsky(TIMES).ghi
    ghi = clear * np.clip(0.6 + draws([0.9], [], len(TIMES), 0.08), 0.05, 1.1)
    asked = {"origin": "2021-05-20 10:00", "horizon": "3h", "order": (1, 0, 0)}
    found = raysim.forecast(scene_with(tmp_path, ghi), **asked)
    later = ghi.where(TIMES < "2021-05-20 10:00-05:00", ghi / 2)
    assert raysim.forecast(scene_with(tmp_path, later), **asked).identical(found)

    assert str(found.time.values[0]).startswith("2021-05-20T15:30")
    assert (found.power_ac.diff("estimate") > 0).all()
    last, ahead = (ghi / clear)["2021-05-20 09:30"], clear["2021-05-20 10:30"]
    assert found.ghi[1, 0] == pytest.approx((0.6 + 0.9 * (last - 0.6)) * ahead, rel=0.04)

    scene_with(tmp_path, ghi).save(tmp_path / "s.toml")
    words = "operate forecast s.toml --step 1d --horizon 2d --order 1,0,0 -o f.png -o f.csv"
    assert "Persistence" in cli(*words.split()).out
    assert len(pd.read_csv(tmp_path / "f.csv")) == 6


def test_on_nrels_year_there_is_no_skill_beyond_six_hours():
    weather = {"label": "start", "columns": {"time": "interval_start"}}
    scene = raysim.Scene(
        site={"latitude": 39.74, "longitude": -105.174, "altitude": 1829},
        weather=weather | {"file": shared("field/nrel_best_hourly.csv")},
        sensors=[{"name": "up", "position": [0, 0, 1], "normal": [0, 0, 1]}],
    )
    found = raysim.forecast(scene, horizon="24h", accuracy=0.1)
    expected = [[98, 147, 170, 175], [103, 177, 242, 228], [176] * 4]
    np.testing.assert_allclose(found.rmse.T, expected, rtol=0.05)
    assert "does not win at 1d" in repr(raysim.summary(found)).replace("6h, ", "")


@pytest.mark.parametrize(
    ("header", "scale"), [("cloud_cover (oktas)", 1), ("cloud_cover (%)", 12.5)]
)
def test_cloud_cover_alone_gives_ghi_by_equation_14(header, scale):
    frame = pd.DataFrame({header: scale * np.array([0.0, 4, 8])}, TIMES[11:14])
    scene = raysim.Scene(site=SITE, weather={"label": "middle"})
    with pytest.warns(raysim.InputWarning, match="estimated from its cloud_cover"):
        weather = load_weather(scene, frame)
    clear = pvlib.location.Location(**SITE, altitude=0).get_clearsky(frame.index).ghi
    np.testing.assert_allclose(weather.ghi / clear, [1, 0.929, 0.25], rtol=0.005)
    assert load_weather(scene, frame.assign(ghi=300.0)).ghi == pytest.approx(300)


@pytest.mark.parametrize("values", [[0.0, 4, 10], [0.0, 2, 8], [0.0, 99, 10]])
def test_cloud_cover_of_an_open_unit_is_refused(values):
    frame = pd.DataFrame({"cloud_cover": values}, TIMES[11:14])
    scene = raysim.Scene(site=SITE, weather={"label": "middle"})
    with pytest.raises(raysim.InputError, match=r"units\.cloud_cover"):
        load_weather(scene, frame)
    tenths = load_weather(scene.updated({"weather.units.cloud_cover": "tenths"}), frame)
    assert tenths.ghi[-1] / tenths.ghi[0] == pytest.approx(
        1 - 0.75 * (values[-1] / 10) ** 3.4, 0.06
    )
