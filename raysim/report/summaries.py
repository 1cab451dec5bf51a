"""The figures that matter in each kind of result, as small tables for a terminal or a page."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Tables = dict[str, pd.DataFrame]


def with_error(value: float, error: float) -> str:
    """Both rounded to the error's first two digits."""
    if not np.isfinite(value):
        return "none"
    digits = int(np.clip(1 - np.floor(np.log10(error)), 0, 4)) if error > 0 else 1
    return f"{value:,.{digits}f} ± {error:,.{digits}f}"


def _mean_with_error(values: ArrayLike, errors: ArrayLike) -> dict[str, float]:
    """Receivers have random numbers of their own, so their errors add in quadrature."""
    return {
        "insolation": float(np.asarray(values).mean()),
        "error": float(np.sqrt(np.sum(np.square(errors))) / np.size(errors)),
    }


def run_figures(values: Mapping[Any, Any], attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Plain numbers from a run's totals. The sides are the modules' or, with none, the sensors'."""
    figures: dict[str, Any] = {"horizontal_insolation": float(values["insolation_horizontal"])}
    names = [str(name) for name in np.asarray(values["sensor"])] if "sensor" in values else []
    insolation, errors = (
        np.asarray(values[key]) if names else np.zeros(0)
        for key in ("insolation", "insolation_error")
    )
    for side in ("front", "rear"):
        entries = [
            entry["name"]
            for entry in json.loads(attrs["scene"]).get("sensors", [])
            if entry.get("side") == side
        ]
        own = [
            k
            for k, name in enumerate(names)
            if name in entries or name.rpartition(".")[0] in entries
        ]
        if f"insolation_{side}" in values:
            figures[side] = _mean_with_error(
                *(np.asarray(values[f"insolation_{side}{end}"]) for end in ("", "_error"))
            ) | {"of": "modules"}
        elif own:
            figures[side] = _mean_with_error(insolation[own], errors[own]) | {"of": "sensors"}
    if "front" in figures and "rear" in figures:
        figures["rear_to_front"] = figures["rear"]["insolation"] / (
            figures["front"]["insolation"] or np.nan
        )
    figures["sensors"] = [
        {"name": n, "insolation": float(v), "error": float(e)}
        for n, v, e in zip(names, insolation, errors, strict=True)
    ]
    if "map_insolation" in values:
        figures["map"] = _mean_with_error(
            np.asarray(values["map_insolation"]), np.asarray(values["map_insolation_error"])
        ) | {"dli": float(np.mean(np.asarray(values["map_dli"])))}
    if "energy_ac" in values:
        keys = (
            "rated_power",
            "energy_ac",
            "energy_ac_error",
            "specific_yield",
            "specific_yield_error",
            "performance_ratio",
            "performance_ratio_bifacial",
            "bifacial_gain",
        )
        figures["devices"] = [
            {"name": str(name)} | {key: float(values[key][k]) for key in keys}
            for k, name in enumerate(np.asarray(values["device"]))
        ]
    return figures | {
        key: np.asarray(attrs[key]).item()
        for key in ("missing_hours", "achieved_error", "backend", "device")
        if key in attrs
    }


def run_tables(figures: dict[str, Any]) -> Tables:
    rows = {}
    for side in ("front", "rear"):
        if side in figures:
            own = figures[side]
            rows[f"{side.capitalize()} insolation"] = (
                f"{with_error(own['insolation'], own['error'])} kWh/m² (mean of the {own['of']})"
            )
    if "rear_to_front" in figures:
        rows["Rear-to-front ratio"] = f"{figures['rear_to_front']:.1%}"
    if "map" in figures:
        rows["Insolation on the map"] = (
            f"{with_error(figures['map']['insolation'], figures['map']['error'])} kWh/m², "
            f"{figures['map']['dli']:.1f} mol/m²/day of PAR"
        )
    rows["Horizontal insolation"] = f"{figures['horizontal_insolation']:,.1f} kWh/m²"
    if np.isnan(figures["horizontal_insolation"]):
        rows = {"Insolation": "none: the weather is irregular instants, which have no totals"}
    if figures.get("missing_hours"):
        rows["Missing weather"] = f"{figures['missing_hours']:,.4g} h, left out of the totals"
    rows["Back end"] = f"{figures['backend']} ({figures['device']})"
    tables = {"": pd.DataFrame(rows.items(), columns=["", " "])}
    if np.isnan(figures["horizontal_insolation"]):
        return tables
    if "devices" in figures:
        tables["Energy"] = pd.DataFrame(
            {
                "Device": own["name"],
                "kWp": f"{own['rated_power']:,.1f}",
                "AC energy (kWh)": with_error(own["energy_ac"], own["energy_ac_error"]),
                "kWh/kWp": with_error(own["specific_yield"], own["specific_yield_error"]),
                "PR": f"{own['performance_ratio']:.3f}",
                "Bifacial gain": f"{own['bifacial_gain']:.1%}",
            }
            for own in figures["devices"]
        )
    if figures["sensors"]:
        tables["Sensors"] = pd.DataFrame(
            {"Sensor": s["name"], "Insolation (kWh/m²)": with_error(s["insolation"], s["error"])}
            for s in figures["sensors"]
        )
    return tables


def sweep_frame(result: Any) -> pd.DataFrame:
    """A row for each case: its keys, its figures with their errors, and why it is impossible if it
    is."""
    keys = json.loads(result.attrs["keys"])
    dims = list(result.reason.dims)
    frame = result.reason.to_dataframe(dim_order=dims).reset_index()[[*keys, "reason"]]
    columns: dict[str, Any] = {}
    for name, values in result.data_vars.items():
        if name != "reason" and "time" not in values.dims:
            own = [dim for dim in values.dims if dim not in dims]
            labels = [f"{name}:{label}" for label in values[own[0]].values] if own else [name]
            columns |= dict(
                zip(
                    labels,
                    values.transpose(*dims, ...).values.reshape(len(frame), -1).T,
                    strict=True,
                )
            )
    return pd.concat([frame[keys], pd.DataFrame(columns), frame.reason], axis=1)


def sweep_tables(result: Any) -> Tables:
    frame, keys = sweep_frame(result), json.loads(result.attrs["keys"])
    shown = frame[keys].map(lambda value: f"{value:g}" if isinstance(value, float) else str(value))
    headings = {
        "insolation_front": "Front (kWh/m²)",
        "insolation_rear": "Rear (kWh/m²)",
        "specific_yield": "kWh/kWp",
        "energy_per_area": "kWh/m² of land",
        "ground_light": "Ground light",
    }
    for name, heading in (
        headings | ({} if "insolation_rear" in result else {"insolation": "kWh/m² at"})
    ).items():
        for column in [c for c in frame if c.partition(":")[0] == name][
            : 1 if name != "insolation" else 2
        ]:
            errors = frame[column.replace(name, f"{name}_error", 1)]
            shown[heading + (f" {column.partition(':')[2]}" if name == "insolation" else "")] = (
                list(map(with_error, frame[column], errors))
            )
    tables = (
        {"Best case": shown.iloc[[int(result.attrs["best_case"])]]}
        if "best_case" in result.attrs
        else {}
    )
    tables["Cases"] = shown[frame.reason == ""]
    if (frame.reason != "").any():
        tables["Impossible cases"] = shown[keys].assign(Reason=frame.reason)[frame.reason != ""]
    return tables


def placement_tables(result: Any) -> Tables:
    places = {
        "Array": "array",
        "Row": "row",
        "Column": "column",
        "Along": "along",
        "Across": "across",
        "From left (m)": "from_left_edge",
        "From lower edge (m)": "from_lower_edge",
    }
    errors = {
        "Bias": "bias",
        "Worst month": "worst_month",
        "Hourly RMS": "hourly_error",
        "Mounting": "mounting_error",
        "Bifacial PR": "performance_ratio_bias",
    }
    figures = {
        heading: [
            "" if np.isnan(x) else f"{x:+.1%}" if "bias" in name else f"{x:.1%}"
            for x in result[name].values
        ]
        for heading, name in errors.items()
    }
    return {
        "Where to mount": pd.DataFrame(
            {heading: result[name].values for heading, name in places.items()}
        )
        .round(3)
        .astype(str),
        "Errors, from other paths and days than chose the places": pd.DataFrame(
            {"Sensors": result.option.values} | figures
        ),
    }


def sensor_lines(result: Any) -> str:
    """[[sensors]] tables to paste into the scene."""
    question, blocks = json.loads(result.attrs["question"]), []
    for index in range(result.sizes["sensor"]):
        own = result.isel(sensor=index)
        keys = {"name": f"placed_{index + 1}", "side": "rear"} | {
            k: own[k].item() for k in ("array", "row", "column", "along", "across")
        }
        keys |= {"offset": question["offset"]} | (
            {} if question["sensor_type"] == "ideal" else {"type": question["sensor_type"]}
        )
        blocks.append(
            "[[sensors]]\n"
            + "".join(
                f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in keys.items()
            )
        )
    return "\n".join(blocks)


def comparison_tables(result: Any) -> Tables:
    frame = (
        result[["count", "mean_measured", "bias", "relative_bias", "mae", "rmse"]]
        .to_dataframe(dim_order=["sensor", "sky"])
        .reset_index()
    )
    frame = (
        frame[frame["count"] > 0]
        .assign(relative_bias=lambda rows: 100 * rows.relative_bias)
        .round(1)
        .astype(str)
    )
    frame.columns = pd.Index(
        [
            "Sensor",
            "Sky",
            "Steps",
            "Measured (W/m²)",
            "Bias (W/m²)",
            "Bias (%)",
            "MAE (W/m²)",
            "RMSE (W/m²)",
        ]
    )
    return {"Modelled against measured": frame}


def summary_tables(result: Any) -> Tables:
    kinds = {"sweep": sweep_tables, "placement": placement_tables, "comparison": comparison_tables}
    kind = result.attrs.get("kind")
    return kinds[kind](result) if kind in kinds else run_tables(run_figures(result, result.attrs))
