"""The scene's tables for materials, the ground and objects."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .. import limits
from .fields import (
    ArrayChoice,
    Azimuth,
    Coordinate,
    Fraction,
    Length,
    LengthUnit,
    Monthly,
    Name,
    PathText,
    PlanSize,
    Position,
    Rotation,
    Section,
    Spectrum,
    TableOptions,
    between,
    length_of,
)

MonthDay = Annotated[str, Field(pattern=r"^(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])$")]
Elevation = Annotated[float, between(-10, 89)]

PARAPET_THICKNESS = 0.2  # metres
_GLASS_INDEX = 1.526  # as in pvlib.iam.physical


class AlbedoLaw(Section):
    """A broadband albedo that follows the sun or the sky. `raysim fit albedo` finds its values."""

    model: Literal["nkemdirim", "beam-diffuse"]
    """a0 exp(b z), with z the zenith angle up to 85°; or one albedo for each kind of light."""
    a0: Fraction | None = None
    """For "nkemdirim": the albedo under a sun at the zenith."""
    b: Annotated[float, between(-0.05, 0.05)] | None = None
    """For "nkemdirim": per degree."""
    beam: Fraction | None = None
    """For "beam-diffuse": the albedo under the beam."""
    diffuse: Fraction | None = None
    """For "beam-diffuse": that under diffuse light."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        wanted = ["a0", "b"] if self.model == "nkemdirim" else ["beam", "diffuse"]
        given = [key for key in ("a0", "b", "beam", "diffuse") if getattr(self, key) is not None]
        if given != wanted:
            raise ValueError(f'"{self.model}" takes {" and ".join(wanted)}. Give those two alone')
        return self


Level = Fraction | Monthly | Literal["weather"] | AlbedoLaw


class MaterialSpec(Section):
    """What a surface does to light."""

    type: Literal["diffuse", "glass", "metal"] = "diffuse"
    """Lambertian; smooth glass over what `reflectance` and `transmittance` describe; or metal."""
    reflectance: Spectrum | None = None
    """A number from 0 to 1, a spectrum file or a built-in name. Optional for glass."""
    transmittance: Spectrum | None = None
    """The share that goes straight through: a number from 0 to 1 or a spectrum file."""
    scale_to: Level | None = None
    """Scale the reflectance to this broadband value: one number, twelve, "weather" or a law."""
    roughness: Annotated[float, between(0, 0.5)] = 0.0
    """The RMS slope of a metal: 0 for a mirror, or 0.05 to 0.5."""
    refractive_index: Annotated[float, between(1, 4)] = _GLASS_INDEX
    """Of a glass."""
    coating: bool = False
    """Whether a glass has an anti-reflection coating."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.reflectance is None and self.transmittance is None and self.type != "glass":
            raise ValueError("reflectance is missing. Give a number from 0 to 1 or a spectrum file")
        if self.type != "metal" and self.roughness:
            raise ValueError('only a metal has a roughness. Add type = "metal", or remove it')
        if 0 < self.roughness < 0.05:
            raise ValueError("roughness must be 0 or at least 0.05. Use 0 for a polished metal")
        if self.type != "glass" and (self.coating or self.refractive_index != _GLASS_INDEX):
            raise ValueError('only a glass has a coating or an index. Add type = "glass"')
        if self.type == "metal" and self.transmittance is not None:
            raise ValueError(
                'a metal has no transmittance. Use type = "diffuse" for a mesh or a net'
            )
        return self


class KernelWeights(Section):
    """A ground's three weights, as MODIS's product MCD43A1 has them. Only their ratios count."""

    isotropic: Annotated[float, Field(gt=0, le=32_767)]
    """The first of the three."""
    volume: Annotated[float, between(0, 32_767)]
    """The second: that of the RossThick kernel."""
    geometric: Annotated[float, between(0, 32_767)]
    """The third: that of the reciprocal LiSparse kernel."""


BrdfChoice = Literal["lambertian", "vegetation"] | KernelWeights


class Patch(Section):
    """A rectangle of another ground cover. Later patches lie over earlier ones and over strips."""

    material: Spectrum
    """A material's name, a number from 0 to 1 or a spectrum file."""
    size: PlanSize
    """Metres east to west and north to south, before rotation."""
    position: Annotated[list[Coordinate], length_of(2, 2)] = [0.0, 0.0]
    """[x, y] of its centre, metres."""
    rotation: Rotation = 0.0
    """Degrees clockwise, seen from above."""
    brdf: BrdfChoice = "lambertian"
    """As for the ground, whose own it does not take."""


class Strip(Section):
    """A strip of another ground cover along every row of an array."""

    material: Spectrum
    """A material's name, a number from 0 to 1 or a spectrum file."""
    width: Annotated[float, between(0, 100_000)]
    """Metres. With 0 there is no strip, as in a study's baseline."""
    offset: Annotated[float, between(-1000, 1000)] = 0.0
    """Metres from under the row's centre line, towards its rear."""
    array: ArrayChoice | None = None
    """The array's name or number from 1. By default all arrays."""
    brdf: BrdfChoice = "lambertian"
    """As for the ground, whose own it does not take."""


