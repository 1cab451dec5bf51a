"""Mutation testing: of many small faults put in at random, how many do the tests catch?

    python benchmarks/mutation.py results.jsonl --sources raysim/sky --tests tests/sky --count 20

The tree is copied to a work folder, and only the copy is changed. One survey of the tests finds the
lines that each runs and the time that it takes. Each mutant then meets the tests that could notice
it, nearest and quickest first, until one fails or --budget is spent. A survivor meets the scenes of
mutation_scenes.py, to see whether it changes a result. Its verdict is one of:

    caught    a test failed, hung or crashed
    changed   it survived, and moved a result of those scenes by more than 1e-4
    unmoved   it survived, and moved none: read it, since other input may still show it

Each mutant adds a line to the results, and the same command carries on after an interruption.
Times are processor seconds on one thread. Needs coverage.py, and a system that can fork.
"""

import argparse
import ast
import importlib
import json
import random
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import pytest

from mutation_copy import (
    enter_copy,
    fingerprint,
    forget_raysim,
    in_child,
    processor_seconds,
    run_pytest,
)
from mutation_faults import Mutant, all_mutants, applied, python_files
from mutation_survey import Test, survey

SMALLEST_CHANGE = 1e-4  # relative: well above single precision, and well below any stated error
HANG_FACTOR = 4  # work has hung once it takes this many times as long as usual,
HANG_MARGIN = 15  # and this many seconds more


# Trying a mutant


def tests_for(mutant: Mutant, tests: list[Test]) -> list[Test]:
    """The tests that could notice the mutant, nearest and quickest first."""
    source = Path(mutant.file)
    lines = {(mutant.file, line) for line in mutant.statement_lines}

    def rank(test: Test) -> tuple[bool, bool, float]:
        # Every test imports a module's constants, but those that call its functions use them.
        calls_module = any(file == mutant.file for file, _ in test.lines)
        is_near = source.parent.name in Path(test.file).parts or source.stem in test.file
        return not calls_module, not is_near, test.seconds

    able = [test for test in tests if lines & test.lines or lines & test.inherited_lines]
    return sorted(able, key=rank)


def within_budget(tests: list[Test], seconds: float) -> list[Test]:
    """The tests, in their order, without any that no longer fits in the time."""
    chosen = []
    for test in tests:
        if test.seconds <= seconds:
            chosen.append(test)
            seconds -= test.seconds
    return chosen


class Trial:
    """A pytest plugin that runs only the given tests, and keeps the name of one that fails."""

    def __init__(self, tests: list[Test]) -> None:
        self.tests = tests
        # A file's tests stay together, so that its fixtures are made once.
        self.files = list(dict.fromkeys(test.file for test in tests))
        self.failure = ""

    def pytest_collection_modifyitems(self, items: list[pytest.Function]) -> None:
        if not self.failure:
            by_name = {item.nodeid: item for item in items}
            ordered = sorted(self.tests, key=lambda test: self.files.index(test.file))
            items[:] = [by_name[test.name] for test in ordered if test.name in by_name]

    def pytest_runtest_logreport(self, report: pytest.TestReport | pytest.CollectReport) -> None:
        if report.failed:
            self.failure = report.nodeid

    pytest_collectreport = pytest_runtest_logreport

    def run(self) -> str:
        """Returns what failed, or "" if all passed."""
        status = run_pytest(self.files, self)
        return self.failure or (f"pytest's status {status}" if status else "")


def killing_test(tests: list[Test]) -> str:
    """Returns the first of the tests to fail, or "" if none does."""
    if not tests:
        return ""
    usual = sum(test.seconds for test in tests)
    failure = in_child(Trial(tests).run, HANG_FACTOR * usual + HANG_MARGIN)
    return "a hang or a crash" if failure is None else failure


class Battery:
    """The scenes of mutation_scenes.py, with their results when nothing is mutated."""

    def __init__(self) -> None:
        start = processor_seconds()
        self.values = importlib.import_module("mutation_scenes").simulate_all()
        self.seconds = processor_seconds() - start

    def largest_change(self) -> tuple[float, str]:
        """Returns the largest relative change that the copy now gives, and where it is."""
        found = in_child(
            lambda: importlib.import_module("mutation_scenes").largest_change(self.values),
            HANG_FACTOR * self.seconds + HANG_MARGIN,
        )
        return found or (float("inf"), "a hang or a crash")


