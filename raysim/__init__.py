"""raysim: a spectral ray tracer for bifacial solar plants.

The public API is `__all__` and nothing else.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError, InputWarning
from .version import __version__

if TYPE_CHECKING:
    from .results.opening import open_result
    from .scene.loading import load_scene
    from .scene.schema import Scene
    from .simulation import simulate

__all__ = [
    "InputError",
    "InputWarning",
    "Scene",
    "__version__",
    "load_scene",
    "open_result",
    "simulate",
]

# Imported on first use, so that `raysim --help` does not wait for pvlib and numba.
_HOMES = {
    "Scene": ".scene.schema",
    "load_scene": ".scene.loading",
    "open_result": ".results.opening",
    "simulate": ".simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'raysim' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
