"""The copy of the tree that `mutation.py` changes, and the processes that work in it."""

import compileall
import gc
import hashlib
import os
import pickle
import resource
import shutil
import signal
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from py_compile import PycInvalidationMode
from typing import TypeVar

import pytest

from mutation_faults import python_files

Answer = TypeVar("Answer")

MOST_MEMORY = 8 * 2**30  # bytes, so that a mutant cannot exhaust the machine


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
