"""How each kind of study is shown."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
import xarray as xr

from . import (
    albedo_report,
    audit_report,
    forecast_report,
    iv_report,
    load_report,
    power_fit_report,
    ramp_report,
    rating_report,
)
from .albedometer_report import albedometer_plots, albedometer_tables
from .comparison_report import comparison_plots, comparison_tables
from .factor_report import factor_plots, factor_tables
from .formatting import Tables
from .placement_plots import placement_plots
from .placement_tables import placement_tables
from .run_figures import run_figures
from .run_summary import run_tables
from .style import Plots
from .sweep_plots import sweep_plots
from .sweep_tables import sweep_frame, sweep_tables


class Kind(NamedTuple):
    title: str  # of its page
    tables: Callable[[xr.Dataset], Tables]  # the most important first
    plots: Callable[[xr.Dataset], Plots]
    frame: Callable[[xr.Dataset], pd.DataFrame] | None = None  # its export, if not its first table


# By the attribute `kind`. A run, which has none of these, is shown in far more ways.
STUDIES = {
    "sweep": Kind("Layout study", sweep_tables, sweep_plots, sweep_frame),
    "placement": Kind("Rear sensor placement", placement_tables, placement_plots),
    "comparison": Kind("Comparison with measurements", comparison_tables, comparison_plots),
    "factors": Kind("Bifacial factors", factor_tables, factor_plots),
    "albedometer": Kind("Albedometer placement", albedometer_tables, albedometer_plots),
    "audit": Kind("Audit of the yield", audit_report.tables, lambda _: {}, audit_report.frame),
    "iv": Kind("String curves", iv_report.tables, iv_report.plots, iv_report.frame),
    "ramps": Kind("Ramps", ramp_report.tables, ramp_report.plots, ramp_report.frame),
    "load": Kind("A load on the plant", load_report.tables, load_report.plots, load_report.frame),
    "forecast": Kind(
        "Forecast", forecast_report.tables, forecast_report.plots, forecast_report.frame
    ),
    "power fit": Kind(
        "Fit of the power", power_fit_report.tables, power_fit_report.plots, power_fit_report.frame
    ),
    "albedo fit": Kind("Fit of the albedo", albedo_report.tables, albedo_report.plots),
    "rating": Kind("Indoor rating", rating_report.tables, rating_report.plots),
    "flash curves": Kind("Flash curves", rating_report.flash_tables, lambda _: {}),
}


def summary_tables(result: xr.Dataset) -> Tables:
    """The tables of a result of any kind, the most important first."""
    if study := STUDIES.get(result.attrs.get("kind", "run")):
        return study.tables(result)
    return run_tables(run_figures(result, result.attrs))
