"""The scene's tables for what is measured, and how well."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .. import limits
from .fields import (
    ArrayChoice,
    Coordinate,
    Count,
    CurveFile,
    Fraction,
    Length,
    Name,
    PartSize,
    PathText,
    PlanSize,
    Section,
    Triple,
    between,
    length_of,
)

SensorType = Literal["thermopile", "silicon_pyranometer", "reference_cell", "albedometer", "par"]


class TableChoice(Section):
    """One table of an array."""

    array: ArrayChoice | None = None
    """The array's name or number from 1. By default the first."""
    row: Count | None = None
    """The row, from 1. By default the central one."""
    column: Count | None = None
    """The column, from 1. By default the central one."""


class Sensor(TableChoice):
    """A sensor on a table, or a free one with `position` and `normal`."""

    name: Name
    """Its name in the result."""
    side: Literal["front", "rear"] | None = None
    """The side of the table that it is on and looks out from."""
    across: Fraction | Annotated[list[Fraction], length_of(1, limits.SENSORS)] | None = None
    """From 0 at the lower edge to 1; 0.5 if left out. A list gives name.1, name.2 and so on."""
    along: Fraction | None = None
    """From 0 at the table's left to 1; 0.5 if left out."""
    offset: Annotated[float, between(0, 10)] | None = None
    """Metres off the surface; 0.001 if left out."""
    position: Triple | None = None
    """[x, y, z] of a free sensor, metres."""
    normal: Triple | None = None
    """The direction that a free sensor faces, such as [0, 0, 1]."""
    body: PartSize | None = None
    """Metres across its body, a dark square right behind its face. With none it casts no shadow."""
    type: SensorType | None = None
    """The instrument. An albedometer is a pair, name.up and name.down."""
    spectral_response: PathText | CurveFile | None = None
    """A file of the instrument's own response against wavelength, in any scale."""
    angular_response: PathText | CurveFile | None = None
    """A file of its response against angle in degrees, relative to an ideal cosine."""

    @model_validator(mode="after")
    def _mounted_or_free(self) -> Self:
        if self.position is None:
            self._check_mounted()
        else:
            self._check_free()
        return self

    def _check_mounted(self) -> None:
        if self.normal is not None:
            raise ValueError("normal belongs to a free sensor. Add position, or remove normal")
        if self.side is None:
            raise ValueError('give side = "front" or "rear", or a position and a normal')
        if self.type == "albedometer":
            raise ValueError("an albedometer stands free. Give it a position")

    def _check_free(self) -> None:
        for key in ("array", "row", "column", "side", "across", "along", "offset"):
            if getattr(self, key) is not None:
                raise ValueError(f"a sensor with a position is on no table. Remove {key}")
        if self.normal is None and self.type != "albedometer":
            raise ValueError(
                "normal is missing. Give the direction that it faces, such as [0, 0, 1]"
            )
        if self.normal is not None and max(map(abs, self.normal)) < 1e-12:
            raise ValueError("normal has no length. Give a direction, such as [0, 0, 1]")


class GroundMap(Section):
    """A grid of tiles on the ground or at crop height."""

    size: PlanSize
    """Metres east to west and north to south."""
    position: Annotated[list[Coordinate], length_of(2, 2)] | None = None
    """[x, y] of its centre in metres. By default the centre of the first array."""
    resolution: Length = 0.5
    """The largest side of a tile, metres."""
    height: Annotated[float, between(0, 100)] = 0.0
    """Metres above the ground."""


class Output(Section):
    """What the result holds, beside the sensors."""

    modules: Literal["centre", "all", "none"] | list[TableChoice] = "centre"
    """The tables whose modules are traced: "centre" (of each array), "all", "none" or a list."""
    cells: bool = False
    """Also trace each cell of those modules."""
    every_module: bool = False
    """Also give the total light of every module in the plant, with no time series."""
    strings: bool = False
    """Also give the energy of every string. It solves them all at every step, and is slower."""
    key_points: bool = False
    """Also give a module's short-circuit current, open-circuit voltage and fill factor."""
    time_series: bool = True
    """False keeps only the totals."""
    bands: bool = True
    """False leaves the band variables out."""


class Accuracy(Section):
    """When to stop adding paths."""

    target: Annotated[float, Field(gt=0, le=0.5)] = 0.01
    """The RMS relative standard error of each receiver's readings above 10 W/m², or of its total.
    """
    seed: Annotated[int, between(0, 2**63 - 1)] = 0
    """The same seed gives the same numbers."""
    max_paths: Annotated[int, between(64, 2**26)] = 2**20
    """The most paths behind one reading."""
    moving_sun: Literal["free", "all", "none"] = "all"
    """For what shadows move within a step: "all", only maps and "free" sensors, or "none"."""
