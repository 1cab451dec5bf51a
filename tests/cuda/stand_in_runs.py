"""What test_cuda.py runs in processes of their own, with CuPy replaced. Prints its findings as
JSON."""

import ctypes
import gc
import json
import os
import sys
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import ptx_translate
import stand_in_cupy

stand_in_cupy.install()

import raysim
from raysim import verification
from raysim.backends import cards
from raysim.backends.choice import cpu_backend, cuda_backend
from raysim.model.building import build_model
from raysim.progress import Progress
from raysim.tracing.plan import Resolution
from raysim.tracing.start import start_tracing
from raysim.tracing.sums import Sums
from raysim.weather.loading import load_weather

SMALL = verification.parity_scene().updated(
    {
        "map": None,
        "devices": [],
        "sensors.0.across": [0.1, 0.3, 0.6, 0.8, 0.9],
        "accuracy": {"target": 0.05},
    }
)
# Modules that touch have side faces in one plane, and rounding decides which of them a ray meets.
SMALL = SMALL.updated({"arrays.0.module_gap": 0.02})


def translate_on_compiling(kernel):
    """Have the stand-in driver run the very PTX that numba makes of the kernel, which is saved."""
    name = kernel.py_func.__name__
    compile_kernel = kernel.compile

    def compile_and_translate(signature):
        compiled = compile_kernel(signature)
        if name.upper() not in os.environ:
            ptx = compiled.inspect_asm(None)  # naming the card would make NVVM run again
            Path(f"{name}.ptx").write_text(ptx)
            library = ptx_translate.build_library(ptx, Path(f"{name}.so").absolute())
            os.environ[name.upper()] = str(library)
        return compiled

    kernel.compile = compile_and_translate


def plant_deviation():
    """Of the loss table of tandems under a net, with every path through the plant's kernels."""
    Path("red.csv").write_text("wavelength,transmittance\n280,0.2\n600,0.2\n700,0.8\n4000,0.8\n")
    scene = SMALL.updated(
        {
            "materials.net": {"reflectance": 0.05, "transmittance": "red.csv"},
            "objects": [{"box": [4, 2, 0], "position": [3, 0, 3], "material": "net"}],
            "arrays.0.tracker.backtrack": False,
            "devices": [{"type": "topcon"}, {"type": "perovskite_silicon", "terminals": 4}],
            "accuracy.max_paths": 256,
            "system.snow": {"initial_coverage": 0.4},
            "weather": {"label": "middle"},
            "site": {"latitude": 36.1, "longitude": -79.95},
        }
    )
    hours = pd.date_range("2021-06-30 05:30", periods=7, freq="h", tz="-05:00")
    weather = pd.DataFrame(
        {"dni": 500, "dhi": 100, "temp_air": 5, "snowfall": 0}, hours, dtype=float
    )
    found, expected = (
        raysim.simulate(scene, weather=weather, backend=name) for name in ("cuda", "cpu")
    )
    return {
        "deviation": abs(found.loss_yield / expected.loss_yield - 1).max().item(),
        "shading": expected.loss_factor.sel(loss="electrical shading").max().item(),
    }


def coefficient_deviation():
    """Of the sums by receiver, channel, signature and kind of source, over the receiver's total."""
    scene = verification.parity_scene().updated(
        {"ground.albedo": "sand", "module.back": "white_backsheet"}
    )
    model = build_model(scene, load_weather(scene))
    rears = model.survey.module_receivers(model.survey.modules, "rear")
    found = []
    with start_tracing(model, cpu_backend(), Progress()) as tracing:
        trace_pass = tracing.plan(Resolution(0, 0, 20)).trace_pass
        for tracer in (tracing.tracer, cuda_backend(0).start(model.scenery)):
            sums = Sums(tracer, trace_pass, rears, 3)
            sums.extend(np.array([3001]))
            channels = [tracer.to_host(channel) for channel in sums.by_column()]
            found.append(np.concatenate(channels, axis=2).astype(float))
    return {
        "slots": len(trace_pass.slots.kept),
        "deviation": np.abs(found[1] - found[0]).sum() / found[0].sum(),
    }


