"""A picture of the weather as it was understood, in which a wrong clock shows at a glance."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..weather.record import Place, Weather
from ..weather.sun import rough_cos_zenith, rough_hour_angle
from .style import MONTHS, draw_hours_by_day, styled

_BAR_WIDTH = 0.27  # months
_MOST_ROWS_PER_HOUR = 12  # finer rows would be thinner than a pixel or two


def monthly_sums(weather: Weather) -> pd.DataFrame:
    """The columns ghi, dni and dhi in kWh/m² for each local month, summed over all years."""
    irradiance = pd.DataFrame({"ghi": weather.ghi, "dni": weather.dni, "dhi": weather.dhi})
    insolation = irradiance.mul(weather.timeline.hours / 1000, axis=0)
    return insolation.groupby(weather.timeline.local.month).sum(min_count=1)


def _draw_monthly_sums(axes: Axes, weather: Weather) -> None:
    sums = monthly_sums(weather)
    for name, shift in (("ghi", -_BAR_WIDTH), ("dni", 0), ("dhi", _BAR_WIDTH)):
        axes.bar(sums.index + shift, sums[name], _BAR_WIDTH, label=name.upper())
    axes.set(title="Monthly sums", xlabel="Month", ylabel="Insolation (kWh/m²)")
    axes.set_xticks(range(1, 13), MONTHS)
    axes.margins(y=0.15)
    axes.legend(ncols=3, loc="upper center")


def _draw_sunrise_and_sunset(
    axes: Axes, place: Place, first_midnight: np.datetime64, day_count: float
) -> None:
    """Draw where the sun crosses the horizon. `first_midnight` is the plot's origin, in UTC."""
    days = np.linspace(0, day_count, 200)
    hours = np.linspace(0, 24, 24 * 6 + 1)  # every ten minutes
    seconds = (np.floor(days) * 24 + hours[:, None]) * 3600  # [hour, day]
    times = first_midnight + seconds.astype("m8[s]")
    hour_angle, declination = rough_hour_angle(times, place)
    cos_zenith = rough_cos_zenith(hour_angle, declination, place.latitude)
    axes.contour(days, hours, cos_zenith, levels=[0], colors="white", linewidths=1, linestyles="-")


def _draw_ghi(figure: Figure, axes: Axes, weather: Weather) -> None:
    timeline = weather.timeline
    offset = timeline.local[0].utcoffset()  # one for all, so that summer time makes no jump
    local = pd.DatetimeIndex(timeline.middle) + offset
    step_hours = np.nan_to_num(np.max(timeline.hours), nan=1)  # instants get a row for each hour
    rows_per_hour = int(np.clip(round(1 / step_hours), 1, _MOST_ROWS_PER_HOUR))
    image = draw_hours_by_day(axes, weather.ghi, local, rows_per_hour)

    _, day_count, _, _ = image.get_extent()
    first_midnight = (local[0].normalize() - offset).to_datetime64()
    _draw_sunrise_and_sunset(axes, weather.place, first_midnight, day_count)
    axes.set_title("GHI, with sunrise and sunset in white")
    figure.colorbar(image, label="GHI (W/m²)")


@styled
def plot_weather(weather: Weather) -> Figure:
    """A figure with the monthly sums on the left, and GHI by hour and day on the right."""
    figure = Figure(figsize=(11, 4))
    left, right = figure.subplots(1, 2, width_ratios=[1, 1.5])
    _draw_monthly_sums(left, weather)
    _draw_ghi(figure, right, weather)
    return figure
