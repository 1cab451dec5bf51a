"""A sheet for each chosen sensor: its place in plan and in section, with the metres to measure."""

import io
import json
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from ..geometry.compass import compass_name
from .dimensions import dimension
from .fonts import add_missing_fonts
from .formatting import array_entry
from .placement_tables import measures_in_words
from .style import GREY, RED, Plots, short, styled

SHEET_PREFIX = "sheet_"
_A4 = (8.27, 11.69)  # inches
_MODULE = "#c9d6ea"
_OWN_MODULE = "#8fabd6"
_FURTHEST_POST = 12.0  # metres along the row that the plan takes in


def _mark_sensor(axes: Axes, x: float, y: float) -> None:
    axes.plot(x, y, "o", color=RED, markeredgecolor="white", markersize=9, zorder=7)


def _name_sides(axes: Axes, azimuths: dict[tuple[float, float], float]) -> None:
    """Write a compass side at each of these places, which are fractions of the axes."""
    for (x, y), azimuth in azimuths.items():
        axes.text(
            x,
            y,
            compass_name(azimuth).upper(),
            transform=axes.transAxes,
            ha="center",
            va="center",
            rotation=90 if y == 0.5 else 0,
            weight="bold",
            size=9,
        )


def _draw_plan(axes: Axes, sensor: xr.Dataset) -> None:
    """The row runs to the right, with x from the sensor. The table is laid flat."""
    span = sensor.table_span.item()
    width = sensor.table_width.item()
    y = sensor.from_centre_line.item()
    post = -sensor.from_post.item()
    ends = (-sensor.from_left_end.item(), sensor.from_right_end.item())
    shows_post = abs(post) < _FURTHEST_POST
    reach = max(1.6 * width, 0.7 * span, 1.25 * abs(post) if shows_post else 0)
    left, right = np.clip(ends, -reach, reach)

    axes.add_patch(Rectangle((left, -span / 2), right - left, span, color=_MODULE))
    own_left = -sensor.from_left_edge.item()
    axes.add_patch(Rectangle((own_left, -span / 2), width, span, color=_OWN_MODULE))
    away = -1 if y > 0 else 1  # the side of the row that is free for the dimensions along it
    beside: dict[str, Any] = {"ha": "center", "va": "center", "size": 8}
    axes.text(own_left + width / 2, 0.56 * span * away, f"column {sensor.column.item()}", **beside)
    if tube := sensor.tube_diameter.item():
        axes.add_patch(Rectangle((left, -tube / 2), right - left, tube, color="#999999"))
    axes.plot([left, right], [0, 0], "-.", color=GREY, linewidth=0.8)
    _mark_sensor(axes, 0, y)
    dimension(axes, (0, 0), (0, y), f"{abs(y):.2f} m", (6, 0))
    if shows_post:
        line = away * 0.2 * span
        axes.vlines(post, -away * span / 2, line, "black", "dashed", linewidth=1.5, zorder=3)
        axes.text(post, -0.56 * span * away, "line of the nearest posts", **beside)
        dimension(axes, (post, line), (0, line), f"{abs(post):.2f} m from the post", (0, 9 * away))
    nearer = min(ends, key=abs)
    line = away * 0.42 * span
    axes.vlines(0, 0, line, GREY, linewidth=0.6)
    text = f"{abs(nearer):.2f} m from the row's end"
    text += " (not to scale)" if abs(nearer) > reach else ""
    dimension(axes, (np.clip(nearer, left, right), line), (0, line), text, (0, -9 * away))

    axes.set(xlim=(-1.15 * reach, 1.15 * reach), ylim=(-0.8 * span, 0.8 * span), aspect="equal")
    along = sensor.row_azimuth.item()
    sides = {(0.98, 0.5): along, (0.5, 0.03): along + 90, (0.02, 0.5): along + 180}
    _name_sides(axes, sides | {(0.5, 0.97): along - 90})
    axes.set_title("Plan from above, with the table laid flat")


