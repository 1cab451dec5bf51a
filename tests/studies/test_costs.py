"""What is invested, against quantities worked by hand, and the studies that go by it."""

import numpy as np
import pandas as pd
import pytest

import raysim
from raysim.energy.money import Outlay, levelised_cost, net_present_value, payback_years
from raysim.model.bill import investments
from raysim.model.survey import build_survey

ARRAY = {"rows": 2, "columns": 4, "tilt": 0, "pitch": 5, "clearance": 1.5}
PRICES = {"per_m2_land": 1, "per_m2_cover": 1, "per_m_post": 1, "discount_rate": 0.05}


def test_level_years_have_the_annuitys_figures():
    outlay = Outlay(investment=1000, yearly=20, discount_rate=0.07)
    annuity = (1 - 1.07**-25) / 0.07
    assert levelised_cost(outlay, np.full(25, 1500.0)) == pytest.approx(
        (1000 / annuity + 20) / 1500
    )
    assert net_present_value(outlay, np.full(25, 100.0)) == pytest.approx(80 * annuity - 1000)
    incomes = np.array([[100.0], [60], [59], [10]]).repeat(25, axis=1)
    np.testing.assert_allclose(payback_years(outlay, incomes), [12.5, 25, np.nan, np.nan])


@pytest.mark.parametrize(("width", "covered"), [(0, 4), (2, 16 + 3), (7, 48)])
def test_land_cover_and_posts_are_counted_once(width, covered):
    """Half of the patch's two metres by two lies between strips of 2 m, from y = -1.5 to 1.5."""
    ground = {
        "strips": [{"material": 0.7, "width": width}],
        "patches": [{"material": 0.5, "size": [2, 2], "position": [0, 1]}],
    }
    array = ARRAY | {"posts": {"spacing": 2}}
    survey = build_survey(raysim.Scene(arrays=[array], ground=ground, costs=PRICES), None)
    bill = investments(survey, 1, 1)
    assert (bill["land"], bill["ground cover"]) == pytest.approx((40, covered))
    assert bill["posts"] == pytest.approx(6 * 1.5, abs=0.01)


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    """A year with one overcast hour a day."""
    path = tmp_path_factory.mktemp("costs") / "year.csv"
    starts = pd.date_range("2021-01-01", periods=8760, freq="h", tz="UTC", name="time")
    light = 500.0 * (starts.hour == 11)
    pd.DataFrame({"dni": 0, "dhi": light, "temp_air": 20, "wind_speed": 1}, starts).to_csv(path)
    return raysim.Scene(
        site={"latitude": 0, "longitude": 0},
        weather={"file": path, "label": "start"},
        sky={"model": "isotropic"},
        spectrum={"model": "am1.5g"},
        ground={"strips": [{"material": 0.8, "width": 0}]},
        arrays=[ARRAY],
        devices=[{"type": "topcon"}],
        costs={"per_kwp": 500, "per_m2_cover": 0.1, "discount_rate": 0.05, "energy_price": 1},
        output={"modules": "none"},
        accuracy={"target": 0.03},
    )


def test_a_sweep_says_whether_strips_pay(scene):
    swept = raysim.sweep(scene, {"ground.strips.0.width": [0, 3], "costs.per_m2_cover": [0.1, 90]})
    change = swept.net_present_value_change.values[..., 0]
    assert change[1, 0] > 0 > change[1, 1]
    assert change[0, 1] == 0
    assert "LCOE (per kWh)" in raysim.summary(swept)["Cases"]
    assert "lcoe" in raysim.plot_result(swept)


def test_the_optimiser_finds_the_least_cost_and_marks_what_breaks_a_limit(scene):
    bounds = {"costs.fixed": (0, 4000)}
    found = raysim.optimise(scene, bounds, goal="lcoe", require=["investment>=3000"])
    assert found.investment[found.attrs["best_case"]].item() == pytest.approx(3000, rel=0.01)
    (axes,) = raysim.plot_result(found)["lcoe"].axes
    (crosses,) = (line for line in axes.lines if line.get_label() == "breaks a limit")
    assert len(crosses.get_xdata()) == (found.investment < 3000).sum() > 0

    tables = raysim.summary(found)
    goal, limit = tables["Search"].values[:, 1]
    assert goal == "the least levelised cost of the energy (lcoe)"
    assert limit.startswith("investment>=3000; the best case has 3,0")
    breaks = found.investment.values[:, 0] < 3000
    assert list(tables["Cases"]["Limits"] == "breaks investment>=3000") == list(breaks)
    assert list(raysim.export(found).broken_limits != "") == list(breaks)
    assert tables["Best case"]["Limits"].item() == "met"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weather.end": "2021-03-01"}, "need a whole year"),
        ({"devices": None, "output.modules": "centre"}, "has no energy"),
        ({"costs.energy_price": 60}, "for a kWh, not a MWh"),
        ({"costs.per_m_post": 9}, "no posts"),
        ({"costs.per_m2_cover": None}, "strips and patches cost nothing"),
    ],
)
def test_a_price_that_counts_for_nothing_is_warned_of(scene, changes, message):
    with pytest.warns(raysim.InputWarning, match=message):
        raysim.simulate(scene.updated(changes | {"output.time_series": False}))