class Snow(Section):
    """When snow lies on every ground cover."""

    dates: list[Annotated[list[MonthDay], length_of(2, 2)]] = []
    """Periods as first and last day, such as [["12-01", "02-15"]]."""
    from_weather: bool = False
    """Snow lies where the weather's snow_depth is 1 cm or more or, lacking that, albedo over 0.5.
    """
    reflectance: Spectrum = "snow"
    """A number from 0 to 1, a spectrum file or a built-in name."""

    @model_validator(mode="after")
    def _some_time(self) -> Self:
        if not self.dates and not self.from_weather:
            raise ValueError("say when snow lies: give dates, or from_weather = true")
        return self


class GroundSlope(Section):
    """A ground plane that slopes, through the centre of the first array."""

    tilt: Annotated[float, between(0, 60)]
    """Degrees."""
    azimuth: Azimuth = 180.0
    """The downhill direction, degrees clockwise from north."""


class MeshPlacement(Section):
    """A mesh file, and how to bring it into the scene."""

    mesh: PathText | None = None
    """An STL, OBJ, PLY, GLB, 3MF, DAE or other file that trimesh reads."""
    units: LengthUnit = "m"
    """The unit of the mesh's coordinates. If it is left out, a 3MF or a DAE has its own."""
    up: Literal["x", "y", "z"] | None = None
    """The mesh's up axis. If it is left out: a DAE's own, "y" for glTF, and else "z"."""
    position: Position = [0.0, 0.0]
    """[x, y, z] in metres of a mesh's origin, or of the centre of a box's base or of a grid."""
    rotation: Rotation = 0.0
    """Degrees clockwise about that point, seen from above."""


class Terrain(MeshPlacement, TableOptions):
    """Uneven ground, which tables follow. Beyond it the ground is level with its lowest point."""

    heights: PathText | list[list[Coordinate]] | None = None
    """A grid of heights in `units`, northmost row first: a table file or a list of lists."""
    spacing: Length | None = None
    """Metres between the grid's points."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        self.exactly_one("mesh", "heights")
        if self.heights is not None and self.spacing is None:
            raise ValueError("spacing is missing. Give the metres between the grid's points")
        return self


class Horizon(TableOptions):
    """Far hills."""

    elevations: Annotated[list[Elevation], length_of(1, 3600)] | None = None
    """Degrees above horizontal, evenly spaced clockwise from north."""
    file: PathText | None = None
    """A table of azimuth and elevation, as pvlib or PVGIS writes it."""
    zero: Literal["north", "south"] | None = None
    """Where the file's azimuth 0 lies, if its headers do not show it."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.exactly_one("elevations", "file")
        return self


class Ground(Section):
    """The ground: an infinite plane, with any covers and terrain on it."""

    albedo: Spectrum | Monthly = 0.2
    """A number from 0 to 1, twelve of them, a spectrum file, a material's name or "weather"."""
    scale_to: Level | None = None
    """Scale the spectrum to this broadband albedo: one number, twelve, "weather" or a law."""
    brdf: BrdfChoice = "lambertian"
    """How its reflectance depends on direction: matt, like "vegetation", or by a table of the
    weights isotropic, volume and geometric. Under `snow` it is matt.
    """
    patches: Annotated[list[Patch], length_of(0, limits.COVERS)] = []
    """Patches of another cover."""
    strips: Annotated[list[Strip], length_of(0, 20)] = []
    """Strips of another cover along the rows."""
    snow: Snow | None = None
    """Snow."""
    slope: GroundSlope | None = None
    """A plane slope."""
    terrain: Terrain | None = None
    """Terrain."""
    horizon: Horizon | None = None
    """A far horizon."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.slope and self.terrain:
            raise ValueError("give slope or terrain, not both")
        albedo_varies = self.albedo == "weather" or isinstance(self.albedo, list)
        if self.scale_to is not None and albedo_varies:
            raise ValueError("scale_to needs a spectrum to scale. Set albedo to a name or a file")
        return self


class SceneObject(MeshPlacement):
    """A box or a mesh that stands in the scene."""

    name: Name | None = None
    """What an array's `on` and messages call it."""
    box: Annotated[list[Annotated[float, between(0, 1e5)]], length_of(3, 3)] | None = None
    """Sizes [x, y, z] in metres. One of them may be 0, for a sheet."""
    parapet: Annotated[float, between(0, 10)] = 0.0
    """Metres of wall around a box's top. It is 0.2 m thick, and of the box's material."""
    material: Name = "concrete"
    """Its material."""
    materials: dict[str, Name] = {}
    """Other materials for named parts or materials of the mesh file."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        self.exactly_one("mesh", "box")
        if self.box and self.box.count(0) > 1:
            raise ValueError("box has no area. At most one of its sizes may be 0")
        if self.parapet and not (self.box and min(self.box[:2]) > 2 * PARAPET_THICKNESS):
            raise ValueError("a parapet needs a box with room for it. Model it in the mesh")
        if self.box and (self.units != "m" or self.up or self.materials):
            raise ValueError(
                "units, up and materials belong to a mesh. Give a box's sizes in metres"
            )
        return self
