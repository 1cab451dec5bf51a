"""The weather, worked back from the light that was measured on a tilted or tracked plane.

This is the reverse transposition of Driesse, Jensen and Perez (2024), Solar Energy 267, 112093, on
pvlib's continuous Erbs and Perez models. pvlib's own function for it searches one row at a
time, which takes a minute for a year of hours; this searches all of them at once.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from pvlib import atmosphere, irradiance, tracking

from ..errors import InputError, warn
from ..scene.kinds import module_called
from ..scene.light import MeasuredPlane
from ..scene.plant import Array
from ..scene.schema import Scene
from .components import BeamAndDiffuse, extraterrestrial
from .record import Facing, PlaneView, Timeline
from .sun import SunPosition

_USUAL_ALBEDO = 0.2
_NOT_OF_A_PLANE = {"min_angle", "max_turn", "flat_when_diffuse", "stow"}  # keys of a tracker
_HALVINGS = 18  # which leave 0.01 W/m²
_CLEAREST = 1.25  # times the light above the atmosphere, as in pvlib
_LOW_SUN = 85  # degrees of zenith, and of incidence, past which the plane says little of the beam


def _scenes_albedo(scene: Scene) -> float | None:
    """That of its ground, if it gives one as numbers."""
    ground = scene.ground
    given = [
        getattr(ground, key) for key in ("scale_to", "albedo") if key in ground.model_fields_set
    ]
    numbers = [each for each in given if isinstance(each, float | int | list)]
    return float(np.mean(numbers[0])) if numbers else None


def _plane_of(scene: Scene, array: Array) -> MeasuredPlane | None:
    """None where the array's keys alone do not say."""
    tracker = array.tracker
    if array.layout or array.east_west or array.on or scene.ground.slope or scene.ground.terrain:
        return None
    if tracker is None:
        azimuth = 180.0 if array.azimuth is None else array.azimuth
        return MeasuredPlane(tilt=array.tilt, azimuth=azimuth)
    has_own_ways = tracker.model_fields_set & _NOT_OF_A_PLANE or tracker.backtrack == "terrain"
    if has_own_ways or tracker.type == "vertical-axis":
        return None
    gcr = None
    if tracker.backtrack and (array.rows > 1 or array.fill):
        module = module_called(scene, array.module)
        is_sized_by_file = any(device.pan or device.cec for device in scene.devices)
        if array.pitch and is_sized_by_file and "length" not in module.model_fields_set:
            return None
        side = module.length if array.orientation == "portrait" else module.width
        span = array.stack * (side + array.stack_gap) - array.stack_gap
        gcr = span / array.pitch if array.pitch else array.gcr
    return MeasuredPlane(
        tracking=tracker.type,
        axis_azimuth=tracker.axis_azimuth,
        axis_tilt=tracker.axis_tilt or 0.0,
        max_angle=tracker.max_angle,
        gcr=gcr,
    )


def _which_plane(
    scene: Scene, of_file: MeasuredPlane | None, may_use_arrays: bool
) -> tuple[MeasuredPlane, str]:
    if scene.weather.plane:
        return scene.weather.plane, "weather.plane"
    if of_file:
        return of_file, "the plane that the file states"
    planes = {_plane_of(scene, array) for array in scene.arrays if may_use_arrays}
    if len(planes) == 1 and (plane := planes.pop()):
        return plane, "the plane of the arrays (set weather.plane for another)"
    raise InputError(
        "its light is on a tilted or tracking plane, and nothing says which. Under [weather], set "
        'plane = { tilt = 30, azimuth = 180 } or plane = { tracking = "single-axis", gcr = 0.35 }.'
    )


def measured_plane(
    scene: Scene, of_file: MeasuredPlane | None, may_use_arrays: bool
) -> tuple[MeasuredPlane, str]:
    """The scene's, or else the file's, or else that of all the arrays; and words for which."""
    plane, words = _which_plane(scene, of_file, may_use_arrays)
    if plane.albedo is None and may_use_arrays:
        plane = plane.model_copy(update={"albedo": _scenes_albedo(scene)})
    return plane, words


def facing_of(plane: MeasuredPlane, sun: SunPosition, logged: NDArray | None) -> Facing:
    if plane.tracking is None:
        ones = np.ones(len(sun.zenith))
        return Facing(ones * (plane.tilt or 0.0), ones * (plane.azimuth or 0.0))
    if plane.tracking == "two-axis":
        limit = 90 if plane.max_angle is None else plane.max_angle
        return Facing(np.minimum(sun.zenith, limit), sun.azimuth)
    angles = tracking.singleaxis(
        *sun,
        axis_tilt=plane.axis_tilt,
        axis_azimuth=plane.axis_azimuth,
        max_angle=60 if plane.max_angle is None else plane.max_angle,
        backtrack=plane.gcr is not None,
        gcr=plane.gcr or 0.0,
    )["tracker_theta"]
    if logged is not None:
        angles = np.where(np.isnan(logged), angles, logged)
    found = tracking.calc_surface_orientation(
        np.nan_to_num(angles), plane.axis_tilt, plane.axis_azimuth
    )
    return Facing(found["surface_tilt"], found["surface_azimuth"])


