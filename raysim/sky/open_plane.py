"""The light on a plane with nothing near it, from which the loss table's shading is counted."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .light import Light
from .patches import Patches, direction, sky_patches
from .radiance import sky_parts

_PATCH_SPACING = 7.0  # degrees, which gives a tilted plane's share of a uniform sky to 0.1%
_STEPS_AT_ONCE = 1024
_UP = np.array([0.0, 0.0, 1.0])


class OpenPlane(NamedTuple):
    """[step, plane] W/m², over open level ground."""

    transposed: NDArray  # under the whole sky
    behind_horizon: NDArray  # with the far horizon


class Planes(NamedTuple):
    """Each stands for some modules, which under the sun keep their own angles."""

    normals: NDArray  # [step or 1, plane, xyz]
    facing: Callable[[NDArray, NDArray], NDArray]  # steps and suns, to [step, plane] mean cosines


class _Sources(NamedTuple):
    """At some steps, with or without the far horizon."""

    sun: NDArray  # [step]: W/m² facing it, with the circumsolar light
    hidden: NDArray  # [patch]: the share of it that is behind hills
    band_seen: NDArray  # [patch of the lowest ring]: whether the horizon band shows there


def _skyline_at(patches: Patches, skyline: NDArray) -> NDArray:
    """[patch]: the sine of the far horizon's elevation at its centre's azimuth."""
    turns = np.arctan2(patches.centres[:, 0], patches.centres[:, 1]) / (2 * np.pi) % 1
    return skyline[(turns * len(skyline)).astype(int) % len(skyline)]


def _hidden_shares(patches: Patches, heights: NDArray) -> NDArray:
    counts = np.diff(patches.ring_starts)
    tops = np.repeat(patches.ring_tops, counts)
    bottoms = np.repeat(np.r_[0, patches.ring_tops[:-1]], counts)
    return np.clip((heights - bottoms) / (tops - bottoms), 0, 1)


def _scattered_on_plane(
    normals: NDArray,
    suns: NDArray,
    radiance: NDArray,
    albedo: NDArray,
    sources: _Sources,
    patches: Patches,
) -> NDArray:
    """[step] W/m², from [step or 1, xyz] normals and what `Light.radiance` gives."""
    dome = radiance[:, :-1] * (1 - sources.hidden)
    band = radiance[:, -1]
    on_ground = sources.sun * np.maximum(suns @ _UP, 0) + dome @ patches.view_factors
    # Hills are as bright as the open ground, which they also light.
    ground = albedo * on_ground / (1 - albedo * (sources.hidden @ patches.view_factors))

    cosines = np.maximum(normals @ patches.centres.T, 0)
    view_factors = 2 * patches.solid_angles * cosines
    lowest = patches.centres[: len(sources.band_seen)] * [1, 1, 0]
    lowest /= np.linalg.norm(lowest, axis=1, keepdims=True)
    # Times pi, so that an open vertical plane gathers 1.
    band_share = np.pi * np.mean(np.maximum(normals @ lowest.T, 0) * sources.band_seen, axis=1)
    ground_share = (1 - normals @ _UP) / 2 + view_factors @ sources.hidden

    from_sky = (dome * view_factors).sum(axis=1) + band * band_share
    return from_sky + ground * ground_share


def open_plane(
    light: Light, skyline: NDArray, albedo: NDArray, steps: NDArray, planes: Planes
) -> OpenPlane:
    """`albedo` is the ground's at each of the lit `steps`."""
    weather = light.weather
    patches = sky_patches(_PATCH_SPACING)
    ring = patches.ring_starts[1]
    dni = weather.dni[steps]
    unhidden = sky_parts(
        light.sky_model, dni, weather.dhi[steps], weather.zenith[steps], light.extra[steps]
    )
    views = [_Sources(dni + unhidden.circumsolar, np.zeros(patches.count), np.ones(ring, bool))]
    suns = [direction(weather.zenith[steps], weather.azimuth[steps])]
    if len(skyline):
        heights = _skyline_at(patches, skyline)
        seen = (light.beam + light.sky.circumsolar)[steps]
        views.append(_Sources(seen, _hidden_shares(patches, heights), heights[:ring] <= 0))
        suns.append(light.sun[steps])  # a moving one stands where it clears the horizon

    found = np.zeros((len(views), len(steps), planes.normals.shape[1]))
    for start in range(0, len(steps), _STEPS_AT_ONCE):
        some = slice(start, start + _STEPS_AT_ONCE)
        radiance = light.radiance(steps[some], patches)
        normals = planes.normals[some] if len(planes.normals) > 1 else planes.normals
        for row, sources, sun in zip(found, views, suns, strict=True):
            now = sources._replace(sun=sources.sun[some])
            scattered = [
                _scattered_on_plane(plane, sun[some], radiance, albedo[some], now, patches)
                for plane in normals.transpose(1, 0, 2)
            ]
            from_sun = now.sun[:, None] * planes.facing(steps[some], sun[some])
            row[some] = np.maximum(from_sun + np.transpose(scattered), 0)
    return OpenPlane(transposed=found[0], behind_horizon=found[-1])
