"""How coefficients flow out of a trace: each once, within their goal, in bounded memory."""

from contextlib import contextmanager

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import raysim
from helpers import SHED, mounted
from raysim.backends import cpu
from raysim.backends.choice import cpu_backend
from raysim.model.building import build_model
from raysim.progress import Progress
from raysim.results.file import CHUNK_STEPS
from raysim.tracing import series
from raysim.tracing.blocks import in_blocks
from raysim.tracing.convergence import Errors, PathCounts, converge, creep, leap
from raysim.tracing.start import start_tracing
from raysim.weather.loading import load_weather

SCENE = raysim.Scene(
    weather={"end": "03-01"},
    arrays=[SHED | {"pitch": 3}],
    sensors=[mounted("rear", [0.1, 0.5, 0.9])],
    accuracy={"target": 0.02},
)


@contextmanager
def tracing_of(scene):
    model = build_model(scene, load_weather(scene))
    with start_tracing(model, cpu_backend(), Progress()) as tracing:
        yield tracing


@pytest.fixture
def tightenings(monkeypatch):
    """A probe that is far too easily satisfied, and a count of the corrections."""
    monkeypatch.setattr(series, "_NOISE_SHARE", 10)
    counted = []
    original = series._all_tightened
    monkeypatch.setattr(series, "_all_tightened", lambda *a: counted.append(1) or original(*a))
    return counted


def test_every_step_of_every_receiver_comes_once_even_when_the_probe_misjudges(
    monkeypatch, tightenings
):
    monkeypatch.setattr(cpu.CpuTracer, "memory", lambda _: 1)
    with tracing_of(SCENE) as tracing:
        receivers = tracing.model.survey.sensors.receivers
        found = list(series.trace_series(tracing, receivers, series.Goal(0.006)))
    deliveries = np.zeros((len(tracing.model.hours), len(receivers)), int)
    for coefficients in found:
        deliveries[coefficients.span.steps, coefficients.receivers] += 1
    assert tightenings
    assert len(found) == 2 * 3
    assert (deliveries == 1).all()


def test_a_probe_that_misjudges_costs_no_accuracy(tightenings):
    result = raysim.simulate(SCENE, accuracy=0.006)
    relative = (result.irradiance_error / result.irradiance).where(result.irradiance > 10)
    assert tightenings
    assert np.sqrt((relative**2).mean("time")).max() <= 0.006


def test_a_series_too_long_to_hold_gives_the_same_readings_within_the_target(monkeypatch):
    held = raysim.simulate(SCENE)
    monkeypatch.setattr(series, "_MOST_STEPS_HELD", 300)
    monkeypatch.setattr(series, "_SAMPLED_STEPS", 300)
    streamed = raysim.simulate(SCENE)
    assert streamed.attrs["warnings"] == "[]"
    assert streamed.attrs["achieved_error"] <= 0.02
    for name in ("irradiance", "poa_front", "poa_rear"):
        # They share their first paths, so they differ by less than either's error.
        assert (abs(streamed[name] - held[name]) <= 4 * held[f"{name}_error"] + 1e-3).all()


def test_a_long_series_that_its_sample_misjudges_is_warned_of(monkeypatch, tightenings):
    monkeypatch.setattr(series, "_MOST_STEPS_HELD", 1)
    monkeypatch.setattr(series, "_SAMPLE_MARGIN", 100)
    with pytest.warns(raysim.InputWarning, match="not met .* the sample by which"):
        result = raysim.simulate(SCENE, accuracy=0.006)
    assert result.attrs["achieved_error"] > 0.006


def test_spans_start_on_the_files_chunks():
    assert series.STEPS_AT_ONCE % CHUNK_STEPS == 0


def test_blas_gets_its_threads_back_after_a_run_that_fails(monkeypatch):
    def threads():
        return {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()}

    def fail(*_):
        raise KeyboardInterrupt

    before = threads()
    monkeypatch.setattr(series, "_worst_errors", fail)
    with pytest.raises(KeyboardInterrupt):
        raysim.simulate(SCENE)
    assert before.items() <= threads().items()


def test_blocks_are_halved_until_they_fit():
    def work(block):
        if block.stop - block.start > 2:
            raise MemoryError
        return block.start, block.stop

    assert list(in_blocks(work, 5, 8, Progress())) == [(0, 2), (2, 4), (4, 5)]


def converged(of_scattered, of_beam, growth=leap, cap=10**6):
    """The paths for a goal of 1, where each error is that at one path and falls as the root."""

    def errors_with(paths, pending):
        return Errors(
            (np.array(of_scattered) / np.sqrt(paths.scattered))[pending],
            (np.array(of_beam) / np.sqrt(paths.beam))[pending],
        )

    ones = np.ones(len(of_beam), int)
    return converge(
        errors_with,
        PathCounts(ones, ones),
        1.0 * ones,
        growth=growth,
        most_scattered=cap,
        most_beam=cap,
    )


@pytest.mark.parametrize("growth", [leap, creep])
def test_convergence_meets_each_goal_without_many_paths_to_spare(growth):
    errors = np.geomspace(4, 300, 50)
    paths = converged(errors, 0 * errors, growth)
    assert (errors**2 <= paths.scattered).all()
    assert (paths.scattered <= 1.5 * errors**2).all()
    assert (paths.beam == 1).all()


def test_convergence_stops_at_the_cap():
    assert converged([100.0, 0.5], [0, 0], cap=50).scattered.tolist() == [50, 1]


def test_rounding_never_decides_that_scattered_light_needs_more_paths():
    """Only the beam misses its goal here, whatever the last bits of the other error are."""
    errors = np.linspace(0.3, 0.85, 1000)
    paths = converged(errors, np.full(1000, 3.0))
    assert (paths.scattered == 1).all()
    assert (np.hypot(errors, 3 / np.sqrt(paths.beam)) <= 1).all()
