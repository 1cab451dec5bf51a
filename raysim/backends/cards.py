"""Finding a CUDA card, or the exact reason why there is none to use."""

import ctypes
import importlib.util
import sys
from typing import NamedTuple

from .interface import GpuError

_NO_DEVICE = 100  # cudaErrorNoDevice
_OLDEST_FOR_CUDA_13 = (7, 5)  # Turing. Maxwell, Pascal and Volta need CUDA 12, on any driver
_CAPABILITY_ATTRIBUTES = (75, 76)  # CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR and _MINOR


class Card(NamedTuple):
    number: int
    name: str
    capability: tuple[int, int]
    multiprocessors: int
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


def _driver() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None


def _has_driver() -> bool:
    return _driver() is not None


def _capabilities() -> list[tuple[int, ...]]:
    """Each card's, from the driver itself, which needs no package. Empty if it does not say."""
    driver = _driver()
    number = ctypes.c_int()
    if driver is None or driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(number)):
        return []

    def attribute(which: int, card: int) -> int:
        driver.cuDeviceGetAttribute(ctypes.byref(number), which, card)
        return number.value

    cards = range(number.value)
    return [tuple(attribute(which, card) for which in _CAPABILITY_ATTRIBUTES) for card in cards]


def _how_to_install() -> str:
    if any(capability < _OLDEST_FOR_CUDA_13 for capability in _capabilities()):
        return (
            'In a clone of raysim, run pip install ".[cuda12]": CUDA 13 cannot compile for cards '
            "from before Turing (sm_75), whatever their driver."
        )
    return (
        'In a clone of raysim, run pip install ".[cuda13]" for a driver of release 580 or later, '
        'or ".[cuda12]" for release 525 or later.'
    )


def _missing_packages() -> list[str]:
    names = {"cupy": "CuPy", "numba_cuda": "numba-cuda"}
    return [
        name
        for module, name in names.items()
        if module not in sys.modules and not importlib.util.find_spec(module)
    ]


def _check_installed() -> None:
    """Raise GpuError unless there is a driver, and the packages that use it."""
    missing = _missing_packages()
    verb = "is" if len(missing) == 1 else "are"
    lacking = f"{' and '.join(missing)} {verb} not installed. {_how_to_install()}"
    if not _has_driver():
        message = (
            "no NVIDIA driver was found. The cuda back end needs an NVIDIA card and its driver."
        )
        if missing:
            message += f" Also, {lacking}"
        raise GpuError(message, no_gpu=True)
    if missing:
        raise GpuError(f"there is an NVIDIA driver, but {lacking}")


def _ask_the_driver() -> list[Card]:
    from cupy.cuda import runtime

    driver = runtime.driverGetVersion()
    needed_major = runtime.runtimeGetVersion() // 1000
    if driver // 1000 < needed_major:
        raise GpuError(
            f"the NVIDIA driver supports CUDA {_version(driver)}, too old for the installed CUDA "
            f"{needed_major} packages. Update the driver, or use the other extra in a new venv. "
            f"{_how_to_install()}"
        )
    cards = []
    for number in range(runtime.getDeviceCount()):
        found = runtime.getDeviceProperties(number)
        card = Card(
            number=number,
            name=found["name"].decode(errors="replace"),
            capability=(found["major"], found["minor"]),
            multiprocessors=found["multiProcessorCount"],
            memory=found["totalGlobalMem"],
            driver=driver,
        )
        cards.append(card)
    return cards


def list_cards() -> list[Card]:
    """Every visible card. Raises GpuError if there is none.

    Nothing of CUDA is imported unless a driver and the packages are there.
    """
    _check_installed()
    try:
        cards = _ask_the_driver()
    except GpuError:
        raise
    except Exception as error:  # a broken install fails in many ways
        if getattr(error, "status", None) != _NO_DEVICE:
            raise GpuError(
                f"CUDA cannot start ({type(error).__name__}: {error}). {_how_to_install()}"
            ) from error
        cards = []
    if not cards:
        raise GpuError(
            "the NVIDIA driver sees no card. Check nvidia-smi and CUDA_VISIBLE_DEVICES.",
            no_gpu=True,
        )
    return cards


def _check_compiler(card: Card) -> None:
    from cupy.cuda import runtime

    if card.capability < _OLDEST_FOR_CUDA_13 and runtime.runtimeGetVersion() // 1000 >= 13:
        raise GpuError(
            f"the installed CUDA 13 packages cannot compile for {card.description}. In a new venv, "
            'run pip install ".[cuda12]" in a clone of raysim.'
        )


def open_card(number: int) -> Card:
    """That card, made the current one of CuPy and of numba, which share its primary context."""
    cards = list_cards()
    if number >= len(cards):
        listed = "; ".join(f"{card.number} is {card.name}" for card in cards)
        raise GpuError(f"device {number}: there is no such card. Of those visible, {listed}.")
    _check_compiler(cards[number])
    use_card(cards[number])
    return cards[number]


def use_card(card: Card) -> None:
    """Make it the current one in this thread."""
    try:
        import cupy
        from numba import cuda

        cupy.cuda.Device(card.number).use()
        cuda.select_device(card.number)
    except Exception as error:
        raise GpuError(
            f"{card.name} cannot be opened ({type(error).__name__}: {error})."
        ) from error
