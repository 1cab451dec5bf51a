"""The laws that were fitted to an albedometer's log, as lines of a scene and a plot."""

import numpy as np
import pandas as pd
import xarray as xr

from .formatting import Tables, facts_table, texts
from .style import Plots, new_axes, styled

_SKILL = 0.03  # of the RMSE, by which a law must beat the constant to be worth having


def _values(result: xr.Dataset) -> dict[str, str]:
    """What `scale_to` is by each law. A month that the log lacks gets the constant."""
    constant, beam, diffuse, a0, b = (
        result[name].item() for name in ("constant", "beam", "diffuse", "a0", "b")
    )
    monthly = ", ".join(texts(result.monthly.fillna(constant), ".3f"))
    return {
        "constant": f"{constant:.3f}",
        "beam-diffuse": f'{{ model = "beam-diffuse", beam = {beam:.3f}, diffuse = {diffuse:.3f} }}',
        "nkemdirim": f'{{ model = "nkemdirim", a0 = {a0:.4f}, b = {b:.5f} }}',
        "monthly": f"[{monthly}]",
    }


def best_law(result: xr.Dataset) -> str:
    """The constant, unless another clearly beats it on the days held out."""
    rmse = result.rmse.to_series()
    return str(rmse.idxmin()) if rmse.min() < (1 - _SKILL) * rmse["constant"] else "constant"


def scene_lines(result: xr.Dataset) -> str:
    """TOML for a scene, with all but the best law as comments."""
    best = best_law(result)
    lines = [
        f"{'' if law == best else '# '}scale_to = {text}" for law, text in _values(result).items()
    ]
    return "\n".join(["[ground]", *lines])


def tables(result: xr.Dataset) -> Tables:
    scores = {"Law": result.law.values, "RMSE of reflected light (W/m²)": texts(result.rmse, ".1f")}
    best = best_law(result)
    facts = {
        "Best": "no law is shown to beat a constant" if best == "constant" else best,
        "Steps": f"{result.steps.item():,}",
    }
    if lacking := int(np.isnan(result.monthly).sum()):
        facts["Months"] = f"the log lacks {lacking}, which get the constant"
    return {"On every other day, held out": pd.DataFrame(scores), "Key": facts_table(facts)}


@styled
def plots(result: xr.Dataset) -> Plots:
    """The plot "albedo_fit"."""
    figure, axes = new_axes("Albedo against the sun's angle", "Zenith angle (°)", "Albedo")
    for fitted in result.fitted:
        axes.plot(result.zenith, fitted, label=fitted.law.item())
    axes.plot(result.zenith, result.measured, "o", color="black", markersize=4, label="measured")
    figure.legend(loc="outside lower center", ncols=3)
    return {"albedo_fit": figure}
