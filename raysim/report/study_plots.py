"""The plots of sweeps, sensor placements and comparisons."""

import json
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from ..studies.comparison import SKIES
from ..studies.tabulate import FIGURES
from .run_plots import Plots
from .style import BLUE, GREY, MONTHS, ORANGE, RED, label_of, new_axes, short

_SKIPPED = ("energy_ac", "insolation_total")


def _positions(key: xr.DataArray, axis: Axis) -> np.ndarray:
    """Numbers stand at their values; names are spread evenly and written on the axis."""
    if key.dtype.kind not in "UO":
        return key.values
    axis.set_ticks(
        range(key.size),
        [short(name, 16) for name in key.values],
        fontsize=8,
        rotation=30,
        ha="right",
    )
    return np.arange(key.size)


def _lines(
    values: xr.DataArray, errors: xr.DataArray, key: xr.DataArray, title: str
) -> tuple[Figure, Axes]:
    figure, axes = new_axes(title, label_of(key), label_of(values))
    x = _positions(key, axes.xaxis)
    order, others = np.argsort(x), [dim for dim in values.dims if dim != key.dims[0]]
    count = values.sizes[others[0]] if others else 1
    for k in np.unique(np.linspace(0, count - 1, 7).round().astype(int)):
        line, bars = (v.isel({others[0]: k}) if others else v for v in (values, errors))
        style: dict[str, Any] = (
            {"linestyle": ""} if key.dtype.kind in "UO" or key.dims[0] == "case" else {}
        )
        axes.errorbar(
            x[order],
            line[order],
            bars[order],
            marker="osD^vPX"[k % 7],
            markersize=4,
            label=short(line[others[0]].values) if others else None,
            **style,
        )
    if count > 1:
        figure.legend(loc="outside right center")
    return figure, axes


def _heat_map(values: xr.DataArray, keys: list[str], title: str) -> Figure:
    values = values.sortby([key for key in keys if values[key].dtype.kind not in "UO"]).transpose(
        *keys
    )
    ends = [key.rsplit(".", 1)[-1] for key in keys]
    if set(ends) == {"tilt", "azimuth"}:
        values = values.transpose(keys[ends.index("tilt")], ...)
        figure, axes = new_axes(
            title,
            "Azimuth (°) around, tilt (°) outwards",
            "",
            4.4,
            projection="polar",
            theta_direction=-1,
            theta_offset=np.pi / 2,
        )
        tilt, azimuth = (values[dim].values.astype(float) for dim in values.dims)
        # Drawn in slivers, because a cell's edges would be straight where they should be arcs.
        around = np.arange(0.5, 360)
        gaps = np.abs((around[:, None] - azimuth + 180) % 360 - 180)
        fine = np.where(
            gaps.min(axis=1) <= np.diff(azimuth).max() / 2,
            values.values[:, gaps.argmin(axis=1)],
            np.nan,
        )
        rings = np.r_[
            max(1.5 * tilt[0] - tilt[1] / 2, 0),
            (tilt[1:] + tilt[:-1]) / 2,
            min(1.5 * tilt[-1] - tilt[-2] / 2, 90),
        ]
        image = axes.pcolormesh(np.radians(np.arange(361)), rings, fine, rasterized=True)
        axes.set_ylim(0, rings[-1])
        for text in axes.get_yticklabels():
            text.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.8})
    else:
        figure, axes = new_axes(title, label_of(values[keys[0]]), label_of(values[keys[1]]))
        image = axes.pcolormesh(
            _positions(values[keys[0]], axes.xaxis),
            _positions(values[keys[1]], axes.yaxis),
            values.values.T,
        )
    figure.colorbar(image, label=label_of(values))
    return figure


def _tried_cases(
    result: xr.Dataset, values: xr.DataArray, errors: xr.DataArray, keys: list[str], title: str
) -> Figure:
    best = result.attrs.get("best_case")
    if len(keys) == 2 and all(result[key].dtype.kind not in "UO" for key in keys):
        figure, axes = new_axes(title, label_of(result[keys[0]]), label_of(result[keys[1]]))
        x, y = result[keys[0]].values, result[keys[1]].values
        figure.colorbar(axes.scatter(x, y, c=values), label=label_of(values))
    else:
        key = (
            result[keys[0]]
            if len(keys) == 1
            else xr.DataArray(
                np.arange(1, values.size + 1), dims="case", name="case", attrs={"units": "number"}
            )
        )
        figure, axes = _lines(values, errors, key, title)
        x, y = key.values, values.values
    if best is not None:
        axes.plot(
            x[best], y[best], "o", markersize=13, markerfacecolor="none", color=RED, label="best"
        )
        figure.legend(loc="outside lower center")
    return figure


