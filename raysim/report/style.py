"""What all of raysim's plots share: their size, their colours and how they are saved."""

import functools
import io
import textwrap
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
import pandas as pd
import xarray as xr
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike

from ..errors import InputError
from ..files.writing import write_bytes
from .fonts import add_missing_fonts
from .formatting import edge_names

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
Plots = dict[str, Figure]  # by a name that is fit for a file

# Okabe and Ito's colours, which colour-blind readers can tell apart, and a grey.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#555555"
# Series take these in turn, so that they differ in print too.
COLOURS = [BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY]
LINE_STYLES = ["-", "--", "-.", ":", "-", "--", "-."]
MARKERS = "osD^vPX"

MONTHS = list("JFMAMJJASOND")
PLOT_WIDTH = 5.2  # inches; two plots stand side by side on the page
_PANEL_HEIGHT = 2.2
_BARS_WIDTH = 0.8  # of the distance from one group of bars to the next
_SETTINGS: Any = {
    "text.parse_math": False,  # users' names stay text
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "axes.prop_cycle": cycler(color=COLOURS) + cycler(linestyle=LINE_STYLES),
    "image.cmap": "viridis",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "figure.constrained_layout.use": True,
}
_PRETTY_UNITS = {"1": "", "degree": "°", "degC": "°C", "kWh/kW": "kWh/kWp", "kW": "kWp"}


def styled(draw: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """The function, made to draw in raysim's style. The user's own settings are left alone."""

    @functools.wraps(draw)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        with matplotlib.rc_context(_SETTINGS):
            return draw(*args, **kwargs)

    return wrapper


def new_axes(
    title: str, x_label: str, y_label: str, height: float = 3.5, **options: Any
) -> tuple[Figure, Axes]:
    """A figure, `height` inches high, and its one axes. `options` go to `add_subplot`."""
    figure = Figure(figsize=(PLOT_WIDTH, height))
    axes = figure.add_subplot(**options)
    _label(figure, title, [(x_label, y_label)])
    return figure, axes


def new_panels(
    title: str, labels: list[tuple[str, str]], shares_x: bool = True
) -> tuple[Figure, list[Axes]]:
    """A figure with axes one above the other, each with its x and y label."""
    figure = Figure(figsize=(PLOT_WIDTH, 1 + _PANEL_HEIGHT * len(labels)))
    figure.subplots(len(labels), sharex=shares_x)
    _label(figure, title, labels)
    return figure, figure.axes


def _label(figure: Figure, title: str, labels: list[tuple[str, str]]) -> None:
    """Each text is wrapped at the number of characters that its edge has room for."""
    figure.suptitle(textwrap.fill(title, 52), x=0.015, ha="left", fontsize=11, fontweight="bold")
    for axes, (x_label, y_label) in zip(figure.axes, labels, strict=True):
        axes.set(xlabel=textwrap.fill(x_label, 55), ylabel=textwrap.fill(y_label, 36))


def short(name: object, most: int = 24) -> str:
    """A user's name, with its middle cut out if it has more than `most` characters."""
    text = str(name)
    if len(text) > most:
        text = text[: most // 2 - 1] + "…" + text[-most // 2 :]
    if text.startswith("_"):  # a legend would hide it
        text = " " + text
    return text


def across_label(scene_json: str, array: str | None = None) -> str:
    """For an axis across the tables of that array, or of the first."""
    start, end = edge_names(scene_json, array)
    return f"Across the table (0 at the {start} edge, 1 at the {end})"


def holds_names(values: xr.DataArray) -> bool:
    """Whether the values are text rather than numbers."""
    return values.dtype.kind in "UO"


def label_of(values: xr.DataArray) -> str:
    """An axis label: the variable's name, with its unit in brackets."""
    units = str(values.attrs.get("units", "1"))
    unit = _PRETTY_UNITS.get(units, units.replace("m2", "m²"))
    if unit:
        return f"{values.name} ({unit})"
    if holds_names(values):
        return str(values.name)
    return f"{values.name} (no unit)"


def draw_grouped_bars(axes: Axes, series: dict[str, xr.DataArray], groups: list[str]) -> None:
    """Draw a bar for each series, side by side, in each of the named groups."""
    width = _BARS_WIDTH / len(series)
    for index, (name, heights) in enumerate(series.items()):
        middles = np.arange(len(groups)) + (index + 0.5) * width - _BARS_WIDTH / 2
        axes.bar(middles, heights, width, label=short(name))
    axes.set_xticks(range(len(groups)), groups)


def draw_hours_by_day(
    axes: Axes, values: ArrayLike, local: pd.DatetimeIndex, rows_per_hour: int = 1
) -> AxesImage:
    """Draw a time series with the days across and the time of day upwards; return the image.

    `local` holds the steps' local times, without a zone. Steps that share a pixel are averaged.
    """
    rows = ((local.hour + local.minute / 60) * rows_per_hour).astype(int)
    days = (local.normalize() - local[0].normalize()).days
    day_count = days.max() + 1
    means = pd.Series(values).groupby([rows, days]).mean().unstack()
    grid = means.reindex(index=range(24 * rows_per_hour), columns=range(day_count))
    image = axes.imshow(
        grid, origin="lower", aspect="auto", interpolation="nearest", extent=(0, day_count, 0, 24)
    )
    axes.set(xlabel=f"Days from {local[0]:%Y-%m-%d}", ylabel="Local time (h)")
    axes.set_yticks(range(0, 25, 6))
    return image


@styled
def figure_bytes(figure: Figure, kind: str) -> bytes:
    """The content of the figure's "png", "svg" or "pdf" file."""

    def saved() -> bytes:
        content = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            figure.savefig(content, format=kind, dpi=150)
        return content.getvalue()

    content = saved()  # which also makes the ticks' labels
    return saved() if add_missing_fonts(figure) else content


def picture_kind(path: Path) -> str:
    """The format that a picture's name asks for: "png", "svg" or "pdf". Any other is refused."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError("a picture's name must end in .png, .svg or .pdf.", path)
    return kind


def save_figure(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the file's name asks for."""
    write_bytes(path, figure_bytes(figure, picture_kind(path)))