def try_mutant(mutant: Mutant, tests: list[Test], battery: Battery, budget: float) -> dict:
    """Returns the mutant's line of the results."""
    start = processor_seconds()
    able = tests_for(mutant, tests)
    chosen = within_budget(able, budget)
    record = {
        "file": mutant.file,
        "line": mutant.node.lineno,
        "column": mutant.node.col_offset,
        "old": ast.unparse(mutant.node),
        "new": mutant.new,
        "tests_chosen": len(chosen),
        "tests_over_budget": len(able) - len(chosen),
    }
    with applied(mutant):
        record["killing_test"] = killing_test(chosen) or None
        if record["killing_test"]:
            record["verdict"] = "caught"
        else:
            change, where = battery.largest_change()
            record["verdict"] = "changed" if change > SMALLEST_CHANGE else "unmoved"
            record["change"] = min(change, sys.float_info.max)  # JSON has no infinity
            record["changed_variable"] = where if change else None
    record["seconds"] = round(processor_seconds() - start, 1)
    return record


# The command


def earlier_records(results: Path, run: str) -> list[dict]:
    """The lines that the same run has already written."""
    if not results.exists():
        return []
    records = [json.loads(line) for line in results.read_text().splitlines()]
    if any(record["run"] != run for record in records):
        sys.exit(f"{results} comes from other code or settings. Name a new file.")
    return records


def print_summary(records: list[dict]) -> None:
    counts = defaultdict(Counter)
    for record in records:
        counts[Path(record["file"]).parent.as_posix()][record["verdict"]] += 1
    total = sum(counts.values(), Counter())
    print(f"{'':24}{'caught':>9}{'changed':>9}{'unmoved':>9}")
    for package, count in [*sorted(counts.items()), ("all", total)]:
        print(f"{package:24}{count['caught']:9}{count['changed']:9}{count['unmoved']:9}")


def parse_arguments() -> argparse.Namespace:
    def absolute(text: str) -> Path:
        return Path(text).resolve()

    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("results", type=absolute, help="the file of JSON lines to write or to carry on")
    add("--tree", type=absolute, default=str(Path(__file__).parents[1]), help="the project's root")
    add("--sources", type=Path, nargs="+", required=True, help="what to mutate, within the tree")
    add("--without", type=Path, nargs="+", default=[], help="what to leave out of the sources")
    add("--tests", type=Path, nargs="+", required=True, help="folders and files, within the tree")
    add("--count", type=int, default=120, help="mutants; a larger count extends the same sample")
    add("--only", type=int, nargs="+", help="numbers of mutants to try, in place of a count")
    add("--seed", type=int, default=0)
    add("--budget", type=float, default=float("inf"), help="most seconds of tests for a mutant")
    add("--shared", type=absolute, help="a folder for the tests to find as ../shared")
    add("--work", type=absolute, default=f"{tempfile.gettempdir()}/raysim-mutation")
    arguments = parser.parse_args()
    for path in (*arguments.sources, *arguments.without, *arguments.tests):
        if path.is_absolute() or ".." in path.parts:  # it would lead out of the copy
            parser.error(f"give {path} from the tree's root, such as raysim/sky")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    enter_copy(arguments.tree, arguments.work, arguments.shared)
    sources = sorted(set(python_files(arguments.sources)) - set(python_files(arguments.without)))
    run = fingerprint((sources, arguments.tests, arguments.seed, arguments.budget))
    records = earlier_records(arguments.results, run)
    mutants = all_mutants(sources)
    random.Random(arguments.seed).shuffle(mutants)

    battery = Battery()  # this also loads the libraries and the kernels, once for all children
    forget_raysim()
    if battery.largest_change()[0] > 0:
        sys.exit("The scenes' results change with no mutant.")
    tests = survey(arguments.tests, sources)
    print(f"{len(mutants)} possible mutants, {len(tests)} tests", flush=True)
    print(f"The scenes give {len(battery.values)} variables in {battery.seconds:.1f} s", flush=True)

    wanted = arguments.only or range(1, min(arguments.count, len(mutants)) + 1)
    done = {record["number"] for record in records}
    for number in sorted(set(wanted) - done):
        mutant = mutants[number - 1]
        record = {"run": run, "number": number}
        record |= try_mutant(mutant, tests, battery, arguments.budget)
        records.append(record)
        with arguments.results.open("a") as results:
            print(json.dumps(record), file=results)
        print(number, f"{mutant.file}:{record['line']}", record["verdict"], flush=True)
    print_summary(records)


if __name__ == "__main__":
    main()