def attempt(backend, **options):
    """What a user would see of a run that writes a file."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            with raysim.simulate(SMALL, backend=backend, output="r.h5", **options) as result:
                seen = {key: result.attrs[key] for key in ("backend", "device")} | {
                    "values": result.irradiance.values.ravel().tolist()
                }
                seen["dni + dhi"] = (result.dni + result.dhi).values.tolist()
        except raysim.InputError as error:
            seen = {"error": str(error)}
    seen |= {
        "warnings": [str(w.message) for w in caught if w.category is raysim.InputWarning],
        "files": sorted(p.name for p in Path().glob("*r.h5*")),
    }
    Path("r.h5").unlink(missing_ok=True)
    return seen


def with_the_stand_in_driver():
    from raysim_kernels import cache, cuda, plant_cuda

    cuda.LAUNCH_SECONDS = float("inf")  # so that the count of launches owes nothing to the clock
    driver, faults = ctypes.CDLL("libcuda.so.1"), stand_in_cupy.Faults
    launches, failing, failure = (
        ctypes.c_int.in_dll(driver, name) for name in ("launches", "failing_launch", "failure")
    )
    kernels = [cuda.walk_kernel]
    kernels += [plant_cuda.query_kernel, plant_cuda.shade_kernel, plant_cuda.strings_kernel]
    for kernel in kernels:
        translate_on_compiling(kernel)
    for passed in cache.cache_folder().glob("parity-*"):
        passed.unlink()
    found = {"coefficients": coefficient_deviation(), "cpu": attempt("cpu")}

    good = os.environ["WALK_KERNEL"]
    wrong = Path("walk_kernel.ptx").read_text().replace("sqrt.rn.f32", "abs.f32")
    os.environ["WALK_KERNEL"] = str(ptx_translate.build_library(wrong, Path("wrong.so").absolute()))
    found["wrong coefficients"] = coefficient_deviation()
    brief = SMALL.updated({"devices": [{"type": "topcon"}], "map": {"size": [2, 2]}})
    brief = brief.updated({"arrays.0.rows": 1, "system.mismatch": "modules"})
    with mock.patch.object(verification, "parity_scene", lambda: brief):
        found |= {f"wrong {backend}": attempt(backend) for backend in ("auto", "cuda")}
    os.environ["WALK_KERNEL"] = good
    for name in ("first", "second"):
        before = launches.value
        found[name] = attempt("auto") | {"launches": launches.value - before}
    found |= {
        "plant": plant_deviation(),
        "signatures": [len(kernel.signatures) for kernel in kernels],
        "lto": [kernel.targetoptions["lto"] for kernel in kernels],
        "capabilities": cards._capabilities(),
        "device 1": attempt("cuda", device=1),
    }

    for backend in ("auto", "cuda"):
        failing.value = launches.value + 6
        found[f"failed launch {backend}"] = attempt(backend)
    faults.largest_seen = 0
    failing.value, failure.value = launches.value + 11, 2
    found["launch out of memory"] = attempt("cuda")
    faults.largest_sums = faults.largest_seen // 2
    found["little memory"] = attempt("cuda") | {"refusals": faults.refusals}
    faults.largest_sums, faults.largest_allocation = 2**40, 1000
    found["no memory"] = attempt("cuda")
    faults.largest_allocation, faults.driver = 2**40, 12020
    found |= {f"old driver {backend}": attempt(backend) for backend in ("auto", "cuda")}
    faults.driver, faults.major = 13000, 6
    found |= {f"pascal {backend}": attempt(backend) for backend in ("auto", "cuda")}
    faults.devices = 0
    found |= {f"no card {backend}": attempt(backend) for backend in ("auto", "cuda")}
    for passed in cache.cache_folder().glob("parity-*"):
        passed.unlink()
    return found


def under_the_simulator():
    """The simulator runs the kernel as Python, so the scene is tiny and there is no parity run."""
    from numba import cuda

    cards._has_driver, verification._verify = (lambda: True), (lambda *_: None)
    cuda.from_cuda_array_interface = lambda interface, owner, sync: owner.host
    scene = SMALL.updated(
        {
            "weather.start": "2021-06-30T11:00",
            "output.modules": "none",
            "ground.strips": [],
            "ground.albedo": 0.3,
            "module": {"front": "black_backsheet", "back": "black_backsheet"},
            "arrays.0.torque_tube": None,
            "objects": [],
            "accuracy.max_paths": 80,
        }
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = raysim.simulate(scene, backend="cuda", output="r.h5")
    Path("scene.json").write_text(scene.model_dump_json(exclude_unset=True))
    return {"backend": result.attrs["backend"]}


if __name__ == "__main__":
    gc.set_threshold(200_000, 20, 20)  # as the command does: compiling makes many objects
    print(json.dumps(globals()[sys.argv[1]]()))
