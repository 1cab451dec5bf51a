"""The one reader behind every table: weather, spectra, responses, horizons, layouts, loggers."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError, blame, suggest
from .numbers import MISSING_WORDS, decimal_mark, is_number, parse_numbers
from .reading import decode, read_bytes
from .workbook import is_workbook, sheet_text

_SAMPLE_LINES = 400
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SPREADSHEET_ERROR = r"#(?:N/A|[A-Z/0]{3,10}[!?]|#+[,;\t])"
_COMMENT = rf'[ \t"]*((?!{_SPREADSHEET_ERROR})#|//)'
_STAMP = re.compile(r"\d+[-/.:月年 ]\w|\d{8}[T:]\d|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}")
_UNIT_IN_HEADER = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]]|\s(?:in|/)\s+(\S+))\s*")
_UNIT = re.compile(
    r"[(\[].*[)\]]|(?!\d.).*[/%°^].*|-|ts|rn|nm|[uμ]m|[cm]m|m|deg.*|[cfk]|[hk]?pa|mb(ar)?|utc|fraction"
    r"|k?wh? ?m-?2.*|unitless|none"
)


def plain_name(name: str) -> str:
    """A header without case, spaces or punctuation, for matching."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def plain_unit(unit: str) -> str:
    """A unit in lower-case ASCII without brackets or spaces: 'W/m²' becomes 'w/m2'."""
    text = unicodedata.normalize("NFKC", unit).casefold().replace("μ", "u").replace("−", "-")
    return re.sub(r"[\s()\[\]^*·°]", "", text)


@dataclass(frozen=True)
class Table:
    path: Path
    headers: list[str]  # as written; empty strings if the file has none
    names: list[str]  # the headers without their units
    units: list[str]  # in or under each header, as `plain_unit` spells them
    cells: pd.DataFrame  # text, indexed by line number
    preamble: list[list[str]]  # the cells of each line above the header
    decimal: str | None

    def find(self, candidates: Iterable[str]) -> int | None:
        """The column with the first of these names that the table has, with or without its unit."""
        for candidate in candidates:
            for spellings in (self.headers, self.names):
                found = [
                    k for k, s in enumerate(spellings) if plain_name(s) == plain_name(candidate)
                ]
                if found and not all(self.cells[k].equals(self.cells[found[0]]) for k in found[1:]):
                    raise InputError(
                        f"{len(found)} columns are called {spellings[found[0]]!r}. Rename "
                        "all but one.",
                        self.path,
                    )
                if found:
                    return found[0]
        return None

    def require(self, column: str | int, key: str) -> int:
        """The column that the user named under `key`, by header or by its number from 1."""
        if isinstance(column, int):
            if not 1 <= column <= len(self.headers):
                message = f"{key}: there is no column {column}. Choose 1 to {len(self.headers)}."
                raise InputError(message, self.path)
            return column - 1
        found = (
            self.headers.index(column) if self.headers.count(column) == 1 else self.find([column])
        )
        if found is None:
            hint = suggest(column, filter(None, self.headers))
            raise InputError(f"{key}: there is no column {column!r}. {hint}", self.path)
        return found

    def label(self, column: int) -> str:
        return self.headers[column] or str(column + 1)

    def numbers(self, column: int) -> NDArray:
        with blame(self.path):
            return parse_numbers(self.cells[column], self.decimal, self.label(column))

    def text(self, column: int) -> pd.Series:
        cells = self.cells[column]
        return pd.Series([cell.strip() for cell in cells.to_numpy()], cells.index, object)


def split_line(line: str, separator: str) -> list[str]:
    """The cells of one line, without the empty ones at its end."""
    if separator == " ":
        line = line.strip().replace("\t", " ")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_value(cell: str) -> bool:
    return is_number(cell) or _STAMP.match(cell) is not None


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells[:12] if cell.lower() not in MISSING_WORDS]
    return bool(filled) and 2 * sum(map(_is_value, filled)) >= len(filled) + (len(filled) == 2)


def detect_separator(lines: list[str]) -> str:
    """The separator that cuts the most lines into values. Earlier ones win, as 1,5;2,5
    shows why."""
    lines = [line for line in lines if line.strip() and not re.match(_COMMENT, line)]
    lines = [line for line in lines if re.match(r'[\s"+-]*\d', line)] or lines
    lines = [line[:5000] for line in lines[-30:]]
    scores = {
        separator: sum(
            len(cells) > 1 and sum(map(_is_value, cells[:12])) >= len(cells[:12]) / 4
            for cells in (split_line(line, separator) for line in lines)
        )
        for separator in _SEPARATORS
    }
    best = max(scores.values())
    chosen = next((s for s in _SEPARATORS if best and scores[s] >= 0.6 * best), ",")
    if chosen == "," and all(
        re.fullmatch(r"\s*(-?\d+(,\d+)?\s+)+-?\d+(,\d+)?\s*", x) for x in lines[-3:]
    ):
        return " "
    return chosen


