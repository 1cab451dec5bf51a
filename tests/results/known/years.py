"""Two and a half years that are all alike, of one module under an overcast sky.

Each month has its own light, so a mean that counted the first half year three times would show.
"""

from functools import cache

import numpy as np
import pandas as pd

import raysim

from . import Answer, daylight, plant, simulate, traced

DEVICE = plant.DEVICES[0] | {"bifaciality": 0}
SYSTEM = {"soiling": 0, "wiring": 0, "first_year_loss": 0, "degradation": 0.1, "years": 3}
SYSTEM |= {"grid": {"night_consumption": 0.001, "availability": [0.5, *[0.9] * 11]}}
COSTS = {"per_kwp": 100, "per_kw_ac": 24, "fixed": 5, "yearly_per_kwp": 10}
COSTS |= {"discount_rate": 0.25, "energy_price": 1.2}
STARTS = pd.date_range("2021-01-01", "2023-07-01", freq="h", tz="UTC", inclusive="left")
SCENE = raysim.Scene(
    site={"latitude": 0, "longitude": 0},
    weather={"label": "start"},
    sky={"model": "isotropic"},
    spectrum={"model": "am1.5g"},
    arrays=[{"tilt": 30, "clearance": daylight.ALOFT}],
    devices=[DEVICE],
    system=SYSTEM,
    costs=COSTS,
    output={"modules": "none", "time_series": False},
)


def weather():
    is_day = STARTS.hour == 11
    return pd.DataFrame({"dni": 0.0, "dhi": is_day * (700.0 - 50 * STARTS.month)}, STARTS)


@cache
def result():
    return simulate(SCENE, weather(), accuracy=0.002)


def discounted(by_year):
    return by_year @ [0.8, 0.64, 0.512]


def money(rated, energies):
    """For a plant of so many kW, with these kWh in its three years."""
    items = [100 * rated, 24 * rated / 1.2, 0, 0, 0, 5]
    surplus = 1.2 * energies - 10 * rated
    assert surplus[0] < sum(items) < surplus[:2].sum()
    return {
        "cost_item": Answer(["modules", "inverters", "land", "ground cover", "posts", "fixed"]),
        "item_investment": Answer(np.array(items)[:, None]),
        "investment": Answer([sum(items)]),
        "yearly_cost": Answer([10 * rated]),
        "lcoe": traced([(sum(items) + 1.952 * 10 * rated) / discounted(energies)]),
        "net_present_value": traced([discounted(surplus) - sum(items)]),
        "payback_years": traced([1 + (sum(items) - surplus[0]) / surplus[1]]),
    }


@cache
def answers():
    """The totals of one year are tested elsewhere, so here they are the answer."""
    one_year = simulate(SCENE, weather().loc["2021"], accuracy=0.002)
    assert np.ptp(one_year.monthly_energy.values) > 0.5 * one_year.monthly_energy.max()
    by_age = one_year.energy_grid_by_operating_year.values[:, 0]
    return money(one_year.rated_power.item(), by_age) | {
        "monthly_insolation_horizontal": Answer(
            weather().dhi.groupby(STARTS.month).sum().to_numpy() / 1000
        ),
        "mean_year_energy": traced(one_year.energy_ac),
        "lifetime_energy": traced(one_year.energy_by_operating_year.sum("operating_year")),
        "mean_year_yield": traced(one_year.specific_yield),
        "mean_year_energy_by_operating_year": traced(one_year.energy_by_operating_year),
        "mean_year_energy_grid": traced(one_year.energy_grid),
        "mean_year_energy_grid_by_operating_year": traced(one_year.energy_grid_by_operating_year),
        "year": Answer([2021, 2022, 2023]),
    }
