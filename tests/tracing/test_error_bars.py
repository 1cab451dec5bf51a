import numpy as np
import pandas as pd
import pytest
from numba import config

import raysim
from helpers import (
    DAY,
    REFERENCE,
    SHED,
    SITE,
    TRACKER,
    assert_agree,
    instants,
    mounted,
    thorough,
    trace,
    trace_at_resolution,
)
from raysim.backends import cpu
from raysim.tracing import series
from raysim.tracing.plan import Resolution
from raysim.verification import parity_scene
from raysim.weather.loading import load_weather

PLANT = {"arrays": [SHED], "sensors": [mounted("rear", [0.1, 0.5, 0.9]), mounted("front", 0.05)]}


def scatter_over_error(results, name):
    values, errors = (
        np.array([result[key].values for result in results]) for key in (name, f"{name}_error")
    )
    counts = (values.mean(axis=0) > 10 * ("insolation" not in name)) & (
        errors.mean(axis=0) > 1e-5 * values.mean(axis=0)
    )
    return np.sqrt(np.mean(values.var(axis=0, ddof=1)[counts] / np.mean(errors**2, axis=0)[counts]))


@pytest.mark.parametrize("period", [DAY, thorough({"end": "04-30"})])
def test_scatter_over_twenty_seeds_matches_the_stated_error(period):
    scene = raysim.Scene(
        weather=period, spectrum={"model": "am1.5g"}, output={"bands": False}, **PLANT
    )
    results = [raysim.simulate(scene, seed=seed, accuracy=0.02) for seed in range(20)]
    for name in ("irradiance", "insolation", "poa_rear", "poa_front", "insolation_rear"):
        assert 0.7 < scatter_over_error(results, name) < 1.4, name


@pytest.mark.thorough
def test_totals_with_no_time_axis_are_honest_and_agree_with_the_series():
    tables = {
        "weather": {"start": "05-15", "end": "06-15"},
        "ground": {"albedo": "green_grass"},
        "sky": {"model": "perez"},
    }
    scene = raysim.Scene(
        arrays=[TRACKER | {"rows": 5, "columns": 26}],
        output={"modules": "all", "time_series": False},
        **tables,
    )
    results = [raysim.simulate(scene, seed=seed, accuracy=0.02) for seed in range(8)]
    series_run = raysim.simulate(
        scene.updated({"output": {"modules": [{"row": 3, "column": c} for c in (1, 9, 13, 18)]}}),
        accuracy=0.005,
    )
    for side in ("insolation_front", "insolation_rear"):
        assert 0.7 < scatter_over_error(results, side) < 1.4
        assert (results[0][f"{side}_error"] <= 0.02 * results[0][side]).all()
        found = np.mean([result[side].values[52 + np.array([0, 8, 12, 17])] for result in results])
        assert found == pytest.approx(series_run[side].mean().item(), rel=0.008)


