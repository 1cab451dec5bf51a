"""Telling from a table's first lines which are its title, header, units and data.

No file declares these, so the shares and counts here are judgements. Each must bear a few odd
cells among the data, yet not take a line of notes for data.
"""

import csv
import re
import unicodedata
from collections import Counter
from typing import NamedTuple, TypeAlias

from .numbers import MISSING_WORDS, is_number

SEPARATORS = ("\t", ";", "|", ",", " ")  # in order of preference
_SPREADSHEET_ERROR = r"#(?:N/A|[A-Z/0]{3,10}[!?]|#+[,;\t])"  # #N/A, #DIV/0! and #####
COMMENT = rf'[ \t"]*((?!{_SPREADSHEET_ERROR})#|//)'
# How a stamp starts: 2021-06 or 13:30, 20210621T1, June 21, 2021.
_STAMP = re.compile(r"\d+[-/.:月年 ]\w|\d{8}[T:]\d|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}")
_UNIT = re.compile(
    r"[(\[].*[)\]]"  # anything in brackets
    r"|(?!\d.).*[/%°^].*"  # W/m2, %, °C; but not a date
    r"|ts|rn"  # the time stamp and record number of a Campbell logger
    r"|nm|[uμ]m|[cm]m|m|deg.*|[cfk]|[hk]?pa|mb(ar)?|utc|k?wh? ?m-?2.*"
    r"|-|fraction|unitless|none"
)
_TIME_ALONE = re.compile(r"[^\t;|,]+:\d\d[^\s;|,]*( [AP]M)?")  # nothing follows the clock
_CELLS_JUDGED = 12  # at the start of a line; a spectrum has thousands

# The cells of each line that is neither empty nor a comment, by its number from 0.
CellsByLine: TypeAlias = dict[int, list[str]]


class TableHeader(NamedTuple):
    line: int  # from 0; that of the first data if there is no header
    cells: list[str]
    units: list[str]  # the cells of a line of units under it, if there is one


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


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a time stamp."""
    return is_number(cell) or _STAMP.match(cell) is not None


def is_data(cells: list[str]) -> bool:
    """Whether at least half of a line's filled cells are values."""
    filled = [cell for cell in cells[:_CELLS_JUDGED] if cell.lower() not in MISSING_WORDS]
    if not filled:
        return False
    values = sum(map(is_value, filled))
    if len(filled) == 2:
        return values == 2  # "Latitude, 52.3" is a note
    return values >= len(filled) / 2


def detect_separator(lines: list[str]) -> str:
    """The first of SEPARATORS that cuts nearly as many lines into values as any does.

    The best score alone would not do: a comma cuts 1,5;2,5 as well as a semicolon does.
    """
    uncommented = [line for line in lines if line.strip() and not re.match(COMMENT, line)]
    numeric = [line for line in uncommented if re.match(r'[\s"+-]*\d', line)]
    # The last lines are the furthest from any preamble.
    sample = [line[:5000] for line in (numeric or uncommented)[-30:]]
    scores = {
        separator: sum(_cuts_into_values(line, separator) for line in sample)
        for separator in SEPARATORS
    }
    best = max(scores.values())
    good = [separator for separator in SEPARATORS if best and scores[separator] >= 0.6 * best]
    chosen = good[0] if good else ","
    if chosen == "," and all(map(_is_spaced_numbers, sample[-3:])):
        return " "
    return chosen


def _cuts_into_values(line: str, separator: str) -> bool:
    cells = split_line(line, separator)[:_CELLS_JUDGED]
    if len(cells) == 1:
        # Some loggers leave their cells empty all night.
        return separator != " " and separator in line and bool(_TIME_ALONE.fullmatch(cells[0]))
    return len(cells) > 1 and sum(map(is_value, cells)) >= len(cells) / 4


def _is_spaced_numbers(line: str) -> bool:
    """Whether the line is like "1,5 2,5", in which any commas are decimal marks."""
    return re.fullmatch(r"\s*(-?\d+(,\d+)?\s+)+-?\d+(,\d+)?\s*", line) is not None


