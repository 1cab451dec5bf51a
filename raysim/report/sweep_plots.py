"""The plots of a sweep or a search: one for each of its figures."""

import json
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..studies.tabulate import FIGURES, TIMELESS
from .formatting import device_labels
from .run_figures import has_grid_losses
from .style import GREY, MARKERS, RED, Plots, holds_names, label_of, new_axes, short, styled
from .sweep_tables import asked_figures, coverage_of, limits_broken_by_cases, limits_of

# Other plots say much the same.
_ONLY_IF_ASKED = ("energy_ac", "insolation_total", "plant_insolation_total", "mean_year_yield")
_MOST_TICKS = 10
_MOST_WRITTEN = 10  # columns of a heat map that have room for their values
_MOST_LINES = len(MARKERS)


def _positions(key: xr.DataArray, axis: Axis) -> NDArray:
    """Numbers stand at their values; names are spread evenly and written on the axis."""
    if not holds_names(key):
        return key.values
    labels = [short(name, 16) for name in key.values]
    axis.set_ticks(range(key.size), labels, fontsize=8, rotation=30, ha="right")
    return np.arange(key.size)


def _lines(
    values: xr.DataArray, errors: xr.DataArray, key: xr.DataArray, title: str
) -> tuple[Figure, Axes]:
    """A figure against one key: one line, or one for each of its sensors or devices."""
    figure, axes = new_axes(title, label_of(key), label_of(values))
    x = _positions(key, axes.xaxis)
    order = np.argsort(x)
    style: dict[str, Any] = {"markersize": 4}
    if holds_names(key) or key.dims == ("case",):  # a line would suggest values in between
        style["linestyle"] = ""

    own_dims = [dim for dim in values.dims if dim not in key.dims]
    if not own_dims:
        axes.errorbar(x[order], values[order], errors[order], marker=MARKERS[0], **style)
        return figure, axes

    own_dim = own_dims[0]
    count = values.sizes[own_dim]
    evenly_spread = np.linspace(0, count - 1, _MOST_LINES).round().astype(int)
    for index in np.unique(evenly_spread):
        line = values.isel({own_dim: index})
        bars = errors.isel({own_dim: index})
        marker = MARKERS[index % len(MARKERS)]
        label = short(line[own_dim].values)
        axes.errorbar(x[order], line[order], bars[order], marker=marker, label=label, **style)
    if count > 1:
        figure.legend(loc="outside right center")
    return figure, axes


def _by_degree(values: NDArray, azimuths: NDArray) -> NDArray:
    """[tilt, degree] from [tilt, azimuth]: the nearest azimuth's value, or NaN if none is near."""
    middles = np.arange(0.5, 360)
    distances = np.abs((middles[:, None] - azimuths + 180) % 360 - 180)  # [degree, azimuth]
    nearest = distances.argmin(axis=1)
    is_near = distances.min(axis=1) <= np.diff(azimuths).max() / 2
    return np.where(is_near, values[:, nearest], np.nan)


def _ring_edges(tilts: NDArray) -> NDArray:
    """Halfway between the tilts, and as far again beyond the ends, within 0° to 90°."""
    innermost = max(1.5 * tilts[0] - tilts[1] / 2, 0)
    between = (tilts[1:] + tilts[:-1]) / 2
    outermost = min(1.5 * tilts[-1] - tilts[-2] / 2, 90)
    return np.r_[innermost, between, outermost]


