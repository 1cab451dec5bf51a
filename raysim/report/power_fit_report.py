"""The fits to a plant's measured power, and its trend, as tables and a plot."""

import json

import pandas as pd
import xarray as xr

from ..studies.power_fit import MODELS
from .formatting import Tables, facts_table, texts
from .style import ORANGE, Plots, new_axes, styled

_SMOOTHING = "31D"


def _trend_facts(result: xr.Dataset) -> dict[str, str]:
    if "trend" not in result:
        return {"Trend": "none: it needs two years of measurements, after any that are left out"}
    facts = {"Trend": f"{result.trend.item():+.2%} a year, of measured over modelled energy"}
    for interval in result.trend_interval:
        low, high = interval.values
        facts[f"{interval.confidence.item():.0%} interval"] = f"{low:+.2%} to {high:+.2%}"
    facts["Verdict"] = (
        "significant; a drift of the weather's data would look the same"
        if result.is_significant
        else "not significant: these data cannot tell it from no ageing at all"
    )
    return facts


def tables(result: xr.Dataset) -> Tables:
    question = json.loads(result.attrs["question"])
    values = result.coefficient.to_series()
    scores = {
        "Model": result.model.values,
        "NMBE": texts(result.nmbe, "+.1%"),
        "NRMSE": texts(result.nrmse, ".1%"),
        "NMBE where fitted": texts(result.nmbe_fitted, "+.1%"),
        "Coefficients": [
            ", ".join(f"{term} {values[term]:.4g}" for term in own) for own in MODELS.values()
        ],
    }
    beaten = result.nrmse[1:].min() < 0.97 * result.nrmse[0]
    facts = {
        "Fitted": f"from {question['fitted_from']}, and scored from {question['scored_from']} to "
        f"{question['scored_to']}",
        "Rating": f"{result.rated_power.item():,.2f} kWp would give the fitted days' energy",
        "Equations": "beat a plain scale" if beaten else "are no better than a plain scale",
        "p_stc": "is of AC power, after all losses and clipping, and so under the rating",
    }
    return {
        "On the days held out": pd.DataFrame(scores),
        "Ageing": facts_table(_trend_facts(result)),
        "Key": facts_table(facts),
    }


def frame(result: xr.Dataset) -> pd.DataFrame:
    """A row for each day."""
    return result.daily_ratio.to_dataframe().reset_index()


@styled
def plots(result: xr.Dataset) -> Plots:
    """The plot "power_fit"."""
    ratios = result.daily_ratio.to_series()
    figure, axes = new_axes("Measured over scaled modelled energy", "", "Ratio of a day")
    axes.plot(ratios.index, ratios, ".", markersize=2.5, label="day")
    median = ratios.rolling(_SMOOTHING, center=True).median()
    axes.plot(median.index, median, "-", color=ORANGE, label="a month's median")
    held_out = pd.Timestamp(json.loads(result.attrs["question"])["scored_from"])
    axes.axvspan(held_out, ratios.index[-1], color="#eeeeee", zorder=0, label="held out")
    low, high = ratios.quantile([0.05, 0.95])
    margin = max((high - low) / 2, 0.02)
    axes.set_ylim(max(low - margin, 0), high + margin)
    axes.tick_params("x", labelrotation=30, labelsize=8)
    figure.legend(loc="outside lower center", ncols=3, markerscale=3)
    return {"power_fit": figure}
