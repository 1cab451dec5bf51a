"""One sheet of an Excel workbook, as tab-separated text."""

import csv
import datetime
import io
import warnings
from pathlib import Path

from .. import limits
from ..errors import InputError, blame, suggest
from .reading import check_unpacked_size


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        # Excel keeps times as fractions of a day, so whole seconds come back a hair off.
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, datetime.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, float):
        return f"{value:.16e}" if value % 1 else f"{value:.0f}"  # never mistaken for thousands
    return "" if value is None else " ".join(str(value).split())


def sheet_text(content: bytes, path: Path, sheet: str | None) -> str:
    import openpyxl

    with blame(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles that it cannot keep
        try:
            check_unpacked_size(content)
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            filled = [
                page.title
                for page in book.worksheets
                if any(any(row) for row in page.iter_rows(max_row=50, max_col=50, values_only=True))
            ]
            if sheet is None and len(filled) != 1:
                raise InputError(
                    f"has {len(filled)} filled sheets, {filled}. Name one with `sheet`."
                )
            if sheet is not None and sheet not in book.sheetnames:
                raise InputError(f"sheet: there is no {sheet!r}. {suggest(sheet, book.sheetnames)}")
            page = book[sheet or filled[0]]
            page.reset_dimensions()
            text = io.StringIO()
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            for row in page.iter_rows(values_only=True):
                writer.writerow(map(_cell_text, row))
                limits.check(
                    text.tell(), limits.FILE_BYTES, "the sheet has {} characters", "Trim it."
                )
        except InputError:
            raise
        except Exception as error:  # a damaged zip or XML fails in a dozen ways
            raise InputError(
                f"cannot be read as an .xlsx workbook ({error}). Save it as .xlsx or CSV."
            ) from None
    return text.getvalue()
