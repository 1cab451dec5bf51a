"""A load that follows the plant, and the chapter's plant under control."""

import json

import numpy as np
import pandas as pd
import pytest

import raysim
from helpers import SITE
from raysim.operation import desalination
from raysim.operation.desalination import UNCERTAINTY, A
from raysim.operation.load import running


def errors(uncertainty):
    found = desalination.respond(np.linspace(0, 15, 1501), lambda _: 1.0, lambda _: uncertainty)
    return 100 * found.peak_error(found.open_loop), 100 * found.peak_error(found.controlled)


def test_the_plant_has_the_chapters_poles():
    poles = sorted(np.linalg.eigvals(A), key=lambda pole: (pole.real, pole.imag))
    expected = [-2.115 - 1.838j, -2.115 + 1.838j, -1.25 - 1.479j, -1.25 + 1.479j]
    np.testing.assert_allclose(poles, expected, atol=0.001)


@pytest.mark.parametrize(
    ("share", "without", "claimed"), [(0.1, 14, 3), (0.2, 32, 5), (0.4, 82, 8)]
)
def test_the_law_keeps_the_flow_within_the_chapters_bounds(share, without, claimed):
    open_loop, controlled = errors(-share * A)
    assert open_loop[0] == pytest.approx(without, abs=1)
    assert controlled[0] < 0.1 * claimed


def test_the_law_takes_out_the_printed_uncertainty():
    open_loop, controlled = errors(UNCERTAINTY)
    np.testing.assert_allclose(open_loop, [29, 49], atol=1)
    assert controlled.max() < 1


def test_a_load_stays_off_for_its_restart_time():
    enough = np.array([1, 1, 0, 1, 0, 1, 1, 1, 0, 0, 0, 0, 1], bool)
    assert running(enough, 0).tolist() == enough.tolist()
    assert running(enough, 4).astype(int).tolist() == [1, 1, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 1]


def test_the_totals_are_those_of_the_runs_steps(cli, tmp_path):
    """Of every ten minutes, three are dull, three fair and four bright. One dull one is missing."""
    times = pd.date_range("2021-06-01 11:00", periods=80, freq="min", tz="-05:00")
    dhi = np.resize(np.repeat([50.0, 500, 900], [3, 3, 4]), 80)
    weather = pd.DataFrame({"dni": 0.0, "dhi": dhi, "temp_air": 20.0}, times).drop(times[1])
    scene = raysim.Scene(
        site=SITE,
        weather={"label": "start"},
        arrays=[{"tilt": 0, "clearance": 1}],
        devices=[{"type": "perc", "bifaciality": 0}],
        output={"modules": "none"},
    )
    result = raysim.simulate(scene, weather=weather, accuracy=0.05, output=tmp_path / "r.h5")
    kilowatts = result.power_ac.values[:, 0] / 1000
    used = (kilowatts[weather.dhi == 500].sum() + 32 * 0.25) / 60
    words = "operate load r.h5 --rated 0.25 --minimum 0.1 --kwh-per-m3 4 --control --json -o l.png"
    found = json.loads(cli(*words.split()).out)
    assert (found["starts"], found["hours_run"]) == (8, pytest.approx(56 / 60))
    assert found["water"] == pytest.approx(used / 4)
    assert found["energy_spilled"] == pytest.approx(result.energy_ac.item() - used, rel=1e-4)
    assert max(found["controlled_error"]) < 0.01 < min(found["open_loop_error"])
    with pytest.raises(raysim.InputError, match="minimum from 0 up to that"):
        raysim.follow_load(result, rated=1, minimum=2)


def test_a_table_never_replaces_the_weather_that_its_run_was_made_from(tmp_path, cli):
    weather = "time,ghi\n2021-06-01 11:30-05:00,700\n2021-06-01 12:30-05:00,720\n"
    (tmp_path / "m.csv").write_text(weather)
    scene = raysim.Scene(
        site={"latitude": 36, "longitude": -80},
        weather={"file": tmp_path / "m.csv", "label": "middle"},
        arrays=[{"tilt": 30, "clearance": 1}],
        devices=[{"type": "perc"}],
    )
    raysim.simulate(scene, accuracy=0.05, output=tmp_path / "m.h5")
    for words in ("operate load m.h5 --rated 1 --minimum 0", "export m.h5"):
        assert "made from a file of this name" in cli(*words.split(), "-o", "m.csv").err
    assert (tmp_path / "m.csv").read_text() == weather
