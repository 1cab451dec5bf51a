"""Writing a table as CSV or xlsx, in such a way that a user's names stay text."""

import io
from pathlib import Path

import pandas as pd

from .. import limits
from ..errors import InputError, blame
from ..files.writing import write_bytes

_SHEET_ROWS = 2**20 - 1  # Excel's limit, less the header
_FORMULA_STARTS = ("=", "+", "-", "@")


def _never_a_formula(value: object) -> object:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe leads it."""
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def _csv_bytes(frame: pd.DataFrame) -> bytes:
    safe = frame.rename(columns=_never_a_formula)
    for name in safe.select_dtypes(exclude=["number", "datetimetz", "bool"]):
        safe[name] = safe[name].map(_never_a_formula)
    # Results are stored as float32, which has about seven digits.
    text = safe.to_csv(index=False, float_format="%.7g", lineterminator="\n")
    return text.encode("utf-8")


def _with_zones_in_header(frame: pd.DataFrame) -> pd.DataFrame:
    """Excel's times have no zone, so each column's header names it instead."""
    for name in frame.select_dtypes("datetimetz"):
        times = frame[name].dt
        frame = frame.assign(**{name: times.tz_localize(None)})
        frame = frame.rename(columns={name: f"{name} ({times.tz})"})
    return frame


def _xlsx_bytes(frame: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    what = "the sheet would have {} rows"
    limits.check(len(frame), _SHEET_ROWS, what, "Write CSV, or export by day or month.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("raysim")

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, value)
        text.data_type = "s"  # never a formula
        return text

    frame = _with_zones_in_header(frame)
    sheet.append([cell(name) for name in frame.columns])
    for row in frame.itertuples(index=False):
        sheet.append([cell(value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write a .csv or .xlsx file. An index that has a name becomes its first column."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise InputError("a table's name must end in .csv or .xlsx.", path)
    frame = frame.reset_index(drop=frame.index.name is None)
    with blame(path):
        content = _csv_bytes(frame) if suffix == ".csv" else _xlsx_bytes(frame)
        write_bytes(path, content)