def _polar_map(values: xr.DataArray, tilt_key: str, azimuth_key: str, title: str) -> Figure:
    compass = {"projection": "polar", "theta_direction": -1, "theta_offset": np.pi / 2}
    label = "Azimuth (°) around, tilt (°) outwards"
    figure, axes = new_axes(title, label, "", height=4.4, **compass)
    rings = _ring_edges(values[tilt_key].values.astype(float))
    azimuths = values[azimuth_key].values.astype(float)
    # Drawn in slivers, because a cell's edges would be straight where they should be arcs.
    slivers = _by_degree(values.transpose(tilt_key, azimuth_key).values, azimuths)
    image = axes.pcolormesh(np.radians(np.arange(361)), rings, slivers, rasterized=True)
    axes.set(ylim=(0, rings[-1]), yticks=values[tilt_key][:: len(rings) // 6 + 1])
    axes.set_xticks(np.radians(np.unique(azimuths % 360)[:: len(azimuths) // 13 + 1]))
    axes.set_xlim(0, 2 * np.pi)
    for text in axes.get_yticklabels():
        text.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.8})
    figure.colorbar(image, label=label_of(values))
    return figure


def _tick_cases(key: xr.DataArray, axis: Axis) -> None:
    """Each case has a cell of the same size, however its values are spaced."""
    if holds_names(key):
        _positions(key, axis)
        return
    ticks = np.arange(0, key.size, key.size // _MOST_TICKS + 1)
    axis.set_ticks(ticks, [f"{value:g}" for value in key.values[ticks]])


def _write_values(axes: Axes, grid: NDArray) -> None:
    """With digits enough to tell the cells apart. A cell with none is an impossible case."""
    rows, columns = grid.shape
    if columns > _MOST_WRITTEN or rows > 2 * _MOST_WRITTEN or np.isnan(grid).all():
        return
    spread = np.ptp(grid[np.isfinite(grid)]) or np.nanmax(np.abs(grid)) or 1
    decimals = int(np.clip(np.ceil(1.5 - np.log10(spread)), 0, 6))
    in_thousands = np.nanmax(np.abs(grid)) >= 1e6
    for (row, column), value in np.ndenumerate(grid):
        if np.isfinite(value):
            text = f"{value / 1000:,.0f}k" if in_thousands else f"{value:,.{decimals}f}"
            colour = "black" if value - np.nanmin(grid) > 0.6 * spread else "white"
            size = min(8, 44 / columns)
            axes.text(column, row, text, ha="center", va="center", size=size, color=colour)


def _heat_map(values: xr.DataArray, keys: list[str], title: str) -> Figure:
    """A figure against two keys; as a compass rose if they are a tilt and an azimuth."""
    values = values.sortby([key for key in keys if not holds_names(values[key])])
    by_last_word = {key.rpartition(".")[2]: key for key in keys}
    if set(by_last_word) == {"tilt", "azimuth"}:
        return _polar_map(values, by_last_word["tilt"], by_last_word["azimuth"], title)

    x_key, y_key = keys
    figure, axes = new_axes(title, label_of(values[x_key]), label_of(values[y_key]))
    grid = values.transpose(y_key, x_key).values
    image = axes.imshow(grid, origin="lower", aspect="auto", interpolation="nearest")
    for key, axis in ((x_key, axes.xaxis), (y_key, axes.yaxis)):
        _tick_cases(values[key], axis)
    _write_values(axes, grid)
    figure.colorbar(image, label=label_of(values))
    return figure


def _first_only(
    values: xr.DataArray, errors: xr.DataArray, own_dim: str, title: str
) -> tuple[xr.DataArray, xr.DataArray, str]:
    """The values and errors of the first sensor or device, and a title that names it."""
    name = short(values[own_dim].values[0])
    return values.isel({own_dim: 0}), errors.isel({own_dim: 0}), f"{title}: {name}"


def _grid_plot(result: xr.Dataset, name: str, own_dim: str | None, title: str) -> Figure:
    """Against the first one or two keys that vary. The others are held at their middle values."""
    keys = json.loads(result.attrs["keys"])
    varied = [key for key in keys if result.sizes[key] > 1]
    shown = varied[:2] or keys[:1]
    values = result[name]
    errors = result[f"{name}_error"]
    if own_dim and len(shown) == 2:
        values, errors, title = _first_only(values, errors, own_dim, title)

    held = {key: result.sizes[key] // 2 for key in keys if key not in shown}
    for key, index in held.items():
        title += f", at {short(key)} = {short(result[key].values[index])}"
    values = values.isel(held)
    errors = errors.isel(held)
    if len(shown) == 2:
        return _heat_map(values, shown, title)
    figure, _ = _lines(values, errors, result[shown[0]], title)
    return figure


def _case_numbers(count: int) -> xr.DataArray:
    numbers = np.arange(1, count + 1)
    return xr.DataArray(numbers, dims="case", name="case", attrs={"units": "number"})


def _list_plot(result: xr.Dataset, name: str, own_dim: str | None, title: str) -> Figure:
    """A dot for each case of a table or a search, and a star for the best."""
    keys = [result[key] for key in json.loads(result.attrs["keys"])]
    values = result[name]
    errors = result[f"{name}_error"]
    if own_dim:
        values, errors, title = _first_only(values, errors, own_dim, title)

    if len(keys) == 2 and not any(holds_names(key) for key in keys):
        x, y = keys
        figure, axes = new_axes(title, label_of(x), label_of(y))
        dots = axes.scatter(x.values, y.values, c=values)
        figure.colorbar(dots, label=label_of(values))
    else:
        x = keys[0] if len(keys) == 1 else _case_numbers(values.size)
        y = values
        figure, axes = _lines(values, errors, x, title)
        for bound in (limit.bound for limit in limits_of(result) if limit.figure == name):
            axes.axhline(bound, color=GREY, linestyle=":", label="limit")

    if (breaks := np.array(limits_broken_by_cases(result)) != "").any():
        place = (x.values[breaks], y.values[breaks])
        axes.plot(*place, "x", markersize=8, color="black", zorder=4, label="breaks a limit")
    if (best := result.attrs.get("best_case")) is not None:
        place = (x.values[best], y.values[best])
        # The star covers the crosses of neighbours that lie just beyond a limit.
        label = "best" if result.attrs["feasible"] else "nearest, but breaks a limit"
        axes.plot(*place, "*", ms=19, markeredgecolor="white", color=RED, zorder=5, label=label)
        figure.legend(loc="outside lower center", ncols=3)
    return figure


def _is_worth_a_plot(result: xr.Dataset, name: str) -> bool:
    if name not in result or result[name].isnull().all():
        return False
    if name in asked_figures(result):
        return True
    if name == "energy_grid":
        return has_grid_losses(result)
    if name in ("rated_power", "investment"):
        return bool(result[name].max() > result[name].min())
    if name == "energy_ac" and "rated_power" in result and _is_worth_a_plot(result, "rated_power"):
        return True
    return name not in _ONLY_IF_ASKED


@styled
def sweep_plots(result: xr.Dataset) -> Plots:
    """A plot of each of the sweep's figures, under that figure's name."""
    if "device" in result.dims:
        result = result.assign_coords(
            device=device_labels(result.attrs["scene"], result.device.values)
        )
    draw = _list_plot if "case" in result.dims else _grid_plot
    plots = {}
    goal = result.attrs.get("goal")
    for name in dict.fromkeys([*asked_figures(result), *FIGURES]):
        own_dim, _, meaning = FIGURES[name]
        if _is_worth_a_plot(result, name):
            title = meaning[0].upper() + meaning[1:]  # capitalize() would spoil "AC"
            title = f"Goal: {meaning}" if name == goal else title
            plots[name] = draw(result, name, own_dim, title)
            if "covered_days" in result and name not in TIMELESS:
                plots[name].axes[0].set_title(f"Over {coverage_of(result)}", loc="right", size=8)
    return plots
