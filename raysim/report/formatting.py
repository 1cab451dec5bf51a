"""Numbers and facts as the text of small tables, for a terminal or a page."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

Tables = dict[str, pd.DataFrame]  # by heading; the leading table's may be ""
_MOST_DECIMALS = 4


def with_error(value: float, error: float) -> str:
    """Text such as "1,234.5 ± 6.7": both are rounded to the error's first two digits."""
    if not np.isfinite(value):
        return "none"
    decimals = 1
    if error > 0:
        exponent = np.floor(np.log10(error))
        decimals = int(np.clip(1 - exponent, 0, _MOST_DECIMALS))
    return f"{value:,.{decimals}f} ± {error:,.{decimals}f}"


def as_label(key: str) -> str:
    """A key as words: "Missing hours" for "missing_hours"."""
    return key.replace("_", " ").capitalize()


def facts_table(facts: Mapping[str, object]) -> pd.DataFrame:
    """A table with a row for each label and its value, and no header."""
    return pd.DataFrame(facts.items(), columns=["", " "])  # both blank, yet distinct


def has_header(table: pd.DataFrame) -> bool:
    """Whether any column has a name that is worth showing."""
    return any(str(name).strip() for name in table.columns)
