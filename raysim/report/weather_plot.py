"""A picture of the weather as it was understood, in which a wrong clock shows at a glance."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..weather.record import Weather
from ..weather.sun import rough_cos_zenith, rough_hour_angle
from .style import MONTHS, styled


def monthly_sums(weather: Weather) -> pd.DataFrame:
    """kWh/m² in each local month, summed over all years."""
    values = pd.DataFrame({"ghi": weather.ghi, "dni": weather.dni, "dhi": weather.dhi})
    return (
        values.mul(weather.timeline.hours / 1000, axis=0)
        .groupby(weather.timeline.local.month)
        .sum(min_count=1)
    )


@styled
def plot_weather(weather: Weather) -> Figure:
    figure = Figure(figsize=(11, 4))
    bars, days = figure.subplots(1, 2, width_ratios=[1, 1.5])
    for k, (name, sums) in enumerate(monthly_sums(weather).items()):
        bars.bar(sums.index + (k - 1) * 0.27, sums, 0.27, label=str(name).upper())
    bars.set(
        title="Monthly sums",
        xlabel="Month",
        ylabel="Insolation (kWh/m²)",
        xticks=range(1, 13),
        xticklabels=MONTHS,
    )
    bars.margins(y=0.15)
    bars.legend(ncols=3, loc="upper center")

    timeline = weather.timeline
    offset = timeline.local[0].utcoffset()
    local = pd.DatetimeIndex(timeline.middle) + offset
    parts = int(np.clip(round(1 / np.nan_to_num(np.max(timeline.hours), nan=1)), 1, 12))
    slot, day = (
        ((local.hour + local.minute / 60) * parts).astype(int),
        (local.normalize() - local[0].normalize()).days,
    )
    grid = (
        pd.Series(weather.ghi)
        .groupby([slot, day])
        .mean()
        .unstack()
        .reindex(index=range(24 * parts), columns=range(day.max() + 1))
    )
    image = days.imshow(
        grid,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(0, grid.shape[1], 0, 24),
    )
    x, y = np.linspace(0, grid.shape[1], 200), np.linspace(0, 24, 145)
    times = (local[0].normalize() - offset).to_datetime64() + (
        (np.floor(x) * 24 + y[:, None]) * 3600
    ).astype("m8[s]")
    days.contour(
        x,
        y,
        rough_cos_zenith(*rough_hour_angle(times, weather.place), weather.place.latitude),
        [0],
        colors="white",
        linewidths=1,
        linestyles="-",
    )
    days.set(
        title="GHI, with sunrise and sunset in white",
        xlabel=f"Days from {local[0]:%Y-%m-%d}",
        ylabel="Local time (h)",
        yticks=range(0, 25, 6),
    )
    figure.colorbar(image, label="GHI (W/m²)")
    return figure
