"""The laws of the albedo: traced, and fitted again."""

import tomllib

import numpy as np
import pytest

import raysim
from helpers import shared

LAWS = [
    {"model": "nkemdirim", "a0": 0.15, "b": 0.012},
    {"model": "beam-diffuse", "beam": 0.3, "diffuse": 0.18},
]


@pytest.mark.parametrize("brdf", ["lambertian", "vegetation"])
@pytest.mark.parametrize("law", LAWS, ids=lambda law: law["model"])
def test_an_albedometer_reads_the_law_and_its_log_gives_it_back(law, brdf, tmp_path, cli):
    scene = raysim.Scene(
        weather={"start": "06-01", "end": "06-06"},
        ground={"albedo": "green_grass", "scale_to": law, "brdf": brdf},
        sensors=[
            {"name": "ground", "position": [0, 0, 2], "normal": [0, 0, -1]},
        ],
        output={"bands": False},
    )
    steps = raysim.time_series(raysim.simulate(scene, accuracy=0.003))
    log = steps[["ghi", "dhi"]].assign(reflected=steps["irradiance:ground"])
    lit = steps[steps.ghi > 50]
    if law["model"] == "nkemdirim":
        expected = 0.15 * np.exp(0.012 * lit.solar_zenith.clip(upper=85))
    else:
        expected = 0.3 - 0.12 * lit.dhi / lit.ghi
    np.testing.assert_allclose(lit["irradiance:ground"] / lit.ghi, expected, rtol=0.015)

    log.to_csv(tmp_path / "log.csv")
    words = "fit albedo log.csv --latitude 36.1 --longitude -79.95 --label middle -o a.svg"
    out = cli(*words.split()).out
    lines = out[out.index("[ground]") : out.index("Wrote")]
    found = tomllib.loads(lines)["ground"]["scale_to"]
    assert found.pop("model") == law["model"]
    assert found == pytest.approx({key: law[key] for key in found}, rel=0.02)


def test_a_law_needs_its_own_two_values():
    with pytest.raises(raysim.InputError, match=r"ground\.scale_to.*takes a0 and b"):
        raysim.Scene(ground={"scale_to": {"model": "nkemdirim", "a0": 0.2, "beam": 0.2}})


def test_public_logs_give_the_figures_of_the_validation_page():
    nrel = raysim.fit_albedo(
        shared("field/nrel_best_hourly.csv"),
        latitude=39.74,
        longitude=-105.174,
        albedo_range=(0.05, 0.35),
        columns={"time": "interval_start", "reflected": "gri_cm22"},
        label="start",
    )
    assert nrel.a0 == pytest.approx(0.167, abs=0.005)
    assert nrel.b == pytest.approx(0.0038, abs=0.0004)
    np.testing.assert_allclose(nrel.rmse, [16.6, 16.4, 14.3, 12.2], atol=0.5)
    with pytest.warns(raysim.InputWarning, match="too short to hold any days out"):
        surfrad = raysim.fit_albedo(shared("weather/surfrad_1min.dat"))
    assert surfrad.b == pytest.approx(0.0117, abs=0.001)
