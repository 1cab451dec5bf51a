"""The fits to a plant's power, on power that was made by them and on a real plant's."""

import json

import numpy as np
import pandas as pd
import pytest

import raysim
from helpers import shared
from raysim.studies.power_fit import equation_14, equation_15

CHAPTER = (283, 0.0255, -0.03016)
ALONE = {"output": {"modules": "none", "bands": False}, "spectrum": {"model": "am1.5g"}}


def test_the_equations_give_the_chapters_watts():
    light = np.array([200.0, 500, 1000])
    np.testing.assert_allclose(equation_14(light, *CHAPTER), [49.9, 136.9, 283.0], atol=0.05)
    by_15 = equation_15(light, 0.2802, -8.985e-7, -0.0111)
    np.testing.assert_allclose(by_15, [50.3, 137.2, 279.3], atol=0.05)


def test_equation_14_comes_back_from_a_logger_in_kilowatt_hours(tmp_path, cli):
    scene = raysim.Scene(
        weather={"start": "06-01", "end": "06-12"},
        arrays=[{"tilt": 30, "clearance": 1}],
        devices=[{"type": "topcon"}],
        **ALONE,
    )
    result = raysim.simulate(scene, accuracy=0.05, output=tmp_path / "r.h5")
    steps = raysim.time_series(result)
    light = (steps.array_transmitted_front + 0.8 * steps.array_transmitted_rear).clip(lower=1)
    watts = equation_14(light.to_numpy(), *CHAPTER) * (1 - 0.003246 * (steps.cell_temperature - 25))
    (watts / 1000).rename("Yield (kWh)").to_csv(tmp_path / "m.csv")
    words = "fit power r.h5 m.csv --label middle --column power_ac=Yield --json -o p.png"
    found = json.loads(cli(*words.split()).out)
    np.testing.assert_allclose(found["coefficient"][1:4], CHAPTER, rtol=0.001)
    assert found["nrmse"][1] < 1e-4 < found["nrmse"][2] < 0.01
    assert "trend" not in found

    # A logger's error code, and an inverter that trips on every other morning.
    broken = 0.9 * steps.power_ac
    broken.iloc[36] = 65535
    broken[(broken.index.day % 2 == 1) & (broken.index.hour >= 10)] = 0
    broken.to_csv(tmp_path / "m.csv")
    with pytest.warns(raysim.InputWarning, match="far beyond|outage") as warned:
        found = raysim.fit_power(result, tmp_path / "m.csv", label="middle")
    assert len(warned) == 2
    assert found.coefficient.sel(term="scale") == pytest.approx(0.9)

    (np.nan * broken).to_csv(tmp_path / "m.csv")
    with pytest.raises(raysim.InputError, match="no value of power_ac"):
        raysim.fit_power(result, tmp_path / "m.csv", label="middle")


def test_on_pvdaq_50_a_scale_holds_and_only_an_injected_trend_shows(tmp_path):
    path = shared("series/pvdaq50_2011_2013_hourly.csv")
    scene = raysim.Scene(
        site={"latitude": 39.742, "longitude": -105.173},
        weather={"file": path, "label": "start"},
        arrays=[{"tilt": 45, "azimuth": 158, "clearance": 1, "columns": 7}],
        devices=[{"type": "perc", "bifaciality": 0}],
        **ALONE,
    )
    result = raysim.simulate(scene, accuracy=0.05)
    found = raysim.fit_power(result, path, label="start")
    assert "not significant" in repr(raysim.summary(found))

    measured = pd.read_csv(path, index_col=0).power_ac
    (measured * (1 - 0.01 * np.arange(len(measured)) / 8766)).to_csv(tmp_path / "aged.csv")
    aged = raysim.fit_power(result, tmp_path / "aged.csv", label="start")
    assert aged.trend - found.trend == pytest.approx(-0.01, abs=0.0015)

    measured["2012":].to_csv(tmp_path / "later.csv")
    later = raysim.fit_power(result, tmp_path / "later.csv", label="start", split="2013-01-01")
    assert abs(later.nmbe.sel(model="scale")) < 0.02
