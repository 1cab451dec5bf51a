"""Choosing a back end."""

from collections.abc import Callable
from typing import NamedTuple

from ..errors import InputError, suggest, warn
from .scenery import Scenery
from .tracer import GpuError, Tracer

NAMES = ("auto", "cuda", "cpu", "numpy")


class Backend(NamedTuple):
    name: str
    device: str  # the card, or how many threads
    start: Callable[[Scenery], Tracer]
    must_compile: bool = False


def cpu_backend() -> Backend:
    from raysim_kernels import cpu

    from .cpu import CpuTracer

    threads = cpu.thread_count()
    return Backend(
        "cpu", f"{threads} thread{'s' * (threads > 1)}", CpuTracer, not cpu.is_compiled()
    )


def numpy_backend() -> Backend:
    from .plain.tracer import NumpyTracer

    return Backend("numpy", "1 thread", NumpyTracer)


def cuda_backend(device: int | None) -> Backend:
    """Raises GpuError, with what is missing and how to get it."""
    from .cuda import CudaTracer, open_card

    card = open_card(device or 0)
    return Backend("cuda", card.description, lambda scenery: CudaTracer(scenery, card))


def check_name(name: str, device: int | None) -> None:
    if name not in NAMES:
        raise InputError(f"backend: there is none called {name!r}. {suggest(str(name), NAMES)}", "")
    if device is not None and (
        name not in ("auto", "cuda") or not isinstance(device, int) or device < 0
    ):
        raise InputError(
            "device chooses a GPU. Give its number from 0, with the auto or cuda back end.", ""
        )


def choose_backend(name: str, device: int | None, verify: Callable[[Backend], None]) -> Backend:
    """`verify` raises GpuError if a GPU's answers are wrong. Only `auto` ever falls back."""
    check_name(name, device)
    if name in ("cpu", "numpy"):
        return cpu_backend() if name == "cpu" else numpy_backend()
    try:
        backend = cuda_backend(device)
        verify(backend)
        return backend
    except GpuError as error:
        if name == "cuda" or device is not None:
            raise
        if not error.no_gpu:
            warn(f"The GPU is not used, so this runs on the CPU: {error}")
        return cpu_backend()
