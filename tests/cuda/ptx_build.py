"""Compiling the kernel with no card: to PTX, and on through ptxas."""

import re
import shutil
import subprocess
from functools import cache
from types import SimpleNamespace
from unittest import mock

import numpy as np

import raysim
from raysim.backends import packing
from raysim.model.building import build_model
from raysim.model.signatures import every_slot
from raysim.tracing.beam import beam_pass
from raysim.tracing.pilot import pilot_receivers
from raysim.weather.loading import load_weather
from raysim_kernels.path import PathInputs

ARCHITECTURES = (75, 86, 89, 90, 120)


def walk_arguments():
    """Host arrays of the very types that every launch of the tracer passes."""
    model = _model()
    slots = every_slot(model.scenery.signatures)
    trace_pass = beam_pass(np.arange(1), np.eye(3)[2:], np.zeros((1, 0, 2)), slots, 0)
    inputs = PathInputs(
        *packing.pack_scenery(model.scenery),
        packing.pack_receivers(pilot_receivers(model.survey)[0], model.survey.world),
        packing.pack_pass(trace_pass, model.scenery),
    )
    return (
        inputs,
        np.zeros(1, np.int64),
        (1, 1, 1, 1),
        np.zeros(1, np.int32),
        (0, 1),
        np.zeros(1, np.int64),
        (0, 1, 1),
    )


def _model():
    scene = raysim.Scene(arrays=[{"tilt": 20, "clearance": 1}], weather={"end": "01-01"})
    return build_model(scene, load_weather(scene))


@cache
def walk_ptx(architecture):
    from numba import cuda, typeof

    from raysim_kernels.cuda import walk_kernel

    capability = divmod(architecture, 10)
    card = SimpleNamespace(compute_capability=capability)
    with mock.patch("numba.cuda.dispatcher.get_current_device", return_value=card):
        signature = tuple(map(typeof, walk_arguments()))
        return cuda.compile_ptx(walk_kernel.py_func, signature, cc=capability)[0]


def assemble(ptx, architecture, folder):
    """Registers, stack bytes and spilled bytes, as ptxas reports them."""
    (folder / "kernel.ptx").write_text(ptx)
    command = [
        shutil.which("ptxas"),
        "-v",
        f"-arch=sm_{architecture}",
        "kernel.ptx",
        "-o",
        "kernel.cubin",
    ]
    report = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stderr
    return {
        "registers": int(re.search(r"Used (\d+) registers", report)[1]),
        "stack": max(map(int, re.findall(r"(\d+) bytes stack frame", report))),
        "spills": sum(map(int, re.findall(r"(\d+) bytes spill", report))),
    }
