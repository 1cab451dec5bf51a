"""One sheet of an Excel workbook, as tab-separated text."""

import csv
import datetime
import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from .. import limits
from ..errors import InputError, blame, suggest
from .reading import check_unpacked_size

if TYPE_CHECKING:
    from openpyxl import Workbook

_XLSX_START = b"PK\x03\x04"  # a zip archive
_XLS_START = b"\xd0\xcf\x11\xe0"  # known only so that its refusal can say what to do


def is_workbook(content: bytes) -> bool:
    """Whether a file starts as Excel's do."""
    return content.startswith((_XLSX_START, _XLS_START))


def sheet_text(content: bytes, path: Path, sheet: str | None) -> str:
    """The named sheet, or else the only filled one, with a line for each row."""
    import openpyxl

    with blame(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles that it cannot keep
        try:
            check_unpacked_size(content)
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _tab_separated(book, _choose_sheet(book, sheet))
        except InputError:
            raise
        except Exception as error:  # a damaged zip or XML fails in a dozen ways
            raise InputError(
                f"cannot be read as an .xlsx workbook ({error}). Save it as .xlsx or CSV."
            ) from None


def _choose_sheet(book: "Workbook", sheet: str | None) -> str:
    filled = []
    for page in book.worksheets:
        corner = page.iter_rows(max_row=50, max_col=50, values_only=True)
        if any(any(row) for row in corner):
            filled.append(page.title)
    if sheet is None:
        if len(filled) != 1:
            raise InputError(f"has {len(filled)} filled sheets, {filled}. Name one with `sheet`.")
        return filled[0]
    if sheet not in book.sheetnames:
        raise InputError(f"sheet: there is no {sheet!r}. {suggest(sheet, book.sheetnames)}")
    return sheet


def _tab_separated(book: "Workbook", sheet: str) -> str:
    page = book[sheet]
    page.reset_dimensions()  # the size that a file states for a sheet may be wrong
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in page.iter_rows(values_only=True):
        writer.writerow(map(_cell_text, row))
        limits.check(text.tell(), limits.FILE_BYTES, "the sheet has {} characters", "Trim it.")
    return text.getvalue()


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        # Excel keeps times as fractions of a day, so whole seconds come back a hair off.
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        hours, minutes = divmod(minutes, 60)
        return f"{hours}:{minutes:02}:{seconds:02}"
    if isinstance(value, float):
        # With an exponent, 1.023 is never mistaken for a thousand.
        return f"{value:.16e}" if value % 1 else f"{value:.0f}"
    return " ".join(str(value).split())
