"""Numbers as people and spreadsheets write them."""

import re
import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError

MISSING_WORDS = [
    "",
    "nan",
    "-nan",
    "na",
    "n/a",
    "#n/a",
    "null",
    "none",
    "-",
    "--",
    "---",
    "?",
    "nat",
]
# A sign, digits with any marks among them, an exponent and a percent sign.
_NUMBER = re.compile(r"[-+−–]?(\d[\d.,'’ \xa0\u202f]*|[.,]\d+)([eE][-+]?\d+)? ?%?")
# A number whose thousands are grouped by each mark: 1,234.5 and 1.234,5.
_GROUPED = {
    ",": r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?",
    ".": r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?",
}
_OTHER_MARK = {".": ",", ",": "."}


def is_number(cell: str) -> bool:
    """Whether the cell is a number in the spelling of any locale."""
    return _NUMBER.fullmatch(cell) is not None


def decimal_mark(cells: list[str], separator: str) -> str | None:
    """The mark that these cells use, or None if a value such as 1,234 could be read both ways."""
    numbers = [cell for cell in cells if is_number(cell)]
    for mark in (",", "."):
        if any(_proves_decimal_mark(number, mark) for number in numbers):
            return mark
    if any("," in number for number in numbers):
        return None
    if separator == ";" and _dots_may_group_thousands(numbers):
        return None
    return "."


def _proves_decimal_mark(number: str, mark: str) -> bool:
    """Whether `mark` can only be a decimal mark here, as a comma is in 1,5 and 1.234,567."""
    other = _OTHER_MARK[mark]
    is_last_mark = number.count(mark) == 1 and number.rfind(mark) > number.rfind(other)
    if not is_last_mark:
        return False
    return other in number or not re.fullmatch(_GROUPED[mark], number)


def _dots_may_group_thousands(numbers: list[str]) -> bool:
    """Whether a few numbers such as 1.023 stand among whole hundreds, as German thousands do."""
    dotted = sum("." in number for number in numbers)
    has_hundreds = any(re.fullmatch(r"\d{3}", number) for number in numbers)
    return has_hundreds and 0 < dotted < len(numbers) / 4


def parse_numbers(cells: pd.Series, mark: str | None, column: str) -> NDArray:
    """Floats, with NaN for missing values. The index of `cells` holds their line numbers.

    `mark` is the decimal mark, or None if it is not known. `column` is the name for messages.
    """
    values = _plain_floats(cells) if mark == "." else None
    if values is None:
        values = _floats_in_any_spelling(cells, mark, column)
    infinite = np.isinf(values)
    if infinite.any():
        cell = _name_first(cells, infinite, column)
        raise InputError(f"{cell} is not a finite number. Correct it, or leave it empty.")
    return values


def _plain_floats(cells: pd.Series) -> NDArray | None:
    """The quick way, which suits most files. None if any cell needs more care."""
    try:
        return cells.to_numpy(object).astype(float)
    except ValueError:
        return None


def _floats_in_any_spelling(cells: pd.Series, mark: str | None, column: str) -> NDArray:
    # Each distinct cell is parsed once, and `codes` spreads the answers over the rows.
    codes, distinct = pd.factorize(cells)
    normalised = [unicodedata.normalize("NFKC", cell).strip() for cell in distinct]
    text = pd.Series(normalised, dtype=object)
    missing = text.str.lower().isin(MISSING_WORDS).to_numpy()

    text = text.str.replace("[−–]", "-", regex=True)
    text = text.str.replace(r"(?<=\d)['’ ](?=\d{3}(?!\d))", "", regex=True)  # 1'234 and 1 234
    if mark is None:
        unclear = text.str.contains("[.,]").to_numpy(bool)[codes]
        if unclear.any():
            cell = _name_first(cells, unclear, column)
            raise InputError(
                f"{cell} may have a decimal mark or a thousands mark. "
                'Set decimal = "," or decimal = "." beside the file\'s name.'
            )
    else:
        text = _with_decimal_points(text, mark)

    is_percent = text.str.endswith("%").to_numpy(bool)
    text = text.str.removesuffix("%").str.strip()
    values = pd.to_numeric(text, errors="coerce").to_numpy(float)
    wrong = (np.isnan(values) & ~missing)[codes]
    if wrong.any():
        cell = _name_first(cells, wrong, column)
        raise InputError(f"{cell} is not a number. Correct it, or leave it empty.")
    return np.where(is_percent, values / 100, values)[codes]


def _with_decimal_points(text: pd.Series, mark: str) -> pd.Series:
    """The numbers without their thousands marks, and with a point for `mark`."""
    thousands_mark = "," if mark == "." else "."
    grouped = text.str.fullmatch(_GROUPED[thousands_mark] + " ?%?").astype(bool)
    text = text.where(~grouped, text.str.replace(thousands_mark, "", regex=False))
    return text.str.replace(mark, ".", regex=False)


def _name_first(cells: pd.Series, flags: NDArray, column: str) -> str:
    """The line, column and text of the first flagged cell, for a message."""
    row = int(np.argmax(flags))
    text = str(cells.iloc[row])[:40]
    return f"line {cells.index[row]}, column {column!r}: {text!r}"
