import contextlib
import sys
import warnings
from types import SimpleNamespace

import pytest
from hypothesis import settings

from raysim.cli import run_command

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
# Hypothesis also draws the constants that it finds in the project's modules imported so far, which
# makes its examples depend on the tests that ran before. It has no public setting to stop that.
with contextlib.suppress(ImportError):  # older versions have neither the module nor the habit
    from hypothesis.internal.conjecture import providers

    providers.is_local_module_file = lambda _: False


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
