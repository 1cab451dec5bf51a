"""What this machine has: versions, cores, vector instructions and cards."""

import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from ..backends.cards import list_cards
from ..backends.interface import GpuError
from ..version import __version__

_PACKAGES = (
    "numpy",
    "scipy",
    "pandas",
    "pvlib",
    "numba",
    "llvmlite",
    "trimesh",
    "h5py",
    "xarray",
    "numba-cuda",
    "cupy-cuda12x",
    "cupy-cuda13x",
    "cuda-toolkit",
)
_VECTOR_SETS = ("sse4.2", "avx", "avx2", "fma", "avx512f", "neon", "sve")


def _processor() -> str:
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text(errors="replace").splitlines()
        return next(line for line in lines if line.startswith("model name")).split(":")[1].strip()
    return platform.processor() or platform.machine()


def describe_machine() -> dict[str, Any]:
    """The facts that `check` prints and `bench` saves, ready for JSON."""
    from llvmlite import binding

    from raysim_kernels import cache, cpu

    versions = {"raysim": __version__, "python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    features = {}
    with suppress(RuntimeError):
        features = binding.get_host_cpu_features()
    cards = []
    why_no_card = ""
    try:
        cards = [card.description for card in list_cards()]
    except GpuError as error:
        why_no_card = str(error)
    return {
        "system": f"{platform.system()} {platform.release()} on {platform.machine()}",
        "processor": f"{_processor()} ({binding.get_host_cpu_name()})",
        "cores": cpu.thread_count(),
        "vector_instructions": [name for name in _VECTOR_SETS if features.get(name)],
        "cards": cards,
        "why_no_card": why_no_card,
        "kernel_source": cache.source_hash(),
        "versions": versions,
    }
