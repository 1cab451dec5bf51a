"""Every stated error of a result against the real scatter over seeds, and what it cost."""

import numpy as np
import pytest

import raysim
from helpers import SHED, mounted
from raysim.results.variables import VARIABLES
from results.known import daylight, simulate, years
from results.known.scatter import SEEDS, assert_honest

pytestmark = pytest.mark.xdist_group("seeds")  # so that the seeds are traced once

OF_A_YEAR = ("mean_year", "lifetime", "lcoe", "net_present_value")  # which have tests of their own
ERRORS = [name for name in VARIABLES if name.endswith("_error") and not name.startswith(OF_A_YEAR)]
TARGET = 0.03
# The plant is far from 1 kW, so that energy is not yield. Its inverter never clips, which would
# hide the noise of the light.
SCENE = raysim.Scene(
    site=daylight.SITE,
    weather=daylight.TABLES["weather"],
    sky={"model": "isotropic"},
    spectrum={"model": "am1.5g"},
    ground={"albedo": 0.4},
    module={"cells": {"columns": 3, "rows": 1}},
    arrays=[SHED | {"azimuth": 0}],
    sensors=[mounted("rear", [0.2, 0.8]), mounted("front", 0.1)],
    devices=[{"type": "topcon"}],
    system={"inverter": {"dc_ac_ratio": 0.7}, "grid": {"availability": 0.5, "limit": 8}},
    map={"size": [2, 4], "resolution": 2},
    output={"cells": True, "every_module": True, "bands": False},
)
# Every third hour keeps this quick, and leaves January with several times December's light.
WEATHER = daylight.whole_weather()[2::6].drop(["2021-12-31 10:00+10:00", "2021-12-31 13:00+10:00"])


@pytest.fixture(scope="module")
def results():
    return [simulate(SCENE, WEATHER, TARGET, seed) for seed in SEEDS]


@pytest.mark.parametrize("name", ERRORS)
def test_a_stated_error_is_the_scatter_over_seeds(results, name):
    assert name in results[0], f"{name} has no test of its value: make SCENE call for it"
    values = np.array([result[name.removesuffix("_error")] for result in results])
    errors = np.array([result[name] for result in results])
    if "month" not in VARIABLES[name].dims:
        assert_honest(values, errors)
        return
    january, *dark_months, december = range(12)
    assert_honest(values[:, january], errors[:, january])
    assert_honest(values[:, december], errors[:, december])
    assert not errors[:, dark_months].any()


def test_energy_and_yield_have_the_same_relative_error(results):
    result = results[0]
    np.testing.assert_allclose(
        result.energy_ac_error / result.energy_ac,
        result.specific_yield_error / result.specific_yield,
    )


def test_moneys_errors_are_those_of_the_energy():
    result = years.result().isel(device=0)
    relative = (result.mean_year_energy_grid_error / result.mean_year_energy_grid).item()
    assert result.lcoe_error / result.lcoe == pytest.approx(relative, rel=0.01)
    income = years.COSTS["energy_price"] * years.discounted(
        result.mean_year_energy_grid_by_operating_year.values
    )
    assert result.net_present_value_error == pytest.approx(relative * income, rel=0.01)


def test_a_mean_years_errors_are_those_of_one_such_year():
    """The years are alike, and so are their errors, since they share their paths."""
    result = years.result()
    relative = (result.specific_yield_error / result.specific_yield).item()
    assert relative > 0
    for name in ("mean_year_energy", "mean_year_yield", "lifetime_energy"):
        assert (result[f"{name}_error"] / result[name]).item() == pytest.approx(relative, rel=0.1)
    years_covered = result.energy_ac_error / result.mean_year_energy_error
    at_grid = result.energy_grid_error / result.mean_year_energy_grid_error
    assert at_grid.item() == pytest.approx(years_covered.item(), rel=0.1)


LIGHT_ONLY = SCENE.updated({"devices": [], "map": None, "output": {"bands": False}})


def test_achieved_error_is_the_worst_receivers_rms_over_readings_above_10_watts():
    result = simulate(LIGHT_ONLY, daylight.weather(), TARGET)
    worst = []
    for name in ("irradiance", "poa_front", "poa_rear", "plant_poa_front", "plant_poa_rear"):
        relative = result[f"{name}_error"] / result[name].where(result[name] > 10)
        worst.append(np.sqrt((relative**2).mean("time")).max().item())
    assert result.attrs["achieved_error"] == pytest.approx(max(worst), rel=1e-4)
    assert result.attrs["achieved_error"] <= TARGET


def test_achieved_error_of_totals_alone_is_the_worst_totals():
    result = simulate(LIGHT_ONLY.updated({"output.time_series": False}), WEATHER, TARGET)
    worst = [
        (result[f"{name}_error"] / result[name]).max().item()
        for name in (
            "insolation",
            "insolation_front",
            "insolation_rear",
            "plant_insolation_front",
            "plant_insolation_rear",
        )
    ]
    assert result.attrs["achieved_error"] == pytest.approx(max(worst), rel=1e-4)


def test_most_paths_is_the_lowest_cap_that_changes_nothing():
    def capped_at(paths):
        return simulate(LIGHT_ONLY.updated({"accuracy.max_paths": paths}), WEATHER, 0.003)

    free_run = capped_at(2**20)
    most = free_run.attrs["most_paths"]
    assert most < 2**20
    assert capped_at(most).equals(free_run)
    halved = capped_at(most // 2)
    assert halved.attrs["most_paths"] == most // 2
    assert any((halved[name] > free_run[name]).any() for name in ERRORS if name in halved)
