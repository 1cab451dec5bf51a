import json
import subprocess
import sys

import numpy as np
import pytest

import raysim
from helpers import ROOT, command
from raysim.diagnostics import bench, known_answers
from raysim.diagnostics.jobs import JOBS
from raysim.scene.templates import templates
from raysim.weather.loading import DEFAULT_FILE

TEMPLATES = sorted(path.stem for path in (ROOT / "scenes").glob("*.toml"))


@pytest.mark.parametrize("template", TEMPLATES)
def test_each_template_runs_without_a_warning(cli, tmp_path, template):
    assert cli("new", "plant.toml", "--template", template).status == 0
    assert (tmp_path / "plant.toml").read_bytes() == (
        ROOT / "scenes" / f"{template}.toml"
    ).read_bytes()
    done = cli("run", "plant.toml", "--json", "--set", "weather.end=01-04", "--accuracy", 0.05)
    summary = json.loads(done.out)
    assert (done.status, summary["warnings"]) == (0, [])
    assert 0.02 < summary["rear_to_front"] < 1.2
    assert summary["devices"][0]["bifacial_gain"] > 0.01
    assert template in cli("new", "--help").out.replace("-\n", "-").replace(" ", "")


def test_the_summary_names_what_a_user_looks_for(cli):
    cli("new", "plant.toml")
    out = cli(
        "run",
        "plant.toml",
        "--set",
        "weather.end=01-02",
        "--seed",
        2,
        "--backend",
        "cpu",
        "-o",
        "out.h5",
    ).out
    assert all(
        words in out
        for words in (
            "Front insolation",
            "Rear insolation",
            "±",
            "Rear-to-front",
            "cpu",
            "out.h5",
            "Bifacial gain",
        )
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["new", "plant.toml"], "already exists"),
        (["new", "x.toml", "--template", "shed"], "Did you mean 'sheds'"),
        (["run", "gone.toml"], "gone.toml: there is no such file"),
        (["run", "plant.toml", "--set", "arrays.0.tilt"], "NAME=VALUE"),
        (["run", "plant.toml", "--set", "arrays.0.tilt=steep"], "plant.toml: arrays.0.tilt"),
        (["run", "plant.toml", "--set", "weather.file=gone.epw"], "plant.toml: weather.file"),
        (["run", "plant.toml", "--accuracy", "5"], "accuracy.target"),
        (["run", "plant.toml", "--backend", "gpu"], "backend"),
        (["view", "plant.toml", "--time", "noon"], "local time"),
        (["report", "plant.toml"], "is a scene, not a result"),
        (["bench", "plant.toml"], "no file from `raysim bench`"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, tmp_path, arguments, message):
    cli("new", "plant.toml")
    done = cli(*arguments)
    assert (done.status, done.out, done.err.count("\n"), message in done.err) == (2, "", 1, True), (
        done.err
    )
    assert [path.name for path in tmp_path.iterdir()] == ["plant.toml"]


def test_help_and_version_import_nothing_heavy(tmp_path):
    assert command("--version", cwd=tmp_path).stdout == f"raysim {raysim.__version__}\n"
    imports = command("--help", cwd=tmp_path, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert not any(f" {name}\n" in imports for name in ("numpy", "pydantic", "pvlib", "numba"))


def test_a_run_with_no_card_imports_nothing_of_cuda_and_says_nothing(tmp_path):
    code = (
        "import sys, raysim\nfrom raysim.backends import cards\ncards._has_driver = "
        "lambda: False\n"
        "result = raysim.simulate(raysim.Scene(weather={'end': '01-01'}, arrays=[{'tilt': 9, "
        "'clearance': 1}]), progress=False)\n"
        "print(result.attrs['backend'], [name for name in "
        "('raysim_kernels.cuda', 'numba.cuda', 'matplotlib') "
        "if name in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("cpu []\n", "")


def test_weather_shows_what_was_understood(cli, tmp_path):
    found = json.loads(cli("weather", DEFAULT_FILE, "--json", "--plot", "w.png").out)
    assert (
        found["format"],
        found["label"],
        found["step_minutes"],
        found["timezone"],
        found["findings"],
    ) == ("TMY3", "end", 60, "UTC-05:00", [])
    assert found["totals"]["ghi"] == pytest.approx(1566.2, rel=0.002)
    assert (tmp_path / "w.png").stat().st_size > 10_000


def test_check_exits_0_and_then_1_for_a_wrong_answer(cli, monkeypatch):
    done = cli("check")
    assert (done.status, "Vector instructions" in done.out, "WRONG" in done.out) == (0, True, False)
    wrong = known_answers.KNOWN_ANSWERS["furnace"]()._replace(irradiance=lambda _: np.ones(1))
    monkeypatch.setattr(known_answers, "KNOWN_ANSWERS", {"furnace": lambda: wrong})
    done = cli("check")
    assert (done.status, "WRONG" in done.out) == (1, True)


def test_every_template_is_a_job_of_the_bench():
    assert set(templates()) < set(JOBS)
    assert all(JOBS[name].specific_yield for name in templates())


def test_bench_writes_json_and_compares_it(cli, tmp_path):
    assert (
        cli("bench", "--job", "sensors", "--backend", "cpu", "--repeats", 1, "-o", "a.json").status
        == 0
    )
    saved = json.loads((tmp_path / "a.json").read_text())
    row = saved["results"][0]
    assert (saved["suite_version"], row["passed"], "numba" in saved["machine"]["versions"]) == (
        bench.SUITE_VERSION,
        True,
        True,
    )
    on_host = sum(row[f"seconds_{stage}"] for stage in ("preparing", "building", "weighing"))
    assert on_host + row["seconds_tracing"] == pytest.approx(row["seconds"])
    assert 0 < row["host_share"] == pytest.approx(on_host / row["seconds"])
    (tmp_path / "b.json").write_text(json.dumps(saved))
    assert cli("bench", "a.json", "b.json").out.count("sensors") == 2
    assert (tmp_path / "bench.png").exists()
