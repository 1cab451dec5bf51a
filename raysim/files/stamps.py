"""Dates and times as providers, loggers and spreadsheets write them."""

import calendar
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError

NO_YEAR = 1904  # a leap year that stands in where a file gives none
_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:h.時](\d\d)分?(?::(\d\d(?:[.,]\d+)?))?|(\d\d)(\d\d)?|時)?\s*(?:([ap])\.?m\.?)?"
    r"\s*(z|utc|gmt|(?:utc|gmt)?\s*([-+])(\d{1,2})(?::?(\d\d))?)?"
)
# Where the date ends and the clock starts.
_SPLIT = re.compile(
    r"(?<=\d)T(?=\d)|(?<=^\d{8})[: ]?(?=\d{4})|,?[ _]+(?=\d{1,2}(?::|時|h\d| ?[AaPp]\.?[Mm]))"
)


@dataclass(frozen=True)
class Stamps:
    clock: NDArray  # datetime64[ns], as written
    offsets: NDArray | None  # timedelta64[ns] from UTC, where the file states them
    has_year: bool = True


def _each(cells: pd.Series, parse: Callable[[str], tuple | None], what: str) -> NDArray:
    """Parse each distinct cell once: a year of minutes has only 365 dates and 1,440 clocks."""
    codes, distinct = pd.factorize(cells)
    parsed = [parse(unicodedata.normalize("NFKC", cell).strip().lower()) for cell in distinct]
    if None in parsed:
        row = int(np.argmax(codes == parsed.index(None)))
        raise InputError(
            f"line {cells.index[row]}: {cells.iloc[row][:40]!r} is not a {what}. "
            "Write time stamps like 2021-06-21 13:30."
        )
    return np.array(parsed, float)[codes]


def _parse_clock(text: str) -> tuple[float, float] | None:
    """Seconds since midnight, and seconds ahead of UTC or NaN."""
    if re.fullmatch(r"0?[.,]\d{3,}|\d[.,]\d+e-\d+", text):  # Excel's fraction of a day
        return round(float(text.replace(",", ".")) * 86400), np.nan
    match = _CLOCK.fullmatch(re.sub(r"^(1899|1900)-\d\d-\d\d ", "", text) or "0")
    if match is None:
        return None
    hour, minute = int(match[1]), int(match[2] or match[4] or 0)
    if match[6]:
        hour = hour % 12 + 12 * (match[6] == "p") if hour <= 12 else 99
    seconds = hour * 3600 + minute * 60 + float((match[3] or match[5] or "0").replace(",", "."))
    if seconds > 86400 or minute > 59 or int(match[9] or 0) > 14:
        return None
    if not match[7]:
        return seconds, np.nan
    offset = int(match[9] or 0) * 3600 + int(match[10] or 0) * 60
    return seconds, -offset if match[8] == "-" else offset


def _parse_date(text: str) -> tuple[int, int, int, int] | None:
    """The date's numbers in the order written, and their order if the spelling shows it.

    The order is 0 for year, month, day; 1 for day and month in either order, then the year;
    2 for that with a year of two digits, which could also come first.
    """
    if re.fullmatch(r"\d{8}", text):
        return int(text[:4]), int(text[4:6]), int(text[6:]), 0
    words = re.findall(r"[a-z]{3,}", text)
    month = next((_MONTHS[word[:3]] for word in words if word[:3] in _MONTHS), None)
    fields = re.findall(r"\d+", text)
    if not 1 <= len(fields) <= 3 or max(map(len, fields)) > 4 or (words and not month):
        return None
    numbers = [int(field) for field in fields]
    if month:
        day, year = [*(numbers[::-1] if len(fields[0]) == 4 else numbers), NO_YEAR][:2]
        return (int(_full_year(year)), month, day, 0) if len(fields) < 3 else None
    if len(fields) == 3 and len(fields[0]) == 4:
        return numbers[0], numbers[1], numbers[2], 0
    if len(fields) == 2:
        first, second = numbers
        return (NO_YEAR, first, second, 0) if "月" in text else (first, second, NO_YEAR, 1)
    if len(fields) == 3:
        return numbers[0], numbers[1], numbers[2], 1 if len(fields[2]) == 4 else 2
    return None


def _full_year(year: NDArray | int) -> NDArray:
    return year + np.where(year < 50, 2000, np.where(year < 100, 1900, 0))


