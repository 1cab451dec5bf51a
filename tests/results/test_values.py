"""Every variable of a result against an answer that was worked out without raysim."""

import numpy as np
import pvlib
import pytest

import raysim
from helpers import BLACK, SITE, free, instants
from raysim.results.variables import VARIABLES
from results.known import (
    Answer,
    assert_answer,
    daylight,
    ground_map,
    land,
    open_air,
    plant,
    shaded_cells,
    shaded_module,
    simulate,
    snow,
    terminals,
    traced,
    trackers,
    years,
)

pytestmark = pytest.mark.xdist_group("known answers")  # so that each scene is traced once

SCENES = [open_air, plant, trackers, shaded_module, shaded_cells, ground_map, land, years, snow]
SCENES += [terminals]
# test_errors.py takes the others.
VALUES = [name for name in VARIABLES if not name.endswith("_error")]


@pytest.mark.parametrize("name", VALUES)
def test_a_variable_has_its_known_value(name):
    scenes = [scene for scene in SCENES if name in scene.answers()]
    assert scenes, f"{name} has no test of its value: add its answer to a scene in results/known"
    for scene in scenes:
        assert_answer(scene.result()[name], scene.answers()[name])


def test_no_answer_goes_unused():
    for scene in SCENES:
        assert set(scene.answers()) <= set(VALUES)


def test_hours_are_covered_or_missing_from_the_first_row_to_the_last():
    """One half hour has no irradiance, and the 349 days from 16 January to 30 December no rows."""
    attrs = open_air.result().attrs
    assert attrs["covered_hours"] == 3 * 24 - 0.5
    assert attrs["missing_hours"] == 349 * 24 + 0.5


def test_a_beam_at_night_is_dropped_and_counted():
    weather = daylight.whole_weather()
    weather.loc["2021-12-31 01:00+10:00", "dni"] = 40
    scene = raysim.Scene(**daylight.TABLES, sensors=[free("up", [0, 0, 1])])
    result = simulate(scene, weather, accuracy=0.1)
    assert_answer(result.dni, Answer(daylight.whole_weather().dni))
    assert result.attrs["dropped_beam_kwh_m2"] == pytest.approx(40 * 0.5 / 1000)


def test_hills_hide_the_circumsolar_light_with_the_sun():
    """Hay and Davies put the share DNI / extraterrestrial of the diffuse light at the sun."""
    dni = 700
    dhi = 150
    hills = 20  # degrees high: above the first sun, and below the second
    weather = instants((dni, dhi, 75, 90), (dni, dhi, 65, 90))
    scene = raysim.Scene(
        **BLACK,
        site=SITE,
        weather={"label": "instant"},
        sky={"model": "haydavies"},
        ground={"albedo": 0, "horizon": {"elevations": [hills]}},
        arrays=[{"tilt": 0, "clearance": 1}],
        sensors=[free("up", [5, 0, 2])],
    )
    result = simulate(scene, weather)

    at_the_sun = dni / pvlib.irradiance.get_extra_radiation(weather.index.day_of_year.to_numpy())
    dome = dhi * (1 - at_the_sun) * np.cos(np.radians(hills)) ** 2
    from_the_sun = dni * np.cos(np.radians(65)) + dhi * at_the_sun[1]
    expected = traced([[dome[0]], [dome[1] + from_the_sun]])
    assert_answer(result.irradiance, expected)
    assert_answer(result.poa_front, expected)