def sweep_plots(result: xr.Dataset) -> Plots:
    keys = json.loads(result.attrs["keys"])
    for name, (own, _, text) in FIGURES.items():
        if (
            name not in result
            or result[name].isnull().all()
            or (name in _SKIPPED and name != result.attrs.get("goal"))
        ):
            continue
        values, errors, title = result[name], result[f"{name}_error"], text[0].upper() + text[1:]
        varied = (
            keys
            if "case" in result.dims
            else [key for key in keys if result.sizes[key] > 1] or keys[:1]
        )
        if own and (len(varied) > 1 or "case" in result.dims):
            title += f": {short(result[own].values[0])}"
            values, errors = values.isel({own: 0}), errors.isel({own: 0})
        if "case" in result.dims:
            yield name, _tried_cases(result, values, errors, keys, title)
            continue
        fixed = {key: result.sizes[key] // 2 for key in keys if key not in varied[:2]}
        title += "".join(
            f", at {short(key)} = {short(result[key].values[k])}" for key, k in fixed.items()
        )
        values, errors = values.isel(fixed), errors.isel(fixed)
        yield (
            name,
            _heat_map(values, varied[:2], title)
            if len(varied) > 1
            else _lines(values, errors, result[varied[0]], title)[0],
        )


def placement_plots(result: xr.Dataset) -> Plots:
    frame = (
        result[[name for name in result if str(name).startswith("candidate_")]]
        .to_dataframe()
        .rename(columns=lambda name: name.removeprefix("candidate_"))
    )
    figure, axes = new_axes(
        "One sensor's bias across the table",
        "Across the table (0 at the lower edge, 1 at the upper)",
        "Bias (%)",
    )
    for _, line in frame.groupby(["array", "row", "column", "along"]):
        axes.plot(line.across, 100 * line.bias, "-", color=BLUE, linewidth=1, alpha=0.7)
    axes.axhline(0, color=GREY, linewidth=0.8, linestyle="-")
    for k, across in enumerate(result.across.values):
        axes.axvline(across, color=RED, linestyle="--", label=None if k else "chosen")
    axes.legend()
    yield "profile", figure

    tables = frame[["array", "row", "column"]].drop_duplicates()
    names = {tuple(table): k for k, table in enumerate(tables.itertuples(index=False))}
    figure, axes = new_axes(
        "Where to mount, seen from in front",
        "From the table's left edge (m)" if len(names) == 1 else "Table (row and column)",
        "From the lower edge (m)",
    )

    def x_of(places: Any) -> np.ndarray:
        if len(names) == 1:
            return np.asarray(places["from_left_edge"])  # type: ignore[index]
        own = zip(
            *(np.asarray(places[key]).tolist() for key in ("array", "row", "column")), strict=True
        )
        return np.array([names[table] for table in own]) + np.asarray(places["along"]) - 0.5

    most = 100 * np.nanmax(np.abs(frame.bias))
    dots = axes.scatter(
        x_of(frame),
        frame.from_lower_edge,
        c=100 * frame.bias,
        cmap="PuOr_r",
        vmin=-most,
        vmax=most,
        marker="s",
        s=42,
        edgecolors="#bbbbbb",
        linewidths=0.3,
    )
    axes.plot(
        x_of(result),
        result.from_lower_edge,
        "*",
        color="black",
        markeredgecolor="white",
        markersize=16,
        label="chosen",
    )
    if len(names) > 1:
        axes.set_xticks(
            range(len(names)),
            [f"{row}, {column}" for _, row, column in names],
            fontsize=8,
            rotation=30,
        )
    else:
        axes.set_xlim(0, frame.from_left_edge.iloc[0] / max(frame.along.iloc[0], 1e-9) or None)
    figure.colorbar(dots, label="One sensor's bias (%)")
    figure.legend(loc="outside lower center")
    yield "map", figure

    best = result.sel(option=[name for name in result.option.values if name.startswith("best ")])
    figure, axes = new_axes(
        "What each added sensor gains", "Sensors (number)", "Size of the error (%)"
    )
    counts = np.arange(1, best.sizes["option"] + 1)
    for name, marker in zip(
        ("bias", "worst_month", "hourly_error", "mounting_error"), "osD^", strict=True
    ):
        axes.plot(counts, 100 * abs(best[name]), marker=marker, label=name.replace("_", " "))
    axes.set(xticks=counts, ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=2)
    yield "gain", figure

    figure, axes = new_axes("Bias by month", "Month", "Bias (%)")
    for name in [
        *best.option.values[-4:],
        *[name for name in result.option.values if name.startswith("scene")][:1],
    ]:
        axes.plot(
            100 * result.monthly_bias.sel(option=name), marker="o", markersize=3, label=short(name)
        )
    axes.set_xticks(range(12), MONTHS)
    figure.legend(loc="outside lower center", ncols=3)
    yield "monthly_bias", figure


def comparison_plots(result: xr.Dataset) -> Plots:
    shown = result.isel(sensor=slice(-7, None))
    for number, name in enumerate(result.sensor.values[-12:]):
        own = result.sel(sensor=name, sky="all")
        figure, axes = new_axes(
            f"{short(name)}: bias {100 * float(own.relative_bias):+.1f}%, MAE "
            f"{float(own.mae):.1f} W/m²",
            "Measured (W/m²)",
            "Modelled (W/m²)",
            4.2,
        )
        for sky, colour, marker in zip(SKIES[1:], (ORANGE, BLUE, GREY), "o^s", strict=True):
            steps = (own.sky_condition == sky).values
            axes.scatter(
                own.measured[steps],
                own.modelled[steps],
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
        yield f"scatter_{number + 1}", figure
    figure, axes = new_axes(
        "Bias by hour of the day", "Local time (h)", "Modelled less measured (W/m²)"
    )
    for line in shown.hourly_bias.transpose("sensor", ...):
        axes.plot(line.hour + 0.5, line, marker=".", label=short(line.sensor.values))
    figure.legend(loc="outside lower center", ncols=3)
    yield "by_hour", figure
    figure, axes = new_axes("Bias by sky condition", "Sky", "Bias (%)")
    for k, bars in enumerate(shown.relative_bias.transpose("sensor", ...)):
        axes.bar(
            np.arange(len(SKIES)) + (k + 0.5) * 0.8 / shown.sizes["sensor"] - 0.4,
            100 * bars,
            0.8 / shown.sizes["sensor"],
            label=short(bars.sensor.values),
        )
    axes.set_xticks(range(len(SKIES)), SKIES)
    figure.legend(loc="outside lower center", ncols=3)
    yield "by_sky", figure
