"""The scene's tables for modules, arrays and racking."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .fields import (
    Azimuth,
    Coordinate,
    Count,
    CurveFile,
    Fraction,
    Gap,
    Length,
    Name,
    PartSize,
    PathText,
    Position,
    Section,
    TableFile,
    between,
    length_of,
)
from .trackers import Tracker, resting_tilts, tilt_limits

Height = Annotated[float, between(0, 500)]
AlongRow = Annotated[float, between(-10, 1e5)]  # metres; a post may stand beyond the row's end
Corner = Annotated[list[Coordinate], length_of(2, 2)]
Polygon = PathText | Annotated[list[Corner], length_of(3, 100_000)]


class Cells(Section):
    """The module's grid of cells."""

    columns: Annotated[int, between(1, 100)] = 6
    """Cells across the module's width."""
    rows: Annotated[int, between(1, 200)] = 12
    """Full cells along its length. Half-cut modules have twice as many halves."""
    half_cut: bool = False
    """Whether the cells are halved, with the two halves of the module in parallel."""
    gap: Annotated[float, between(0, 0.5)] = 0.002
    """Metres between cells."""
    margin: Annotated[float, between(0, 0.5)] = 0.015
    """Metres from the module's edge to the first cell."""
    centre_gap: Annotated[float, between(0, 0.5)] = 0.015
    """Extra metres between the halves of a half-cut module."""
    glass_glass: bool | None = None
    """Whether light passes between the cells. By default it does if `back` is a glass."""


class Frame(Section):
    """A frame around the module, within its length and width."""

    depth: Annotated[float, between(0.001, 0.3)] = 0.03
    """Metres that it stands out behind the rear plane."""
    width: Annotated[float, between(0.001, 0.2)] = 0.012
    """Metres that it covers of each edge of the rear."""
    material: Name = "aluminium"
    """Its material."""


class JunctionBox(Section):
    """Junction boxes on the module's rear."""

    size: Annotated[list[PartSize], length_of(3, 3)] = [0.06, 0.04, 0.018]
    """Metres along the module's width, along its length, and behind it."""
    count: Annotated[int, between(1, 6)] = 3
    """How many, spread across the module's width."""
    position: Fraction = 0.5
    """Where they are along the module's length, from 0 to 1."""
    material: Name = "black_backsheet"
    """Their material."""


class Module(Section):
    """A module's body and glass."""

    length: Annotated[float, between(0.01, 50)] = 2.0
    """The long side, metres."""
    width: Annotated[float, between(0.01, 50)] = 1.0
    """The short side, metres."""
    thickness: Annotated[float, between(0.0001, 1)] = 0.006
    """From the rear plane to the front, metres."""
    front: Name = "module_glass"
    """The material of the front."""
    back: Name = "module_glass"
    """The material of the rear and the edges."""
    cells: Cells | None = None
    """A grid of cells. Without one, the whole face is active."""
    frame: Frame | None = None
    """A frame."""
    junction_box: JunctionBox | None = None
    """Junction boxes."""
    iam: PathText | CurveFile = "ar_glass"
    """The angular response: "ar_glass", "glass", "martin_ruiz", "ashrae", "none" or a file.
    If it is left out, a PAN file's own counts.
    """
    iam_rear: PathText | CurveFile | None = None
    """The angular response of the rear, if it differs."""


class TorqueTube(Section):
    """A tube along each row, on a tracker's axis or behind a fixed table's centre line."""

    shape: Literal["round", "square", "octagonal"] = "round"
    """Its cross-section."""
    diameter: Annotated[float, between(0.001, 2)] = 0.13
    """Metres, across the flats of a square or octagon."""
    material: Name = "galvanised_steel"
    """Its material."""


class Posts(Section):
    """Upright posts from the ground to each row."""

    size: Annotated[list[PartSize], length_of(2, 2)] = [0.1, 0.15]
    """Metres along the row and across it."""
    spacing: Annotated[float, between(0.2, 1000)] = 6.0
    """The most metres between posts, which are spread evenly from end to end."""
    positions: Annotated[list[AlongRow], length_of(1, 5000)] | None = None
    """Metres from the left end of each section, in place of `spacing`."""
    across: Annotated[list[Fraction], length_of(1, 10)] = [0.5]
    """Where lines of posts meet a fixed table, from 0 at its lower edge to 1."""
    material: Name = "galvanised_steel"
    """Their material."""


class Rails(Section):
    """Rails up the slope, behind the joints between tables."""

    size: Annotated[list[PartSize], length_of(2, 2)] = [0.04, 0.04]
    """Metres wide, and deep behind the modules."""
    length: Length | None = None
    """Metres, centred on the table. By default its whole span."""
    material: Name = "galvanised_steel"
    """Their material."""


class Purlins(Section):
    """Purlins along the row, behind the modules and any rails."""

    size: Annotated[list[PartSize], length_of(2, 2)] = [0.05, 0.08]
    """Metres wide, and deep."""
    across: Annotated[list[Fraction], length_of(1, 50)] = [0.25, 0.75]
    """Where they run, from 0 at the table's lower edge to 1."""
    material: Name = "galvanised_steel"
    """Their material."""


class Sections(Section):
    """Rows broken into rigid sections, each of which follows the ground or turns on its own."""

    columns: Count
    """Tables in each section."""
    gap: Gap = 0.0
    """Extra metres between sections."""


