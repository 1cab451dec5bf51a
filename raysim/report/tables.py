"""A result as tidy tables, in CSV or xlsx."""

import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from .. import limits
from ..energy.devices import DEFAULT_BIFACIALITY
from ..errors import InputError, blame, suggest, warn
from ..files.writing import check_output, write_bytes
from ..results.opening import as_result, file_of
from .summaries import summary_tables, sweep_frame

_CHOICES = {
    "table": ("irradiance", "bands", "power", "modelchain"),
    "per": ("step", "day", "month", "total"),
    "time": ("local", "utc"),
}
_SHEET_ROWS = 1_048_575
_Part = tuple[pd.DataFrame, dict[str, xr.DataArray]]  # labels of some receivers, and their values


def _receivers(
    result: xr.Dataset, of_sensors: dict[str, str], of_modules: dict[str, str]
) -> list[_Part]:
    parts = []
    if next(iter(of_sensors.values())) in result:
        values = {column: result[name] for column, name in of_sensors.items() if name in result}
        parts.append((pd.DataFrame({"receiver": "sensor", "name": result.sensor.values}), values))
    for side in ("front", "rear"):
        if next(iter(of_modules.values())).format(side) in result:
            labels = {"receiver": f"module {side}", "name": result["array"].values} | {
                key: result[key].values for key in ("row", "column", "level")
            }
            parts.append(
                (
                    pd.DataFrame(labels),
                    {column: result[name.format(side)] for column, name in of_modules.items()},
                )
            )
    return parts


def _parts(result: xr.Dataset, table: str, per: str) -> list[_Part]:
    if table == "power":
        names = (
            {"energy_dc_kwh": "energy_dc", "energy_ac_kwh": "energy_ac"}
            if per == "total"
            else {"power_dc_w": "power_dc", "power_ac_w": "power_ac"}
        )
        found = {column: result[name] for column, name in names.items() if name in result}
        return [(pd.DataFrame({"device": result.device.values}), found)] if found else []
    if table == "bands":
        column, of_sensors, of_modules = (
            ("insolation_kwh_m2", "band_insolation", "insolation_{}_bands")
            if per == "total"
            else ("irradiance_w_m2", "band_irradiance", "poa_{}_bands")
        )
        parts = _receivers(result, {column: of_sensors}, {column: of_modules})
        return [
            (
                labels.merge(
                    pd.DataFrame(result.band_bounds.values, columns=["from_nm", "to_nm"]), "cross"
                ),
                values,
            )
            for labels, values in parts
        ]
    if per == "total":
        return _receivers(
            result,
            {"insolation_kwh_m2": "insolation", "error_kwh_m2": "insolation_error"},
            {"insolation_kwh_m2": "insolation_{}", "error_kwh_m2": "insolation_{}_error"},
        )
    # Steps share their paths, so the error of a day's sum does not follow from the steps'.
    extra = {"error_w_m2": "irradiance_error", "reading": "reading"} if per == "step" else {}
    return _receivers(
        result,
        {"irradiance_w_m2": "irradiance"} | extra,
        {"irradiance_w_m2": "poa_{}"} | ({"error_w_m2": "poa_{}_error"} if extra else {}),
    )


