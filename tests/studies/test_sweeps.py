import json

import numpy as np
import pandas as pd
import pytest

import raysim
from helpers import SHED, SITE, mounted, peer
from raysim.studies import runner, worker
from raysim.studies.optimiser import _just_inside, parse_requirement

SCENE = raysim.Scene(
    weather={"start": "06-01", "end": "06-10"},
    arrays=[SHED],
    sensors=[mounted("rear")],
    devices=[{"type": "topcon"}],
)
TOML = (
    '[weather]\nend = "01-05"\n[[arrays]]\nrows = 3\ncolumns = 5\ntilt = 20\npitch = 5\n'
    "clearance = 1\n"
)


@pytest.fixture
def traces(monkeypatch):
    counted, original = [], worker.start_tracing
    monkeypatch.setattr(worker, "start_tracing", lambda *args: counted.append(1) or original(*args))
    return counted


def test_cases_equal_separate_runs_and_those_of_one_geometry_share_a_trace(traces):
    vary = {
        "arrays.0.tilt": [20, 35],
        "ground.albedo": [0.2, "sand"],
        "sky.model": ["perez", "perez-all-weather"],
        "devices.0.type": ["perc", "cdte"],
    }
    scene = SCENE.updated({"weather.end": "06-01"})
    result = raysim.sweep(scene, vary)
    assert len(traces) == 2
    for pick in ((0, 0, 0, 0), (1, 1, 1, 1), (0, 1, 0, 1)):
        case = result.isel(dict(zip(vary, pick, strict=True)))
        alone = raysim.simulate(
            scene.updated(
                {key: values[k] for (key, values), k in zip(vary.items(), pick, strict=True)}
            ),
            accuracy=0.005,
        )
        for name in ("insolation_rear", "insolation", "specific_yield"):
            assert abs(case[name].item() - alone[name].item()) < 4 * np.hypot(
                case[f"{name}_error"].item(), alone[f"{name}_error"].item()
            )


@pytest.mark.thorough
def test_a_difference_has_a_smaller_error_than_its_ends_and_an_honest_one():
    results = [
        raysim.sweep(
            SCENE.updated({"devices": [], "weather.end": "06-01"}),
            {"arrays.0.clearance": [0.8, 0.82]},
            seed=seed,
        ).isel({"arrays.0.clearance": 1})
        for seed in range(12)
    ]
    change, error, own = (
        np.array([r[f"insolation_rear{end}"] for r in results])
        for end in ("_change", "_change_error", "_error")
    )
    assert error.mean() < own.mean()
    assert 0.55 < change.std(ddof=1) / np.sqrt(np.mean(error**2)) < 1.6


def test_time_series_and_an_impossible_case():
    with pytest.warns(raysim.InputWarning, match="2 of 3 cases are impossible"):
        result = raysim.sweep(
            SCENE,
            cases=[{"arrays.0.pitch": 1}, {"arrays.0.tilt": 10}, {"ground.albedo": "weather"}],
            time_series=True,
        )
    assert [
        "overlap" in result.reason[0].item(),
        result.reason[1].item(),
        "no valid albedo" in result.reason[2].item(),
    ] == [True, "", True]
    assert result.insolation_rear.isnull().values.tolist() == [True, False, True]
    assert result.poa_rear[1].sum() / 1000 == pytest.approx(
        result.insolation_rear[1].item(), rel=1e-4
    )


def test_a_killed_sweep_resumes_and_never_reuses_a_changed_input(tmp_path, monkeypatch, traces):
    def write_weather(level):
        pd.DataFrame(
            {"ghi": level}, pd.date_range("2021-06-01 09:00", periods=5, freq="h", tz="-05:00")
        ).to_csv(tmp_path / "w.csv", index_label="time")

    def run():
        return raysim.sweep(
            SCENE.updated(
                {"site": SITE, "weather": {"file": tmp_path / "w.csv", "label": "start"}}
            ),
            {"arrays.0.tilt": [10, 20, 30]},
            output=tmp_path / "s.h5",
        )

    def interrupted(task):
        if len(traces) == 2:
            raise KeyboardInterrupt
        return worker.run_task(task)

    write_weather(400)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(runner, "run_task", interrupted)
        run()
    first = run()
    assert (first.attrs["reused_cases"], len(traces)) == (2, 3)
    with raysim.open_result(tmp_path / "s.h5") as saved:
        assert saved.equals(first)
    write_weather(500)
    second = run()
    assert second.attrs["reused_cases"] == 0
    assert (second.insolation_front > 1.2 * first.insolation_front).all()


def test_dask_gives_the_serial_numbers_even_when_a_worker_is_killed(tmp_path):
    distributed = peer("distributed")
    (tmp_path / "ground.csv").write_text("nm,r\n280,0.1\n4000,0.9\n")
    scene, vary = (
        SCENE.updated(
            {"ground.albedo": tmp_path / "ground.csv", "devices": [], "accuracy.target": 0.05}
        ),
        {"arrays.0.tilt": range(5, 65, 5)},
    )
    serial = raysim.sweep(scene, vary)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }

    class Killer(distributed.SchedulerPlugin):
        """Strikes as the first case ends, so that the others are still to come on any machine."""

        struck = False

        def transition(self, key, start, finish, *args, **kwargs):
            if finish == "memory" and not self.struck:
                (tmp_path / "ground.csv").unlink()  # the workers were sent it
                cluster.workers[0].process.process._process.kill()
                self.struck = True

    killer = Killer()
    with distributed.LocalCluster(**options) as cluster:
        cluster.scheduler.add_plugin(killer)
        spread = raysim.sweep(
            scene, vary, scheduler=cluster.scheduler_address, output=tmp_path / "s.h5"
        )
    assert killer.struck
    assert spread.equals(serial)