def _draw_section(axes: Axes, sensor: xr.Dataset) -> None:
    """The front is to the left, with x from the centre line."""
    span = sensor.table_span.item()
    across = sensor.from_centre_line.item()
    tilt = np.radians(sensor.table_tilt.item())
    up_slope = np.array([np.cos(tilt), np.sin(tilt)])
    front = np.array([-np.sin(tilt), np.cos(tilt)])
    middle = np.array([0, sensor.table_height.item()])
    tube = sensor.tube_diameter.item()

    edges = middle + np.outer([-span / 2, span / 2], up_slope)
    axes.plot(*edges.T, "-", color=_OWN_MODULE, linewidth=5, solid_capstyle="butt")
    if tube:
        axes.add_patch(Circle(tuple(middle - front * tube * 0.6), tube / 2, color="#999999"))
    dimension(axes, (0, 0), middle - [0, 1.2 * tube], f"{middle[1]:.2f} m to the centre", (4, 0))
    axes.axhline(0, color=GREY, linewidth=2, linestyle="-")
    place = middle + across * up_slope
    _mark_sensor(axes, *(place - 0.015 * span * front))
    looks = {"arrowstyle": "-|>", "color": RED}
    axes.annotate("", tuple(place - 0.16 * span * front), tuple(place), arrowprops=looks)
    off = 0.07 * span * front
    dimension(axes, middle + off, place + off, f"{abs(across):.2f} m", tuple(11 * front.round(2)))

    reach = 0.75 * span
    axes.set(xlim=(-reach, reach), ylim=(-0.1, edges[:, 1].max() + 0.2 * span), aspect="equal")
    along = sensor.row_azimuth.item()
    _name_sides(axes, {(0.02, 0.5): along + 90, (0.98, 0.5): along - 90})
    axes.set_title(f"Section, looking {compass_name(along + 180)}, without the posts")


def _counting(result: xr.Dataset, sensor: xr.Dataset) -> str:
    """How to find its row."""
    array = array_entry(result.attrs["scene"], sensor["array"].item())
    if "layout" in array:
        return "as its layout file lists them"
    faces_back = array.get("east_west") and sensor.row.item() % 2 == 0
    front = sensor.row_azimuth.item() + (270 if faces_back else 90)
    pieces = ", each piece as a row" if "fill" in array else ""
    return f"counted from the {compass_name(front)}{pieces}"


def _sheet(result: xr.Dataset, index: int) -> Figure:
    sensor = result.isel(sensor=index)
    question = json.loads(result.attrs["question"])
    figure = Figure(figsize=_A4)
    words, plan, section = figure.subplots(3, height_ratios=[0.6, 1.2, 1])
    array = short(sensor["array"].item())
    first_column = compass_name(sensor.row_azimuth.item() + 180)
    facts = {
        "Row": f"{sensor.row.item()} of array {array}, {_counting(result, sensor)}",
        "Column": f"{sensor.column.item()}, counted from the {first_column} end",
        **measures_in_words(result, index),
        "Measure": "along the table's surface, and along the row",
        "Behind the modules": f"{1000 * question['offset']:.0f} mm, facing as their rears do",
        "Allowed error": f"{100 * question['mounting_error']:.0f} cm across the table",
    }
    for line, (label, text) in enumerate(facts.items()):
        words.text(0.02, -line, label, size=12, color=GREY)
        words.text(0.32, -line, text, size=12)
    words.set_ylim(-len(facts), 1)
    title = f"Rear sensor {index + 1} of {result.sizes['sensor']}"
    figure.suptitle(title, x=0.03, ha="left", size=18, weight="bold")
    _draw_plan(plan, sensor)
    _draw_section(section, sensor)
    for axes in (words, plan, section):
        axes.set_axis_off()
    figure.set_layout_engine("constrained", w_pad=0.35, h_pad=0.2)
    return figure


@styled
def installer_sheets(result: xr.Dataset) -> Plots:
    """None for a placement of release 1.0.0, which lacks the measures."""
    if "from_centre_line" not in result:
        return {}
    return {f"{SHEET_PREFIX}{k + 1}": _sheet(result, k) for k in range(result.sizes["sensor"])}


@styled
def sheets_pdf(result: xr.Dataset) -> bytes:
    """The content of a file with a page for each sensor."""
    content = io.BytesIO()
    with PdfPages(content) as pages:
        for figure in installer_sheets(result).values():
            add_missing_fonts(figure)
            pages.savefig(figure)
    return content.getvalue()
