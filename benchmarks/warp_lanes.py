"""Simulate how many of a warp's 32 lanes are at work in the tracing kernel, on the templates.

    python benchmarks/warp_lanes.py

It needs numba-cuda and g++, but no card. Its tables are in docs/gpu.md. The kernel's PTX is
translated to C++, and notes the basic blocks that each thread runs. A warp's threads are then
replayed together: they part at a branch, and meet again at its nearest post-dominator. A real card
runs other machine code, and may join its threads elsewhere. So this is a count, and no timing.
"""

import ctypes
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

import raysim
from pages import write_table
from raysim.diagnostics.jobs import scene_of
from raysim.scene.templates import templates
from raysim_kernels import cpu
from raysim_kernels.context import walks_per_path
from raysim_kernels.cuda import RAY_COUNTERS, THREADS_PER_BLOCK, THREADS_PER_MULTIPROCESSOR
from raysim_kernels.path import PathInputs

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "cuda"))
import ptx_build
import ptx_translate

LANES = 32
MULTIPROCESSORS = 64  # of a card of middling size
WARPS = 24  # of each template
LONGEST_TRACE = 2**22  # blocks
RECORDER = """
uint16_t *trace;
#define NOTE(block) *trace++ = block;
"""
ONE_THREAD = """
extern "C" long follow(void **params, unsigned block, unsigned size, unsigned t, uint16_t *room)
{ trace = room; thread(params, block, size, t); return trace - room; }
"""


class Kernel(NamedTuple):
    library: ctypes.CDLL
    sizes: list[int]  # [block]: its instructions
    meetings: list[int]  # [block]: its nearest post-dominator; the exit is one past the last block


def basic_blocks(lines):
    """The translated statements, cut before each label and after each jump."""
    blocks = [[]]
    for line in lines:
        if line.endswith(":;") and blocks[-1]:
            blocks.append([])
        blocks[-1].append(line)
        if "goto" in line or "return" in line:
            blocks.append([])
    return [block for block in blocks if block]


def successors_of(blocks):
    labelled = {block[0][:-2]: k for k, block in enumerate(blocks) if block[0].endswith(":;")}
    successors = []
    for number, block in enumerate(blocks):
        jump = re.search(r"goto (\w+);|return", block[-1])
        targets = [labelled[jump[1]] if jump[1] else len(blocks)] if jump else []
        falls_through = not jump or block[-1].startswith("if")
        successors.append(targets + [number + 1] * falls_through)
    return successors


def nearest_post_dominators(successors):
    """Sets of blocks are the bits of an integer."""
    count = len(successors)
    sets = [2 ** (count + 1) - 1] * count + [1 << count]
    before = None
    while sets != before:
        before = list(sets)
        for block in reversed(range(count)):
            common = -1
            for successor in successors[block]:
                common &= sets[successor]
            sets[block] = common | 1 << block
    block_with = {members: block for block, members in enumerate(sets)}
    return [block_with[sets[block] & ~(1 << block)] for block in range(count)]


def traced_kernel(ptx, folder):
    blocks = basic_blocks(ptx_translate.statements(ptx))
    lines = []
    for number, block in enumerate(blocks):
        labels = int(block[0].endswith(":;"))
        lines += [*block[:labels], f"NOTE({number})", *block[labels:]]
    source = "#include <cstdint>" + RECORDER + ptx_translate.program(lines) + ONE_THREAD
    (folder / "traced.cpp").write_text(source)
    subprocess.run(
        [*ptx_translate.COMPILER, "traced.cpp", "-o", "traced.so"], cwd=folder, check=True
    )
    sizes = [sum(not line.endswith(":;") for line in block) for block in blocks]
    library = ctypes.CDLL(str(folder / "traced.so"))
    return Kernel(library, sizes, nearest_post_dominators(successors_of(blocks)))


def words_of(value):
    """A kernel's argument as numba passes it."""
    if isinstance(value, tuple):
        return [word for part in value for word in words_of(part)]
    if isinstance(value, np.ndarray):
        return [0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides]
    return [int(value)]