def _times(result: xr.Dataset, time: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(result.time.values, tz="UTC", name="time").tz_convert(
        result.attrs["timezone"] if time == "local" else "UTC"
    )


def _tidy(result: xr.Dataset, part: _Part, per: str, time: str) -> pd.DataFrame:
    labels, variables = part
    if per == "total":
        return labels.assign(
            **{column: values.values.ravel() for column, values in variables.items()}
        )
    times = _times(result, time)
    columns = {
        column: values.values.reshape(len(times), -1) for column, values in variables.items()
    }
    when = pd.DataFrame({"time": times})
    if per != "step":
        hours = np.ptp(result.time_bounds.values, axis=1) / np.timedelta64(1, "h")
        if not hours.any():
            raise InputError("irregular instants have no sums. Export them by step.")
        periods = times.strftime("%Y-%m-%d" if per == "day" else "%Y-%m")
        covered = pd.Series(hours * result.ghi.notnull().values).groupby(periods).sum()
        when = pd.DataFrame({per: covered.index, "covered_hours": covered.to_numpy()})
        columns = {
            name.replace("irradiance_w", "insolation_kwh")
            .replace("power", "energy")
            .replace("c_w", "c_kwh"): pd.DataFrame(values * hours[:, None] / 1000)
            .groupby(periods)
            .sum(min_count=1)
            .to_numpy()
            for name, values in columns.items()
        }
    return when.merge(labels, "cross").assign(
        **{column: values.ravel() for column, values in columns.items()}
    )


def _modelchain(result: xr.Dataset, time: str, bifaciality: float | None) -> pd.DataFrame:
    if "transmitted_front" not in result:
        raise InputError(
            "the result has no time series of modules. Run with output.modules and "
            "output.time_series."
        )
    if bifaciality is None and "bifaciality" not in result:
        warn(
            f"The result has no device, so a bifaciality of {DEFAULT_BIFACIALITY} is assumed. "
            "Give your own."
        )
    if bifaciality is None:
        bifaciality = (
            float(result.bifaciality[0]) if "bifaciality" in result else DEFAULT_BIFACIALITY
        )
    if not 0 <= bifaciality <= 1.2:
        raise InputError(f"bifaciality = {bifaciality:g}: give a fraction, such as 0.7.")
    columns = {
        "effective_irradiance": (
            result.transmitted_front + bifaciality * result.transmitted_rear
        ).mean("module"),
        "poa_global": (result.poa_front + result.poa_rear).mean(
            "module"
        ),  # ModelChain warms the cells with it
    } | {name: result[name] for name in ("temp_air", "wind_speed") if name in result}
    return pd.DataFrame(
        {name: values.values for name, values in columns.items()}, _times(result, time)
    )


def _csv(frame: pd.DataFrame) -> bytes:
    def as_text(value: object) -> object:  # a spreadsheet would run text that starts like a formula
        return (
            f"'{value}"
            if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
            else value
        )

    safe = frame.rename(columns=as_text)
    for name in safe.select_dtypes(exclude=["number", "datetimetz", "bool"]):
        safe[name] = safe[name].map(as_text)
    return safe.to_csv(index=False, float_format="%.7g", lineterminator="\n").encode("utf-8")


def _xlsx(frame: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    limits.check(
        len(frame),
        _SHEET_ROWS,
        "the sheet would have {} rows",
        "Write CSV, or export by day or month.",
    )
    book, content = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("raysim")

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, value)
        text.data_type = "s"  # never a formula
        return text

    for name in frame.select_dtypes("datetimetz"):  # Excel knows no zones, so the header names it
        frame = frame.assign(**{name: frame[name].dt.tz_localize(None)}).rename(
            columns={name: f"{name} ({frame[name].dt.tz})"}
        )
    for row in [frame.columns, *frame.itertuples(index=False)]:
        sheet.append([cell(value) for value in row])
    book.save(content)
    return content.getvalue()


def write_table(frame: pd.DataFrame, path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError("a table's name must end in .csv or .xlsx.", path)
    with blame(path):
        write_bytes(
            path,
            (_csv if path.suffix.lower() == ".csv" else _xlsx)(
                frame.reset_index(drop=frame.index.name is None)
            ),
        )


def _run_frame(result: xr.Dataset, table: str, per: str, time: str) -> pd.DataFrame:
    parts = _parts(result, table, per)
    if not parts:
        raise InputError(
            f"the result holds no {table} by {per}. Power needs [[devices]], bands need "
            "output.bands, and steps need output.time_series."
        )
    rows = sum(len(labels) for labels, _ in parts) * (1 if per == "total" else result.sizes["time"])
    limits.check(
        rows,
        5 * limits.TABLE_ROWS,
        "the table would be made from {} values",
        "Export totals, or a selection made with xarray.",
    )
    frame = pd.concat([_tidy(result, part, per, time) for part in parts], ignore_index=True)
    values = list(
        dict.fromkeys(name for name in frame if name.endswith(("_m2", "_w", "_kwh", "reading")))
    )
    return frame[[*frame.columns.drop(values), *values]].astype(
        {key: "Int64" for key in ("row", "column", "level") if key in frame}
    )


def export(
    result: xr.Dataset | str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    table: str = "irradiance",
    per: str | None = None,
    time: str = "local",
    bifaciality: float | None = None,
) -> pd.DataFrame:
    """A result as a tidy table, also written to a .csv or .xlsx file if one is named.

    Parameters
    ----------
    table
        "irradiance", "bands", "power", or "modelchain" for pvlib's
        ``ModelChain.run_model_from_effective_irradiance``. A study has only its own table.
    per
        "step", "day", "month" or "total". By default "step", if the result has steps.
    time
        "local" or "utc". A step's time is the middle of its interval.
    bifaciality
        For "modelchain". By default that of the result's first device.
    """
    result = as_result(result)
    per = per or ("step" if "time" in result.dims else "total")
    for name, value in (("table", table), ("per", per), ("time", time)):
        if value not in _CHOICES[name]:
            raise InputError(f"{name}: there is no {value!r}. {suggest(value, _CHOICES[name])}")
    if output is not None:
        check_output(Path(output), file_of(result))
    kind = result.attrs.get("kind", "run")
    with blame(next(iter(file_of(result)), None)):
        if kind == "sweep":
            frame = sweep_frame(result)
        elif kind != "run":
            frame = next(iter(summary_tables(result).values()))
        else:
            frame = (
                _modelchain(result, time, bifaciality)
                if table == "modelchain"
                else _run_frame(result, table, per, time)
            )
    if output is not None:
        write_table(frame, Path(output))
    return frame
