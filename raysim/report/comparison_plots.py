"""The plots of a comparison with measurements."""

import xarray as xr
from matplotlib.figure import Figure

from ..studies.comparison import SKIES
from .style import BLUE, COLOURS, GREY, ORANGE, Plots, draw_grouped_bars, new_axes, short, styled

_MOST_SCATTERS = 12
_SKY_DOTS = {  # the colour and the marker
    "clear": (ORANGE, "o"),
    "partly cloudy": (BLUE, "^"),
    "overcast": (GREY, "s"),
}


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
