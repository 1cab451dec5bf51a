"""Numbers and sites, as the lines above a weather file's data state them."""

import re

from ..errors import InputError
from .record import Place


def header_number(text: str, what: str) -> float:
    """The number that starts the text, with either decimal mark. `what` names it in messages."""
    number = re.match(r"\s*([-+−]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)", text)
    if number is None:
        raise InputError(f"the header's {what}, {text[:30]!r}, is not a number. Correct it.")
    return float(number[1].replace(",", ".").replace("−", "-"))


def header_place(latitude: str, longitude: str, altitude: str) -> Place:
    """The site that these texts give. An empty altitude is sea level."""
    place = Place(
        latitude=header_number(latitude, "latitude"),
        longitude=header_number(longitude, "longitude"),
        altitude=header_number(altitude or "0", "elevation"),
    )
    if abs(place.latitude) > 90 or abs(place.longitude) > 180 or not -500 < place.altitude < 9000:
        raise InputError(f"the header's site, {place}, is not on Earth. Correct it.")
    return place


def refuse_tilted(slope: str) -> None:
    """Refuse PVGIS data unless their slope is 0. That of a tracking plane is empty."""
    if not re.fullmatch(r"0([.,]0*)?( deg.*)?", slope.strip()):
        raise InputError(
            f"these PVGIS data are for a tilted or tracking plane (slope {slope or 'not fixed'}), "
            "not the horizontal. Download them again with a fixed plane at slope 0."
        )
