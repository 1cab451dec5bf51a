"""Choosing a back end. Each is imported only when it is chosen."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from ..errors import InputError, suggest
from ..model.scenery import Scenery
from .cards import open_card
from .interface import Backend, GpuError

NAMES = ("auto", "cuda", "cpu", "numpy")


def _cpu_plant(scenery: Scenery) -> object:
    from .cpu_plant import CpuPlant

    return CpuPlant(scenery)


def _is_cached(kernel: str) -> bool:
    from raysim_kernels.cache import is_cached

    return is_cached(kernel)


_has_cpu_strings = partial(_is_cached, "plant_cpu._solve")


def cpu_backend() -> Backend:
    from raysim_kernels import cpu

    from .cpu import CpuTracer

    threads = cpu.thread_count()
    device = "1 thread" if threads == 1 else f"{threads} threads"
    return Backend(
        name="cpu",
        device=device,
        start=CpuTracer,
        start_plant=_cpu_plant,
        has_strings=_has_cpu_strings,
        must_compile=not cpu.is_compiled(),
        overlaps=threads > 1,
    )


def numpy_backend() -> Backend:
    from .plain.tracer import NumpyTracer

    return Backend("numpy", "1 thread", NumpyTracer, _cpu_plant, _has_cpu_strings)


def cuda_backend(device: int | None) -> Backend:
    """The back end on that card. Raises GpuError, with what is missing and how to get it."""
    card = open_card(device or 0)

    from raysim_kernels import cuda

    from .cuda import CudaTracer
    from .cuda_plant import CudaPlant

    return Backend(
        name="cuda",
        device=card.description,
        start=partial(CudaTracer, card=card),
        start_plant=CudaPlant,
        has_strings=partial(_is_cached, "*strings_kernel"),
        must_compile=not cuda.is_compiled(),
        overlaps=True,
    )


def check_name(name: str, device: int | None) -> None:
    """Refuse an unknown back end, and a card's number that does not go with it."""
    if name not in NAMES:
        raise InputError(f"backend: there is none called {name!r}. {suggest(str(name), NAMES)}", "")
    is_card = name in ("auto", "cuda") and isinstance(device, int) and device >= 0
    if device is not None and not is_card:
        raise InputError(
            "device chooses a GPU. Give its number from 0, with the auto or cuda back end.", ""
        )


@contextmanager
def gpu_faults(backend: Backend) -> Iterator[None]:
    """Whatever goes wrong on a card becomes one message."""
    if backend.name != "cuda":
        yield
        return
    try:
        yield
    except (InputError, OSError):
        raise
    except MemoryError as error:
        raise GpuError(
            f"{backend.device} ran out of memory ({error}). Close other programs on it, or use "
            "the cpu back end."
        ) from error
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error).strip()[:400]}"
        raise GpuError(
            f"{backend.device} failed ({cause}). Run `raysim check` and report its output; the "
            "cpu back end still works."
        ) from error