def warp_traces(kernel, arguments, first_thread):
    """The blocks that each of a warp's threads runs."""
    words = np.array(words_of(arguments), np.int64)
    pointers = words.ctypes.data + words.itemsize * np.arange(len(words))
    room = np.zeros(LONGEST_TRACE, np.uint16)
    traces = []
    for thread in range(first_thread, first_thread + LANES):
        block, own = divmod(thread, THREADS_PER_BLOCK)
        length = kernel.library.follow(pointers.ctypes, block, THREADS_PER_BLOCK, own, room.ctypes)
        traces.append([*room[:length].tolist(), len(kernel.sizes)])
    return traces


def replay(kernel, traces):
    """The instructions that the threads ran, and those that the warp issued for them."""
    places = [0] * LANES
    worked = issued = 0
    stack = [(list(range(LANES)), len(kernel.sizes))]  # threads, and where they wait for the others
    while stack:
        lanes, meeting = stack[-1]
        block = traces[lanes[0]][places[lanes[0]]]
        if block == meeting:
            stack.pop()
            continue
        worked += kernel.sizes[block] * len(lanes)
        issued += kernel.sizes[block]
        ways = {}
        for lane in lanes:
            places[lane] += 1
            ways.setdefault(traces[lane][places[lane]], []).append(lane)
        if len(ways) > 1:
            stack += [(together, kernel.meetings[block]) for together in ways.values()]
    return worked, issued


def calls_of(scene):
    """The arguments of each call of the tracer in a run, and its rays."""
    calls = []
    add_paths = cpu.add_paths

    def noted(*arguments):
        *packed, sums, chosen, paths = arguments
        rays = add_paths(*arguments)
        calls.append(((PathInputs(*packed), sums.shape, chosen, paths), rays))
        return rays

    with mock.patch.object(cpu, "add_paths", noted):
        raysim.simulate(scene, backend="cpu", progress=False)
    return calls


def lane_share(kernel, calls):
    """Over warps that are drawn from the calls by their rays, each call being one launch."""
    rng = np.random.default_rng(0)
    running = np.cumsum([rays for _, rays in calls])
    marks = (np.arange(WARPS) + 0.5) / WARPS * running[-1]
    issued_for_each = []
    for call in np.searchsorted(running, marks):
        (inputs, shape, chosen, paths), _ = calls[call]
        jobs = len(chosen) * walks_per_path(inputs.trace_pass) * shape[1] * (paths[1] - paths[0])
        threads = min(jobs, MULTIPROCESSORS * THREADS_PER_MULTIPROCESSOR)
        sums = np.zeros(np.prod(shape), np.int64)
        rays = np.zeros(RAY_COUNTERS, np.int64)
        arguments = (inputs, sums, shape[1:], chosen, paths, rays, (0, jobs, threads))
        first = LANES * int(rng.integers(max(threads // LANES, 1)))
        worked, issued = replay(kernel, warp_traces(kernel, arguments, first))
        issued_for_each.append(issued / worked)
    return 1 / np.mean(issued_for_each) / LANES


def write_registers(folder):
    rows = []
    for architecture in ptx_build.ARCHITECTURES:
        # NVVM has one code generator up to sm_90, and another from sm_100 on.
        ptx = ptx_build.walk_ptx(75 if architecture < 100 else architecture)
        usage = ptx_build.assemble(ptx, architecture, folder)
        rows.append([f"sm_{architecture}", usage["registers"], usage["stack"], usage["spills"]])
    write_table("gpu.md", "registers", ["Architecture", "Registers", "Stack bytes", "Spills"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        write_registers(Path(folder))
        traced = traced_kernel(ptx_build.walk_ptx(75), Path(folder))
    names = list(templates())
    shares = [f"{lane_share(traced, calls_of(scene_of(name))):.0%}" for name in names]
    write_table("gpu.md", "lanes", [f"`{name}`" for name in names], [shares])
