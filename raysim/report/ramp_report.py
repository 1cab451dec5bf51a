"""Ramps and their power law, as tables and a plot."""

import json

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.ticker import LogLocator

from .formatting import Tables, facts_table, texts
from .style import COLOURS, GREY, MARKERS, Plots, new_panels, styled


def tables(result: xr.Dataset) -> Tables:
    question = json.loads(result.attrs["question"])
    is_power = question["series"] == "power_ac"
    lags = {"Lag": result.lag.values}
    sizes = {
        "Largest" if each == 100 else f"P{each}": texts(result.ramp.sel(percentile=each), ".1%")
        for each in result.percentile.values
    }
    over = {
        "Up": texts(result.up_over_limit, ","),
        "Down": texts(result.down_over_limit, ","),
        "Of daylight steps": texts(result.share_over_limit, ".2%"),
        "Lost to a limit on rises": texts(result.lost_share, ".2%"),
        "kWh" if is_power else "kWh/m²": texts(result.lost_energy, ",.2f"),
    }
    law = {
        "λ": texts(result.exponent, ".3f"),
        "C0": texts(result.constant, ".3f"),
        "r": texts(result.correlation, ".3f"),
        "Days": result.daily_mean.count("day").values,
        "Spread of ΔK": texts(result.variability, ".4f"),
    }
    rating = result.rating.item()
    speed = question["cloud_speed"]
    facts = {
        "Series": question["series"],
        "Rating": f"{rating / 1000:,.1f} kW of AC" if is_power else f"{rating:,.0f} W/m²",
        "Smoothing": f"over the tables, for clouds at {speed:g} m/s" if speed else "none",
        "Noise": f"the tracing adds up to {result.noise.item():.2%} RMS to a ramp",
        "The law": "a day's spread of |ΔK| is C0 × its mean to the power λ, with K the clear-sky "
        "index from 07:00 to 17:00. There is none with under 5 days, or r under 0.6",
    }
    return {
        "Size of the ramps, over the rating": pd.DataFrame(lags | sizes),
        f"Changes of over {100 * question['limit']:g}% in the lag": pd.DataFrame(lags | over),
        "Taylor's power law": pd.DataFrame(lags | law),
        "Key": facts_table(facts),
    }


def frame(result: xr.Dataset) -> pd.DataFrame:
    """A row for each lag."""
    by_lag = result[[name for name, each in result.items() if each.dims == ("lag",)]]
    energy = "lost_" + result.lost_energy.units.lower().replace("/", "_")
    others = by_lag.to_dataframe().rename(columns={"lost_energy": energy})
    sizes = result.ramp.to_pandas().add_prefix("share_of_rating_p")
    return pd.concat([sizes, others], axis=1).reset_index()


@styled
def plots(result: xr.Dataset) -> Plots:
    """The plot "ramps"."""
    question = json.loads(result.attrs["question"])
    figure, (sizes, law) = new_panels(
        f"Ramps of {question['series']}",
        [("Percentile", "Ramp (% of the rating)"), ("A day's mean of |ΔK|", "Its spread")],
        shares_x=False,
    )
    places = range(result.sizes["percentile"])
    for lag, colour, marker in zip(result.lag.values, COLOURS, MARKERS, strict=False):
        own = result.sel(lag=lag)
        sizes.plot(places, 100 * own.ramp, marker=marker, label=lag)
        days = own.where(own.daily_spread > 0).dropna("day", subset=["daily_spread"])
        if days.sizes["day"]:
            law.loglog(days.daily_mean, days.daily_spread, marker, color=colour, ms=3)
        if np.isfinite(own.exponent):
            ends = np.array([days.daily_mean.min(), days.daily_mean.max()])
            fitted = own.constant.item() * ends ** own.exponent.item()
            law.plot(ends, fitted, "-", color=colour, label=f"{lag}: λ = {own.exponent.item():.2f}")
    sizes.axhline(100 * question["limit"], color=GREY, linestyle=":", label="limit")
    sizes.set_xticks(places, result.percentile.values)
    sizes.legend()
    for axis in (law.xaxis, law.yaxis):  # the usual labels of a log axis are formulas
        if axis.get_scale() == "log":  # it is not, if there was nothing to draw
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    if result.exponent.notnull().any():
        law.legend()
    else:
        law.set_title("No power law: too few whole days, or a poor fit", size=9)
    return {"ramps": figure}
