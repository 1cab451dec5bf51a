"""Finding a CUDA card, or the exact reason why there is none to use."""

import ctypes
import importlib.util
import sys
from typing import NamedTuple

from .interface import GpuError

_INSTALL = (
    'In a clone of raysim, run pip install ".[cuda13]" for a driver of release 580 or later, '
    'or ".[cuda12]" for release 525 or later.'
)
_NO_DEVICE = 100  # cudaErrorNoDevice


class Card(NamedTuple):
    number: int
    name: str
    capability: tuple[int, int]
    memory: int  # bytes
    driver: int  # the CUDA version that the driver supports, as 1000 * major + 10 * minor

    @property
    def description(self) -> str:
        return (
            f"{self.name} (device {self.number}, sm_{self.capability[0]}{self.capability[1]}, "
            f"{self.memory / 2**30:.0f} GiB, driver for CUDA {_version(self.driver)})"
        )


def _version(number: int) -> str:
    return f"{number // 1000}.{number % 1000 // 10}"


def _has_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def _missing_packages() -> list[str]:
    names = {"cupy": "CuPy", "numba_cuda": "numba-cuda"}
    return [
        name
        for module, name in names.items()
        if module not in sys.modules and not importlib.util.find_spec(module)
    ]


def list_cards() -> list[Card]:
    """Every visible card. Nothing of CUDA is imported unless a driver and the packages
    are there."""
    missing = _missing_packages()
    lacking = (
        f"{' and '.join(missing)} {'is' if len(missing) == 1 else 'are'} not installed. {_INSTALL}"
    )
    if not _has_driver():
        raise GpuError(
            "no NVIDIA driver was found. The cuda back end needs an NVIDIA card and its driver."
            + (f" Also, {lacking}" if missing else ""),
            no_gpu=True,
        )
    if missing:
        raise GpuError(f"there is an NVIDIA driver, but {lacking}")
    try:
        from cupy.cuda import runtime

        driver, needed = runtime.driverGetVersion(), runtime.runtimeGetVersion()
        if driver // 1000 < needed // 1000:
            raise GpuError(
                f"the NVIDIA driver supports CUDA {_version(driver)}, too old for the "
                "installed CUDA "
                f"{needed // 1000} packages. Update the driver, or use the other extra in a new "
                f"venv. {_INSTALL}"
            )
        cards = []
        for number in range(runtime.getDeviceCount()):
            found = runtime.getDeviceProperties(number)
            capability = (found["major"], found["minor"])
            cards.append(
                Card(
                    number,
                    found["name"].decode(errors="replace"),
                    capability,
                    found["totalGlobalMem"],
                    driver,
                )
            )
    except GpuError:
        raise
    except Exception as error:  # a broken install fails in many ways
        if getattr(error, "status", None) != _NO_DEVICE:
            raise GpuError(
                f"CUDA cannot start ({type(error).__name__}: {error}). {_INSTALL}"
            ) from error
        cards = []
    if not cards:
        raise GpuError(
            "the NVIDIA driver sees no card. Check nvidia-smi and CUDA_VISIBLE_DEVICES.",
            no_gpu=True,
        )
    return cards


def open_card(number: int) -> Card:
    """Make that card the current one of CuPy and of numba, which share its primary context."""
    cards = list_cards()
    if number >= len(cards):
        listed = "; ".join(f"{card.number} is {card.name}" for card in cards)
        raise GpuError(f"device {number}: there is no such card. Of those visible, {listed}.")
    try:
        import cupy
        from numba import cuda

        cupy.cuda.Device(number).use()
        cuda.select_device(number)
    except Exception as error:
        raise GpuError(
            f"{cards[number].name} cannot be opened ({type(error).__name__}: {error})."
        ) from error
    return cards[number]