def read_text(path: Path, encoding: str | None = None, sheet: str | None = None) -> str:
    """The text of a text file, or of a workbook's sheet."""
    content = read_bytes(path)
    return (
        sheet_text(content, path, sheet)
        if is_workbook(content)
        else decode(content, path, encoding)
    )


def _first_data_line(rows: dict[int, list[str]]) -> int | None:
    """The first line of the longest run of data, so that a short table in a preamble is passed."""
    runs: list[list[int]] = [[]]
    data = {line: cells for line, cells in rows.items() if _is_data(cells)}
    width = Counter(map(len, data.values())).most_common(1)[0][0] if data else 0
    for line, cells in rows.items():
        if line in data and (runs[-1] or len(cells) >= width or _STAMP.match(cells[0])):
            runs[-1].append(line)
        elif runs[-1] and not any(map(_is_value, cells)):
            runs.append([])
    # A header repeated further down also ends a run, but it must not hide the rows above it.
    longest = max(runs, key=len)
    alike = [run for run in runs if run and len(rows[run[-1]]) == len(rows[longest[-1]])]
    return next((run[0] for run in alike if len(run) > 1), longest[0]) if longest else None


def _with_odd_first_rows(rows: dict[int, list[str]], first: int) -> int:
    """Rows that are short or hold a wrong value are data too, if they follow a header of full
    width."""
    start = first
    for line in sorted((line for line in rows if line < first), reverse=True):
        if _is_unit_row(rows[line]) or not any(map(_is_value, rows[line])):
            return start if len(rows[line]) >= len(rows[first]) else first
        start = line
    return first


def _is_unit_row(cells: list[str]) -> bool:
    if any(re.match(_SPREADSHEET_ERROR, cell) for cell in cells):
        return False
    filled = [unicodedata.normalize("NFKC", cell).casefold() for cell in cells if cell]
    units = sum(_UNIT.fullmatch(cell) is not None for cell in filled)
    named = any(re.fullmatch(r"[^(\[]+[(\[].*", cell) for cell in filled)
    return not named and units > 0 and 2 * units >= len(filled)


def _split_spaced_header(cells: list[str], first_row: list[str]) -> list[str]:
    """With spaces as separators, a unit and the time of a stamp each fall into their own cell."""
    joined: list[str] = []
    for cell in cells:
        if joined and cell[0] in "([" and joined[-1][0] not in "([":
            joined[-1] += " " + cell
        else:
            joined.append(cell)
    if len(joined) == len(first_row) - 1 and len(first_row) > 1 and ":" in first_row[1]:
        return ["date", "time", *joined[1:]]
    return joined


def _find_header(
    rows: dict[int, list[str]], first: int, lines: list[str], separator: str
) -> tuple[int, list[str], list[str]]:
    """The header's line, its cells, and the units under it."""
    above = [(line, cells) for line, cells in rows.items() if line < first]
    if first and lines[first - 1].lstrip().startswith("#"):  # numpy.savetxt comments its header
        cells = split_line(lines[first - 1].lstrip("# "), separator)
        if len(cells) == len(rows[first]) and not (above and len(above[-1][1]) >= len(cells)):
            above.append((first - 1, cells))
    if len(above) >= 4 and above[-4][1][0] == "TOA5":  # Campbell loggers: names, units, processing
        above.pop()
    units: list[str] = []
    if len(above) > 1 and _is_unit_row(above[-1][1]) and len(above[-2][1]) >= len(above[-1][1]):
        units = above.pop()[1]
    if not above or 2 * len(above[-1][1]) <= min(len(rows[first]), 3) > 1:
        return first, [], units
    line, cells = above[-1]
    return line, _split_spaced_header(cells, rows[first]) if separator == " " else cells, units


def _read_cells(text: str, separator: str, first: int, width: int) -> pd.DataFrame:
    body = text.split("\n", first)[-1]
    if "#" in body or "//" in body:
        body = re.sub(f"(?m)^{_COMMENT}.*$", "", body)
    try:
        cells = pd.read_csv(
            # A first line of full width keeps pandas from judging the width by a short row.
            io.StringIO(separator.join("x" * (width + 1)) + "\n" + body),
            sep=r"\s+" if separator == " " else separator,
            usecols=range(width + 1),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t",
            index_col=False,
        )
    except ValueError as error:
        raise InputError(f"cannot be cut into columns ({error}). Look for a stray quote.") from None
    cells.columns = pd.RangeIndex(width + 1)
    cells.index = pd.RangeIndex(first + 1, first + 1 + len(cells))
    return cells


