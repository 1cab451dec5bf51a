"""Each stratum's front with nothing near it: its light, and the snow that lies on it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import ratio
from ..energy.snow import snow_cover
from ..errors import warn
from ..geometry.mesh import Y, Z
from ..model.building import Case, Model
from ..model.case_colours import with_twin
from ..sky.open_plane import OpenPlane, Planes, open_plane
from ..tracing.moments import Moments
from ..tracing.series import lit_spans
from .tables import Plant, front_normals

_GROUND = 0  # the colour of the bare ground
_ALIKE_TILTS = 0.1  # RMS about their stratum's mean, as a share of it
_ALIKE_RANGE = (0.2, 5)  # of that, in degrees


class Snow(NamedTuple):
    """Fields are [step, stratum] at all steps, in shares of a table's span."""

    cover: NDArray  # from its lower edge
    start: NDArray  # from the edge of level 1, which on a tracker is on top for half the day


def _facet_shares(plant: Plant) -> NDArray:
    """[stratum, facet]: of its modules."""
    return plant.facet_modules(plant.strata).toarray() / plant.stratum_modules[:, None]


def _albedo(model: Model, case: Case) -> NDArray:
    """[lit step]: the bare ground's, under each step's own spectrum."""
    versions = with_twin(case.survey.world, case.colours, _GROUND)

    def at(steps: NDArray) -> NDArray:
        on_ground = case.light.spectra(steps).ground
        reflected = sum(colour.at(steps, on_ground) for colour in versions) * on_ground
        return ratio(reflected.sum(axis=1), on_ground.sum(axis=1))

    return np.concatenate([[], *map(at, lit_spans(model))])


def in_the_open(model: Model, case: Case, plant: Plant) -> OpenPlane:
    """[lit step, stratum] W/m². The sky's is on a stratum's mean plane, the sun's by facet."""
    shares = _facet_shares(plant)
    poses = model.poses[model.lit_steps] if model.poses.size else model.poses[:1]
    normals = shares @ front_normals(plant.world, poses, plant.facets.frames)
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True) + 1e-12

    def facing(steps: NDArray, suns: NDArray) -> NDArray:
        return np.maximum(plant.cosines(Moments(suns, model.poses[steps])), 0) @ shares.T

    planes = Planes(normals, facing)
    return open_plane(
        case.light, plant.world.skyline, _albedo(model, case), model.lit_steps, planes
    )


def snow_on(model: Model, case: Case, plant: Plant, opened: OpenPlane) -> Snow:
    """A stratum's tables share one cover, that of their mean tilt and their light in the open."""
    options = case.scene.system.snow
    light = np.zeros((len(model.hours), len(plant.stratum_kinds)))
    if options is None:
        return Snow(light, light)
    shares = _facet_shares(plant)
    axes = plant.world.posed_axes(model.poses, plant.facets.frames)
    tilts = np.degrees(np.arccos(np.clip(axes[..., Z, Z], -1, 1)))
    mean_tilts = tilts @ shares.T
    spreads = np.sqrt(np.maximum(tilts**2 @ shares.T - mean_tilts**2, 0).mean(axis=0))
    allowed = np.clip(_ALIKE_TILTS * mean_tilts.mean(axis=0), *_ALIKE_RANGE)
    if (spreads > allowed).any():
        warn(
            f"system.snow: tables whose tilts differ by ±{spreads[spreads > allowed].max():.2g}° "
            "all shed snow as at their mean. Keep strings to tables of one tilt, or run the "
            "unlike ones apart."
        )
    light[model.lit_steps] = opened.behind_horizon
    pairs = zip(light.T, mean_tilts.T, strict=True)
    cover = np.column_stack([snow_cover(options, model.weather, *each) for each in pairs])
    is_reversed = axes[..., Y, Z] @ shares.T < 0
    return Snow(cover, np.where(is_reversed, 1 - cover, 0))


def array_snow(plant: Plant, snow: Snow) -> NDArray:
    """[step, array]: the mean cover of its modules."""
    arrays = plant.electrics.strings.arrays
    modules = np.zeros((len(plant.stratum_kinds), arrays.max() + 1))
    np.add.at(modules, (plant.strata, arrays), plant.lengths)
    return snow.cover @ (modules / modules.sum(axis=0))
