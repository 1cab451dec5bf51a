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
_NUMBER = re.compile(r"[-+−–]?(\d[\d.,'’ \xa0\u202f]*|[.,]\d+)([eE][-+]?\d+)? ?%?")
_GROUPED = {
    ",": r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?",
    ".": r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?",
}


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def decimal_mark(cells: list[str], separator: str) -> str | None:
    """The mark that these cells use, or None if a value such as 1,234 could be read both ways."""
    numbers = [cell for cell in cells if is_number(cell)]

    def proves(mark: str) -> bool:
        other = "," if mark == "." else "."
        return any(
            cell.count(mark) == 1
            and cell.rfind(mark) > cell.rfind(other)
            and (other in cell or not re.fullmatch(_GROUPED[mark], cell))
            for cell in numbers
        )

    if proves(","):
        return ","
    if proves("."):
        return "."
    if any("," in cell for cell in numbers):
        return None
    # A German 1.023 is a thousand: suspect that only where all the other numbers are whole.
    dotted = sum("." in cell for cell in numbers)
    large = any(re.fullmatch(r"\d{3}", cell) for cell in numbers)
    return None if separator == ";" and large and 0 < dotted < len(numbers) / 4 else "."


def parse_numbers(cells: pd.Series, mark: str | None, column: str) -> NDArray:
    """Floats, with NaN for missing values. The index of `cells` holds their line numbers."""
    if mark == ".":
        try:
            return _finite(cells, cells.to_numpy(object).astype(float), column)
        except ValueError:
            pass
    codes, distinct = pd.factorize(cells)
    text = pd.Series(
        [unicodedata.normalize("NFKC", cell).strip() for cell in distinct], dtype=object
    )
    missing = text.str.lower().isin(MISSING_WORDS).to_numpy()
    text = text.str.replace("[−–]", "-", regex=True)
    text = text.str.replace(r"(?<=\d)['’ ](?=\d{3}(?!\d))", "", regex=True)
    if mark is None:
        unclear = text.str.contains("[.,]").to_numpy(bool)[codes]
        if unclear.any():
            raise InputError(
                f"{_place(cells, unclear, column)} may have a decimal mark or a thousands mark. "
                'Set decimal = "," or decimal = "." beside the file\'s name.'
            )
    else:
        grouping = "," if mark == "." else "."
        grouped = text.str.fullmatch(_GROUPED[grouping] + " ?%?").astype(bool)
        text = text.where(~grouped, text.str.replace(grouping, "", regex=False))
        text = text.str.replace(mark, ".", regex=False)
    percent = text.str.endswith("%").to_numpy(bool)
    values = pd.to_numeric(text.str.removesuffix("%").str.strip(), errors="coerce").to_numpy(float)
    wrong = (np.isnan(values) & ~missing)[codes]
    if wrong.any():
        raise InputError(
            f"{_place(cells, wrong, column)} is not a number. Correct it, or leave it empty."
        )
    return _finite(cells, np.where(percent, values / 100, values)[codes], column)


def _place(cells: pd.Series, flags: NDArray, column: str) -> str:
    row = int(np.argmax(flags))
    return f"line {cells.index[row]}, column {column!r}: {str(cells.iloc[row])[:40]!r}"


def _finite(cells: pd.Series, values: NDArray, column: str) -> NDArray:
    if np.isinf(values).any():
        place = _place(cells, np.isinf(values), column)
        raise InputError(f"{place} is not a finite number. Correct it, or leave it empty.")
    return values