class Fill(Section):
    """A plot of land, filled with whole tables or whole sections."""

    boundary: Polygon
    """Its corners as [x, y] in metres from `position`, or a GeoJSON or KML file in degrees."""
    setback: Gap = 0.0
    """Metres kept clear of modules, inside the boundary and around all that is excluded."""
    exclude: Annotated[list[Polygon], length_of(0, 1000)] = []
    """Polygons of either kind, on which nothing may stand."""


class Array(Section):
    """Rows of tables. A table is one module wide and `stack` modules up the slope."""

    name: Name | None = None
    """What sensors and results call it. By default its number from 1."""
    module: Name | None = None
    """The name of one of `[modules]`. By default it is built of `[module]`."""
    device: Name | None = None
    """The name of one of `[[devices]]`, which it is then in every alternative."""
    modules_per_string: Annotated[int, between(1, 200)] | None = None
    """In place of the system's."""
    rows: Count = 1
    """Rows. Row 1 is in front, furthest towards the azimuth."""
    columns: Count = 1
    """Tables in a row. Column 1 is leftmost seen from in front."""
    stack: Annotated[int, between(1, 100)] = 1
    """Modules up the slope. Level 1 is lowest."""
    orientation: Literal["portrait", "landscape"] = "portrait"
    """Portrait has the module's length up the slope."""
    tilt: Annotated[float, between(0, 90)] | None = None
    """Degrees from horizontal, for a fixed table or one on a vertical axis."""
    azimuth: Azimuth | None = None
    """Where a fixed table faces, degrees clockwise from north; 180 if left out."""
    east_west: bool = False
    """Make each of `rows` a pair, back to back. Odd rows face `azimuth`, which is then 90 if left
    out. The pitch runs from ridge to ridge, and `gcr` counts both tables.
    """
    ridge_gap: Gap = 0.0
    """Horizontal metres between the upper edges of such a pair."""
    gcr: Annotated[float, Field(ge=0.0001, le=5)] | None = None
    """The table's span divided by the pitch, such as 0.35."""
    pitch: Length | None = None
    """Horizontal metres from row to row."""
    clearance: Height | None = None
    """Metres from the ground to the lower edge; of a tracker, at its greatest tilt."""
    hub_height: Height | None = None
    """Metres from the ground to the table's centre line, or to a tracker's axis."""
    module_gap: Gap = 0.0
    """Metres between tables in a row."""
    stack_gap: Gap = 0.0
    """Metres between modules up the slope."""
    position: Position = [0.0, 0.0]
    """[x, y] of the centre in metres, or [x, y, z] to stand on a level base at height z."""
    on: Name | None = None
    """The name of an object, such as a roof, whose top the array stands on."""
    layout: PathText | TableFile | None = None
    """A table with a line for each row: x and y of its centre, and optionally its own z, tilt,
    azimuth, columns and inverter.
    """
    fill: Fill | None = None
    """Fill a plot, in place of `rows` and `columns`."""
    sections: Sections | None = None
    """Break the rows into sections."""
    tracker: Tracker | None = None
    """Put the tables on trackers."""
    torque_tube: TorqueTube | None = None
    """A torque tube."""
    posts: Posts | None = None
    """Posts."""
    rails: Rails | None = None
    """Rails."""
    purlins: Purlins | None = None
    """Purlins."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.exactly_one("clearance", "hub_height")
        needs_spacing = (self.rows > 1 or self.fill) and not self.layout
        if needs_spacing or (self.gcr and self.pitch):
            self.exactly_one("gcr", "pitch")
        keeps_its_tilt = self.tracker is not None and self.tracker.type == "vertical-axis"
        if keeps_its_tilt and self.tilt is None:
            raise ValueError("tilt is missing. Give the degrees at which it turns about its axis")
        has_stray_tilt = self.tilt is not None and not keeps_its_tilt
        if self.tracker and (has_stray_tilt or self.azimuth is not None):
            raise ValueError(
                "a tracker has no tilt or azimuth. Remove them; see tracker.axis_azimuth"
            )
        if not self.tracker and self.tilt is None and not self.layout:
            raise ValueError("tilt is missing. Give it in degrees, or give a tracker")
        if self.layout and self.rows > 1:
            raise ValueError("the layout file sets the rows. Remove rows")
        if self.on and len(self.position) == 3:
            raise ValueError("`on` sets the height. Give position as [x, y]")
        return self

    @model_validator(mode="after")
    def _one_kind_of_layout(self) -> Self:
        if self.fill and (self.layout or self.rows > 1 or self.columns > 1):
            raise ValueError(
                "fill sets the rows and their lengths. Remove rows, columns and layout"
            )
        if self.east_west and (self.tracker or self.layout):
            raise ValueError("east_west is for fixed rows with no layout file. Remove one of them")
        if self.ridge_gap and not self.east_west:
            raise ValueError("only east-west rows have a ridge. Add east_west = true")
        return self


def steepest_tilt(array: Array) -> float:
    """Degrees, of an array on trackers."""
    assert array.tracker is not None
    if array.tilt is not None:
        return array.tilt
    return max(map(abs, (*tilt_limits(array.tracker), *resting_tilts(array.tracker))))
