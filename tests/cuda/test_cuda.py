"""Everything about the CUDA back end that can be checked with no card."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import raysim
from helpers import ROOT, peer, tool
from raysim.backends import cards

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE))
import ptx_build  # noqa: E402
import ptx_translate  # noqa: E402

pytestmark = pytest.mark.xdist_group("cuda")  # so that one process compiles, once


def run_apart(name, folder, **environment):
    """What that function of stand_in_runs.py finds, in a process of its own."""
    done = subprocess.run(
        [sys.executable, HERE / "stand_in_runs.py", name],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("architecture", ptx_build.ARCHITECTURES)
def test_the_kernel_assembles_in_128_registers_with_no_float64_and_no_spill(architecture, tmp_path):
    peer("numba_cuda")
    tool("ptxas")
    # NVVM has one code generator up to sm_90, and another from sm_100 on.
    ptx = ptx_build.walk_ptx(75 if architecture < 100 else architecture)
    assert not re.search(r"\.f64\b|\.shared\b|\bbar\.", ptx)
    usage = ptx_build.assemble(ptx, architecture, tmp_path)
    print(architecture, usage)
    assert usage["spills"] == 0
    assert usage["registers"] <= 128
    assert f"| sm_{architecture} |" in (ROOT / "docs" / "gpu.md").read_text("utf-8")


def test_an_unknown_instruction_fails_the_translation():
    with pytest.raises(ptx_translate.UnknownInstruction, match="shfl"):
        ptx_translate.translate(
            ".entry k() { mov.u32 %r1, 1; shfl.sync.up.b32 %r1, %r1, 1, 0, -1; ret; }"
        )


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """numba-cuda's own host code drives the translated PTX, through a stand-in for the driver."""
    peer("numba_cuda")
    peer("cupy")
    tool("g++")
    if sys.platform != "linux":
        pytest.skip("the stand-in driver is built for Linux")
    folder = tmp_path_factory.mktemp("driver")
    compiler = [tool("gcc"), "-shared", "-fPIC", "-w", "-Wl,-soname,libcuda.so.1"]
    driver = folder / "libcuda.so.1"
    subprocess.run([*compiler, HERE / "stand_in_driver.c", "-o", driver, "-ldl"], check=True)
    found = run_apart("with_the_stand_in_driver", folder, LD_LIBRARY_PATH=str(folder))
    return found | {"folder": folder}


@pytest.mark.parametrize("name", ["query_kernel", "shade_kernel", "strings_kernel"])
def test_the_plants_kernels_assemble_with_no_float64(seen, name, tmp_path):
    tool("ptxas")
    ptx = (seen["folder"] / f"{name}.ptx").read_text()
    assert not re.search(r"\.f64\b|\.shared\b|\bbar\.", ptx)
    for architecture in (86, 120):
        print(name, architecture, ptx_build.assemble(ptx, architecture, tmp_path))


def test_the_compiled_shade_and_strings_give_the_cpus_losses(seen):
    print(seen["plant"])
    assert seen["plant"]["shading"] < 0.98
    assert seen["plant"]["deviation"] < 0.002


def test_a_card_runs_the_ptx_that_these_tests_execute(seen):
    """Link-time optimisation would give it other code."""
    assert seen["lto"] == [False] * 4


def test_the_compiled_ptx_gives_the_cpus_coefficients_and_a_broken_one_does_not(seen):
    print(seen["coefficients"])
    assert seen["coefficients"]["slots"] > 6
    assert seen["coefficients"]["deviation"] < 0.001
    assert seen["wrong coefficients"]["deviation"] > 0.05


def test_auto_takes_the_card_after_one_parity_run(seen):
    first = seen["first"]
    second = seen["second"]
    assert first["backend"] == "cuda"
    assert first["warnings"] == []
    assert first["files"] == ["r.h5"]
    assert first["device"].startswith("Stand-in card")
    assert second["values"] == first["values"]
    assert second["launches"] < first["launches"]
    assert seen["signatures"] == [1] * 4


