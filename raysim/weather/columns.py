"""Which header means which quantity."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..errors import InputError, suggest
from ..files.table import Table
from .formats.conventions import Column
from .record import LIGHT
from .time_columns import TIME_NAMES


class Quantity(NamedTuple):
    """A column that a weather table may have. The manual lists these."""

    meaning: str
    headers: tuple[str, ...] = ()  # beside its name, those that can only mean the same
    likeness: str = ""  # a pattern for other headers that may well mean it


QUANTITIES = {
    "ghi": Quantity(
        "Global horizontal irradiance, W/m².",
        ("global horizontal irradiance", "global horizontal", "GlobHor", "G(h)", "gh", "global"),
        r"ghi|glob",
    ),
    "dni": Quantity(
        "Direct normal irradiance, W/m².",
        (
            "direct normal irradiance",
            "direct normal",
            "direct (beam) normal irradiance",
            "Gb(n)",
            "dn",
            "bni",
        ),
        r"dni|dire[ck]t|beam|pyrheli",
    ),
    "dhi": Quantity(
        "Diffuse horizontal irradiance, W/m².",
        ("diffuse horizontal irradiance", "diffuse horizontal", "DiffHor", "Gd(h)", "dif", "df"),
        r"dhi|dif+us|\bdif",
    ),
    "bhi": Quantity(
        "The beam on the horizontal, W/m².",
        ("beam horizontal", "direct horizontal", "BeamHor", "ebh"),
    ),
    "poa_global": Quantity(
        "All the light on a tilted or tracked plane, W/m².",
        ("poa", "plane of array", "plane of array irradiance", "gti", "GlobInc", "gpi"),
    ),
    "poa_direct": Quantity("The beam on that plane, W/m²."),
    "cloud_cover": Quantity(
        "In oktas, tenths, percent or as a fraction. It gives GHI if there is no irradiance.",
        ("total cloud cover", "tcc"),
    ),
    "reflected": Quantity(
        "An albedometer's lower reading, W/m². Over GHI it is the albedo, if that is not logged.",
        ("gri", "rhi", "uw_solar", "upwelling"),
    ),
    "temp_air": Quantity(
        "Air temperature, °C.",
        (
            *("air temp", "air temperature", "temperature", "temp", "T2m", "Tdry", "dry-bulb"),
            *("dry bulb temp", "dry bulb temperature", "ambient temp", "ambient temperature"),
            "Tamb",
        ),
        r"te?mp|\bt ?(a|air|amb|ext|out)\b|amb|気温",
    ),
    "wind_speed": Quantity(
        "Wind speed, m/s.",
        ("wind speed 10m", "WS10m", "ws", "wspd", "WindVel"),
        r"wind|\bws|vent|viento|風速",
    ),
    "wind_east": Quantity("With `wind_north`, in place of `wind_speed`, m/s.", ("u10",)),
    "wind_north": Quantity("The wind's other component, m/s.", ("v10",)),
    "relative_humidity": Quantity(
        "Percent. It gives the spectrum its water, where that is not logged.",
        ("rh", "rhum", "humidity"),
        r"hum|\brh\b|feuchte",
    ),
    "temp_dew": Quantity(
        "The dew point, °C, in place of `relative_humidity`.",
        ("Tdew", "dew point", "dew point temperature"),
    ),
    "pressure": Quantity(
        "Of the air at the site, in Pa, hPa or kPa.",
        ("surface pressure", "atmospheric pressure", "air pressure", "sp", "ap", "pres"),
    ),
    "precipitable_water": Quantity("Centimetres.", ("pwat",), r"precipitable|\bpwv?\b|vapou?r"),
    "aod500": Quantity("Aerosol optical depth at 500 nm.", likeness=r"aod|aerosol"),
    "albedo": Quantity(
        'From 0 to 1, for `ground.albedo = "weather"`.', ("surface albedo", "alb"), r"albedo|\balb"
    ),
    "snow_depth": Quantity(
        "Centimetres, for `ground.snow.from_weather` and `system.snow`.", likeness=r"snow"
    ),
    "snowfall": Quantity(
        "Centimetres of snow, not of its water, that fall in the row. For `system.snow`.",
        ("new snow", "fresh snow"),
    ),
    "solar_zenith": Quantity("Apparent, in degrees, at the middle of the row."),
    "solar_azimuth": Quantity("Degrees clockwise from north."),
    "tracker_angle": Quantity(
        "Degrees from flat, for single-axis trackers with no `logged_column`, as pvlib's "
        "`tracker_theta`. With the usual `axis_azimuth` of 180 it is negative in the morning, when "
        "the fronts face east.",
        ("tracker_theta",),
        r"(track\w*|\btrk)[ \d]*($|angle|pos|tilt|rot|winkel)|rotation|theta",
    ),
}
_OTHER_USUAL = (Column("aod500", "aod550", "550nm"),)


class FoundColumn(NamedTuple):
    number: int
    column: Column


def column_choices(columns: Mapping[str, str | int], names: Iterable[str]) -> dict[str, str | int]:
    """The `columns` key as {raysim's name: header}, whichever way round it was written.

    `names` are those that it may hold beside TIME_NAMES.
    """
    known = {*names, *TIME_NAMES}
    unknown = [name for name in columns if name not in known]
    if not unknown:
        return dict(columns)
    is_reversed = set(columns.values()) <= known
    if is_reversed:
        return {str(name): header for header, name in columns.items()}
    raise InputError(f"columns.{unknown[0]}: unknown name. {suggest(unknown[0], sorted(known))}")


def _find(table: Table, column: Column) -> int | None:
    """Only the light is worth a refusal where several columns share its header."""
    if column.header is None:
        return None
    if table.headers.count(column.header) == 1:
        return table.headers.index(column.header)
    try:
        return table.find([column.header])
    except InputError:
        if column.name in LIGHT:
            raise
        return None


def quantity_columns(
    table: Table, choices: Mapping[str, str | int], of_format: Sequence[Column]
) -> dict[str, FoundColumn]:
    """The column of each quantity that the table has.

    The user's `choices` come first, then a header that is the very name, then the format's
    headers, and then the usual ones.
    """
    found = {}
    claimed = {column.header for column in of_format}
    by_name = {
        name: name
        for name in QUANTITIES
        if table.headers.count(name) == 1
        and name not in claimed
        and name not in choices.values()
        and table.holds_numbers(table.headers.index(name))
    }
    for name, header in (by_name | dict(choices)).items():
        if name in QUANTITIES:
            is_exact = name not in choices
            number = (
                table.headers.index(name) if is_exact else table.require(header, f"columns.{name}")
            )
            # Its unit and its codes are still the format's.
            own = (each for each in of_format if each.name == name and _find(table, each) == number)
            found[name] = FoundColumn(number, next(own, Column(name, str(header))))
    usual = [
        Column(name, header)
        for name, quantity in QUANTITIES.items()
        for header in (name, *quantity.headers)
    ]
    for column in (*of_format, *usual, *_OTHER_USUAL):
        if column.name in found or column.name not in QUANTITIES:
            continue
        place = _find(table, column)
        is_free = all(place != other.number for other in found.values())
        if place is not None and is_free and (column.name in LIGHT or table.holds_numbers(place)):
            found[column.name] = FoundColumn(place, column)
    return found
