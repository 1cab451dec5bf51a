"""Which header means which quantity."""

from collections.abc import Iterable, Mapping

from ..errors import InputError, suggest
from ..files.table import Table
from .time_columns import TIME_NAMES

# raysim's names, each with the other headers that can only mean the same.
QUANTITIES = {
    "ghi": ("global horizontal irradiance", "global horizontal", "GlobHor", "G(h)", "gh", "global"),
    "dni": ("direct normal irradiance", "direct normal", "Gb(n)", "dn", "bni"),
    "dhi": ("diffuse horizontal irradiance", "diffuse horizontal", "DiffHor", "Gd(h)", "dif", "df"),
    "bhi": ("beam horizontal", "direct horizontal", "BeamHor", "ebh"),
    "temp_air": ("air temp", "air temperature", "temperature", "temp", "T2m", "Tdry", "dry-bulb"),
    "wind_speed": ("wind speed 10m", "WS10m", "ws", "wspd"),
    "relative_humidity": ("rh", "rhum"),
    "pressure": ("surface pressure", "atmospheric pressure", "sp", "ap", "pres"),
    "precipitable_water": ("pwat",),
    "aod500": (),
    "albedo": ("surface albedo", "alb"),
    "snow_depth": (),
    "solar_zenith": (),
    "solar_azimuth": (),
    "tracker_angle": (),
}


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


def quantity_columns(
    table: Table, choices: Mapping[str, str | int], format_headers: Mapping[str, str]
) -> dict[str, int]:
    """The column of each quantity that the table has.

    The user's `choices` come first, then the usual headers, then the format's own.
    """
    found = {
        name: table.require(header, f"columns.{name}")
        for name, header in choices.items()
        if name in QUANTITIES
    }
    for name, aliases in QUANTITIES.items():
        if name in found:
            continue
        candidates = [name, *aliases]
        if name in format_headers:
            candidates.append(format_headers[name])
        column = table.find(candidates)
        if column is not None and column not in found.values():
            found[name] = column
    return found
