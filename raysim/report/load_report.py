"""A load that follows the plant, as tables and a plot."""

import json
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from .formatting import Tables, facts_table, local_times, period_text, texts
from .style import BLUE, GREY, ORANGE, RED, Plots, new_panels, styled

_RESPONSES: dict[str, dict[str, Any]] = {
    "reference": {"label": "reference", "color": GREY, "linewidth": 4, "alpha": 0.4},
    "open_loop": {"label": "no feedback", "color": RED, "linewidth": 1},
    "controlled": {"label": "with the law", "color": BLUE, "linewidth": 1},
}


def _hour(result: xr.Dataset) -> pd.Timestamp:
    return pd.Timestamp(result.hour.values, tz="UTC").tz_convert(result.attrs["timezone"])


def tables(result: xr.Dataset) -> Tables:
    question = json.loads(result.attrs["question"])
    facts = {
        "Load": f"{question['minimum']:g} to {question['rated']:g} kW",
        "Hours run": f"{result.hours_run.item():,.1f}",
        "Starts": f"{result.starts.item():,}",
        "Energy used": f"{result.energy_used.item():,.1f} kWh ({result.share_used.item():.1%})",
        "Energy spilled": f"{result.energy_spilled.item():,.1f} kWh",
    }
    if "water" in result:
        facts["Water"] = f"{result.water.item():,.1f} m³"
    if "covered_days" in result.attrs:
        facts["Totals cover"] = period_text(result.attrs["covered_days"])
    found = {"": facts_table(facts)}
    if "controlled" in result:
        errors = {
            "Output": result.output.values,
            "With no feedback": texts(result.open_loop_error, ".1%"),
            "With the law": texts(result.controlled_error, ".2%"),
        }
        found[f"Peak error in the hour from {_hour(result):%Y-%m-%d %H:%M}"] = pd.DataFrame(errors)
        assumed = (
            "the chapter's plant, not yours. The law is raysim's own, and so is the assumption "
            "that its ΔA grows with the power's shortfall from a clear sky's. Its outputs are "
            "changes from a working point, with no unit"
        )
        found["Key"] = facts_table({"Control": assumed})
    return found


def frame(result: xr.Dataset) -> pd.DataFrame:
    """A row for each step."""
    return pd.DataFrame(
        {"time": local_times(result), "power_kw": result.power_ac, "load_kw": result.power_used}
    )


def _draw_day(axes: Axes, steps: pd.DataFrame, day: pd.Timestamp) -> None:
    own = steps[(steps.time.dt.normalize() == day)]
    hours = (own.time - day) / pd.Timedelta(hours=1)
    axes.fill_between(hours, own.power_kw, step="mid", color=ORANGE, linewidth=0, label="spilled")
    axes.fill_between(hours, own.load_kw, step="mid", color=BLUE, linewidth=0, label="used")
    axes.set_ylim(bottom=0)
    axes.legend()


@styled
def plots(result: xr.Dataset) -> Plots:
    """The plot "load": the day with the most starts, or that of the hour under control."""
    steps = frame(result)
    starts = (steps.load_kw > 0) & ~(steps.load_kw.shift() > 0)
    day = starts.groupby(steps.time.dt.normalize()).sum().idxmax()
    labels = [("Local time (h)", "Power (kW)")]
    if "controlled" in result:
        day = _hour(result).normalize()
        minutes = f"Minutes from {_hour(result):%H:%M}"
        labels += [(minutes, f"Change of {name}") for name in result.output.values]
    figure, (power, *others) = new_panels(f"The load on {day:%Y-%m-%d}", labels, shares_x=False)
    _draw_day(power, steps, day)
    for number, axes in enumerate(others):
        for name, style in _RESPONSES.items():
            axes.plot(result.second / 60, result[name][:, number], "-", **style)
    if others:
        figure.legend(*others[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return {"load": figure}