def rms_deviation(values, converged):
    counts = converged > 10
    return np.sqrt(
        np.sum(np.where(counts, values / np.maximum(converged, 10) - 1, 0) ** 2, axis=0)
        / counts.sum(axis=0)
    )


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"arrays.0.tilt": 90, "arrays.0.azimuth": 90},
        {"arrays.0.clearance": 0.1, "objects": [{"box": [1, 8, 3], "position": [2.5, 6]}]},
        thorough({"arrays": [TRACKER | {"columns": 40, "torque_tube": {}}]}),
    ],
    ids=["sheds", "vertical", "low beside a wall", "trackers"],
)
def test_hourly_readings_are_within_the_target_of_a_run_that_interpolates_nothing(changes):
    """The converged run takes 400 random hours, each with its own sun and pose, and four times the
    patches.

    A few low suns rule the RMS, so it scatters by 0.15 of the target from seed to seed, about a
    mean of 0.9 with the converged run's own noise. It is taken over two seeds.
    """
    scene = raysim.load_scene(
        REFERENCE / "annual_sheds.toml",
        overrides={"sensors": [mounted("rear", [0.025, 0.3, 0.8]), mounted("front", 0.025)]}
        | {"accuracy.moving_sun": "none"}  # as at those instants
        | changes,
    )
    year = load_weather(scene)
    hours = np.sort(
        np.random.default_rng(0).choice(np.flatnonzero(year.ghi > 0), 400, replace=False)
    )
    sample = pd.DataFrame(
        {
            "dni": year.dni,
            "dhi": year.dhi,
            "solar_zenith": year.zenith,
            "solar_azimuth": year.azimuth,
        },
        year.timeline.utc,
    ).iloc[hours]
    exact = scene.updated(
        {"site": SITE, "weather.label": "instant", "accuracy": {"target": 0.004, "seed": 5}}
    )
    converged = trace_at_resolution(exact, Resolution(0, 0, 3.5), sample)["irradiance"]
    found = [raysim.simulate(scene, seed=seed).irradiance.values[hours] for seed in (0, 1)]
    deviation = rms_deviation(np.vstack(found), np.vstack([converged] * 2))
    print(deviation)
    assert deviation.max() <= 1.2 * 0.01


def test_a_tighter_target_lowers_the_error_and_is_met():
    weather = instants((800, 100, 30, 170), (300, 200, 70, 260))
    for target in (0.01, 0.002):
        result = trace(weather, target, **PLANT)
        relative = np.sqrt(((result.irradiance_error / result.irradiance) ** 2).mean("time"))
        assert target / 3 < relative.max() <= target


def test_a_target_beyond_the_cap_warns_and_keeps_the_honest_error():
    with pytest.warns(raysim.InputWarning, match="not met .* cap of 1,024 paths"):
        result = raysim.simulate(
            raysim.Scene(weather=DAY, accuracy={"target": 1e-5, "max_paths": 1024}, **PLANT)
        )
    assert result.attrs["most_paths"] == 1024
    assert result.attrs["achieved_error"] > 0.003
    assert "not met" in result.attrs["warnings"]


def test_the_same_seed_gives_the_same_numbers_on_any_threads_and_chunks(monkeypatch):
    scene = raysim.Scene(weather={"end": "02-20"}, ground={"albedo": "sand"}, **PLANT)
    first = raysim.simulate(scene, seed=3)
    monkeypatch.setattr(config, "NUMBA_NUM_THREADS", 1)
    assert raysim.simulate(scene, seed=3).equals(first)
    assert not raysim.simulate(scene, seed=4).irradiance.equals(first.irradiance)
    monkeypatch.setattr(series, "STEPS_AT_ONCE", 301)
    monkeypatch.setattr(cpu.CpuTracer, "memory", lambda _: 1)
    chunked = raysim.simulate(scene, seed=3)
    for name in ("irradiance", "poa_rear", "poa_front"):
        np.testing.assert_allclose(chunked[name], first[name], rtol=1e-5)


@pytest.mark.parametrize(
    "array",
    [
        {},
        thorough(
            {
                "arrays.0.tracker": {"type": "two-axis"},
                "arrays.0.pitch": 5,
                "ground.terrain": None,
                "ground.slope": {"tilt": 5, "azimuth": 100},
            }
        ),
    ],
)
def test_cpu_and_numpy_agree_within_their_errors(array):
    scene = parity_scene().updated({"accuracy": {"target": 0.01}, "devices": []} | array)
    first, second = (raysim.simulate(scene, backend=backend) for backend in ("cpu", "numpy"))
    for name in ("irradiance", "poa_front", "poa_rear", "map_insolation"):
        assert_agree(first, second, name)
    np.testing.assert_allclose(first.band_insolation, second.band_insolation, rtol=0.03)
    np.testing.assert_allclose(first.reading_total, second.reading_total, rtol=0.03)
