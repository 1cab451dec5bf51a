"""The scenery, passes and receivers as the flat arrays that the kernels read.

`raysim_kernels.records` says what each column means. Positions are from the world's centre.
"""

from functools import cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raysim_kernels import records
from raysim_kernels.assemble import assemble
from raysim_kernels.sampling import semicircle_table, sobol_tables

from ..geometry.mesh import Finish, X
from ..geometry.receivers import Receivers, no_members
from ..geometry.world import SCENE_FRAME, STILL, World
from ..model.scenery import Scenery
from ..model.signatures import GREY, event
from ..optics.specular import COSINES, hemispherical
from .interface import TracePass

_LEAST_TILT = 0.2  # its sine, from which the horizon is a receiver's main edge
_NONE = -1  # in a column that points into another table
_ROUNDING_PADDING = 1e-4  # metres about every instance's box, for float32
# Between two poses of the sweep, 4° apart, a corner bulges out by 0.06% of its radius.
_BULGE_PADDING = 0.01  # of a moving instance's size

PackedScenery = tuple[records.PackedGeometry, records.PackedSurfaces]
_SCENERIES: WeakKeyDictionary[Scenery, PackedScenery] = WeakKeyDictionary()


def floats(values: ArrayLike) -> NDArray:
    return np.array(values, np.float32, order="C")


def ints(values: ArrayLike) -> NDArray:
    return np.array(values, np.int32, order="C")


class _MaterialTables(NamedTuple):
    """The kernels' materials are the world's finishes."""

    optics: NDArray
    traits: NDArray
    curves: list[NDArray]  # the receivers' angular responses, then the finishes' specular shares


def _material_tables(scenery: Scenery, finishes: list[Finish]) -> _MaterialTables:
    all_optics = np.zeros((len(finishes), records.OPTICS_COLUMNS), np.float32)
    all_traits = np.zeros((len(finishes), records.TRAIT_COLUMNS), np.int32)
    curves = list(scenery.responses)
    for finish, optics, traits in zip(finishes, all_optics, all_traits, strict=True):
        material = scenery.world.materials[finish.material]
        reflectance = scenery.reflectances[finish.material]
        transmittance = scenery.transmittances[finish.material]
        specular_colour = reflectance.colour if material.is_metal else GREY

        optics[records.DIFFUSE] = reflectance.factor
        optics[records.TRANSMITTED] = transmittance.factor
        optics[records.ROUGHNESS] = material.roughness
        traits[records.DIFFUSE_EVENT] = event(reflectance.colour, reflects=True)
        traits[records.SPECULAR_EVENT] = event(specular_colour, reflects=True)
        traits[records.TRANSMITTED_EVENT] = event(transmittance.colour, reflects=False)
        traits[records.GAP_MATERIAL] = finishes.index(finish.gap) if finish.gap else _NONE
        traits[records.ONE_SIDED] = finish.one_sided
        traits[records.IS_GROUND] = finish.is_ground
        traits[records.IN_A_SOLID] = finish.solid and not material.transmits
        if material.brdf:
            optics[records.BRDF_ISOTROPIC : records.BRDF_GEOMETRIC + 1] = material.brdf
        if finish.cells:
            optics[records.CELLS_X :] = np.array(finish.cells).ravel()

        share = material.specular_share
        if share is None or (finish.matt and material.is_glass):
            traits[records.CURVE] = _NONE
            optics[records.DIFFUSE_GAIN] = 1
        else:
            traits[records.CURVE] = len(curves)
            curves.append(share)
            optics[records.SPECULAR] = reflectance.factor if material.is_metal else 1
            optics[records.DIFFUSE_GAIN] = 1 / max(hemispherical(1 - share), 1e-6)
    return _MaterialTables(all_optics, all_traits, curves)


def _opaque(tables: _MaterialTables) -> NDArray:
    """[material]: whether no light passes it, nor the gaps between its cells."""
    transmits = tables.optics[:, records.TRANSMITTED] > 0
    is_clear = transmits | (tables.traits[:, records.ONE_SIDED] > 0)
    gaps = tables.traits[:, records.GAP_MATERIAL]
    has_clear_gaps = (gaps != _NONE) & is_clear[gaps]
    return ints(~(is_clear | has_clear_gaps))


def _covers(world: World) -> NDArray:
    rows = [
        [*(cover.corner - world.centre[:2]), *cover.x_axis, cover.width, *cover.comb]
        for cover in world.covers
    ]
    return floats(rows).reshape(-1, records.COVER_COLUMNS)


def pack_geometry(world: World, sweep: NDArray) -> tuple[records.PackedGeometry, NDArray]:
    """The BVH, and which triangle of the world's meshes each of its faces is.

    Its boxes hold the trackers in every pose from the first of `sweep` to the last.
    """
    bounds = world.frame_bounds(sweep) - world.centre  # [frame, low or high, xyz]
    sizes = np.median(np.ptp(bounds, axis=1), axis=1)
    bulges = np.where(world.frame_motions == STILL, 0, _BULGE_PADDING * sizes)
    padding = (_ROUNDING_PADDING + bulges)[:, None]
    return assemble(
        [mesh.triangles for mesh in world.meshes],
        np.column_stack([world.origins - world.centre, world.axes.reshape(-1, 9)]),
        world.frame_meshes,
        world.frame_motions,
        np.stack([bounds[:, 0] - padding, bounds[:, 1] + padding], axis=1),
    )


def _finishes(world: World) -> list[Finish]:
    """Every distinct finish, with the bare ground's first."""
    of_covers = [Finish(cover.material) for cover in world.covers]
    worn = [finish for mesh in world.meshes for finish in mesh.palette]
    of_gaps = [finish.gap for finish in worn if finish.gap]
    return list(dict.fromkeys([Finish(0), *of_covers, *worn, *of_gaps]))


