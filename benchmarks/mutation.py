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
import compileall
import copy
import gc
import hashlib
import importlib
import json
import os
import pickle
import random
import re
import resource
import shutil
import signal
import sys
import tempfile
import traceback
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from py_compile import PycInvalidationMode
from typing import NamedTuple, TypeVar

import coverage
import pytest

Answer = TypeVar("Answer")

SMALLEST_CHANGE = 1e-4  # relative: well above single precision, and well below any stated error
# These tests work in processes of their own, which are slow and which the survey cannot see into.
LEFT_OUT = r"cuda|dask|test_manual|a_real_card|a_stopped_run|a_full_disk"
HANG_FACTOR = 4  # work has hung once it takes this many times as long as usual,
HANG_MARGIN = 15  # and this many seconds more
SURVEY_SECONDS = 1800  # for one file of tests
MOST_MEMORY = 8 * 2**30  # bytes, so that a mutant cannot exhaust the machine

SWAPPED_OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Mod: ast.FloorDiv,
    ast.Pow: ast.Mult,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.BitAnd: ast.BitOr,
    ast.BitOr: ast.BitAnd,
}
# An order is reversed: between floats, < in place of <= would hardly ever change anything.
SWAPPED_COMPARISONS = {
    ast.Lt: ast.Gt,
    ast.Gt: ast.Lt,
    ast.LtE: ast.GtE,
    ast.GtE: ast.LtE,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
}
SWAPPED_NAMES = {"min": "max", "max": "min", "minimum": "maximum", "maximum": "minimum"}
UNMUTATED_FIELDS = {"annotation", "returns", "decorator_list"}


# Making mutants


class Mutant(NamedTuple):
    file: str  # from the tree's root
    node: ast.AST  # what is replaced
    new: str
    statement_lines: range  # a test that runs any of these may run the node


class Change(NamedTuple):
    node: ast.AST
    new: ast.AST