def first_data_line(rows: CellsByLine) -> int | None:
    """The first line of the longest run of data, so that a short table in a preamble is passed."""
    runs = _runs_of_data(rows)
    if not runs:
        return None
    longest = max(runs, key=len)
    width = len(rows[longest[-1]])
    # A header repeated further down also ends a run, but it must not hide the rows above it.
    for run in runs:
        if len(run) > 1 and len(rows[run[-1]]) == width:
            return run[0]
    return longest[0]


def _runs_of_data(rows: CellsByLine) -> list[list[int]]:
    """The lines of each run. It starts at a full row or a stamp, and ends at a line of words."""
    widths = {line: len(cells) for line, cells in rows.items() if is_data(cells)}
    if not widths:
        return []
    usual_width, _ = Counter(widths.values()).most_common(1)[0]
    runs: list[list[int]] = []
    in_run = False
    for line, cells in rows.items():
        if line not in widths:
            in_run = in_run and any(map(is_value, cells))
        elif in_run:
            runs[-1].append(line)
        elif len(cells) >= usual_width or _STAMP.match(cells[0]):
            runs.append([line])
            in_run = True
    return runs


def with_odd_first_rows(rows: CellsByLine, first: int) -> int:
    """The first line of data, counting any short or faulty rows under a header of full width."""
    start = first
    lines_above = [line for line in rows if line < first]
    for line in reversed(lines_above):
        cells = rows[line]
        if _is_unit_row(cells) or not any(map(is_value, cells)):
            return start if len(cells) >= len(rows[first]) else first
        start = line
    return first


def _is_unit_row(cells: list[str]) -> bool:
    """Whether at least half of the filled cells are units, and none is like "ghi (W/m2)"."""
    if any(re.match(_SPREADSHEET_ERROR, cell) for cell in cells):
        return False
    filled = [unicodedata.normalize("NFKC", cell).casefold() for cell in cells if cell]
    if any(re.fullmatch(r"[^(\[]+[(\[].*", cell) for cell in filled):
        return False
    units = sum(_UNIT.fullmatch(cell) is not None for cell in filled)
    return units > 0 and units >= len(filled) / 2


def find_header(rows: CellsByLine, first: int, lines: list[str], separator: str) -> TableHeader:
    """The header of the data that start on line `first`. It has no cells if there is none."""
    first_row = rows[first]
    above = {line: cells for line, cells in rows.items() if line < first}

    # numpy.savetxt writes its header as a comment.
    if first > 0 and re.match(r'\s*"?#', lines[first - 1]):
        commented = split_line(re.sub(r'^\s*("?)[# ]+', r"\1", lines[first - 1]), separator)
        has_plain_header = bool(above) and len(above[max(above)]) >= len(commented)
        empty_at_end = len(lines[first].rstrip()) - len(lines[first].rstrip().rstrip(separator))
        if 0 <= len(commented) - len(first_row) <= empty_at_end and not has_plain_header:
            above[first - 1] = commented

    candidates = list(above)
    # A Campbell logger writes four lines: TOA5, names, units and processing.
    if len(candidates) >= 4 and above[candidates[-4]][0] == "TOA5":
        candidates.pop()

    units: list[str] = []
    if len(candidates) > 1:
        last = above[candidates[-1]]
        if _is_unit_row(last) and len(above[candidates[-2]]) >= len(last):
            units = last
            candidates.pop()

    if not candidates:
        return TableHeader(first, [], units)
    cells = above[candidates[-1]]
    is_title = len(cells) == 1 and len(first_row) > 1
    if is_title:
        return TableHeader(first, [], units)
    if separator == " ":
        cells = _mend_spaced_header(cells, first_row)
    return TableHeader(candidates[-1], cells, units)


def _mend_spaced_header(cells: list[str], first_row: list[str]) -> list[str]:
    """A header for each column, though spaces cut a unit from its name and a time from its date."""
    headers: list[str] = []
    for cell in cells:
        follows_a_name = bool(headers) and not headers[-1].startswith(("(", "["))
        if follows_a_name and cell.startswith(("(", "[")):
            headers[-1] += " " + cell
        else:
            headers.append(cell)
    second_is_clock = len(first_row) > 1 and ":" in first_row[1]
    if second_is_clock and len(headers) == len(first_row) - 1:
        return ["date", "time", *headers[1:]]
    return headers