def _triangle_tables(world: World, finishes: list[Finish]) -> tuple[NDArray, NDArray]:
    """Each triangle's normal and anchor, and its material, counted through all the meshes."""
    details = [np.zeros((0, records.FACE_COLUMNS), np.float32)]
    materials = [np.zeros(0, np.int32)]
    for mesh in world.meshes:
        vectors = mesh.area_vectors
        normals = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
        details.append(floats(np.column_stack([normals, mesh.anchors])))
        palette = ints([finishes.index(finish) for finish in mesh.palette])
        materials.append(palette[mesh.finishes])
    return np.concatenate(details), np.concatenate(materials)


def _packed_scenery(scenery: Scenery) -> PackedScenery:
    world = scenery.world
    signatures = scenery.signatures
    geometry, triangle_of_face = pack_geometry(world, scenery.sweep)
    finishes = _finishes(world)
    details, materials = _triangle_tables(world, finishes)
    tables = _material_tables(scenery, finishes)
    ground_offset = (world.ground.point - world.centre) @ world.ground.normal
    surfaces = records.PackedSurfaces(
        faces=details[triangle_of_face],
        face_materials=materials[triangle_of_face],
        optics=tables.optics,
        traits=tables.traits,
        opaque=_opaque(tables),
        curves=floats(tables.curves).reshape(-1, len(COSINES)),
        ground=floats([*world.ground.normal, ground_offset]),
        covers=_covers(world),
        cover_materials=ints([finishes.index(Finish(cover.material)) for cover in world.covers]),
        skyline=floats(world.skyline),
        next_signature=ints(signatures.following),
        next_scale=floats(signatures.scales),
        twins=ints(signatures.twins),
        brightness=floats(signatures.brightness),
        event_brightness=floats(signatures.event_brightness),
    )
    return geometry, surfaces


def pack_scenery(scenery: Scenery) -> PackedScenery:
    """What stays on the device for all passes. The tracer and the shade share one copy."""
    if scenery not in _SCENERIES:
        _SCENERIES[scenery] = _packed_scenery(scenery)
    return _SCENERIES[scenery]


def _grains(world: World, receivers: Receivers) -> NDArray:
    """[receiver, xyz] in its frame: along the rows or, if it is tilted there, along the horizon."""
    grains = np.tile([1.0, 0, 0], (len(receivers), 1))
    if world.arrays:
        largest = max(world.arrays, key=lambda array: array.module_count)
        grains[receivers.frames == SCENE_FRAME] = largest.axes[0, X]
    level_lines = np.cross([0, 0, 1], receivers.axes[:, 2])
    is_tilted = np.linalg.norm(level_lines, axis=1) > _LEAST_TILT
    grains[is_tilted] = level_lines[is_tilted]
    return grains


def pack_receivers(receivers: Receivers, world: World) -> records.PackedReceivers:
    count = len(receivers)
    members = receivers.members or no_members(count)
    shapes = [
        receivers.corners,
        receivers.axes.reshape(count, -1),
        receivers.combs.reshape(count, -1),
        receivers.windows.reshape(count, -1),
        _grains(world, receivers),
    ]
    links = [receivers.frames, receivers.response_numbers, receivers.streams]
    views = np.zeros(count) if receivers.views is None else receivers.views
    return records.PackedReceivers(
        shapes=floats(np.column_stack(shapes)),
        links=ints(np.column_stack([*links, members.first, members.counts, views])),
        member_frames=ints(members.frames),
        member_shapes=floats(np.column_stack([members.corners, members.normals])),
    )


_sobol_tables = cache(sobol_tables)
_semicircle_table = cache(semicircle_table)


def pack_poses(poses: NDArray) -> NDArray:
    """[pose, motion, 4]: the cosine and sine of the tilt, then those of the turn."""
    packed = np.empty((*poses.shape, 2), np.float32)
    angles = np.radians(poses)
    np.cos(angles, out=packed[..., 0])
    np.sin(angles, out=packed[..., 1])
    return packed.reshape(*poses.shape[:2], 4)


def kernel_seed(seed: int) -> int:
    """The user's seed, of up to 63 bits, hashed into a positive int32."""
    return int(np.random.SeedSequence(seed).generate_state(1)[0] >> 1)


def pack_pass(trace_pass: TracePass, scenery: Scenery) -> records.PackedPass:
    draws = trace_pass.draws
    sky_rows = draws.sky_rows if draws else np.zeros_like(trace_pass.views.pose)
    sun_weights = draws.sun_weights if draws else np.ones(len(trace_pass.suns))
    settings = [
        kernel_seed(trace_pass.seed),
        trace_pass.direct,
        trace_pass.scattered,
        trace_pass.horizon_band,
        scenery.mirror_one_in,
        trace_pass.glints,
        bool(draws and draws.by_receiver),
    ]
    return records.PackedPass(
        poses=pack_poses(trace_pass.poses),
        mirrors=floats(scenery.mirrors(trace_pass.poses)),
        views=ints(np.column_stack([*trace_pass.views, sky_rows])),
        suns=floats(np.column_stack([trace_pass.suns, sun_weights])),
        sun_columns=ints(trace_pass.sun_columns),
        sky_weights=floats(draws.sky_weights if draws else np.zeros((0, 0))),
        ring_tops=floats(trace_pass.patches.ring_tops),
        ring_starts=ints(trace_pass.patches.ring_starts),
        slots=ints(trace_pass.slots.slot_of),
        slot_scales=floats(trace_pass.slots.scales),
        sobol=_sobol_tables(),
        semicircle=_semicircle_table(),
        settings=ints(settings),
    )
