"""The tables and the plots of a comparison with measurements."""

import xarray as xr
from matplotlib.figure import Figure

from ..studies.comparison import SKIES
from .formatting import Tables, facts_table
from .style import BLUE, COLOURS, GREY, ORANGE, Plots, draw_grouped_bars, new_axes, short, styled

COMPARISON_HEADINGS = {
    "count": "Steps",
    "mean_measured": "Measured (W/m²)",
    "bias": "Bias (W/m²)",
    "relative_bias": "Bias (%)",
    "calibration": "Calibration (± %)",
    "mae": "MAE (W/m²)",
    "rmse": "RMSE (W/m²)",
    "mre": "MRE (%)",
    "t_statistic": "t",
}
_KEY = {
    "Calibration": "the instrument's uncertainty at 95%; a bias within it may be the instrument's. "
    "Unless yours is given it is 1%, about the best that a pyranometer has",
    "t": "over 2, the bias is no chance. Errors that last for hours make it too large",
}
_MOST_SCATTERS = 12
_SKY_DOTS = {  # the colour and the marker
    "clear": (ORANGE, "o"),
    "partly cloudy": (BLUE, "^"),
    "overcast": (GREY, "s"),
}


def comparison_tables(result: xr.Dataset) -> Tables:
    """A row for each sensor under each sky for which it has steps, and a key."""
    statistics = result[list(COMPARISON_HEADINGS)]
    rows = statistics.to_dataframe(dim_order=["sensor", "sky"]).reset_index()
    rows[["relative_bias", "calibration", "mre"]] *= 100
    shown = rows[rows["count"] > 0].round(1).astype(str)
    headings = {"sensor": "Sensor", "sky": "Sky"} | COMPARISON_HEADINGS
    return {"Modelled against measured": shown.rename(columns=headings), "Key": facts_table(_KEY)}


def _scatter(result: xr.Dataset, name: str) -> Figure:
    sensor = result.sel(sensor=name, sky="all")
    bias = 100 * float(sensor.relative_bias)
    title = f"{short(name)}: bias {bias:+.1f}%, MAE {float(sensor.mae):.1f} W/m²"
    figure, axes = new_axes(title, "Measured (W/m²)", "Modelled (W/m²)", height=4.2)
    for sky, (colour, marker) in _SKY_DOTS.items():
        steps = (sensor.sky_condition == sky).values
        axes.scatter(
            sensor.measured[steps],
            sensor.modelled[steps],
            s=6,
            color=colour,
            marker=marker,
            alpha=0.45,
            linewidths=0,
            label=sky,
            rasterized=True,
        )
    axes.axline((0, 0), slope=1, color="black", linewidth=0.8, linestyle="-")
    axes.legend(markerscale=2.5)
    return figure


def _by_hour(result: xr.Dataset) -> Figure:
    title = "Bias by hour of the day"
    figure, axes = new_axes(title, "Local time (h)", "Modelled less measured (W/m²)")
    middles = result.hour + 0.5
    for bias in result.hourly_bias.transpose("sensor", "hour"):
        axes.plot(middles, bias, marker=".", label=short(bias.sensor.values))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _by_sky(result: xr.Dataset) -> Figure:
    figure, axes = new_axes("Bias by sky condition", "Sky", "Bias (%)")
    biases = 100 * result.relative_bias.transpose("sensor", "sky")
    by_sensor = {str(bias.sensor.values): bias for bias in biases}
    draw_grouped_bars(axes, by_sensor, list(SKIES))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@styled
def comparison_plots(result: xr.Dataset) -> Plots:
    """The plots "scatter_1", "scatter_2" and so on, one for a sensor; "by_hour"; and "by_sky".

    Of too many sensors the last are shown, because the user's groups come last.
    """
    plots = {}
    for number, name in enumerate(result.sensor.values[-_MOST_SCATTERS:], 1):
        plots[f"scatter_{number}"] = _scatter(result, name)
    one_for_each_colour = result.isel(sensor=slice(-len(COLOURS), None))
    plots["by_hour"] = _by_hour(one_for_each_colour)
    plots["by_sky"] = _by_sky(one_for_each_colour)
    return plots
