"""The strings' curves at one time, as tables and a plot."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from ..arithmetic import ratio
from .formatting import Tables, facts_table
from .style import BLUE, GREEN, RED, Plots, new_panels, styled

_MOST_DRAWN = 5  # strings
_PLACES = ["row", "column", "level", "modules", "string_input"]
_METHOD_STYLES = {"perturb-observe": (BLUE, "o"), "fuzzy": (GREEN, "s"), "global": (RED, "*")}


def _without_lone_pair(table: pd.DataFrame, result: xr.Dataset) -> pd.DataFrame:
    return table.drop(columns="Pair") if result.sizes["terminal_pair"] == 1 else table


def _kept(result: xr.Dataset) -> xr.DataArray:
    """[input, pair of terminals, method]: of its strings' own peaks."""
    peaks = result.peak_power.groupby(result.string_input).sum().values
    return result.held_power.copy(data=ratio(result.held_power.values, peaks[..., None]))


def tables(result: xr.Dataset) -> Tables:
    figures = result[["peak_power", "peak_voltage", *_PLACES]].assign(
        peaks=result.is_peak.sum("point")
    )
    strings = figures.to_dataframe(["string", "terminal_pair"]).reset_index()
    of_strings = {
        "String": strings.string,
        "Pair": strings.terminal_pair,
        **{name.capitalize(): strings[name] for name in ("row", "column", "level", "modules")},
        "Input": strings.string_input,
        "Peak (W)": strings.peak_power.map("{:,.0f}".format),
        "at (V)": strings.peak_voltage.map("{:,.0f}".format),
        "Peaks": strings.peaks,
    }
    kept = _kept(result).to_series().unstack(sort=False).map("{:.1%}".format)
    of_inputs = kept.rename_axis(index=["Input", "Pair"], columns=None).reset_index()
    facts = {
        "Time": f"the step about {result.attrs['time']}",
        "Modules": "new, and before the wiring; a string's place is that of its first",
    }
    return {
        "Strings": _without_lone_pair(pd.DataFrame(of_strings), result),
        "What each method holds of the strings' peaks": _without_lone_pair(of_inputs, result),
        "Key": facts_table(facts),
    }


def frame(result: xr.Dataset) -> pd.DataFrame:
    """A row for each point of a string's curve, then of an input's, and each move of a method."""
    names = {"voltage": "voltage_v", "current": "current_a", "power": "power_w"}
    curves = result[[*names, "is_peak", *_PLACES]].to_dataframe(list(result.voltage.dims))
    curves = curves.dropna().reset_index().rename(columns=names | {"string_input": "input"})
    paths = result[["path_voltage", "path_power"]].to_dataframe(list(result.path_voltage.dims))
    paths.columns = ["voltage_v", "power_w"]
    paths = paths.dropna().reset_index().rename(columns={"mppt_method": "curve", "move": "point"})
    sums = result[["input_voltage", "input_power"]].to_dataframe(list(result.input_power.dims))
    sums.columns = ["voltage_v", "power_w"]
    sums = sums[sums.power_w >= 0].reset_index().assign(curve="input")
    rows = pd.concat([curves.assign(curve="string"), sums, paths], ignore_index=True)
    whole_numbers = dict.fromkeys(["string", *_PLACES[:-1]], "Int64")
    return rows[["curve", *curves.columns]].astype(whole_numbers)


def _draw_paths(axes: Axes, one_input: xr.Dataset) -> None:
    watts = one_input.input_power
    axes.plot(one_input.input_voltage, watts.clip(0), color="black", linewidth=1)
    if "window" in one_input:
        axes.axvspan(*one_input.window.values, color="#eeeeee", zorder=0, label="window")
    for method, (colour, marker) in _METHOD_STYLES.items():
        path = one_input[["path_voltage", "path_power"]].sel(mppt_method=method).dropna("move")
        volts = path.path_voltage.values
        watts = path.path_power.values
        axes.plot(volts, watts, "-", color=colour, linewidth=4, alpha=0.35)
        if method != "global":
            axes.plot(volts[0], watts[0], "|", color="black", markersize=12)
        size = {"o": 11, "s": 6, "*": 12}[marker]
        axes.plot(volts[-1], watts[-1], marker, color=colour, markersize=size, label=method)
    axes.plot([], [], "|", color="black", markersize=12, label="start")
    axes.legend(fontsize=8)


@styled
def plots(result: xr.Dataset) -> Plots:
    """The plot "iv_curves", of the first pair of terminals."""
    top = result.isel(terminal_pair=0)
    kept = _kept(result).isel(terminal_pair=0).min("mppt_method")
    worst = top.input.values[np.argmin(kept.values)]
    figure, (current, power, climb) = new_panels(
        f"Strings at {result.attrs['time'][:16]}",
        [("", "Current (A)"), ("", "Power (W)"), ("Voltage (V)", "Power (W)")],
    )
    by_power = top.string.values[np.argsort(top.peak_power.values)]
    spread = np.linspace(0, len(by_power) - 1, _MOST_DRAWN).round().astype(int)
    for number in np.unique(by_power[spread]):
        string = top.sel(string=number)
        label = f"string {number}, row {string.row.item()}"
        (line,) = current.plot(string.voltage, string.current, label=label)
        power.plot(string.voltage, string.power)
        peaks = string.is_peak.values
        power.plot(string.voltage[peaks], string.power[peaks], "o", color=line.get_color(), ms=4)
    current.legend(fontsize=8)
    climb.set_title(f"The ways up input {worst}, which loses most", size=10)
    _draw_paths(climb, top.sel(input=worst))
    for axes in (current, power, climb):
        axes.set(ylim=(0, None), xlim=(0, 1.05 * top.voltage.where(top.current > 0).max().item()))
    return {"iv_curves": figure}
