import contextlib
import copy
import sys
import warnings
from types import SimpleNamespace
from unittest import mock

import pytest
from hypothesis import settings

from raysim.cli import run_command
from raysim.files.reading import read_bytes
from raysim.weather import loading

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
# Hypothesis also draws the constants that it finds in the project's modules imported so far, which
# makes its examples depend on the tests that ran before. It has no public setting to stop that.
with contextlib.suppress(ImportError):  # older versions have neither the module nor the habit
    from hypothesis.internal.conjecture import providers

    providers.is_local_module_file = lambda _: False


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="add the tests that are marked so")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("thorough"):
        left_out = [item for item in items if item.get_closest_marker("thorough")]
        config.hook.pytest_deselected(items=left_out)
        items[:] = [item for item in items if item not in left_out]


@pytest.fixture(autouse=True, scope="session")
def _parse_the_default_year_once():
    """Hundreds of tests take a day of it. The options that choose the day do not change reading."""
    read_file = loading.read_file
    parsed = {}

    def remembered(path, options, named):
        if path != loading.DEFAULT_FILE:
            return read_file(path, options, named)
        read_bytes(path)  # which records it as an input
        key = options.model_dump_json(exclude={"start", "end"}), tuple(named)
        if key not in parsed:
            parsed[key] = read_file(path, options, named)
        return copy.deepcopy(parsed[key])

    with mock.patch.object(loading, "read_file", remembered):
        yield


@pytest.fixture(autouse=True, scope="session")
def _each_kernel_is_compiled_once():
    """An argument of another type or order in memory would cost a user a silent minute."""
    yield
    for name in ("raysim_kernels.cpu", "raysim_kernels.plant_cpu"):
        members = vars(sys.modules[name]) if name in sys.modules else {}
        kernels = {key: value for key, value in members.items() if key.startswith("_compiled")}
        assert [key for key, kernel in kernels.items() if len(kernel.signatures) > 1] == []


@pytest.fixture(params=["cpu", "numpy"])
def backend(request):
    return request.param


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command within this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["raysim", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            warnings.simplefilter("default")
            run_command()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code or 0, out=out, err=err)

    return run