def _keep_data(cells: pd.DataFrame, headers: list[str]) -> pd.DataFrame:
    """Drop empty rows, repeated headers and the notes under the table."""
    starts = cells[0].to_numpy()
    suspects = np.flatnonzero(~np.char.isdigit(starts.astype("U1")))
    drop = [
        row
        for row, values in zip(suspects, cells.to_numpy()[suspects].tolist(), strict=True)
        if not "".join(values).strip()
        or (headers and [v.strip() for v in values[:2]] == headers[:2])
    ]
    if drop:
        cells = cells.drop(cells.index[drop])
    end = len(cells)
    while end and not _is_data([cell.strip() for cell in cells.iloc[end - 1]]):
        if _is_value(cells.iloc[end - 1, 0].strip()):
            break
        end -= 1
    return cells.iloc[:end]


def _without_surplus(cells: pd.DataFrame, width: int) -> pd.DataFrame:
    surplus = cells.pop(width)
    if (surplus != "").any() and (filled := surplus[surplus.str.strip() != ""]).size:
        raise InputError(
            f"line {filled.index[0]} has more than the {width} columns of the header. Name every "
            "column; if the numbers have decimal commas, separate the columns with semicolons."
        )
    return cells


def parse_table(
    text: str, path: Path, decimal: str | None = None, header_starts: str | None = None
) -> Table:
    """Find the separator, the header, the units and the data in a file's text.

    `header_starts` is the first cell of the header, for formats whose headers hold numbers.
    """
    with blame(path):
        limits.check(text.count("\n"), limits.TABLE_ROWS, "the table has {} lines", "Split it.")
        lines = [line[:1_000_000] for line in text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]]
        declared = re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE)
        separator = (
            declared[1] if declared and declared[1] in _SEPARATORS else detect_separator(lines)
        )
        everything = [split_line(line, separator) for line in lines]
        rows = {
            line: cells
            for line, cells in enumerate(everything)
            if cells and not re.match(_COMMENT, lines[line])
        }
        named = [n for n, cells in rows.items() if plain_name(cells[0]) == header_starts]
        first = _first_data_line({n: c for n, c in rows.items() if not named or n > named[0]})
        if first is None:
            raise InputError("holds no rows of numbers. Give a table with one record on each line.")
        first = first if named else _with_odd_first_rows(rows, first)
        header_line, headers, under = _find_header(rows, first, lines, separator)
        width = max(len(headers), *(len(c) for n, c in rows.items() if n >= first and _is_data(c)))
        limits.check(width, limits.TABLE_COLUMNS, "the table has {} columns", "Remove some.")
        width = len(headers) if len(headers) > 1 and separator in ", " else width
        cells = _keep_data(_read_cells(text, separator, first, width), headers)
        cells = _without_surplus(cells, width)

    headers = headers + [""] * (width - len(headers))
    parts = [_UNIT_IN_HEADER.fullmatch(unicodedata.normalize("NFKC", h)) for h in headers]
    names = [part[1] if part else header for part, header in zip(parts, headers, strict=True)]
    units = [
        plain_unit((part[2] or part[3] or "") if part else below)
        for part, below in zip(parts, (under + [""] * width)[:width], strict=True)
    ]
    if decimal is None:
        sample = cells.iloc[:: max(1, cells.size // 20_000) | 1].to_numpy().ravel()
        decimal = decimal_mark([cell.strip() for cell in set(sample)], separator)
    return Table(path, headers, names, units, cells, everything[:header_line], decimal)


def read_table(
    path: Path, *, encoding: str | None = None, sheet: str | None = None, decimal: str | None = None
) -> Table:
    return parse_table(read_text(path, encoding, sheet), path, decimal)


def read_text_table(path: Path, header: str) -> Table:
    """A table whose rows may hold no numbers at all. Its header's cells all match a pattern."""
    lines = read_text(path).split("\n")
    for first, line in enumerate(lines[:_SAMPLE_LINES]):
        for separator in _SEPARATORS:
            headers = split_line(line, separator)
            if headers and all(re.fullmatch(header, cell) for cell in headers):
                with blame(path):
                    cells = _read_cells("\n".join(lines), separator, first + 1, len(headers))
                    cells = _without_surplus(cells[cells.map(str.strip).any(axis=1)], len(headers))
                decimal = decimal_mark(
                    [cell.strip() for cell in cells.to_numpy().ravel()], separator
                )
                return Table(path, headers, headers, [""] * len(headers), cells, [], decimal)
    raise InputError("has no header of scene keys, such as arrays.0.tilt. Add one.", path)
