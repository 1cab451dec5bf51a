"""Which lines each test runs, and how long it takes, for `mutation.py`."""

import importlib
import pickle
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import coverage
import pytest

from mutation_copy import fingerprint, in_child, processor_seconds, raysim_modules, run_pytest
from mutation_faults import python_files

# These tests work in processes of their own, which are slow and which the survey cannot see into.
LEFT_OUT = r"cuda|dask|test_manual|a_real_card|a_stopped_run|a_full_disk"
SURVEY_SECONDS = 1800  # for one file of tests


class Test(NamedTuple):
    name: str  # pytest's id
    seconds: float
    lines: set[tuple[str, int]]  # file and line, of all that it runs itself
    inherited_lines: set[tuple[str, int]]  # run by imports, or by tests with which it shares work

    @property
    def file(self) -> str:
        return self.name.partition("::")[0]


def cached_functions(module: object) -> list[Callable]:
    return [value for value in vars(module).values() if hasattr(value, "cache_clear")]


def shares_work(item: pytest.Function) -> bool:
    """Whether a test may use what another computed, in a wide fixture or a cached function."""
    fixtures = [definitions[-1] for definitions in item._fixtureinfo.name2fixturedefs.values()]
    own_fixtures = [f for f in fixtures if not f.func.__module__.startswith(("_pytest", "xdist"))]
    if any(fixture.scope != "function" for fixture in own_fixtures):
        return True
    return bool(cached_functions(item.module))


class Surveyor:
    """A pytest plugin that times each test and has its lines recorded under its name."""

    def __init__(self, recorder: coverage.Coverage) -> None:
        self.recorder = recorder
        self.seconds: dict[str, float] = {}
        self.sharing: set[str] = set()
        self.skipped: set[str] = set()

    def pytest_collection_modifyitems(self, items: list[pytest.Function]) -> None:
        items[:] = [item for item in items if not re.search(LEFT_OUT, item.nodeid)]

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.skipped:
            self.skipped.add(report.nodeid)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Function) -> Iterator[None]:
        # Otherwise only the first test to call a cached function would be seen to depend on it.
        for name in raysim_modules():
            for function in cached_functions(sys.modules[name]):
                function.cache_clear()
        if shares_work(item):
            self.sharing.add(item.nodeid)
        self.recorder.switch_context(item.nodeid)
        start = processor_seconds()
        outcome = yield
        self.seconds[item.nodeid] = processor_seconds() - start
        return outcome


def survey_file(file: Path, sources: list[Path]) -> list[Test]:
    """Run one file of tests, which must pass. Returns those that were not skipped."""
    names = {str(source.resolve()): source.as_posix() for source in sources}
    recorder = coverage.Coverage(data_file=None, config_file=False, include=list(names))
    recorder.set_option("run:core", "ctrace")  # the sysmon core has no contexts
    surveyor = Surveyor(recorder)
    recorder.start()
    # Import all now, or a module's top level would be put down to the first test that needs it.
    for source in sources:
        importlib.import_module(".".join(source.with_suffix("").parts).removesuffix(".__init__"))
    status = run_pytest([str(file)], surveyor)
    recorder.stop()
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED):
        raise RuntimeError(f"{file} fails with no mutant")

    lines = defaultdict(set)  # by test, with "" for the imports
    data = recorder.get_data()
    for path, source in names.items():
        for line, contexts in data.contexts_by_lineno(path).items():
            for context in contexts:
                lines[context].add((source, line))
    shared_lines = lines[""].union(*(lines[name] for name in surveyor.sharing))
    return [
        Test(name, seconds, lines[name], shared_lines if name in surveyor.sharing else lines[""])
        for name, seconds in surveyor.seconds.items()
        if name not in surveyor.skipped
    ]


def survey(test_paths: list[Path], sources: list[Path]) -> list[Test]:
    """Every test to be used, from an earlier survey of the same files if there is one."""
    files = [file for file in python_files(test_paths) if file.name.startswith("test_")]
    saved = Path(f"../survey-{fingerprint((files, sources))}.pickle")
    with suppress(FileNotFoundError):
        return pickle.loads(saved.read_bytes())
    tests = []
    for file in files:
        found = in_child(lambda file=file: survey_file(file, sources), SURVEY_SECONDS)
        if found is None:
            sys.exit(Path("../child.log").read_text())
        seconds = sum(test.seconds for test in found)
        print(f"{file}: {len(found)} tests, {seconds:.1f} s", flush=True)
        tests += found
    saved.write_bytes(pickle.dumps(tests))
    return tests
