"""The plots of a run. Each function draws nothing if the result lacks what it needs."""

import json

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from .formatting import device_labels, period_text
from .run_figures import has_grid_losses
from .run_frames import loss_frame
from .style import (
    BLUE,
    COLOURS,
    GREY,
    LINE_STYLES,
    MARKERS,
    MONTHS,
    RED,
    Plots,
    across_label,
    draw_grouped_bars,
    draw_hours_by_day,
    new_axes,
    short,
    styled,
)

_SIDES = ("front", "rear")
_INSOLATION_LABEL = "Insolation (kWh/m²)"
_YIELD_LABEL = "Yield (kWh/kWp)"
_SERIES_AT_ONCE = 200  # of modules, read for a mean: a whole plant's need not fit in memory
# More than these would crowd a plot or the page.
_MOST_SENSOR_MEANS = 4
_MOST_PROFILES = 5
_MOST_MONTHLY_DEVICES = 6
_MOST_LOSS_PLOTS = 4
_MOST_TICKS = 9
_LONGEST_WAVELENGTH = 1800  # nm; the little light beyond would take half of the axis


def _has_totals(result: xr.Dataset) -> bool:
    """False if the weather was irregular instants."""
    return bool(np.isfinite(result.insolation_horizontal))


def _module_mean(values: xr.DataArray) -> xr.DataArray:
    count = values.sizes["module"]
    blocks = (slice(start, start + _SERIES_AT_ONCE) for start in range(0, count, _SERIES_AT_ONCE))
    sums = [values.isel(module=block).sum("module", skipna=False) for block in blocks]
    return xr.concat(sums, "block").sum("block", skipna=False) / count


def _means(result: xr.Dataset, of_modules: str, of_sensors: str) -> dict[str, xr.DataArray]:
    """Means of the modules' two sides or, with no modules, of each [[sensors]] entry.

    They are the whole plant's where the result has that, and else the traced modules'.
    """
    names = {side: of_modules.format(side=side) for side in _SIDES}
    if f"plant_{names['front']}" in result:
        return {f"{side}, all modules": result[f"plant_{name}"] for side, name in names.items()}
    if names["front"] in result:
        return {
            f"{side}, traced modules": _module_mean(result[name]) for side, name in names.items()
        }
    if of_sensors not in result:
        return {}
    # An entry with several points names them NAME.1, NAME.2 and so on.
    entries = pd.Series(result.sensor.values).str.replace(r"\.\d+$", "", regex=True)
    means = {}
    for name in entries.unique()[:_MOST_SENSOR_MEANS]:
        points = np.flatnonzero(entries == name)
        means[name] = result[of_sensors].isel(sensor=points).mean("sensor")
    return means


def _monthly_bars(title: str, label: str, series: dict[str, xr.DataArray]) -> Figure:
    figure, axes = new_axes(title, "Month", label)
    draw_grouped_bars(axes, series, MONTHS)
    figure.legend(loc="outside lower center", ncols=min(len(series), 3))
    return figure


def _monthly(result: xr.Dataset) -> Plots:
    means = _means(result, "monthly_insolation_{side}", "monthly_insolation")
    if not means or not _has_totals(result):
        return {}
    plots = {"monthly_insolation": _monthly_bars("Insolation by month", _INSOLATION_LABEL, means)}
    if "monthly_energy" in result:
        yields = result.monthly_energy / result.rated_power
        shown = yields.transpose("device", "month")[:_MOST_MONTHLY_DEVICES]
        labels = device_labels(result.attrs["scene"], result.device.values)
        by_device = dict(zip(labels, shown, strict=False))
        plots["monthly_energy"] = _monthly_bars("AC energy by month", _YIELD_LABEL, by_device)
    return plots


