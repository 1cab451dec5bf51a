"""What all of raysim's plots share: their size, their colours and how they are saved."""

import functools
import io
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib
import xarray as xr
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..files.writing import write_bytes

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#555555",
)
MONTHS = list("JFMAMJJASOND")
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
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY])
    + cycler(linestyle=["-", "--", "-.", ":", "-", "--", "-."]),
    "image.cmap": "viridis",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "figure.constrained_layout.use": True,
}
_PRETTY = {"1": "", "degree": "°", "degC": "°C", "kWh/kW": "kWh/kWp"}


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    @functools.wraps(draw)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with matplotlib.rc_context(_SETTINGS):
            return draw(*args, **kwargs)

    return wrapper


def new_axes(
    title: str, x_label: str, y_label: str, height: float = 3.5, **options: Any
) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(5.2, height))
    axes = figure.add_subplot(**options)
    figure.suptitle(textwrap.fill(title, 52), x=0.015, ha="left", fontsize=11, fontweight="bold")
    axes.set(xlabel=textwrap.fill(x_label, 55), ylabel=textwrap.fill(y_label, 36))
    return figure, axes


def short(name: object, most: int = 24) -> str:
    """A user's name, cut to fit. A legend would hide one that starts with an underscore."""
    text = str(name)
    text = text if len(text) <= most else text[: most // 2 - 1] + "…" + text[-most // 2 :]
    return " " + text if text.startswith("_") else text


def unit_of(values: xr.DataArray) -> str:
    units = str(values.attrs.get("units", "1"))
    return _PRETTY.get(units, units.replace("m2", "m²"))


def label_of(values: xr.DataArray, name: str | None = None) -> str:
    unit = unit_of(values) or ("" if values.dtype.kind in "UO" else "no unit")
    return (name or str(values.name)) + (f" ({unit})" if unit else "")


@styled
def figure_bytes(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=150)
    return content.getvalue()


def picture_kind(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError("a picture's name must end in .png, .svg or .pdf.", path)
    return kind


def save_figure(figure: Figure, path: Path) -> None:
    write_bytes(path, figure_bytes(figure, picture_kind(path)))
