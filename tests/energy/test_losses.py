"""Each stage of the loss table, and the figures that follow from it, against pvlib."""

from itertools import combinations

import numpy as np
import pvlib
import pytest

import raysim
from helpers import BLACK, SITE, instants
from results.known import TARGET, Answer, assert_answer, plant, simulate

pytestmark = pytest.mark.xdist_group("known answers")  # so that the plant is traced once

STAGES = [
    "global horizontal",
    "tilt, shade and reflection on the front",
    "light on the rear",
    "angle of incidence",
    "soiling",
    "bifaciality",
    "spectrum",
    "light level and current matching",
    "temperature",
    "mismatch",
    "first-year degradation",
    "wiring",
    "inverter",
    "clipping",
]
# The standard error of a total over the plant is under the target. The rest is for raysim's taking
# a curve's peak from among its points, which is good to about 0.01%.
TOLERANCE = 4 * TARGET


def known(name):
    return plant.answers()[name].values


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_keeps_what_pvlib_keeps(stage):
    found = plant.result().sel(stage=stage)
    place = STAGES.index(stage)
    assert_answer(found.stage_factor, Answer(known("stage_factor")[place], TOLERANCE))
    assert_answer(found.stage_yield, Answer(known("stage_yield")[place], TOLERANCE))


def test_the_plant_could_not_hide_a_stage_left_out_or_taken_for_another():
    """The first factor is 1, so the others differ from that too. Mismatch has a test of its own."""
    factors = dict(zip(STAGES, known("stage_factor"), strict=True))
    del factors["mismatch"]
    for first, second in combinations(factors, 2):
        assert np.abs(factors[first] - factors[second]).max() > TOLERANCE, (first, second)


@pytest.mark.parametrize(
    "name",
    [
        "energy_by_operating_year",
        "performance_ratio",
        "performance_ratio_corrected",
        "performance_ratio_bifacial",
    ],
)
def test_a_figure_of_merit_is_that_of_pvlibs_chain(name):
    assert_answer(plant.result()[name], Answer(known(name), TOLERANCE))


def test_bifacial_gain_is_over_pvlibs_chain_for_a_monofacial_and_so_cooler_module():
    assert_answer(1 + plant.result().bifacial_gain, Answer(1 + known("bifacial_gain"), TOLERANCE))


@pytest.mark.parametrize("passed", [0.8, 0.2], ids=["held back", "bypassed"])
def test_mismatch_is_what_a_string_loses_to_a_module_under_a_tinted_sheet(passed):
    """Two flat modules in series under a sun at the zenith, each of them evenly lit."""
    device = {"cec": plant.DEVICES[0]["cec"], "bifaciality": 0}
    scene = raysim.Scene(
        site=SITE,
        weather={"label": "middle", "step": 60},
        spectrum={"model": "am1.5g"},
        ground={"albedo": 0},
        materials=BLACK["materials"] | {"tinted": {"transmittance": passed}},
        module=BLACK["module"],
        arrays=[{"columns": 2, "tilt": 0, "clearance": 1}],
        objects=[{"box": [4, 4, 0], "position": [2, 0, 2], "material": "tinted"}],
        devices=[device],
        system={"soiling": 0, "temperature": {"model": "noct", "noct": 45}},
    )
    result = simulate(scene, instants((900, 0, 0, 180), temp_air=15))

    irradiance = 900 * np.array([1, passed])
    diodes = plant.diode(device, irradiance, pvlib.temperature.ross(irradiance, 15, noct=45))
    currents = np.linspace(0, 10, 5001)[:, None]
    three_bypass_diodes = 3 * -0.5  # V
    volts = np.maximum(pvlib.pvsystem.v_from_i(currents, *diodes), three_bypass_diodes)
    watts = currents * volts  # [current, module]
    in_series = watts.sum(axis=1).max()
    each_at_its_peak = watts.max(axis=0).sum()

    found = result.stage_factor.sel(stage="mismatch").item()
    assert found == pytest.approx(in_series / each_at_its_peak, rel=TOLERANCE)
    assert found < 0.97
