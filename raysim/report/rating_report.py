"""The indoor rating of devices, or of a module's flash curves, as tables and a plot."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from ..studies.rating import FITTED_SUNS, irradiance_terms
from .formatting import Tables, facts_table, texts
from .style import Plots, new_axes, short, styled

_POINTS = {
    "i_sc": ("Isc (A)", ".3f"),
    "v_oc": ("Voc (V)", ".2f"),
    "fill_factor": ("FF", ".3f"),
    "p_mp": ("Pmax (W)", ",.1f"),
}
_RATIOS = {
    "bifaciality": ("φ", ".3f"),
    "power_bifaciality": ("φP", ".3f"),
    "equivalent_irradiance": ("GE (W/m²)", ",.1f"),
}


def _columns(source: xr.Dataset | pd.DataFrame, forms: dict[str, tuple[str, str]]) -> dict:
    return {heading: texts(source[name], form) for name, (heading, form) in forms.items()}


def _sides(result: xr.Dataset) -> pd.DataFrame:
    rows = result[list(_POINTS)].to_dataframe(list(result.p_mp.dims)).dropna().reset_index()
    labels = {"Device": rows.device, "Side": rows.side}
    if result.sizes["terminal_pair"] > 1:
        labels["Pair"] = rows.terminal_pair
    return pd.DataFrame(labels | _columns(rows, _POINTS))


def tables(result: xr.Dataset) -> Tables:
    rear = json.loads(result.attrs["question"])["rear"]
    devices = {"Device": result.device.values}
    front = result.p_mp.sel(side="front").sum("terminal_pair")
    lamps = {
        heading: [
            f"{watts:,.1f} ({watts / own - 1:+.2%})"
            for watts, own in zip(values, front.values, strict=True)
        ]
        for heading, values in (
            ("One lamp (W)", result.one_lamp.values),
            ("Two lamps (W)", result.two_lamps.values),
        )
    }
    terms = {each.term.item(): texts(each, ".4f") for each in result.coefficient.transpose()}
    return {
        "Under 1,000 W/m² on one side": _sides(result),
        f"With {rear:g} W/m² behind": pd.DataFrame(devices | _columns(result, _RATIOS) | lamps),
        "f = 1 + a (S - 1) + b ln S + c (S - 1)² + d ln² S": pd.DataFrame(devices | terms),
    }


def flash_tables(result: xr.Dataset) -> Tables:
    found = {
        "By ASTM E1036, at 1,000 W/m² and 25 °C": pd.DataFrame(
            {"Side": result.side.values} | _columns(result, _POINTS)
        )
    }
    if "bifaciality" in result:
        rear = json.loads(result.attrs["question"])["rear"]
        facts = {heading: text for heading, [text] in _columns(result, _RATIOS).items()}
        found[f"With {rear:g} W/m² behind"] = facts_table(facts)
    return found


def device_lines(result: xr.Dataset) -> str:
    """TOML for a scene, from flash curves."""
    front = result.sel(side="front")
    sheet = ", ".join(
        f"{key} = {front[key].item():.3f}" for key in ("v_mp", "i_mp", "v_oc", "i_sc")
    )
    rear = "# Its rear was not flashed. Add its bifaciality, or 0 if it is monofacial."
    if "bifaciality" in result:
        rear = f"bifaciality = {result.bifaciality.item():.3f}"
    return (
        "[[devices]]  # a flash does not show its type or its gamma_pmp: add those\n"
        f"datasheet = {{ {sheet} }}\n{rear}"
    )


@styled
def plots(result: xr.Dataset) -> Plots:
    """The plot "irradiance_coefficient"."""
    title = "Efficiency over that at 1,000 W/m²"
    figure, axes = new_axes(title, "Irradiance on the front (W/m²)", "f, by equation 7")
    for own in result.coefficient:
        factors = 1 + irradiance_terms(FITTED_SUNS) @ np.asarray(own)
        axes.plot(1000 * FITTED_SUNS, factors, label=short(own.device.item()))
    figure.legend(loc="outside lower center", ncols=2)
    return {"irradiance_coefficient": figure}
