"""The scene's tables for the site, the weather, the sky and the spectrum."""

import datetime
import itertools
from typing import Annotated, Literal, Self

from pydantic import field_validator, model_validator

from .. import limits
from .fields import (
    Azimuth,
    Count,
    Fraction,
    Name,
    PathText,
    Section,
    TableFile,
    TableOptions,
    between,
    length_of,
)

Label = Literal["start", "middle", "end", "instant"]
Zone = Name | Annotated[float, between(-12, 14)]
Moment = datetime.datetime | datetime.date | Name
MonthlyValues = Annotated[list[Annotated[float, between(0, 100_000)]], length_of(12, 12)]
HoursPerDay = Annotated[float, between(0, 24)]
Water = Annotated[float, between(0.01, 10)]
Aerosol = Annotated[float, between(0, 5)]
Wavelength = Annotated[float, between(200, 5000)]
BandEdges = Annotated[list[Wavelength], length_of(2, limits.BANDS + 1)]


class Site(Section):
    """Where the plant is. Each key defaults to the weather file's."""

    latitude: Annotated[float, between(-90, 90)] | None = None
    """Degrees north."""
    longitude: Annotated[float, between(-180, 180)] | None = None
    """Degrees east."""
    altitude: Annotated[float, between(-500, 9000)] | None = None
    """Metres above sea level; 0 if the weather file gives none either."""


class TimedTable(TableOptions):
    """How to read the time stamps of a table."""

    label: Label | None = None
    """Which moment of its interval each stamp names. Needed for a plain table or a DataFrame."""
    timezone: Zone | None = None
    """The zone of stamps that carry none: hours from UTC, "UTC-07:00" or "Europe/Berlin"."""
    time_offset: Annotated[float, between(-24, 24)] | Name = 0.0
    """Added to every stamp, to mend a wrong clock: hours, or text such as "-30min"."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where the dates do not show it."""
    columns: dict[str, Name | Count] = {}
    """The file's header, or column number from 1, for each of raysim's names."""
    step: Annotated[float, between(1 / 60, 60)] | None = None
    """The minutes that each row covers, where the stamps do not show it."""


class MonthlyMeans(Section):
    """Twelve means, from which an hourly year is made."""

    ghi: MonthlyValues | None = None
    """Global horizontal irradiation, January first, in `unit`."""
    dhi: MonthlyValues | None = None
    """Diffuse horizontal irradiation, in `unit`. Estimated if left out."""
    unit: Literal["kWh/m2/day", "MJ/m2/day", "Wh/m2/day", "kWh/m2/month", "W/m2"] | None = None
    """The unit of `ghi` and `dhi`."""
    sunshine_hours: Annotated[list[HoursPerDay], length_of(12, 12)] | None = None
    """Hours of bright sunshine per day, in place of `ghi`."""
    angstrom: Annotated[list[Annotated[float, between(-1, 2)]], length_of(2, 2)] = [0.25, 0.5]
    """The Ångström-Prescott coefficients a and b, for `sunshine_hours`."""
    temp_air: Annotated[list[Annotated[float, between(-70, 50)]], length_of(12, 12)] | None = None
    """Mean air temperature, °C."""
    wind_speed: Annotated[list[Annotated[float, between(0, 40)]], length_of(12, 12)] | None = None
    """Mean wind speed, m/s."""
    seed: Annotated[int, between(0, 2**63 - 1)] = 0
    """Chooses the order of clear and cloudy days."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.exactly_one("ghi", "sunshine_hours")
        if (self.ghi or self.dhi) and self.unit is None:
            raise ValueError('unit is missing. Add it, for example unit = "kWh/m2/day"')
        return self


class MeasuredPlane(Section):
    """The plane on which the weather's `poa_global` was measured."""

    tilt: Annotated[float, between(0, 90)] | None = None
    """Degrees from horizontal, for a fixed plane."""
    azimuth: Azimuth | None = None
    """Where a fixed plane faces, degrees clockwise from north."""
    tracking: Literal["single-axis", "two-axis"] | None = None
    """How it follows the sun. A single axis takes any `tracker_angle` that the weather logs."""
    axis_azimuth: Azimuth = 180.0
    """Where a single axis points, degrees clockwise from north."""
    axis_tilt: Annotated[float, between(-60, 60)] = 0.0
    """Degrees that it falls towards `axis_azimuth`."""
    max_angle: Annotated[float, between(0, 90)] | None = None
    """The limit of tilt, degrees: 60 on one axis and 90 on two, if left out."""
    gcr: Annotated[float, between(0.0001, 5)] | None = None
    """The ground cover ratio for which a single axis backtracks. Without it, it does not."""
    albedo: Fraction | None = None
    """Of the ground before it. By default the scene's number, the weather's, or else 0.2."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.exactly_one("tilt", "tracking")
        if self.tilt and self.azimuth is None:
            raise ValueError("azimuth is missing. Give where the plane faces: 180 is south")
        of_trackers = self.model_fields_set & {"axis_azimuth", "axis_tilt", "max_angle", "gcr"}
        if self.tracking is None and of_trackers:
            raise ValueError(f"a fixed plane has no {min(of_trackers)}. Remove it")
        if self.tracking and self.azimuth is not None:
            raise ValueError("a tracking plane has no azimuth. Remove it; see axis_azimuth")
        return self


class WeatherSpec(TimedTable):
    """The weather. With no file, monthly means or clear sky, it is pvlib's Greensboro year."""

    file: PathText | None = None
    """A weather file in any of the known formats, or a plain table."""
    units: dict[str, Name] = {}
    """The unit of each of raysim's names, such as ghi = "kW/m2", where the file gives none."""
    year: Annotated[int, between(1900, 2200)] | None = None
    """The year that a typical year, or one with no year, is moved to; 2021 if left out."""
    start: Moment | None = None
    """The first local day or time to keep, such as 2021-06-01 or "06-01"."""
    end: Moment | None = None
    """The last local day to keep, or the time to stop at. In a single year of weather, "11-01" to
    "02-28" keeps its last two months and its first two."""
    decomposition: Literal["erbs", "orgill-hollands", "boland", "disc", "dirint"] = "erbs"
    """The model that splits GHI where it is the only component."""
    plane: MeasuredPlane | None = None
    """Work the weather back from its `poa_global`, which was measured on this plane."""
    clear_sky: bool = False
    """Make a cloudless year for the site, hourly unless `step` says otherwise."""
    monthly: MonthlyMeans | None = None
    """Make an hourly year from monthly means."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [key for key in ("file", "clear_sky", "monthly") if getattr(self, key)]
        if len(given) > 1:
            raise ValueError("give only one of file, clear_sky and monthly")
        return self


class Sky(Section):
    """How diffuse light is spread over the sky."""

    model: Literal["perez-all-weather", "perez", "haydavies", "isotropic"] = "perez-all-weather"
    """The model of the sky's radiance."""


