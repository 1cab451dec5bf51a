"""The laws of ageing, against Kaaya and Ascencio-Vásquez's figures and closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad

import raysim
from helpers import DAY
from raysim.energy.ageing import ageing, years_to_80_percent


def system(degradation, years=25):
    return raysim.Scene(system={"degradation": degradation, "years": years}).system


@pytest.mark.parametrize(
    ("shape", "years", "gain"), [(1.2, 25, 5.00), (0.2, 25, -5.06), (1.2, 30, 3.9), (0.2, 30, -4.1)]
)
def test_kaayas_curves_end_where_the_line_does_but_yield_otherwise(shape, years, gain):
    curved = system({"model": "kaaya", "rate": 0.008, "shape": shape}, years)
    straight = system({"model": "linear", "rate": 0.008}, years)
    assert 100 * (ageing(curved).sum() / ageing(straight).sum() - 1) == pytest.approx(
        gain, abs=0.05
    )
    assert years_to_80_percent(curved) == pytest.approx(25, abs=0.001)
    assert years_to_80_percent(straight) == pytest.approx(25, abs=0.001)


def test_a_year_has_the_mean_of_its_model():
    compound = system({"model": "compound", "rate": 0.1}, 3)
    means = [quad(lambda age: 0.9**age, year, year + 1)[0] for year in range(3)]
    np.testing.assert_allclose(ageing(compound), means, rtol=1e-6)
    assert years_to_80_percent(compound) == pytest.approx(np.log(0.8) / np.log(0.9), abs=1e-4)
    assert ageing(system({"model": "linear", "rate": 0.2}))[5:].max() == 0
    assert np.isnan(years_to_80_percent(system({"model": "kaaya", "rate": 0, "shape": 1})))


def test_a_device_ages_by_its_own_table_and_the_others_by_the_systems():
    dye = {"type": "dye_sensitised"}
    scene = raysim.Scene(
        weather=DAY,
        arrays=[{"tilt": 90, "azimuth": 0, "clearance": 1}],
        devices=[
            dye | {"name": "aged", "degradation": {"by_year": [0.915, 0.83, 0.83]}},
            dye | {"name": "unaged", "degradation": {"by_year": [1]}},
            dye | {"name": "own rate", "degradation": 0.1},
            {"type": "perc", "bifaciality": 0},
        ],
        system={"wiring": 0, "years": 5},
        output={"modules": "none"},
    )
    result = raysim.simulate(scene, accuracy=0.05)
    aged, unaged, own_rate, _ = result.energy_dc_by_operating_year.values.T
    # Like devices differ by the rounding of two sums over the bands, in single precision.
    rounding = 2 * result.sizes["band"] * 2.0**-24
    np.testing.assert_allclose(aged / unaged, [0.915, 0.83, 0.83, 0.83, 0.83], rtol=rounding)
    np.testing.assert_allclose(own_rate / unaged, 0.99 * 0.9 ** np.arange(5), rtol=rounding)
    assert np.isnan(result.years_to_80_percent[0])
    assert result.specific_yield[0] > result.specific_yield[3]  # on a north wall, even as it ages


@pytest.mark.parametrize(
    "table", [{}, {"model": "linear"}, {"model": "kaaya", "rate": 0.01}, {"by_year": [83]}]
)
def test_half_a_law_is_refused(table):
    with pytest.raises(raysim.InputError, match=r"system\.degradation"):
        system(table)