def test_a_dask_client_saves_its_sweep_and_says_when_its_workers_are_paused(tmp_path, monkeypatch):
    distributed = peer("distributed")
    scene = SCENE.updated({"devices": []})
    vary = {"arrays.0.tilt": [10, 20]}
    options = {"processes": False, "n_workers": 1, "threads_per_worker": 1, "memory_limit": 0}
    with distributed.Client(**options, dashboard_address=None) as client:
        found = raysim.sweep(scene, vary, scheduler=client, output=tmp_path / "s.h5")
        with raysim.open_result(tmp_path / "s.h5") as saved:
            assert saved.insolation_rear.equals(found.insolation_rear)

        def pause(dask_worker):
            dask_worker.status = distributed.core.Status.paused

        client.run(pause)
        monkeypatch.setattr("raysim.studies.cluster._LOOK_SECONDS", 0.2)
        monkeypatch.setattr("raysim.studies.cluster._IDLE_SECONDS", 3)
        with (
            pytest.warns(raysim.InputWarning, match="Waiting, because no worker is running"),
            pytest.raises(raysim.InputError, match="--memory-limit 0"),
        ):
            raysim.sweep(scene, vary, scheduler=client)


@pytest.mark.thorough
def test_the_optimiser_finds_what_a_fine_grid_finds():
    scene = SCENE.updated(
        {"weather": {"start": "03-01", "end": "03-06"}, "devices": [], "sensors": []}
    )
    found = raysim.optimise(
        scene, {"arrays.0.tilt": (5, 60)}, goal="insolation_total", require=["ground_light>=0.58"]
    )
    grid = raysim.sweep(scene, {"arrays.0.tilt": np.arange(5, 61, 2.5)})
    best = found.isel(case=found.attrs["best_case"])
    assert best.ground_light >= 0.58 > grid.ground_light[grid.insolation_total.argmax(...)]
    assert (
        best.insolation_total >= 0.99 * grid.insolation_total.where(grid.ground_light >= 0.58).max()
    )


def test_the_command_writes_a_file_a_table_and_plots(cli, tmp_path):
    (tmp_path / "s.toml").write_text(TOML)
    (tmp_path / "cases.csv").write_text("arrays.0.tilt;ground.albedo\n12,5;sand\n30;\n")
    done = cli("sweep", "s.toml", "--cases", "cases.csv", "--json")
    assert [
        (case["arrays.0.tilt"], case["ground.albedo"]) for case in json.loads(done.out)["cases"]
    ] == [(12.5, "sand"), (30, "")]
    assert (
        cli(
            "sweep",
            "s.toml",
            "--vary",
            "arrays.0.tilt=10:30:20",
            "--vary",
            "arrays.0.azimuth=150,210",
        ).status
        == 0
    )
    assert len(pd.read_csv(tmp_path / "s.sweep.h5.csv")) == 4
    assert (tmp_path / "s.sweep.h5.plots" / "insolation_rear.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vary", "arrays.0.tlit=1,2"], "Did you mean 'tilt'"),
        (["--vary", "arrays.0.tilt=30:10:5"], "empty range"),
        (["--vary", "arrays.0.tilt="], "no values"),
        (["--vary", "arrays.0.tilt=0:90:0.0000001"], "the limit is 10,000"),
        (
            ["--vary", "arrays.0.tilt=0:90:0.1", "--vary", "arrays.0.azimuth=0:360:1"],
            "the limit is 10,000",
        ),
        (["--vary", "arrays.4.tilt=1,2"], "no case is possible"),
        (["--vary", "arrays.0.tilt=5:50", "--optimise", "specific_yield"], "needs [[devices]]"),
        ([], "give the keys to vary"),
    ],
)
def test_bad_sweeps_exit_2(cli, tmp_path, options, message):
    (tmp_path / "s.toml").write_text(TOML)
    done = cli("sweep", "s.toml", *options)
    assert (done.status, message in done.err) == (2, True), done.err


def test_a_search_steps_back_from_a_better_case_that_only_just_breaks_a_limit():
    """The goal is x, and the limit that x is at most 1."""
    points = np.array([[0.5], [1.01], [3.0]])
    scores = np.column_stack([points, 1 - points])
    [[x]] = _just_inside(points, scores, factor=2)
    assert x == pytest.approx(0.99)


def test_a_shortfall_is_a_share_of_its_bound():
    assert parse_requirement("energy_ac>=2000").margin(1000) == -0.5
    assert parse_requirement("lcoe<=0.04").margin(0.06) == pytest.approx(-0.5)


def test_a_scheduler_that_does_not_answer(monkeypatch):
    import socket

    peer("distributed")
    monkeypatch.setattr("raysim.studies.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as silent, pytest.raises(raysim.InputError, match="does not answer"):
        silent.bind(("127.0.0.1", 0))
        raysim.sweep(
            SCENE, {"arrays.0.tilt": [10]}, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        )