def _draw_module_profile(axes: Axes, result: xr.Dataset) -> None:
    """A stair for each level of one table: the middle one of those traced in the first array."""
    tables = pd.DataFrame({key: result[key].values for key in ("array", "row", "column")})
    of_first_array = tables[tables.array == tables.array.iloc[0]].sort_values(["row", "column"])
    middle_table = of_first_array.iloc[len(of_first_array) // 2]
    on_that_table = (tables == middle_table).all(axis=1).to_numpy()  # [module]
    by_level = result.insolation_rear.values[on_that_table]
    edges = np.linspace(0, 1, len(by_level) + 1)
    axes.stairs(
        by_level, edges, baseline=None, color=GREY, linestyle="-", label="modules of one table"
    )


def _draw_sensor_profiles(axes: Axes, result: xr.Dataset) -> None:
    entries = json.loads(result.attrs["scene"]).get("sensors", [])
    on_rear = [entry for entry in entries if entry.get("side") == "rear"]
    for entry, marker in zip(on_rear[:_MOST_PROFILES], MARKERS, strict=False):
        across = entry.get("across", 0.5)
        if isinstance(across, list):
            names = [f"{entry['name']}.{index + 1}" for index in range(len(across))]
        else:
            names = [entry["name"]]
        sensors = result.sel(sensor=names)
        axes.errorbar(
            np.atleast_1d(across),
            sensors.insolation,
            yerr=sensors.insolation_error,
            marker=marker,
            markersize=4,
            linestyle="",
            label=short(entry["name"]),
        )


def _rear_profile(result: xr.Dataset) -> Plots:
    if not _has_totals(result):
        return {}
    across = across_label(result.attrs["scene"])
    figure, axes = new_axes("Rear insolation across the table", across, _INSOLATION_LABEL)
    if "insolation_rear" in result:
        _draw_module_profile(axes, result)
    _draw_sensor_profiles(axes, result)
    if not axes.has_data():
        return {}
    _, top = axes.get_ylim()
    axes.set(xlim=(0, 1), ylim=(0, 1.08 * top))
    axes.legend(loc="lower center", ncols=2)
    return {"rear_profile": figure}


def _module_map(modules: pd.DataFrame, side: str) -> Figure:
    """A pixel for each module. Rows and columns that were not traced are left out."""
    rows, row_indices = np.unique(modules["row"], return_inverse=True)
    columns, column_indices = np.unique(modules["column"], return_inverse=True)
    levels = modules.level.max()
    grid = np.full((len(rows), levels, len(columns)), np.nan)
    grid[row_indices, modules.level - 1, column_indices] = modules[f"insolation_{side}"]

    title = f"{side.capitalize()} insolation of each traced module"
    figure, axes = new_axes(title, "Column (number)", "Row (number), levels upwards")
    pixels = grid.reshape(-1, len(columns))
    extent = (-0.5, len(columns) - 0.5, -0.5, len(rows) - 0.5)
    image = axes.imshow(
        pixels, origin="lower", aspect="auto", interpolation="nearest", extent=extent
    )
    for axis, numbers in ((axes.xaxis, columns), (axes.yaxis, rows)):
        stride = len(numbers) // _MOST_TICKS + 1
        ticks = np.arange(0, len(numbers), stride)
        axis.set_ticks(ticks, numbers[ticks])
    figure.colorbar(image, label=_INSOLATION_LABEL)
    return figure


def _cell_map(result: xr.Dataset) -> Figure:
    cells = result.cell_insolation_rear.isel(module=result.sizes["module"] // 2)
    figure, axes = new_axes(
        "Rear insolation of each cell of one module",
        "Cell row (number), along the module's length",
        "Cell column (number)",
    )
    image = axes.pcolormesh(cells.cell_row, cells.cell_column, cells.T)
    figure.colorbar(image, label=_INSOLATION_LABEL)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def _module_maps(result: xr.Dataset) -> Plots:
    if "insolation_rear" not in result or result.insolation_rear.isnull().all():
        return {}
    modules = result[["insolation_front", "insolation_rear"]].reset_coords().to_dataframe()
    of_first_array = modules[modules.array == modules.array.iloc[0]]
    tables = of_first_array[["row", "column"]].drop_duplicates()
    plots = {}
    if len(tables) > 1:
        for side in _SIDES:
            plots[f"modules_{side}"] = _module_map(of_first_array, side)
    if "cell_insolation_rear" in result:
        plots["cells_rear"] = _cell_map(result)
    return plots


def _spectra(result: xr.Dataset) -> Plots:
    means = _means(result, "insolation_{side}_bands", "band_insolation")
    lit = {name: bands for name, bands in means.items() if bands.sum() > 0}
    if not lit:
        return {}
    starts, ends = result.band_bounds.values.T  # nm
    edges = np.append(starts, ends[-1])
    figure, axes = new_axes(
        "Colour of the light", "Wavelength (nm)", "Share of the insolation (% per 100 nm)"
    )
    for (name, bands), colour, line in zip(lit.items(), COLOURS, LINE_STYLES, strict=False):
        density = 100 * 100 * bands / bands.sum() / np.diff(edges)  # per cent, per 100 nm
        axes.stairs(density, edges, label=short(name), color=colour, linestyle=line, linewidth=1.6)
    longest = np.clip(_LONGEST_WAVELENGTH, ends[0], ends[-1])  # the first band shows whole
    axes.set_xlim(starts[0], longest)
    axes.legend()
    return {"spectra": figure}


def _hour_by_day(result: xr.Dataset) -> Plots:
    means = _means(result, "poa_{side}", "irradiance")
    if not means or not _has_totals(result):
        return {}
    name = next((name for name in means if name.startswith("rear")), next(iter(means)))
    utc = pd.DatetimeIndex(result.time.values, tz="UTC")
    local = utc.tz_convert(result.attrs["timezone"]).tz_localize(None)
    figure, axes = new_axes(f"Irradiance by hour and day: {short(name)}", "", "")
    image = draw_hours_by_day(axes, means[name].values, local)
    figure.colorbar(image, label="Irradiance (W/m²)")
    return {"hour_by_day": figure}


def _label_bars(axes: Axes, texts: list[str], right_ends: NDArray) -> None:
    for row, (text, end) in enumerate(zip(texts, right_ends, strict=True)):
        axes.annotate(
            text, (end, row), xytext=(3, 0), textcoords="offset points", va="center", fontsize=9
        )


def _waterfall(of_device: xr.Dataset, device: str) -> Figure:
    """Whole bars for the first and the last yield, and between them what each stage changes."""
    steps = loss_frame(of_device)
    end = "grid" if has_grid_losses(of_device) else "meter"
    yields = steps.yield_kwh_kwp.to_numpy()  # that are left after each stage
    before = yields[:-1]
    after = yields[1:]
    factors = steps.factor.to_numpy()[1:]
    rows = np.arange(len(yields) + 1)

    title = f"From the light to the {end}: {short(device, 40)}"
    label = _YIELD_LABEL
    if "covered_days" in of_device.attrs:
        label += f"\nover {period_text(of_device.attrs['covered_days'])}"
    figure, axes = new_axes(title, label, "", height=0.3 * len(rows))
    axes.barh(rows[[0, -1]], yields[[0, -1]], color=GREY)
    axes.barh(rows[1:-1], after - before, left=before, color=np.where(factors >= 1, BLUE, RED))

    changes = [f"{factor - 1:+z.1%}" for factor in factors]
    decimals = 0 if yields[-1] >= 100 else 2
    texts = [f"{yields[0]:,.{decimals}f}", *changes, f"{yields[-1]:,.{decimals}f}"]
    right_ends = np.r_[yields[0], np.maximum(before, after), yields[-1]]
    _label_bars(axes, texts, right_ends)

    axes.set_yticks(
        rows, [*steps.step, "at the grid" if end == "grid" else "AC energy"], fontsize=9
    )
    axes.set_xlim(0, 1.3 * yields.max())  # with room for the labels
    axes.set_ylim(rows[-1] + 0.6, -0.6)  # from the top down
    axes.locator_params("x", nbins=4)
    return figure


def _losses(result: xr.Dataset) -> Plots:
    if "stage_yield" not in result:
        return {}
    plots = {}
    labels = device_labels(result.attrs["scene"], result.device.values)
    for index, label in enumerate(labels[:_MOST_LOSS_PLOTS]):
        has_light = result.stage_yield.values[0, index] > 0  # false for NaN too
        if not has_light:
            break
        plots[f"losses_{index + 1}"] = _waterfall(result.isel(device=[index]), label)
    return plots


@styled
def run_plots(result: xr.Dataset) -> Plots:
    """Every plot that the run has the variables for, in the page's order."""
    plots = _monthly(result)
    plots |= _rear_profile(result)
    plots |= _module_maps(result)
    plots |= _spectra(result)
    plots |= _hour_by_day(result)
    plots |= _losses(result)
    return plots
