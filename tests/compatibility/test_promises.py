"""What was released keeps working: names, and the files of every format version."""

import inspect
import runpy
from pathlib import Path

import h5py
import numpy as np
import pytest

import raysim
from helpers import ROOT, assert_agree
from raysim.results.variables import VARIABLES

HERE = Path(__file__).parent


def surface():
    manual = runpy.run_path(ROOT / "docs" / "generate.py")
    names = {f"name {name}" for name in raysim.__all__} | {f"variable {v}" for v in VARIABLES}
    for name, function in manual["functions"]():
        for place, p in enumerate(inspect.signature(function).parameters.values()):
            position = f" at {place}" if p.kind is p.POSITIONAL_OR_KEYWORD else ""
            names.add(f"argument {name}.{p.name}{position}")
    for words, command in manual["commands"]():
        names |= {f"command {words} {option}" for p in command.params for option in p.opts}
    for path, section in manual["sections"]():
        names |= {"key " + f"{path}.{key}".lstrip(".") for key in section.model_fields}
    return names


def test_nothing_released_has_gone_and_everything_public_is_listed():
    released = set((HERE / "surface.txt").read_text("utf-8").splitlines())
    assert released - surface() == set(), "users' programs need these"
    assert surface() - released == set(), "add these to surface.txt; they can then never go"


@pytest.mark.parametrize("path", sorted(HERE.glob("*.h5")), ids=lambda path: path.stem)
def test_a_released_result_opens_whole(path, tmp_path):
    """`version_1` is from release 1.0.0. `release_1_1` has the same format, with more in it."""
    kind = path.suffixes[0][1:]
    with raysim.open_result(path) as result, h5py.File(path) as file:
        assert result.attrs["kind"] == kind
        stored = [name for name in file if "units" in file[name].attrs]
        assert set(stored) == set(result.variables)
        for name in (name for name in stored if result[name].dtype.kind == "f"):
            np.testing.assert_array_equal(result[name], file[name][()])
    assert raysim.summary(path)
    if path.name.startswith("version_1"):  # other tests draw the pages of results like the newest
        raysim.write_report(path, tmp_path / "page.html")
    assert len(raysim.export(path)) > 0


@pytest.mark.parametrize("name", ["version_1", "release_1_1"])
def test_a_released_scene_still_gives_its_result(name):
    with raysim.open_result(HERE / f"{name}.run.h5") as saved:
        found = raysim.simulate(HERE / f"{name}.toml")
        assert set(saved.variables) <= set(found.variables)
        for variable in ("irradiance", "poa_front", "poa_rear"):
            assert_agree(found, saved, variable)
