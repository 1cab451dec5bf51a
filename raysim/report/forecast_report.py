"""A forecast and its back-test, as tables and a plot."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from .formatting import Tables, facts_table, local_times, texts
from .style import BLUE, Plots, draw_grouped_bars, new_panels, styled

_SKILL = 0.03  # of the RMSE, by which ARMA must beat both simple methods to be said to win
_SERIES = {  # the heading of each, and the factor to its unit
    "ghi": ("GHI (W/m²)", 1),
    "plant_poa_front": ("Front (W/m²)", 1),
    "plant_poa_rear": ("Rear (W/m²)", 1),
    "power_ac": ("AC (kW)", 0.001),
}


def _shown(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """[estimate, time] by heading, for the first device."""
    first = result.isel(device=0, missing_dims="ignore")
    return {text: first[name] * scale for name, (text, scale) in _SERIES.items() if name in first}


def _verdict(result: xr.Dataset) -> str:
    wins = (result.rmse[:, 0] < (1 - _SKILL) * result.rmse[:, 1:].min("model")).values
    if wins.all():
        return "ARMA beats both simple methods"
    leads = ", ".join(result.lead.values[~wins])
    return f"ARMA does not win at {leads}: it is not {_SKILL:.0%} better than a simple method"


def tables(result: xr.Dataset) -> Tables:
    question = json.loads(result.attrs["question"])
    steps = {"Middle of the step": local_times(result).strftime("%Y-%m-%d %H:%M")}
    shown = _shown(result)
    for heading, values in shown.items():
        digits = 3 - int(np.log10(max(values.max().item(), 0.1)) + 1)  # for three figures
        form = f",.{max(digits, 0)}f"
        steps[heading] = texts(values.sel(estimate="forecast"), form)
    low, _, high = (texts(each, form) for each in values)
    steps["Its 90% interval"] = list(map("{} to {}".format, low, high))
    tested = {
        "Ahead": result.lead.values,
        "ARMA": texts(result.rmse.sel(model="arma"), ".1f"),
        "Persistence": texts(result.rmse.sel(model="persistence"), ".1f"),
        "Mean index": texts(result.rmse.sel(model="mean"), ".1f"),
        "Within the interval": texts(result.coverage, ".0%"),
    }
    terms = zip(result.term.values, result.coefficient.values, strict=True)
    facts = {
        "Verdict": _verdict(result),
        "Model": f"ARIMA{tuple(question['order'])} of the clear-sky index, in steps of "
        f"{question['step']}, up to {question['origin']}",
        "Coefficients": ", ".join(f"{term} {value:.3g}" for term, value in terms),
        "Residuals": f"Ljung-Box p = {result.ljung_box.item():.2f}; under 0.05 a pattern is left",
        "Back-test": "fitted to the first half of that weather, and scored on the second",
    }
    return {
        "Forecast": pd.DataFrame(steps),
        "Back-test: RMSE of GHI in daylight (W/m²)": pd.DataFrame(tested),
        "Key": facts_table(facts),
    }


def frame(result: xr.Dataset) -> pd.DataFrame:
    """A row for each step and estimate, and a column for each series."""
    columns = {}
    for name, values in result.data_vars.items():
        if values.dims == ("estimate", "time"):
            columns[name] = values.values.ravel()
        elif values.dims[:2] == ("estimate", "time"):
            labels = result[values.dims[2]].values
            columns |= {
                f"{name}:{each}": values[..., k].values.ravel() for k, each in enumerate(labels)
            }
    rows = pd.MultiIndex.from_product([result.estimate.values, local_times(result)])
    return pd.DataFrame(columns, rows.set_names(["estimate", "time"])).reset_index()


@styled
def plots(result: xr.Dataset) -> Plots:
    """The plot "forecast"."""
    origin = pd.Timestamp(json.loads(result.attrs["question"])["origin"])
    hours = np.asarray((local_times(result) - origin) / pd.Timedelta(hours=1))
    unit, ahead = ("Days", hours / 24) if hours[-1] > 72 else ("Hours", hours)
    *_, (heading, (low, middle, high)) = _shown(result).items()
    figure, (future, tested) = new_panels(
        f"Forecast from {origin:%Y-%m-%d %H:%M}",
        [(f"{unit} ahead", heading), ("Time ahead", "RMSE of GHI (W/m²)")],
        shares_x=False,
    )
    future.fill_between(ahead, low, high, color=BLUE, alpha=0.2, linewidth=0, label="90% interval")
    future.plot(ahead, middle, marker=".", label="forecast")
    future.legend()
    by_method = {str(each.model.values): each for each in result.rmse.transpose("model", ...)}
    draw_grouped_bars(tested, by_method, list(result.lead.values))
    tested.set_title("Back-test", size=10)
    figure.legend(*tested.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return {"forecast": figure}
