"""raysim: a spectral ray tracer for bifacial solar plants.

The public API is `__all__` and nothing else.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError, InputWarning
from .version import __version__

if TYPE_CHECKING:
    from .model.design import describe
    from .operation.forecasting import forecast
    from .operation.load import follow_load
    from .operation.ramp_rates import ramps
    from .report.notebook import summary, time_series
    from .report.page import plot_result, write_report
    from .report.tables import export
    from .report.view import plot_scene
    from .results.opening import open_result
    from .scene.loading import load_scene
    from .scene.schema import Scene
    from .simulation import simulate
    from .studies.albedo_fit import fit_albedo
    from .studies.albedometer import place_albedometer
    from .studies.atmosphere_fit import fit_atmosphere
    from .studies.auditing import audit
    from .studies.comparison import compare
    from .studies.current_fit import fit_isc
    from .studies.factors import bifacial_factors
    from .studies.flash_curves import rate_curves
    from .studies.iv import iv_curves
    from .studies.optimiser import optimise
    from .studies.placement import place_sensors
    from .studies.power_fit import fit_power
    from .studies.rating import rate
    from .studies.sweeps import sweep

__all__ = [
    "InputError",
    "InputWarning",
    "Scene",
    "__version__",
    "audit",
    "bifacial_factors",
    "compare",
    "describe",
    "export",
    "fit_albedo",
    "fit_atmosphere",
    "fit_isc",
    "fit_power",
    "follow_load",
    "forecast",
    "iv_curves",
    "load_scene",
    "open_result",
    "optimise",
    "place_albedometer",
    "place_sensors",
    "plot_result",
    "plot_scene",
    "ramps",
    "rate",
    "rate_curves",
    "simulate",
    "summary",
    "sweep",
    "time_series",
    "write_report",
]

# Imported on first use, so that `raysim --help` does not wait for pvlib and numba.
_HOMES = {
    "Scene": ".scene.schema",
    "audit": ".studies.auditing",
    "bifacial_factors": ".studies.factors",
    "compare": ".studies.comparison",
    "describe": ".model.design",
    "export": ".report.tables",
    "fit_albedo": ".studies.albedo_fit",
    "fit_atmosphere": ".studies.atmosphere_fit",
    "fit_isc": ".studies.current_fit",
    "fit_power": ".studies.power_fit",
    "follow_load": ".operation.load",
    "forecast": ".operation.forecasting",
    "iv_curves": ".studies.iv",
    "load_scene": ".scene.loading",
    "open_result": ".results.opening",
    "optimise": ".studies.optimiser",
    "place_albedometer": ".studies.albedometer",
    "place_sensors": ".studies.placement",
    "plot_result": ".report.page",
    "plot_scene": ".report.view",
    "ramps": ".operation.ramp_rates",
    "rate": ".studies.rating",
    "rate_curves": ".studies.flash_curves",
    "simulate": ".simulation",
    "summary": ".report.notebook",
    "sweep": ".studies.sweeps",
    "time_series": ".report.notebook",
    "write_report": ".report.page",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'raysim' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
