"""Numbers and facts as the text of small tables, for a terminal or a page."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

Tables = dict[str, pd.DataFrame]  # by heading; the leading table's may be ""
ERROR_MEANING = "one standard error of the tracing alone, not of the weather or the models"
_MOST_DECIMALS = 4
_DAYS_IN_A_YEAR = 365.25


def with_error(value: float, error: float) -> str:
    """Text such as "1,234.5 ± 6.7": both are rounded to the error's first two digits."""
    if not np.isfinite(value):
        return "none"
    decimals = 1
    if error > 0:
        exponent = np.floor(np.log10(error))
        decimals = int(np.clip(1 - exponent, 0, _MOST_DECIMALS))
    return f"{value:,.{decimals}f} ± {error:,.{decimals}f}"


def period_text(days: float) -> str:
    """What a total covers, such as "2 days of weather"."""
    if days < 1:
        return f"{days:.2g} of a day's daylight" if days else "no daylight"
    if days < _DAYS_IN_A_YEAR - 1:
        return "1 day of weather" if round(days, 3) == 1 else f"{days:.4g} days of weather"
    years = round(days / _DAYS_IN_A_YEAR, 2)
    return "1 year of weather" if years == 1 else f"{years:g} years of weather, all added up"


def as_label(key: str) -> str:
    """A key as words: "Missing hours" for "missing_hours"."""
    return key.replace("_", " ").capitalize()


def facts_table(facts: Mapping[str, object]) -> pd.DataFrame:
    """A table with a row for each label and its value, and no header."""
    return pd.DataFrame(facts.items(), columns=["", " "])  # both blank, yet distinct


def has_header(table: pd.DataFrame) -> bool:
    """Whether any column has a name that is worth showing."""
    return any(str(name).strip() for name in table.columns)
