"""The columns of numbers that were not read, and a word on those that could change the result."""

import re
from collections.abc import Collection, Iterator, Mapping

from ..files.table import Table, plain_name
from .columns import QUANTITIES, FoundColumn
from .record import RawWeather
from .time_columns import is_time_header

# Headers of what raysim has no use for, even if they are like those of what it has.
_OF_NO_USE = re.compile(
    r"clear|clrsky|flag|source|uncert|quality|\bqc\b|status|std|\bmin\b|\bmax\b|peak|gust"
    r"|direction|\bw?dir\b|\bwd|richtung|\bwet|dew|illum|lum\b|extra|\btoa\b|\betrn?\b|infrared"
    r"|mod(ul\w*)?\b|\bcell|panel|\bbom\b|soil|surface temp|case|dome|logger|batt|rear|back"
    r"|precipitation|rain|snowfall|cloud|visib|ozone|zenith|azimuth|elevation|latitude|longitude"
    r"|poa |power|energy|volt|current|record|\bindex\b|\bid\b|unnamed|type|version|^$"
)
_PLAIN_FORMATS = ("plain table", "DataFrame")
_MOST_NAMED = 5


def _words(header: str) -> str:
    """In lower case, with a space between its words and before its digits."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|[\W_]+", " ", header)
    return spaced.lower().strip()


def unread_headers(
    table: Table, found: Mapping[str, FoundColumn], choices: Collection[str | int]
) -> tuple[str, ...]:
    """Those of columns of numbers that give neither a quantity nor the time, nor were chosen."""
    read = {column.number for column in found.values()}
    chosen = {plain_name(str(header)) for header in choices}
    return tuple(
        header
        for number, header in enumerate(table.headers)
        if header
        and number not in read
        and plain_name(header) not in chosen
        and not is_time_header(table.names[number])
        and table.holds_numbers(number)
    )


def _listed(headers: list[str]) -> str:
    listed = ", ".join(map(repr, headers[:_MOST_NAMED]))
    if len(headers) == 1:
        return f"the column {listed} is"
    return f"the columns {listed}{', ...' if len(headers) > _MOST_NAMED else ''} are"


def _lacking(present: Collection[str]) -> list[str]:
    """The quantities that the weather lacks, and that would not merely repeat others."""
    lacking = [name for name in QUANTITIES if name not in present]
    components = {"ghi", "dni", "dhi", "bhi"} & {*present}
    if len(components) > 1:
        lacking = [name for name in lacking if name not in ("ghi", "dni", "dhi")]
    if "reflected" in present:
        lacking = [name for name in lacking if name != "albedo"]
    if "precipitable_water" in present:
        lacking = [name for name in lacking if name != "relative_humidity"]
    return lacking


def unread_findings(raw: RawWeather, wanted: Collection[str]) -> Iterator[str]:
    """`wanted` are the quantities that the scene could use."""
    doubtful = [header for header in raw.unread if not _OF_NO_USE.search(_words(header))]
    lacking = [name for name in _lacking(raw.values) if name in wanted]
    for name in lacking:
        likeness = QUANTITIES[name].likeness
        alike = [each for each in doubtful if likeness and re.search(likeness, _words(each))]
        doubtful = [header for header in doubtful if header not in alike]
        if alike:
            yield (
                f"{_listed(alike)} not used, and the weather has no {name}. If that is what it "
                f'holds, set columns = {{ {name} = "{alike[0]}" }}.'
            )

    # A header of the user's own may be like nothing, yet hold what the run must do without.
    likenesses = "|".join(filter(None, (each.likeness for each in QUANTITIES.values())))
    unknown = [header for header in doubtful if not re.search(likenesses, _words(header))]
    missed = [name for name in ("dhi", "temp_air", "wind_speed") if name in lacking]
    if raw.format in _PLAIN_FORMATS and unknown and missed:
        yield (
            f"{_listed(unknown)} not used, and the weather has no {' or '.join(missed)}. "
            f'To read one, name it, as in columns = {{ {missed[0]} = "{unknown[0]}" }}.'
        )
