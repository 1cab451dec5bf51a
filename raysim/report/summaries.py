"""The figures that matter in each kind of study, as small tables for a terminal or a page."""

import xarray as xr

from .albedometer_report import albedometer_tables
from .factor_report import factor_tables
from .formatting import Tables
from .placement_tables import placement_tables
from .run_summary import run_figures, run_tables
from .sweep_tables import sweep_tables

COMPARISON_HEADINGS = {
    "count": "Steps",
    "mean_measured": "Measured (W/m²)",
    "bias": "Bias (W/m²)",
    "relative_bias": "Bias (%)",
    "mae": "MAE (W/m²)",
    "rmse": "RMSE (W/m²)",
}


def comparison_tables(result: xr.Dataset) -> Tables:
    """One table, with a row for each sensor under each sky for which it has steps."""
    statistics = result[list(COMPARISON_HEADINGS)]
    rows = statistics.to_dataframe(dim_order=["sensor", "sky"]).reset_index()
    rows["relative_bias"] = 100 * rows.relative_bias
    shown = rows[rows["count"] > 0].round(1).astype(str)
    headings = {"sensor": "Sensor", "sky": "Sky"} | COMPARISON_HEADINGS
    return {"Modelled against measured": shown.rename(columns=headings)}


def summary_tables(result: xr.Dataset) -> Tables:
    """The tables of a result of any kind, the most important first."""
    match result.attrs.get("kind"):
        case "sweep":
            return sweep_tables(result)
        case "placement":
            return placement_tables(result)
        case "factors":
            return factor_tables(result)
        case "albedometer":
            return albedometer_tables(result)
        case "comparison":
            return comparison_tables(result)
        case _:
            return run_tables(run_figures(result, result.attrs))
