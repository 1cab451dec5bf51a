"""Weather as it was read, and as the rest of raysim uses it."""

import datetime
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..files.stamps import Stamps

HOUR = np.timedelta64(3600, "s")
SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True)
class Place:
    latitude: float
    longitude: float
    altitude: float = 0.0


@dataclass(frozen=True)
class RawWeather:
    """What a source holds, in raysim's names and units, with its stamps still as written."""

    format: str
    stamps: Stamps
    lines: NDArray  # of each row, for messages
    values: dict[str, NDArray]
    per_interval: frozenset[str] = frozenset()  # these are in Wh/m² per row, not W/m²
    label: str | None = None
    zone: float | None = None  # hours ahead of UTC of the stamps
    local_zone: float | None = None  # for local days, where the format fixes the stamps' zone
    shift: float = 0.0  # hours from a stamp to its irradiance, by the format's own account
    place: Place | None = None


@dataclass(frozen=True)
class Timeline:
    middle: NDArray  # datetime64[ns], UTC, rising
    hours: NDArray  # that each row covers; NaN for irregular instants
    label: str
    zone: datetime.tzinfo  # for local days and months

    @cached_property
    def utc(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.middle, tz="UTC")

    @cached_property
    def local(self) -> pd.DatetimeIndex:
        return self.utc.tz_convert(self.zone)

    @property
    def bounds(self) -> NDArray:
        half = (np.nan_to_num(self.hours) * 1.8e12).round().astype("m8[ns]")
        return np.column_stack([self.middle - half, self.middle + half])

    @property
    def has_totals(self) -> bool:
        return not np.isnan(self.hours[0])

    @property
    def absent_hours(self) -> float:
        """Hours between the first row and the last that no row covers."""
        if not self.has_totals:
            return 0.0
        span = (self.middle[-1] - self.middle[0]) / HOUR + (self.hours[0] + self.hours[-1]) / 2
        absent = float(span - self.hours.sum())
        return absent if absent > self.hours.min() / 2 else 0.0


@dataclass(frozen=True)
class Weather:
    """Irradiance in W/m², NaN where missing. Beam is 0 while the sun is under the horizon."""

    format: str
    place: Place
    timeline: Timeline
    zenith: NDArray  # degrees, apparent, at the middle of the sunlit part of each row
    azimuth: NDArray
    ghi: NDArray
    dni: NDArray
    dhi: NDArray
    others: dict[str, NDArray] = field(default_factory=dict)  # albedo, temp_air and so on
    dropped_beam: float = 0.0  # kWh/m² of DNI given with the sun under the horizon

    @property
    def missing(self) -> NDArray:
        return np.isnan(self.dni)

    @property
    def missing_hours(self) -> float:
        return float(np.nansum(self.timeline.hours[self.missing])) + self.timeline.absent_hours
