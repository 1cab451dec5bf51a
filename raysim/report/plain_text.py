"""Small tables as aligned text within 80 columns. No markup is read in users' names."""

import itertools
import textwrap

import pandas as pd

from .formatting import Tables, has_header

_WIDTH = 80
_MOST_LEADING = 4
_GAP = "  "
_NARROWEST_TEXT = 22  # no number is longer, so only words are wrapped


def _wrapped(cell: str, width: int) -> list[str]:
    """A word that is too long, such as a path, stays whole."""
    return textwrap.wrap(cell, max(width, 1), break_long_words=False, break_on_hyphens=False)


def _total(widths: list[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _widths(header: list[str], rows: list[list[str]], room: int) -> list[int]:
    """If the columns are too wide, their headings are wrapped, and then their longest texts."""
    cells = [max((len(row[k]) for row in rows), default=0) for k in range(len(header))]
    whole = list(map(max, cells, map(len, header)))
    if _total(whole) <= room:
        return whole
    words = [max(map(len, heading.split()), default=0) for heading in header]
    widths = list(map(max, cells, words))
    for column in sorted(range(len(widths)), key=lambda k: -widths[k]):
        excess = max(_total(widths) - room, 0)
        narrowest = max(min(widths[column], _NARROWEST_TEXT), words[column])
        widths[column] = max(widths[column] - excess, narrowest)
    return widths


def _leading(rows: list[list[str]]) -> list[int]:
    """The first few columns, which tell the rows apart."""
    counts = range(1, _MOST_LEADING + 1)
    enough = (k for k in counts if len({tuple(row[:k]) for row in rows}) == len(rows))
    return list(range(next(enough, 1)))


def _blocks(widths: list[int], leading: list[int], room: int) -> list[list[int]]:
    """The columns that are printed together. The leading ones begin each block."""
    blocks = [list(leading)]
    for column in range(len(leading), len(widths)):
        if blocks[-1] != leading and _total([widths[k] for k in (*blocks[-1], column)]) > room:
            blocks.append(list(leading))
        blocks[-1].append(column)
    return blocks


def _table_lines(table: pd.DataFrame, most_rows: int, room: int) -> list[str]:
    header = [str(name).strip() for name in table.columns]
    rows = [[str(value) for value in values] for values in table.values[:most_rows]]
    widths = _widths(header, rows, room)
    lines: list[str] = []
    for block in _blocks(widths, _leading(rows), room):
        lines += [""] if lines else []
        for row in [header, *rows] if has_header(table) else rows:
            cells = [_wrapped(row[column], widths[column]) for column in block]
            for parts in itertools.zip_longest(*cells, fillvalue=""):
                padded = (part.ljust(widths[k]) for part, k in zip(parts, block, strict=True))
                lines.append(_GAP.join(padded).rstrip())
    if len(table) > most_rows:
        lines.append(f"... and {len(table) - most_rows:,} more")
    return lines


def tables_text(tables: Tables, most_rows: int = 30) -> str:
    """Each under its heading, with a blank line between them."""
    texts = []
    for heading, table in tables.items():
        indent = "  " if heading else ""
        lines = _table_lines(table, most_rows, _WIDTH - len(indent))
        indented = [(indent + line).rstrip() for line in lines]
        texts.append("\n".join([heading, *indented] if heading else indented))
    return "\n\n".join(texts)