class MeasuredSpectra(TimedTable, TableFile):
    """A time series of measured spectra."""

    component: Literal["direct", "diffuse", "global"]
    """The light that was measured."""
    tilt: Annotated[float, between(0, 90)] | None = None
    """The tilt of the plane of a global spectrum, degrees."""
    azimuth: Annotated[float, between(0, 360)] | None = None
    """The azimuth of that plane, degrees clockwise from north."""
    wavelength_unit: Literal["nm", "um"] | None = None
    """The unit of the wavelengths, if neither the header nor their range shows it."""

    @model_validator(mode="after")
    def _plane(self) -> Self:
        has_plane = self.tilt == 0 or (self.tilt is not None and self.azimuth is not None)
        if self.component == "global" and not has_plane:
            raise ValueError(
                "a global spectrum needs its plane: give tilt, and azimuth if tilt > 0"
            )
        return self


class SolarSpectrum(Section):
    """The spectrum of sun and sky, and the bands in which results are stored."""

    model: Literal["all-weather", "clear", "clear-global", "am1.5g"] = "all-weather"
    """The model of the spectrum. "clear" is for cloudless weather, and "clear-global" is Tawa's
    case without cloud: overcast light has the colour of a clear day's global light.
    """
    bands: BandEdges | Literal["native"] | None = None
    """Rising band edges in nm, or "native". The default is 21 bands from 280 to 4000 nm."""
    ape_range: Annotated[list[Wavelength], length_of(2, 2)] = [350.0, 1050.0]
    """The wavelengths in nm between which the average photon energy is taken."""
    precipitable_water: Water | Annotated[list[Water], length_of(12, 12)] | None = None
    """Centimetres (or twelve monthly means), where the weather has none; else from humidity, else
    1.42."""
    aod500: Aerosol | Annotated[list[Aerosol], length_of(12, 12)] | None = None
    """Aerosol depth at 500 nm (or twelve monthly means), where the weather has none; else 0.1."""
    ozone: Annotated[float, between(0.05, 1)] = 0.31
    """The ozone column, atm-cm."""
    measured: Annotated[list[MeasuredSpectra], length_of(0, 3)] = []
    """Measured spectra, which replace the model's where they reach."""

    @field_validator("bands", "ape_range")
    @classmethod
    def _rising(cls, edges: list[float] | str | None) -> list[float] | str | None:
        if isinstance(edges, list) and any(low >= high for low, high in itertools.pairwise(edges)):
            raise ValueError("the edges must rise. List them in nm from the shortest")
        return edges