def test_the_cards_readings_are_the_cpus_but_for_the_odd_path(seen):
    """Both draw the same random numbers, so a reading differs in only two ways.

    Rounding: a reading is a float32 sum of about 100 terms, each good to 6e-8. That is under 1e-5.

    A path that goes another way, because the card rounds differently and a ray is on the brink of
    two outcomes. A path of weight 1 brings a vertex's sun, at most DNI, and the sky at its end,
    about DHI. So it moves its reading by up to (DNI + DHI) / paths. Over 100 seeds, 5 readings in
    all were moved so, the furthest by 0.3 of that. At 0.05 in a run, Poisson's chance of more than
    two is 2e-5. Between modules that touch it would be 4 in a run: hence the scene's gap.
    """
    paths = 16 * 48  # replicates, and the paths of each at one step
    one_path = np.array(seen["cpu"]["dni + dhi"])[:, None] / paths  # W/m², [step, 1]
    expected = np.reshape(seen["cpu"]["values"], (len(one_path), -1))  # [step, sensor]
    differences = np.abs(np.reshape(seen["first"]["values"], expected.shape) - expected)
    assert np.count_nonzero(differences <= 1e-5 * expected) >= expected.size - 2
    assert (differences <= one_path).all()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("wrong", "failed the parity run"),
        ("failed launch", "LAUNCH_FAILED"),
        ("old driver", "CUDA 12.2, too old"),
        (
            "pascal",
            'sm_61, 8 GiB, driver for CUDA 13.0). In a new venv, run pip install ".[cuda12]"',
        ),
        ("no card", "sees no card"),
    ],
)
def test_auto_falls_back_and_cuda_refuses(seen, fault, cause):
    auto = seen[f"{fault} auto"]
    assert auto["backend"] == "cpu"
    assert auto["values"] == seen["cpu"]["values"]
    assert auto["files"] == ["r.h5"]
    if fault == "no card":
        assert auto["warnings"] == []
    else:
        (warning,) = auto["warnings"]
        assert cause in warning

    explicit = seen[f"{fault} cuda"]
    assert cause in explicit["error"]
    assert explicit["files"] == []


def test_out_of_memory_halves_the_block_and_keeps_the_numbers(seen):
    assert seen["little memory"]["refusals"] > 0
    for fault in ("little memory", "launch out of memory"):
        np.testing.assert_allclose(seen[fault]["values"], seen["first"]["values"], rtol=1e-5)
    assert "out of memory" in seen["no memory"]["error"]
    assert seen["no memory"]["files"] == []
    assert "device 1: there is no such card" in seen["device 1"]["error"]


def test_the_whole_path_under_numbas_simulator(tmp_path):
    """5 sensors × 16 replicates × 5 paths are 400 threads, which is no multiple of a block."""
    peer("numba_cuda")
    peer("cupy")
    simulated = run_apart("under_the_simulator", tmp_path, NUMBA_ENABLE_CUDASIM="1")
    assert simulated == {"backend": "cuda"}
    scene = raysim.Scene(**json.loads((tmp_path / "scene.json").read_text()))
    expected = raysim.simulate(scene, backend="cpu")
    with raysim.open_result(tmp_path / "r.h5") as found:
        for name in ("irradiance", "irradiance_error", "band_irradiance", "reading"):
            np.testing.assert_allclose(found[name], expected[name], rtol=1e-3)


def test_launches_stay_short_and_cover_every_thread(monkeypatch):
    peer("numba_cuda")
    from raysim_kernels import cuda

    launches = []

    def launch(self, arguments, first, count):
        seconds_per_thread = 1e-7 if first < 5e6 else 8e-7  # the work suddenly gets slower
        seconds = count * seconds_per_thread + 1e-5
        launches.append((first, count, seconds))
        return seconds

    monkeypatch.setattr(cuda.Launcher, "_launch", launch)
    inputs, sums, *_ = ptx_build.walk_arguments()
    launcher = cuda.Launcher(multiprocessors=64, make_room=list)

    def add_paths(paths, cost):
        launcher.add_paths(inputs, sums, (8, 1, 1, 1), np.arange(3), (0, paths), sums, cost)

    add_paths(1_000_003, cost=4)
    firsts, counts, seconds = np.array(launches).T
    assert (firsts[1:] == np.cumsum(counts)[:-1]).all()
    assert counts.sum() == 3 * 8 * 1_000_003
    assert np.median(seconds) == pytest.approx(0.1, rel=0.1)
    assert seconds.max() < 1

    # Another pass starts at full size, by its own cost, and none is empty.
    launches.clear()
    add_paths(10_000, cost=8)
    assert launches[0][1] == pytest.approx(0.1 / 8e-7 / 2, rel=0.01)
    assert min(count for _, count, _ in launches) > 0


@pytest.mark.parametrize(
    ("driver", "message"),
    [(False, "no NVIDIA driver"), (True, 'CuPy is not installed.*pip install ".\\[cuda13\\]"')],
)
def test_what_is_missing_is_named_with_how_to_get_it(cli, tmp_path, monkeypatch, driver, message):
    monkeypatch.setattr(cards, "_has_driver", lambda: driver)
    monkeypatch.setattr(cards, "_missing_packages", lambda: ["CuPy"])
    cli("new", "s.toml")
    done = cli("run", "s.toml", "--backend", "cuda")
    assert done.status == 2
    assert re.search(message, done.err)
    assert [path.name for path in tmp_path.iterdir()] == ["s.toml"]


def test_cards_from_before_turing_are_sent_to_cuda_12(seen, monkeypatch):
    assert seen["capabilities"] == [[8, 6]]
    for capability, extras in (((6, 1), ["12"]), ((7, 0), ["12"]), ((7, 5), ["13", "12"])):
        monkeypatch.setattr(cards, "_capabilities", lambda own=capability: [own])
        assert re.findall(r"\[cuda(\d+)\]", cards._how_to_install()) == extras
