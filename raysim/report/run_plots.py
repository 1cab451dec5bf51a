"""The plots of a run."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .style import BLUE, GREEN, GREY, MONTHS, ORANGE, RED, new_axes, short

Plots = Iterator[tuple[str, Figure]]


def _sided(result: xr.Dataset, of_modules: str, of_sensors: str) -> dict[str, xr.DataArray]:
    """Means of the modules' two sides or, with no modules, of each [[sensors]] entry."""
    if of_modules.format("front") in result:
        some = slice(
            None,
            None,
            result.sizes["module"] // 200 + 1
            if "time" in result[of_modules.format("front")].dims
            else 1,
        )
        return {
            side: result[of_modules.format(side)].isel(module=some).mean("module")
            for side in ("front", "rear")
        }
    if of_sensors not in result:
        return {}
    families = pd.Series(result.sensor.values).str.replace(r"\.\d+$", "", regex=True)
    return {
        name: result[of_sensors].isel(sensor=np.flatnonzero(families == name)).mean("sensor")
        for name in families.unique()[:4]
    }


def _monthly_bars(title: str, label: str, series: dict[str, xr.DataArray]) -> Figure:
    figure, axes = new_axes(title, "Month", label)
    for k, (name, values) in enumerate(series.items()):
        axes.bar(
            np.arange(12) + (k + 0.5) * 0.8 / len(series) - 0.4,
            values,
            0.8 / len(series),
            label=short(name),
        )
    axes.set_xticks(range(12), MONTHS)
    figure.legend(loc="outside lower center", ncols=min(len(series), 3))
    return figure


def _monthly(result: xr.Dataset) -> Plots:
    if (series := _sided(result, "monthly_insolation_{}", "monthly_insolation")) and np.isfinite(
        result.insolation_horizontal
    ):
        yield (
            "monthly_insolation",
            _monthly_bars("Insolation by month", "Insolation (kWh/m²)", series),
        )
        if "monthly_energy" in result:
            yields = (result.monthly_energy / result.rated_power).T[:6]
            yield (
                "monthly_energy",
                _monthly_bars(
                    "AC energy by month",
                    "Yield (kWh/kWp)",
                    {str(y.device.values): y for y in yields},
                ),
            )


