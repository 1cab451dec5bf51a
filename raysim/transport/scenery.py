"""What a back end needs that no weather changes: the world, its optics and its signatures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..geometry.world import SCENE_FRAME, World
from ..optics.bins import fine_bins
from ..optics.colour import Colour, Tint
from ..optics.materials import Material
from ..scene.schema import Scene
from ..sky.light import Light, colour_of
from .signatures import GREY, Signatures, build_signatures

MOST_MIRRORS = 16
_SAME_PLANE = 1e-6  # one minus the cosine between normals


class Share(NamedTuple):
    """A reflectance or transmittance: a grey factor, times a colour unless that is GREY."""

    factor: float
    colour: int


class Variant(NamedTuple):
    """One scene's materials and light. Variants with the same geometry share one trace."""

    scene: Scene
    materials: Sequence[Material]
    light: Light


@dataclass(frozen=True, eq=False)
class Case:
    light: Light
    colours: list[Colour]


@dataclass(frozen=True, eq=False)
class Scenery:
    world: World
    sweep: NDArray  # poses that span the trackers' travel
    reflectances: list[Share]  # by material
    transmittances: list[Share]
    signatures: Signatures
    responses: list[NDArray]  # the receivers' angular responses
    mirror_frames: NDArray
    mirror_normals: NDArray  # in those frames
    mirror_one_in: int  # how seldom a path's later vertices look for the sun in a mirror

    def mirrors(self, poses: NDArray) -> NDArray:
        """[pose, plane, xyz]: the normal of each distinct plane of glass or smooth metal."""
        axes = self.world.posed_axes(poses, self.mirror_frames)
        return np.einsum("ma,pmax->pmx", self.mirror_normals, axes)


def _is_smooth(material: Material) -> bool:
    return material.specular_share is not None and material.roughness == 0


def _smooth_faces(world: World) -> tuple[NDArray, NDArray, NDArray]:
    """The frame, local normal and area of each distinct way in which smooth faces lie."""
    frames, normals, areas = [np.zeros(0, int)], [np.zeros((0, 3))], [np.zeros(0)]
    smooth_ground = any(
        _is_smooth(world.materials[m]) for m in [0, *(c.material for c in world.covers)]
    )
    if smooth_ground:
        frames, normals, areas = (
            [np.array([SCENE_FRAME])],
            [world.ground.normal[None]],
            [np.array([1e12])],
        )
    for index, mesh in enumerate(world.meshes):
        shiny = [
            smooth_ground
            if finish.is_ground
            else not finish.matt
            and any(f and _is_smooth(world.materials[f.material]) for f in (finish, finish.gap))
            for finish in mesh.palette
        ]
        if not any(shiny):
            continue
        vectors = mesh.area_vectors[np.array(shiny)[mesh.finishes]]
        sizes = np.linalg.norm(vectors, axis=1)
        vectors *= (np.sign(vectors @ [0.31, 0.17, 0.93]) / sizes)[:, None]
        coarse = np.round(vectors * 500).astype(np.int64) @ [1, 2**12, 2**24]
        _, first, kind = np.unique(coarse, return_index=True, return_inverse=True)
        users = np.flatnonzero(world.frame_meshes == index)
        frames.append(np.repeat(users, len(first)))
        normals.append(np.tile(vectors[first], (len(users), 1)))
        areas.append(np.tile(np.bincount(kind, sizes), len(users)))
    return np.concatenate(frames), np.concatenate(normals), np.concatenate(areas)


def _mirror_planes(world: World) -> tuple[NDArray, NDArray]:
    """Up to MOST_MIRRORS planes, each the largest that is least like those before it."""
    frames, local, areas = _smooth_faces(world)
    # In a pose with no symmetry, faces agree only if they agree in every pose.
    pose = np.arange(2 * len(world.trackers)).reshape(-1, 2) * [7.3, 0] + [23.0, 0]
    pose[:, 1] = [31.0 * array.two_axis for array in world.trackers]
    normals = np.einsum("ma,max->mx", local, world.posed_axes(pose, frames))
    chosen: list[int] = []
    misfit = np.ones(len(frames))
    while len(chosen) < MOST_MIRRORS and (misfit > _SAME_PLANE).any():
        chosen.append(int(np.argmax(areas * np.where(misfit > _SAME_PLANE, misfit, 0))))
        misfit = np.minimum(misfit, 1 - np.abs(normals @ normals[chosen[-1]]))
    return frames[chosen], local[chosen]


def _shares(tints: list[Sequence[Tint]], tracked: list[Sequence[Tint]]) -> list[Share]:
    """`tints` is [material][variant]. Those that are not one grey throughout join `tracked`."""
    shares = []
    for versions in tints:
        greys = {tint.grey for tint in versions}
        if None in greys or len(greys) > 1:
            shares.append(Share(1.0, len(tracked)))
            tracked.append(versions)
        else:
            shares.append(Share(versions[0].grey or 0.0, GREY))
    return shares


def _colour_states(cases: list[Case]) -> NDArray:
    """[colour, state, bin]: each colour at its extremes, in the darkest, a middle and the brightest
    case."""
    steps = np.flatnonzero(cases[0].light.lit | ~cases[0].light.lit.any())
    states = np.array([[colour.extremes(steps) for colour in case.colours] for case in cases])
    states = states.reshape(len(cases), -1, 3, fine_bins().count)
    order = np.argsort((states @ fine_bins().reference).sum(axis=(1, 2)))
    chosen = np.concatenate(states[np.unique(order[[0, len(order) // 2, -1]])], axis=1)
    return np.unique(chosen, axis=1) if chosen.size else chosen[:, :1]


def build_scenery(
    world: World, sweep: NDArray, variants: Sequence[Variant], responses: list[NDArray]
) -> tuple[Scenery, list[Case]]:
    versions = list(zip(*(variant.materials for variant in variants), strict=True))
    tracked: list[Sequence[Tint]] = []
    reflectances = _shares([[m.reflectance for m in material] for material in versions], tracked)
    transmittances = _shares(
        [[m.transmittance for m in material] for material in versions], tracked
    )
    limits.check(
        len(tracked), limits.COLOURS, "materials: {} of them are coloured", "Make some grey."
    )
    cases = [
        Case(light, [colour_of(tints[index], scene, light.weather) for tints in tracked])
        for index, (scene, _, light) in enumerate(variants)
    ]
    transmitting = [share.colour for share in transmittances if share.colour != GREY]
    signatures = build_signatures(_colour_states(cases), transmitting)
    bright_mirrors = any(m.is_metal and _is_smooth(m) for m in world.materials)
    planes = _mirror_planes(world)
    scenery = Scenery(
        world,
        sweep,
        reflectances,
        transmittances,
        signatures,
        responses,
        *planes,
        1 if bright_mirrors else 8,
    )
    return scenery, cases
