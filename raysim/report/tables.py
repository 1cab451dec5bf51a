"""A result as a tidy table."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .. import limits
from ..errors import InputError, blame, suggest, warn
from ..files.writing import check_output
from ..results.opening import as_result, blames_damage, check_not_an_input, file_of
from .kinds import STUDIES
from .modelchain import modelchain_frame
from .run_figures import has_grid_losses
from .run_frames import cost_frame, loss_frame, map_frame, monthly_frame, part_frame
from .table_files import write_table

_CHOICES = {
    "table": (
        "irradiance",
        "bands",
        "power",
        "losses",
        "monthly",
        "arrays",
        "inverters",
        "costs",
        "map",
        "modelchain",
    ),
    "per": ("step", "day", "month", "total"),
    "time": ("local", "utc"),
}
_PERIOD_FORMATS = {"day": "%Y-%m-%d", "month": "%Y-%m"}
_SUMMED_COLUMNS = {  # what each column is called once it is summed over time
    "irradiance_w_m2": "insolation_kwh_m2",
    "power_dc_w": "energy_dc_kwh",
    "power_ac_w": "energy_ac_kwh",
    "power_grid_w": "energy_grid_kwh",
}
_VALUE_ENDINGS = ("_m2", "_w", "_kwh", "reading")  # the other columns are labels
_MODULE_NUMBERS = ("row", "column", "level")


class _RowGroup(NamedTuple):
    """The rows for things of one kind: the sensors, one side of the modules, or the devices."""

    labels: pd.DataFrame  # a row for each thing, or for each of its bands
    values: dict[str, xr.DataArray]  # by column: [thing] or [thing, band], after any time axis


def _receiver_groups(
    result: xr.Dataset, of_sensors: dict[str, str], of_modules: dict[str, str]
) -> list[_RowGroup]:
    """A group for each kind of receiver for which the result has the first column.

    `of_sensors` and `of_modules` name each column's variable.
    """
    groups = []
    first_column = next(iter(of_sensors))
    if of_sensors[first_column] in result:
        labels = pd.DataFrame({"receiver": "sensor", "name": result.sensor.values})
        values = {column: result[name] for column, name in of_sensors.items() if name in result}
        groups.append(_RowGroup(labels, values))
    for side in ("front", "rear"):
        names = {column: name.format(side=side) for column, name in of_modules.items()}
        if names[first_column] in result:
            labels = pd.DataFrame({"receiver": f"module {side}", "name": result["array"].values})
            for key in _MODULE_NUMBERS:
                labels[key] = result[key].values
            values = {column: result[name] for column, name in names.items()}
            groups.append(_RowGroup(labels, values))
    return groups


def _irradiance_groups(result: xr.Dataset, per: str) -> list[_RowGroup]:
    if per == "total":
        of_sensors = {"insolation_kwh_m2": "insolation", "error_kwh_m2": "insolation_error"}
        of_modules = {
            "insolation_kwh_m2": "insolation_{side}",
            "error_kwh_m2": "insolation_{side}_error",
        }
        return _receiver_groups(result, of_sensors, of_modules)
    of_sensors = {"irradiance_w_m2": "irradiance"}
    of_modules = {"irradiance_w_m2": "poa_{side}"}
    # Steps share their paths, so the error of a day's sum does not follow from the steps'.
    if per == "step":
        of_sensors |= {"error_w_m2": "irradiance_error", "reading": "reading"}
        of_modules |= {"error_w_m2": "poa_{side}_error"}
    return _receiver_groups(result, of_sensors, of_modules)


def _band_groups(result: xr.Dataset, per: str) -> list[_RowGroup]:
    if per == "total":
        of_sensors = {"insolation_kwh_m2": "band_insolation"}
        of_modules = {"insolation_kwh_m2": "insolation_{side}_bands"}
    else:
        of_sensors = {"irradiance_w_m2": "band_irradiance"}
        of_modules = {"irradiance_w_m2": "poa_{side}_bands"}
    groups = _receiver_groups(result, of_sensors, of_modules)
    if not groups:
        return []
    bands = pd.DataFrame(result.band_bounds.values, columns=["from_nm", "to_nm"])
    return [_RowGroup(group.labels.merge(bands, "cross"), group.values) for group in groups]


def _power_groups(result: xr.Dataset, per: str) -> list[_RowGroup]:
    places = ("dc", "ac", "grid") if has_grid_losses(result) else ("dc", "ac")
    if per == "total":
        names = {f"energy_{place}_kwh": f"energy_{place}" for place in places}
    else:
        names = {f"power_{place}_w": f"power_{place}" for place in places}
    values = {column: result[name] for column, name in names.items() if name in result}
    if not values:
        return []
    return [_RowGroup(pd.DataFrame({"device": result.device.values}), values)]


_GROUPS = {"irradiance": _irradiance_groups, "bands": _band_groups, "power": _power_groups}


def step_times(result: xr.Dataset, time: str) -> pd.DatetimeIndex:
    zone = result.attrs["timezone"] if time == "local" else "UTC"
    return pd.DatetimeIndex(result.time.values, tz="UTC", name="time").tz_convert(zone)


def _total_rows(group: _RowGroup) -> pd.DataFrame:
    columns = {name: values.values.ravel() for name, values in group.values.items()}
    return group.labels.assign(**columns)


def _step_rows(group: _RowGroup, times: pd.DatetimeIndex) -> pd.DataFrame:
    rows = pd.DataFrame({"time": times}).merge(group.labels, "cross")
    columns = {name: values.values.ravel() for name, values in group.values.items()}
    return rows.assign(**columns)


def _summed_rows(
    result: xr.Dataset, group: _RowGroup, times: pd.DatetimeIndex, per: str
) -> pd.DataFrame:
    """Sums by day or month, beside the hours for which each had weather."""
    hours = np.ptp(result.time_bounds.values, axis=1) / np.timedelta64(1, "h")
    if not hours.any():
        raise InputError("irregular instants have no sums. Export them by step.")
    periods = times.strftime(_PERIOD_FORMATS[per])  # [step]
    hours_with_weather = np.where(result.ghi.notnull().values, hours, 0.0)
    covered = pd.Series(hours_with_weather).groupby(periods).sum()
    when = pd.DataFrame({per: covered.index, "covered_hours": covered.to_numpy()})

    rows = when.merge(group.labels, "cross")
    for name, values in group.values.items():
        watts = values.values.reshape(len(times), -1)  # [step, row of the labels]
        kilowatt_hours = pd.DataFrame(watts * hours[:, None] / 1000)
        sums = kilowatt_hours.groupby(periods).sum(min_count=1)
        rows[_SUMMED_COLUMNS[name]] = sums.to_numpy().ravel()
    return rows


def _rows(result: xr.Dataset, group: _RowGroup, per: str, time: str) -> pd.DataFrame:
    if per == "total":
        return _total_rows(group)
    times = step_times(result, time)
    if per == "step":
        return _step_rows(group, times)
    return _summed_rows(result, group, times, per)


def _check_size(result: xr.Dataset, groups: list[_RowGroup], per: str) -> None:
    count = sum(len(group.labels) for group in groups)
    if per != "total":
        count *= result.sizes["time"]
    what = "the table would be made from {} values"
    fix = "Export totals, or a selection made with xarray."
    limits.check(count, 5 * limits.TABLE_ROWS, what, fix)


def _run_frame(result: xr.Dataset, table: str, per: str, time: str) -> pd.DataFrame:
    groups = _GROUPS[table](result, per)
    if not groups:
        raise InputError(
            f"the result holds no {table} by {per}. Power needs [[devices]], bands need "
            "output.bands, and steps need output.time_series."
        )
    _check_size(result, groups, per)
    frame = pd.concat([_rows(result, group, per, time) for group in groups], ignore_index=True)

    value_columns = [name for name in frame.columns if name.endswith(_VALUE_ENDINGS)]
    label_columns = [name for name in frame.columns if name not in value_columns]
    # Sensors have no row, column or level, and those gaps have made the columns floats.
    whole_numbers = {key: "Int64" for key in _MODULE_NUMBERS if key in frame}
    return frame[label_columns + value_columns].astype(whole_numbers)


_WHOLE_TABLES = {  # the periods that each can have, and what it needs
    "losses": (("total",), "[[devices]]"),
    "monthly": (("month",), "arrays, and weather with daylight"),
    "arrays": (("total",), "[[devices]], and a later release than 1.1"),
    "inverters": (("total",), "[[devices]], and a later release than 1.1"),
    "costs": (("total",), "[costs] and a year of weather"),
    "map": (("total", "month"), "a [map]"),
}


def _check_period(table: str, per: str | None) -> None:
    periods, _ = _WHOLE_TABLES[table]
    if per and per not in periods:
        raise InputError(f"the table {table!r} is only per {' or '.join(periods)}. Leave per out.")


def _whole_frame(result: xr.Dataset, table: str, per: str) -> pd.DataFrame:
    if table == "map":
        frame = map_frame(result, by_month=per == "month")
    elif table in ("arrays", "inverters"):
        frame = part_frame(result, table.removesuffix("s"))
    else:
        frame = {"losses": loss_frame, "monthly": monthly_frame, "costs": cost_frame}[table](result)
    if frame.empty:
        _, needs = _WHOLE_TABLES[table]
        raise InputError(f"the result holds no {table!r} table. That needs {needs}.")
    return frame


@blames_damage
def export(
    result: xr.Dataset | str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    table: str = "irradiance",
    per: str | None = None,
    time: str = "local",
    bifaciality: float | None = None,
    array: str | int | None = None,
) -> pd.DataFrame:
    """A result as a tidy table, also written to a .csv or .xlsx file if one is named.

    Returns a DataFrame. A run's has a row for each period and receiver, band or device, and the
    names of its columns end in their units. That for "modelchain" is indexed by time and has
    pvlib's names. A sweep's has a row for each case; another study's has its figures or its steps.

    Parameters
    ----------
    table
        "irradiance", "bands" or "power", by `per`; "losses", "monthly", "arrays", "inverters" or
        "costs"; "map", in total or by month; or "modelchain" for pvlib's
        ``ModelChain.run_model_from_effective_irradiance``. A study has only its own table.
    per
        "step", "day", "month" or "total". By default "step", if the result has steps.
    time
        "local" or "utc". A step's time is the middle of its interval.
    bifaciality
        For "modelchain". By default each array's own, with the result's first device.
    array
        For "modelchain": an array's name, or its number from 1. By default all the modules.
    """
    result = as_result(result)
    if array is not None and table != "modelchain":
        raise InputError('array is only for the table "modelchain". Leave it out.')
    if table == "modelchain" and per not in (None, "", "step"):
        warn('The table "modelchain" has every step, whatever per says.')
    if table in _WHOLE_TABLES:
        _check_period(table, per)
    if not per:
        per = "step" if "time" in result.dims else "total"
    for name, value in (("table", table), ("per", per), ("time", time)):
        if value not in _CHOICES[name]:
            raise InputError(f"{name}: there is no {value!r}. {suggest(value, _CHOICES[name])}")
    sources = file_of(result)
    if output is not None:
        check_output(Path(output), sources)
        check_not_an_input(result, Path(output))

    kind = result.attrs.get("kind", "run")
    with blame(sources[0] if sources else None):
        if study := STUDIES.get(kind):
            frame = (
                study.frame(result) if study.frame else next(iter(study.tables(result).values()))
            )
        elif table == "modelchain":
            frame = modelchain_frame(result, bifaciality, array).set_axis(step_times(result, time))
        elif table in _WHOLE_TABLES:
            frame = _whole_frame(result, table, per)
        else:
            frame = _run_frame(result, table, per, time)
    if output is not None:
        write_table(frame, Path(output))
    return frame