def _rear_profile(result: xr.Dataset) -> Plots:
    figure, axes = new_axes(
        "Rear insolation across the table",
        "Across the table (0 at the lower edge, 1 at the upper)",
        "Insolation (kWh/m²)",
    )
    if "insolation_rear" in result:
        tables = pd.DataFrame({key: result[key].values for key in ("array", "row", "column")})
        middle = tables[tables.array == tables.array.iloc[0]].sort_values(["row", "column"])
        own = (tables == middle.iloc[len(middle) // 2]).all(axis=1).to_numpy()
        values = result.insolation_rear.values[own]
        axes.stairs(
            values,
            np.linspace(0, 1, len(values) + 1),
            baseline=None,
            color=GREY,
            linestyle="-",
            label="module means",
        )
    entries = [
        entry
        for entry in json.loads(result.attrs["scene"]).get("sensors", [])
        if entry.get("side") == "rear"
    ]
    for entry, marker in zip(entries, "osD^v", strict=False):
        across = entry.get("across", 0.5)
        names = (
            [f"{entry['name']}.{k + 1}" for k in range(len(across))]
            if isinstance(across, list)
            else [entry["name"]]
        )
        own = result.sel(sensor=names)
        axes.errorbar(
            np.atleast_1d(across),
            own.insolation,
            own.insolation_error,
            marker=marker,
            markersize=4,
            linestyle="",
            label=short(entry["name"]),
        )
    if axes.has_data() and np.isfinite(result.insolation_horizontal):
        axes.set(xlim=(0, 1), ylim=(0, axes.get_ylim()[1] * 1.08))
        axes.legend(loc="lower center", ncols=2)
        yield "rear_profile", figure


def _module_maps(result: xr.Dataset) -> Plots:
    if "insolation_rear" not in result or result.insolation_rear.isnull().all():
        return
    modules = result[["insolation_front", "insolation_rear"]].reset_coords().to_dataframe()
    modules = modules[modules.array == modules.array.iloc[0]]
    levels = modules.level.max()
    rows, columns = (np.unique(modules[name], return_inverse=True) for name in ("row", "column"))
    for side in ("front", "rear") if len(rows[0]) * len(columns[0]) > 1 else ():
        grid = np.full((len(rows[0]) * levels, len(columns[0])), np.nan)
        grid[rows[1] * levels + modules.level - 1, columns[1]] = modules[f"insolation_{side}"]
        figure, axes = new_axes(
            f"{side.capitalize()} insolation of each traced module",
            "Column (number)",
            "Row (number), levels upwards",
        )
        image = axes.imshow(
            grid,
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            extent=(-0.5, grid.shape[1] - 0.5, -0.5, len(rows[0]) - 0.5),
        )
        for axis, labels in ((axes.xaxis, columns[0]), (axes.yaxis, rows[0])):
            ticks = np.arange(0, len(labels), len(labels) // 9 + 1)
            axis.set_ticks(ticks, labels[ticks])
        figure.colorbar(image, label="Insolation (kWh/m²)")
        yield f"modules_{side}", figure
    if "cell_insolation_rear" in result:
        cells = result.cell_insolation_rear.isel(module=result.sizes["module"] // 2)
        figure, axes = new_axes(
            "Rear insolation of each cell of one module",
            "Cell row (number), along the module's length",
            "Cell column (number)",
        )
        figure.colorbar(
            axes.pcolormesh(cells.cell_row, cells.cell_column, cells.T), label="Insolation (kWh/m²)"
        )
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        yield "cells_rear", figure


def _ground_maps(result: xr.Dataset) -> Plots:
    maps = (
        ("map_insolation", "Insolation on the ground map", "Insolation (kWh/m²)"),
        ("map_dli", "Mean daily light integral", "PAR (mol/m²/day)"),
    )
    for name, title, label in maps if "map_insolation" in result else ():
        figure, axes = new_axes(title, "East (m)", "North (m)", 4.0, aspect="equal")
        figure.colorbar(
            axes.pcolormesh(result.map_x, result.map_y, result[name], rasterized=True), label=label
        )
        axes.locator_params(nbins=5)
        yield name, figure


def _spectra(result: xr.Dataset) -> Plots:
    series = {
        name: values
        for name, values in _sided(result, "insolation_{}_bands", "band_insolation").items()
        if values.sum() > 0
    }
    if series:
        edges = np.r_[result.band_bounds[:, 0], result.band_bounds[-1, 1]]
        figure, axes = new_axes(
            "Colour of the light", "Wavelength (nm)", "Share of the insolation (% per 100 nm)"
        )
        for (name, values), colour, line in zip(
            series.items(), (BLUE, ORANGE, GREEN, RED), ("-", "--", "-.", ":"), strict=False
        ):
            axes.stairs(
                1e4 * values / values.sum() / np.diff(edges),
                edges,
                label=short(name),
                color=colour,
                linestyle=line,
                linewidth=1.6,
            )
        axes.set_xlim(edges[0], min(edges[-1], max(1800, edges[1])))
        axes.legend()
        yield "spectra", figure


def _hour_by_day(result: xr.Dataset) -> Plots:
    series = _sided(result, "poa_{}", "irradiance")
    if not series or not np.isfinite(result.insolation_horizontal):
        return
    name = "rear" if "rear" in series else next(iter(series))
    local = (
        pd.DatetimeIndex(result.time.values, tz="UTC")
        .tz_convert(result.attrs["timezone"])
        .tz_localize(None)
    )
    day = (local.normalize() - local[0].normalize()).days
    grid = (
        pd.Series(series[name].values)
        .groupby([local.hour, day])
        .mean()
        .unstack()
        .reindex(index=range(24), columns=range(day.max() + 1))
    )
    figure, axes = new_axes(
        f"Irradiance by hour and day: {short(name)}",
        f"Days from {local[0]:%Y-%m-%d}",
        "Local time (h)",
    )
    image = axes.imshow(
        grid,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(0, grid.shape[1], 0, 24),
    )
    axes.set_yticks(range(0, 25, 6))
    figure.colorbar(image, label="Irradiance (W/m²)")
    yield "hour_by_day", figure


def _losses(result: xr.Dataset) -> Plots:
    for index in range(min(result.sizes.get("device", 0), 4) if "stage_yield" in result else 0):
        chain = result.isel(device=index)
        left, factors = chain.stage_yield.values, chain.stage_factor.values
        if not left[0] > 0:
            return
        figure, axes = new_axes(
            f"From the light to the meter: {short(chain.device.values)}", "Yield (kWh/kWp)", "", 4.6
        )
        rows = np.arange(len(left) + 1)
        axes.barh(rows[[0, -1]], left[[0, -1]], color=GREY)
        axes.barh(
            rows[1:-1], np.diff(left), left=left[:-1], color=np.where(factors[1:] >= 1, BLUE, RED)
        )
        texts = [
            f"{left[0]:,.0f}",
            *(f"{100 * (factor - 1):+.1f}%" for factor in factors[1:]),
            f"{left[-1]:,.0f}",
        ]
        for row, text, end in zip(
            rows, texts, np.r_[left[0], np.maximum(left[1:], left[:-1]), left[-1]], strict=True
        ):
            axes.annotate(
                text, (end, row), (3, 0), textcoords="offset points", va="center", fontsize=9
            )
        axes.set_yticks(rows, [*map(str, chain.stage.values), "AC energy"], fontsize=9)
        axes.set(xlim=(0, 1.3 * left.max()), ylim=(rows[-1] + 0.6, -0.6))
        axes.locator_params("x", nbins=4)
        yield f"losses_{index + 1}", figure


def run_plots(result: xr.Dataset) -> Plots:
    for plots in (
        _monthly,
        _rear_profile,
        _module_maps,
        _ground_maps,
        _spectra,
        _hour_by_day,
        _losses,
    ):
        yield from plots(result)
