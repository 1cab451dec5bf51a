"""A run's losses, months, parts, costs and map as tidy tables. Each is empty if it lacks that."""

import numpy as np
import pandas as pd
import xarray as xr

from ..energy.grid import GRID_NAMES
from .run_figures import has_grid_losses, part_figures

# Left out where the scene does not ask for them.
_OPTIONAL_LOSSES = [
    "snow",
    "concentration",
    "tracking",
    "module quality",
    "light-induced degradation",
    *GRID_NAMES,
]
_MAP_COLUMNS = {
    "insolation_kwh_m2": "insolation",
    "error_kwh_m2": "insolation_error",
    "par_mol_m2": "par",
    "dli_mol_m2_day": "dli",
}


def loss_frame(result: xr.Dataset) -> pd.DataFrame:
    """A row for each device and each step from the light to the grid that the scene has."""
    if "stage_yield" not in result:
        return pd.DataFrame()
    table = "loss" if "loss_yield" in result else "stage"  # release 1.0.0 has only the coarser
    factors = result[f"{table}_factor"]
    is_idle = result[table].isin(_OPTIONAL_LOSSES) & np.isclose(factors, 1, rtol=1e-9).all(axis=1)
    steps = xr.Dataset({"factor": factors, "yield_kwh_kwp": result[f"{table}_yield"]})
    steps["energy_kwh"] = steps.yield_kwh_kwp * result.rated_power
    frame = steps.isel({table: ~is_idle.values}).to_dataframe(["device", table]).reset_index()
    return frame.rename(columns={table: "step"})


def part_frame(result: xr.Dataset, part: str) -> pd.DataFrame:
    """A row for each device and each "array" or "inverter"."""
    rows = [
        {
            "device": device,
            part: each["name"],
            "rated_power_kw": each["rated_power"],
            "energy_ac_kwh": each["energy_ac"],
            "error_kwh": each["energy_ac_error"],
            "energy_clipped_kwh": each["energy_clipped"],
        }
        for number, device in enumerate(np.asarray(result.get("device", [])).tolist())
        for each in part_figures(result, part, number)
    ]
    return pd.DataFrame(rows)


def monthly_frame(result: xr.Dataset) -> pd.DataFrame:
    """A row for each calendar month that has light, and for each device if there are any."""
    if "plant_monthly_insolation_front" not in result:
        return pd.DataFrame()
    front = result.plant_monthly_insolation_front
    rear = result.plant_monthly_insolation_rear
    columns = {"front_kwh_m2": front, "rear_kwh_m2": rear}
    if "monthly_insolation_horizontal" in result:
        columns = {"horizontal_kwh_m2": result.monthly_insolation_horizontal} | columns
    if "monthly_energy" in result:
        yields = result.monthly_energy / result.rated_power
        columns["energy_ac_kwh"] = result.monthly_energy
        if has_grid_losses(result):
            columns["energy_grid_kwh"] = result.monthly_energy_grid
        columns["yield_kwh_kwp"] = yields
        lights = {"": front, "_bifacial": front + result.bifaciality * rear}
        for ending, light in lights.items():
            # The total's light counts each module by its rating, and the months' counts them alike.
            whole = result[f"performance_ratio{ending}"]
            scale = whole * light.sum("month") / yields.sum("month")
            columns[f"performance_ratio{ending}"] = scale.fillna(1) * yields / light
    months = xr.Dataset(columns).isel(month=(front + rear).values > 0)
    order = [dim for dim in ("device", "month") if dim in months.dims]
    return months.to_dataframe(order).reset_index()


def cost_frame(result: xr.Dataset) -> pd.DataFrame:
    """A row for each device and each item that is invested in."""
    if "item_investment" not in result:
        return pd.DataFrame()
    frame = result.item_investment.to_dataframe("investment", ["device", "cost_item"])
    return frame.reset_index().rename(columns={"cost_item": "item"})


def map_frame(result: xr.Dataset, by_month: bool) -> pd.DataFrame:
    """A row for each tile, or for each month that has light and each tile."""
    if "map_insolation" not in result:
        return pd.DataFrame()
    prefix = "map_monthly_" if by_month else "map_"
    names = {column: prefix + name for column, name in _MAP_COLUMNS.items()}
    names["under_plant"] = "map_under_plant"
    tiles = xr.Dataset({column: result[name] for column, name in names.items() if name in result})
    order = ["map_y", "map_x"]
    if by_month:
        tiles = tiles.isel(month=result.map_monthly_insolation.max(order).values > 0)
        order.insert(0, "month")
    frame = tiles.to_dataframe(order).reset_index()
    return frame.rename(columns={"map_x": "x_m", "map_y": "y_m"})
