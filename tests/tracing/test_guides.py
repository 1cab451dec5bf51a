"""Totals of very many modules by their guides, against the same modules each traced alone."""

import numpy as np

import raysim
from helpers import SHED
from raysim.tracing import guides

SCENE = raysim.Scene(
    weather={"start": "03-01", "end": "03-04"},
    ground={"patches": [{"material": 0.7, "size": [6, 6], "position": [10, 0]}]},
    arrays=[
        SHED | {"rows": 16, "columns": 64, "pitch": 4, "posts": {}},
        SHED | {"rows": 1, "columns": 3, "position": [0, -45]},
    ],
    objects=[{"box": [3, 1, 6], "position": [-10, 0]}],
    output={"modules": "all", "time_series": False},
    accuracy={"target": 0.02},
)


def rays_and_result(monkeypatch, **options):
    from raysim_kernels import cpu

    rays = []
    add_paths = cpu.add_paths
    with monkeypatch.context() as patch:
        patch.setattr(cpu, "add_paths", lambda *given: rays.append(add_paths(*given)) or 0)
        result = raysim.simulate(SCENE, backend="cpu", **options)
    return sum(rays), result


def test_guided_modules_get_their_own_light_within_their_errors_for_far_fewer_rays(monkeypatch):
    few, guided = rays_and_result(monkeypatch)
    monkeypatch.setattr(guides, "_FEWEST_GUIDED", 10**9)
    many, _ = rays_and_result(monkeypatch)
    _, alone = rays_and_result(monkeypatch, accuracy=0.007, seed=1)
    assert few < 0.7 * many
    assert guided.attrs["achieved_error"] <= 0.02
    for side in ("front", "rear"):
        name = f"insolation_{side}"
        errors = np.hypot(guided[f"{name}_error"], alone[f"{name}_error"])
        scores = ((guided[name] - alone[name]) / errors).values
        assert np.sqrt(np.mean(scores**2)) < 1.3
        assert np.abs(scores).max() < 5.5  # Student's t with 15 degrees: 6e-5 for each of 1,027
        # All share their guides' error, of under a seventh of the target.
        assert abs(guided[name].mean() / alone[name].mean() - 1) < 3 * 0.02 / 7
        in_bands = guided[f"{name}_bands"].sum("band")
        np.testing.assert_allclose(in_bands, guided[name], rtol=0.002)
