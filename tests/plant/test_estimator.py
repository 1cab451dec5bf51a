"""The estimator's parts: its sampling, what it keeps for later, and its audit."""

import json

import numpy as np
import pytest

import raysim
from helpers import SHED
from raysim.backends.choice import cpu_backend
from raysim.model.building import build_model
from raysim.plant import traced_level
from raysim.plant.draws import systematic
from raysim.plant.estimator import estimate_plant
from raysim.plant.expansion import Expansion
from raysim.plant.lighting import light_plant
from raysim.plant.noise import Noise
from raysim.plant.open_level import OpenLevel
from raysim.plant.outcome import outcome_of
from raysim.plant.replicates import REPLICATES, signs
from raysim.plant.shaded_level import WATTS, open_figures, shaded_level
from raysim.progress import Progress
from raysim.tracing.start import start_tracing
from raysim.weather.loading import load_weather

WINTER = raysim.Scene(
    weather={"start": "12-01", "end": "12-04"},
    arrays=[SHED | {"rows": 6, "pitch": 3.5}],
    objects=[{"box": [1, 6, 5], "position": [9, 0]}],
    devices=[{"type": "topcon"}],
    inverters=[{"arrays": [1], "count": 2, "dc_ac_ratio": 2}],
    output={"modules": "none"},
)


def tracing_of(scene):
    return start_tracing(build_model(scene, load_weather(scene)), cpu_backend(), Progress())


def test_over_all_its_starts_a_systematic_sample_weighs_each_item_once():
    rng = np.random.default_rng(0)
    groups = np.repeat([0, 1, 2], [9, 2, 30])
    sizes = rng.random(len(groups)) ** 3 + 0.05
    starts = (np.arange(4000) + 0.5) / 4000
    weights = [systematic(groups, sizes, np.array([3, 5, 4]), np.full(3, each)) for each in starts]
    np.testing.assert_allclose(np.mean(weights, axis=0), 1, rtol=0.02)


def test_the_replicates_signs_are_balanced_and_orthogonal():
    found = signs(REPLICATES - 1)
    assert not found.sum(axis=0).any()
    np.testing.assert_array_equal(found.T @ found, REPLICATES * np.eye(REPLICATES - 1))


def test_each_inverters_dc_is_kept_before_its_clipping():
    result = raysim.simulate(WINTER)
    with tracing_of(WINTER) as tracing:
        [estimate] = estimate_plant(tracing)
        dc = outcome_of(estimate, Noise(estimate)).inverter_dc
    assert (dc.max(axis=0) > 1100 * result.inverter_nominal_power.values[:, 0]).all()
    np.testing.assert_allclose(dc.sum(axis=1), result.power_dc[tracing.model.lit_steps, 0], 1e-5)


def test_a_runs_draws_can_be_weighed_again_for_another_albedo_and_soiling():
    other = WINTER.updated({"ground.albedo": 0.6, "system.soiling": 0.1})
    with tracing_of(WINTER) as tracing:
        [first] = estimate_plant(tracing)
    with tracing_of(other) as tracing:
        [afresh] = estimate_plant(tracing)
        [lighting] = light_plant(tracing, first.plant, takes_all=False)
        level = OpenLevel(tracing.model, first.plant, lighting)
        visits = np.arange(len(first.effort.steps))
        [found] = shaded_level(tracing, first.kernels, [(lighting, level)], first.effort, visits)
    np.testing.assert_allclose(
        found.sample.modules.sum(), first.findings.sample.modules.sum(), 1e-5
    )
    hours = tracing.model.step_weights
    opened = open_figures(level, first.effort.steps)
    again = Expansion(opened, first.plant.domain_modules, hours, found.sample).estimate()
    expected = afresh.expansion.estimate()[..., WATTS].sum()
    assert again[..., WATTS].sum() == pytest.approx(expected, rel=0.003)
    assert first.figures[..., WATTS].sum() != pytest.approx(expected, rel=0.01)


# Over a white roof the light on the rear is far less even at any moment than in the mean.
WHITE_ROOF = raysim.Scene(
    weather={"start": "06-01", "end": "06-30"},
    ground={"albedo": 0.8},
    arrays=[SHED | {"columns": 6, "tilt": 15, "pitch": 3.2, "clearance": 0.25}],
    devices=[{"type": "heterojunction"}],
    system={"inverter": {"dc_ac_ratio": 0.8}},
    accuracy={"target": 0.03},
    output={"modules": "none"},
)


def test_an_audit_has_the_runs_own_yield_and_finds_it_right(cli, tmp_path):
    WHITE_ROOF.save(tmp_path / "roof.toml")
    found = json.loads(cli("audit", tmp_path / "roof.toml", "--json").out)
    [specific_yield] = found["specific_yield"]
    assert specific_yield == pytest.approx(raysim.simulate(WHITE_ROOF).specific_yield.item())
    error = np.hypot(found["difference_error"][0], found["specific_yield_error"][0])
    assert abs(found["difference"][0]) < 3 * error < 0.01 * specific_yield
    assert found["warnings"] == []


def test_an_audit_finds_what_a_run_leaves_out_and_warns(monkeypatch):
    right = raysim.simulate(WHITE_ROOF).specific_yield.item()
    monkeypatch.setattr(traced_level, "_differences", lambda *_: 0)
    with pytest.warns(raysim.InputWarning, match="too high, which its stated error does not"):
        found = raysim.audit(WHITE_ROOF)
    assert found.specific_yield.item() > 1.005 * right
    assert found.traced_yield.item() == pytest.approx(right, abs=4 * found.difference_error.item())
    assert "Run less traced" in raysim.summary(found)["Yield"]


def test_an_audit_needs_a_yield():
    with pytest.raises(raysim.InputError, match="no yield to audit"):
        raysim.audit(raysim.Scene(arrays=[SHED]))
