"""An audit of a run's yield, as tables."""

import pandas as pd
import xarray as xr

from ..arithmetic import ratio
from .formatting import Tables, device_labels, facts_table


def tables(result: xr.Dataset) -> Tables:
    yields = result.specific_yield.values
    errors, differences, difference_errors = (
        100 * ratio(result[name].values, yields)
        for name in ("specific_yield_error", "difference", "difference_error")
    )
    columns = {
        "Device": device_labels(result.attrs["scene"], result.device.values),
        "Run (kWh/kWp)": map("{:,.1f} ± {:.2f}%".format, yields, errors),
        "Traced (kWh/kWp)": map("{:,.1f}".format, result.traced_yield.values),
        "Run less traced": map("{:+.2f}% ± {:.2f}%".format, differences, difference_errors),
        "Strings traced": result.draws.values,
    }
    facts = {
        "Traced": "with paths from every cell of strings drawn over the plant and the period",
        "±": "one standard error",
    }
    table = pd.DataFrame({name: list(values) for name, values in columns.items()})
    return {"Yield": table, "Key": facts_table(facts)}


def frame(result: xr.Dataset) -> pd.DataFrame:
    """A row for each device."""
    return result.to_dataframe().reset_index()