def plane_albedo(plane: MeasuredPlane, values: dict[str, NDArray]) -> NDArray:
    """[step]."""
    steps = len(values["poa_global"])
    if plane.albedo is None and "albedo" in values:
        return np.nan_to_num(values["albedo"], nan=_USUAL_ALBEDO)
    return np.full(steps, _USUAL_ALBEDO if plane.albedo is None else plane.albedo)


def _root(excess: Callable[[NDArray], NDArray], high: NDArray) -> NDArray:
    """[step]: where `excess` is 0, from 0 to `high`, by bisection. NaN if it stays under."""
    is_reached = excess(high) >= 0
    low = np.zeros_like(high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_over = excess(middle) > 0
        low = np.where(is_over, low, middle)
        high = np.where(is_over, middle, high)
    return np.where(is_reached, (low + high) / 2, np.nan)


def _known_components(values: dict[str, NDArray], cos_incidence: NDArray) -> BeamAndDiffuse:
    """At most one in each row, and NaN for the rest. Beside DHI, the sun must light the plane."""
    unknown = np.full(len(cos_incidence), np.nan)
    dni, dhi, direct = (
        np.maximum(values.get(name, unknown), 0) for name in ("dni", "dhi", "poa_direct")
    )
    dni = np.where(np.isnan(dni), direct / cos_incidence, dni)
    return BeamAndDiffuse(dni, np.where(np.isnan(dni) & np.isfinite(cos_incidence), dhi, np.nan))


def _completed(
    known: BeamAndDiffuse, sought: NDArray, zenith: NDArray, extra: NDArray
) -> BeamAndDiffuse:
    """`sought` is the DHI beside a known beam, the DNI beside known diffuse light, or else GHI."""
    of_ghi = irradiance.erbs_driesse(sought, zenith, dni_extra=extra)
    cases = [np.isfinite(known.dni), np.isfinite(known.dhi)]
    return BeamAndDiffuse(
        dni=np.select(cases, [known.dni, sought], of_ghi["dni"]),
        dhi=np.select(cases, [sought, known.dhi], of_ghi["dhi"]),
    )


def from_plane(
    view: PlaneView, values: dict[str, NDArray], sun: SunPosition, timeline: Timeline
) -> BeamAndDiffuse:
    """Those that give `poa_global`, with any DNI, DHI or `poa_direct` that was measured too.

    They are NaN where no sky could give it.
    """
    facing, albedo = view
    measured = np.maximum(values["poa_global"], 0)
    extra = extraterrestrial(timeline)
    cos_zenith = np.maximum(np.cos(np.radians(sun.zenith)), 0)
    air_mass = atmosphere.get_relative_airmass(np.minimum(sun.zenith, 90))
    incidence = irradiance.aoi(*facing, *sun)
    is_sunlit = incidence < _LOW_SUN
    known = _known_components(values, np.where(is_sunlit, np.cos(np.radians(incidence)), np.nan))

    def excess(sought: NDArray) -> NDArray:
        dni, dhi = _completed(known, sought, sun.zenith, extra)
        ghi = dhi + dni * cos_zenith
        on_plane = irradiance.get_total_irradiance(
            *facing, *sun, dni, ghi, dhi, extra, air_mass, albedo, model="perez-driesse"
        )
        return np.nan_to_num(on_plane["poa_global"]) - measured

    most_ghi = np.maximum(_CLEAREST * extra * cos_zenith, 10)
    with np.errstate(invalid="ignore", divide="ignore"):
        sought = _root(excess, np.where(np.isfinite(known.dhi), extra, most_ghi))
        dni, dhi = _completed(known, np.where(measured == 0, 0, sought), sun.zenith, extra)

    # The models fail about sunrise and sunset, and under a bright sky with the sun behind the
    # plane. The little light there is taken as even.
    cos_tilt = np.cos(np.radians(facing.tilt))
    of_even_sky = measured / ((1 + cos_tilt) / 2 + albedo * (1 - cos_tilt) / 2)
    is_sky_alone = ~is_sunlit & (of_even_sky < extra * cos_zenith)
    may_be_even = (is_sky_alone | (sun.zenith > _LOW_SUN)) & np.isfinite(measured)
    cases = [np.isfinite(sought), may_be_even]
    return BeamAndDiffuse(
        dni=np.select(cases, [dni, 0], np.nan), dhi=np.select(cases, [dhi, of_even_sky], np.nan)
    )


def report_plane(words: str, values: dict[str, NDArray], dni: NDArray, source: str) -> None:
    message = (
        f"{source}: beam and diffuse light are worked back from poa_global on {words}. The light "
        "on the ground and on the rears is then an estimate, which the stated errors leave out."
    )
    if "ghi" in values:
        message += " Its ghi is not used: remove weather.plane for that."
    if unsolved := np.sum(np.isfinite(values["poa_global"]) & np.isnan(dni)):
        message += f" No sky gives the light of {unsolved:,} rows: check the plane and the clock."
    warn(message)
