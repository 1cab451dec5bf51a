"""Small tables as HTML, in which users' names stay text."""

from html import escape

import pandas as pd

from .formatting import has_header

_MOST_ROWS = 200
# On a phone, a table of more columns is stacked if it has few rows, and else scrolls sideways.
_PHONE_COLUMNS = 4
_MOST_STACKED_ROWS = 4
_LONGEST_NUMBER = 24  # characters; a longer cell is taken for text, which may be wrapped


def note_html(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _cell(value: object, heading: object) -> str:
    text = str(value)
    kind = "long" if len(text) > _LONGEST_NUMBER else "number"
    shown = escape(text)
    if kind == "long":  # a name to type in is best broken between its words
        shown = shown.replace("_", "_<wbr>")
    return f'<td class="{kind}" data-heading="{escape(str(heading))}">{shown}</td>'


def table_html(frame: pd.DataFrame, heading: str = "") -> str:
    header = ""
    if has_header(frame):
        header = "".join(f"<th>{escape(str(name))}</th>" for name in frame.columns)
    rows = [header]
    for values in frame.values[:_MOST_ROWS]:
        rows.append("".join(map(_cell, values, frame.columns)))
    content = "".join(f"<tr>{row}</tr>" for row in rows)

    html = f"<h3>{escape(heading)}</h3>" if heading else ""
    is_wide = len(frame.columns) > _PHONE_COLUMNS
    is_stacked = is_wide and len(frame) <= _MOST_STACKED_ROWS
    if is_wide and not is_stacked:
        html += '<p class="note phone">Scroll sideways for all the columns.</p>'
    html += f'<div class="{"stacked" if is_stacked else "scroll"}"><table>{content}</table></div>'
    if len(frame) > _MOST_ROWS:
        html += note_html(f"The first {_MOST_ROWS} of {len(frame):,} rows.")
    return html
