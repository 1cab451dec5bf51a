"""Totals of very many modules by their guides, against the same modules each traced alone."""

import numpy as np
import pytest

import raysim
from helpers import SHED, thorough
from raysim.tracing import guides
from raysim_kernels import cpu

ROWS = SHED | {"rows": 16, "columns": 66, "pitch": 4, "clearance": 0.8}
SCENE = raysim.Scene(
    weather={"start": "03-01", "end": "03-04"},
    arrays=[ROWS],
    output={"modules": "all", "time_series": False},
    accuracy={"target": 0.02, "moving_sun": "free"},
)


def scores(found, truth, name):
    errors = np.hypot(found[f"{name}_error"], truth[f"{name}_error"])
    return ((found[name] - truth[name]) / errors).values


def test_guided_modules_get_their_own_light_for_far_fewer_rays(monkeypatch):
    scene = SCENE.updated(
        {
            "arrays": [ROWS | {"posts": {}}, SHED | {"rows": 1, "position": [0, -45]}],
            "objects": [{"box": [3, 1, 6], "position": [-10, 0], "material": "asphalt"}],
        }
    )
    rays = []
    add_paths = cpu.add_paths
    monkeypatch.setattr(cpu, "add_paths", lambda *given: rays.append(add_paths(*given)) or 0)
    guided = raysim.simulate(scene, backend="cpu")
    few = sum(rays)
    monkeypatch.setattr(guides, "_FEWEST_GUIDED", 10**9)
    alone = raysim.simulate(scene, backend="cpu", seed=1)
    assert few < 0.75 * (sum(rays) - few)
    assert guided.attrs["achieved_error"] <= 0.02
    for side in ("front", "rear"):
        name = f"insolation_{side}"
        assert np.sqrt(np.mean(scores(guided, alone, name) ** 2)) < 1.2
        assert np.abs(scores(guided, alone, name)).max() < 5
        in_bands = guided[f"{name}_bands"].sum("band")
        np.testing.assert_allclose(in_bands, guided[name], rtol=0.002)


@pytest.mark.thorough
def test_modules_whose_few_paths_could_miss_a_bright_patch_do_not_read_low():
    patch = {"material": 0.8, "size": [5, 5], "position": [12, 0]}
    scene = SCENE.updated({"ground": {"albedo": 0.15, "patches": [patch]}})
    near = [{"row": row, "column": column} for row in range(7, 11) for column in range(39, 53)]
    truth = raysim.simulate(scene.updated({"output.modules": near}), accuracy=0.005)
    assert truth.insolation_rear.max() > 2 * truth.insolation_rear.min()
    places = (truth.row.values - 1) * 66 + truth.column.values - 1
    for seed in range(4):
        found = raysim.simulate(scene, seed=seed).isel(module=places)
        assert np.abs(scores(found, truth, "insolation_rear")).max() < 4.5


@pytest.mark.parametrize("most_paths", [1000, thorough(2**20)])
def test_modules_on_hills_share_only_a_small_error(most_paths):
    """It is at most the root of two times the target, over the root of the 128 guides: 0.25%."""
    places = np.linspace(0, 1, 21)
    heights = 1.5 + 1.5 * np.sin(9 * places)[:, None] * np.cos(7 * places)
    scene = SCENE.updated(
        {
            "ground.terrain": {"heights": heights.tolist(), "spacing": 5},
            "arrays.0.sections": {"columns": 6},
            "accuracy.max_paths": most_paths,
        }
    )
    for seed in range(2):
        found = raysim.simulate(scene, seed=seed)
        mean = found.insolation_rear.mean() / found.plant_insolation_rear
        error = np.hypot(0.0025, found.plant_insolation_rear_error / found.plant_insolation_rear)
        assert abs(mean - 1) < 3 * error