def calendar_days(year: NDArray, month: NDArray, day: NDArray) -> NDArray:
    """datetime64[ns] midnights; NaT where there is no such day, or pandas could not hold it."""
    real = (year >= 1700) & (year <= 2250) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(real, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("M8[M]")
    days = months.astype("M8[D]") + np.where(real, day - 1, 0).astype(np.int64)
    return np.where(real & (days.astype("M8[M]") == months), days, np.datetime64("NaT")).astype(
        "M8[ns]"
    )


def _without_idle_leap_day(days: NDArray) -> NDArray:
    """Dates with no year go to a common year unless they need a leap day: 28 Feb 24:00
    is 1 March."""
    index = pd.DatetimeIndex(days)
    if ((index.month == 2) & (index.day == 29)).any():
        return days
    return calendar_days(
        np.full(len(days), NO_YEAR + 1), index.month.to_numpy(), index.day.to_numpy()
    )


def _runs_day_by_day(days: NDArray) -> bool:
    steps = np.abs(np.diff(days[~np.isnat(days)]))
    steps = steps[steps > np.timedelta64(0)]
    return len(steps) >= 13 and np.mean(steps == np.timedelta64(1, "D")) > 0.8


def _dates(cells: pd.Series, order: str | None) -> NDArray:
    changes = np.r_[True, cells.to_numpy()[1:] != cells.to_numpy()[:-1]]
    cells = cells[changes]
    a, b, c, kind = _each(cells, _parse_date, "date").T
    certain = calendar_days(a, b, c)
    readings = {
        "dmy": calendar_days(_full_year(c), b, a),
        "mdy": calendar_days(_full_year(c), a, b),
        "ymd": calendar_days(_full_year(a), b, c),
    }
    readings = {name: np.where(kind == 0, certain, days) for name, days in readings.items()}
    if order is None:
        # Three short numbers are taken with the year first only if hyphens join them.
        if not ((kind == 2).any() and "-" in cells.iloc[0]):
            del readings["ymd"]
        errors = {name: np.isnat(days).sum() for name, days in readings.items()}
        best = [name for name in readings if errors[name] == min(errors.values())]
        best = [name for name in best if _runs_day_by_day(readings[name])] or best
        differ = (readings[best[0]] != readings[best[-1]]) & ~np.isnat(readings[best[0]])
        if differ.any():
            row = int(np.argmax(differ))
            raise InputError(
                f"line {cells.index[row]}: in {cells.iloc[row]!r} the day and the month cannot be "
                "told apart. Set date_order to " + " or ".join(f'"{name}"' for name in best) + "."
            )
        order = best[0]
    wrong = np.isnat(readings[order])
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"line {cells.index[row]}: there is no day {cells.iloc[row]!r}. Correct it, "
            "or date_order."
        )
    return readings[order][np.cumsum(changes) - 1]


def _seconds(values: NDArray) -> NDArray:
    return np.round(values * 1e3).astype(np.int64).astype("m8[ms]").astype("m8[ns]")


def stamps_from_numbers(values: NDArray, lines: pd.Index) -> Stamps:
    """Excel's days since 1899, or Unix seconds or milliseconds, which are UTC."""
    if np.all((values > 10_000) & (values < 80_000)):
        return Stamps(np.datetime64("1899-12-30", "ns") + _seconds(_round_excel(values)), None)
    for scale in (1, 1000):
        if np.all((values > 3e8 * scale) & (values < 4e9 * scale)):
            clock = np.datetime64(0, "ns") + _seconds(values / scale)
            return Stamps(clock, np.zeros(len(values), "m8[ns]"))
    raise InputError(
        f"line {lines[0]}: the time column holds numbers such as {values[0]:g}, which are neither "
        "Excel dates nor Unix times. Name the right columns with `columns`."
    )


def _round_excel(days: NDArray) -> NDArray:
    """Seconds. Days saved to a few decimals miss the minute that they mean by a little."""
    seconds = days * 86400
    minutes = np.round(seconds / 60) * 60
    coarse = len(days) < 2 or np.median(np.abs(np.diff(seconds))) > 55
    return minutes if coarse and np.all(np.abs(seconds - minutes) < 5) else np.round(seconds)


def parse_stamps(dates: pd.Series, clocks: pd.Series | None, order: str | None) -> Stamps:
    """Stamps from one column of text, or from a column of dates and one of clock times."""
    if clocks is None:
        split = _SPLIT.search(dates.iloc[0])
        width = split.start() if split else 0
        text = dates.to_numpy()
        if split and re.match(r"\d{4}-\d\d-\d\d.", text[0]) and len(set(map(len, text))) == 1:
            start = split.end()
            halves = [cell[:width] for cell in text], [cell[start:] for cell in text]
        else:
            parts = [(*_SPLIT.split(cell, maxsplit=1), "") for cell in text]
            halves = [part[0] for part in parts], [part[1] for part in parts]
        dates, clocks = (pd.Series(half, dates.index, object) for half in halves)
    else:
        dates = dates.str.removesuffix(" 00:00:00")
    days = _dates(dates, order)
    seconds, offsets = _each(clocks, _parse_clock, "time of day").T
    bare = np.isnan(offsets)
    if bare.any() and not bare.all():
        line = dates.index[int(np.argmax(bare != bare[0]))]
        raise InputError(
            f"line {line}: only some stamps have a UTC offset. Give it on all or none."
        )
    has_year = not np.all(days.astype("M8[Y]") == np.datetime64(str(NO_YEAR)))
    days = days if has_year else _without_idle_leap_day(days)
    return Stamps(days + _seconds(seconds), None if bare.all() else _seconds(offsets), has_year)


def stamps_from_fields(fields: dict[str, NDArray], lines: pd.Index) -> Stamps:
    """Stamps from columns of year, month and day (or day of the year), hour, minute and second."""
    ones = np.ones(len(lines))
    year = _full_year(fields.get("year", NO_YEAR * ones))
    if "day_of_year" in fields and "month" not in fields:
        year = year if "year" in fields else year + 1  # day 60 is 1 March
        days, extra = calendar_days(year, ones, ones), fields["day_of_year"] - 1
    else:
        days, extra = calendar_days(year, fields["month"], fields["day"]), 0 * ones
    seconds = fields["hour"] * 3600 + fields.get("minute", 0) * 60 + fields.get("second", 0)
    wrong = np.isnat(days) | ~((seconds >= 0) & (seconds <= 86400) & (extra >= 0) & (extra < 366))
    if wrong.any():
        raise InputError(f"line {lines[int(np.argmax(wrong))]}: no such date or time. Correct it.")
    days = days if "year" in fields else _without_idle_leap_day(days)
    return Stamps(days + _seconds(seconds + extra * 86400), None, "year" in fields)