def changed_constant(value: bool | int | float) -> bool | int | float:
    """The opposite truth, or half as much again. A whole number stays whole, and 0 becomes 1."""
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return value + max(value // 2, 1)
    return float(f"{1.5 * value:.12g}") if value else 1.0


def with_fields(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def changes_of(node: ast.AST) -> Iterator[Change]:
    """Every mutation of this one node."""
    match node:
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op):
            if type(op) in SWAPPED_OPERATORS:
                yield Change(node, with_fields(node, op=SWAPPED_OPERATORS[type(op)]()))
        case ast.Compare(ops=ops):
            for index, op in enumerate(ops):
                swapped = list(ops)
                swapped[index] = SWAPPED_COMPARISONS[type(op)]()
                yield Change(node, with_fields(node, ops=swapped))
        case ast.Constant(value=int() | float() as value):
            yield Change(node, ast.Constant(changed_constant(value)))
        case ast.Call(func=ast.Name(id=name) as function) if name in SWAPPED_NAMES:
            yield Change(function, with_fields(function, id=SWAPPED_NAMES[name]))
        case ast.Call(func=ast.Attribute(attr=name) as method) if name in SWAPPED_NAMES:
            yield Change(method, with_fields(method, attr=SWAPPED_NAMES[name]))
        case ast.UnaryOp(op=ast.USub() | ast.Invert(), operand=operand):
            yield Change(node, operand)
        case ast.If(test=test) | ast.IfExp(test=test) | ast.While(test=test):
            yield Change(test, ast.UnaryOp(ast.Not(), test))


def is_message(node: ast.AST) -> bool:
    """Whether the node only words an error, a warning or other text."""
    if isinstance(node, ast.Call):
        return ast.unparse(node.func).endswith(("warn", "suggest", "Error"))
    return isinstance(node, ast.Raise | ast.JoinedStr)


def own_lines(statement: ast.stmt) -> range:
    """The lines of a statement, without those of its body."""
    if hasattr(statement, "body"):
        last = max(statement.body[0].lineno - 1, statement.lineno)
    else:
        last = statement.end_lineno
    return range(statement.lineno, last + 1)


def mutants_under(node: ast.AST, file: str, lines: range) -> Iterator[Mutant]:
    """Every mutant of the node and of what it holds. `lines` are those of its statement."""
    if is_message(node):
        return
    if isinstance(node, ast.stmt):
        lines = own_lines(node)
    for change in changes_of(node):
        yield Mutant(file, change.node, ast.unparse(change.new), lines)
    for field, value in ast.iter_fields(node):
        children = value if isinstance(value, list) else [value]
        for child in children:
            if isinstance(child, ast.AST) and field not in UNMUTATED_FIELDS:
                yield from mutants_under(child, file, lines)


def python_files(paths: list[Path]) -> list[Path]:
    """The files that are named, and those within the folders that are named."""
    files = set()
    for path in paths:
        if not path.exists():
            sys.exit(f"The tree has no {path}.")
        files.update(path.rglob("*.py") if path.is_dir() else [path])
    return sorted(files)


def all_mutants(files: list[Path]) -> list[Mutant]:
    mutants = []
    for file in files:
        mutants += mutants_under(ast.parse(file.read_bytes()), file.as_posix(), range(0))
    return mutants


@contextmanager
def applied(mutant: Mutant) -> Iterator[None]:
    """Within this block, the copy's file holds the mutant."""
    path = Path(mutant.file)
    original = path.read_bytes()  # ast counts columns in bytes
    lines = original.splitlines(keepends=True)
    node = mutant.node
    before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
    after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(lines[node.end_lineno :])
    new = f"({mutant.new})" if isinstance(node, ast.expr) else mutant.new
    mutated = before + new.encode() + after
    ast.parse(mutated)  # a syntax error would pass for a catch
    path.write_bytes(mutated)
    try:
        yield
    finally:
        path.write_bytes(original)


# The copy, and the processes that work in it


def enter_copy(tree: Path, work: Path, shared: Path | None) -> None:
    """Copy the tree, and make the copy the current folder and the one that is imported."""
    copied = work / "tree"
    if work.is_relative_to(tree) or tree.is_relative_to(work):
        sys.exit("Choose a work folder apart from the tree.")
    marker = work / "made-by-mutation"
    if copied.exists():
        if not marker.exists():
            sys.exit(f"{copied} is in the way. Choose another work folder.")
        shutil.rmtree(copied)
    # Files keep their path and their time, so the compiled kernels stay valid from run to run.
    shutil.copytree(tree, copied, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    marker.touch()
    link = work / "shared"
    link.unlink(missing_ok=True)
    if shared:
        link.symlink_to(shared)

    os.chdir(copied)
    # Bytecode that is checked by its source's time and size could outlive a mutant.
    compileall.compile_dir("raysim", quiet=1, invalidation_mode=PycInvalidationMode.CHECKED_HASH)
    roots = [str(copied), str(copied / "kernels")]
    sys.path[:0] = roots
    os.environ["PYTHONPATH"] = os.pathsep.join(roots)
    os.environ["RAYSIM_CACHE_DIR"] = str(work / "cache")
    for library in ("NUMBA", "OMP", "OPENBLAS"):
        os.environ[f"{library}_NUM_THREADS"] = "1"


def fingerprint(settings: object) -> str:
    """A checksum of the copy's Python files and of some settings."""
    digest = hashlib.sha256(repr(settings).encode())
    for file in python_files([Path()]):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


def raysim_modules() -> list[str]:
    return [name for name in sys.modules if name.partition(".")[0] == "raysim"]


def forget_raysim() -> None:
    """Make each child import raysim afresh, while it inherits the libraries and the kernels."""
    for name in [*raysim_modules(), "mutation_scenes"]:
        del sys.modules[name]
    gc.collect()
    gc.freeze()  # or each child's collector would copy all the memory that it inherits


def processor_seconds() -> float:
    """The time spent by this process and by its finished children."""
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system


def in_child(work: Callable[[], Answer], seconds: float) -> Answer | None:
    """Do the work in a forked process. Returns its answer, or None if it hung or crashed."""
    answer = Path("../answer.pickle")
    answer.unlink(missing_ok=True)
    answer = answer.resolve()
    child = os.fork()
    if child == 0:
        status = 1
        try:
            with Path("../child.log").open("w") as log:
                os.dup2(log.fileno(), sys.stdout.fileno())
                os.dup2(log.fileno(), sys.stderr.fileno())
            resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
            signal.setitimer(signal.ITIMER_PROF, seconds)
            signal.alarm(round(20 * seconds))  # a deadlock uses no processor time
            answer.write_bytes(pickle.dumps(work()))
            status = 0
        except BaseException:
            traceback.print_exc()
        finally:
            sys.stdout.flush()
            os._exit(status)
    _, status = os.waitpid(child, 0)
    return pickle.loads(answer.read_bytes()) if status == 0 else None


def run_pytest(files: list[str], plugin: object) -> int:
    """Returns pytest's exit status."""
    options = ["-x", "-q", "--tb=line", "-p", "no:cacheprovider", "--basetemp=../pytest"]
    return int(pytest.main([*options, *files], [plugin]))


# The survey of the tests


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
