"""The scenery, passes and receivers as the flat arrays that the kernels read."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from raysim_kernels import records
from raysim_kernels.assemble import assemble
from raysim_kernels.sampling import sobol_tables

from ..geometry.mesh import Finish
from ..geometry.receivers import Receivers
from ..geometry.world import World
from ..model.scenery import Scenery
from ..model.signatures import GREY, event
from ..optics.specular import COSINES, hemispherical
from .interface import TracePass


def _floats(values: object) -> NDArray:
    return np.array(values, np.float32, order="C")


def _ints(values: object) -> NDArray:
    return np.array(values, np.int32, order="C")


def _material_tables(
    scenery: Scenery, finishes: list[Finish], curves: list[NDArray]
) -> tuple[NDArray, NDArray, NDArray]:
    optics, traits = (
        np.zeros((len(finishes), 13), np.float32),
        np.zeros((len(finishes), 7), np.int32),
    )
    for row, finish in enumerate(finishes):
        material = scenery.world.materials[finish.material]
        reflectance, transmittance = (
            scenery.reflectances[finish.material],
            scenery.transmittances[finish.material],
        )
        share = None if finish.matt and material.is_glass else material.specular_share
        optics[row, records.DIFFUSE] = reflectance.factor
        optics[row, records.TRANSMITTED] = transmittance.factor
        optics[row, records.ROUGHNESS] = material.roughness
        optics[row, records.DIFFUSE_GAIN] = 1
        traits[row, records.DIFFUSE_EVENT] = event(reflectance.colour, True)
        traits[row, records.SPECULAR_EVENT] = event(
            reflectance.colour if material.is_metal else GREY, True
        )
        traits[row, records.TRANSMITTED_EVENT] = event(transmittance.colour, False)
        traits[row, records.CURVE] = -1 if share is None else len(curves)
        traits[row, records.GAP_MATERIAL] = finishes.index(finish.gap) if finish.gap else -1
        traits[row, records.ONE_SIDED], traits[row, records.IS_GROUND] = (
            finish.one_sided,
            finish.is_ground,
        )
        if share is not None:
            curves.append(share)
            optics[row, records.SPECULAR] = reflectance.factor if material.is_metal else 1
            optics[row, records.DIFFUSE_GAIN] = 1 / max(hemispherical(1 - share), 1e-6)
        if finish.cells:
            optics[row, records.CELLS_X :] = np.array(finish.cells).ravel()
    clear = (optics[:, records.TRANSMITTED] > 0) | (traits[:, records.ONE_SIDED] > 0)
    gaps = traits[:, records.GAP_MATERIAL]
    return optics, traits, _ints(~(clear | (clear[gaps] & (gaps >= 0))))


def _covers(world: World) -> NDArray:
    rows = [[*(c.corner - world.centre[:2]), *c.x_axis, c.width, *c.comb] for c in world.covers]
    return _floats(rows).reshape(-1, 9)


def pack_geometry(world: World, sweep: NDArray) -> tuple[records.PackedGeometry, NDArray]:
    """The BVH, and which triangle of the world's meshes each of its faces is."""
    bounds = world.frame_bounds(sweep) - world.centre
    # Between two poses of the sweep a corner bulges out a little; and float32 has its own error.
    moving = (world.frame_motions >= 0)[:, None]
    padding = 1e-4 + 0.01 * moving * np.median(np.ptp(bounds, axis=1), axis=1, keepdims=True)
    return assemble(
        [mesh.triangles for mesh in world.meshes],
        np.column_stack([world.origins - world.centre, world.axes.reshape(-1, 9)]),
        world.frame_meshes,
        world.frame_motions,
        bounds + padding[:, None] * [[-1], [1]],
    )


def pack_scenery(scenery: Scenery) -> tuple[records.PackedGeometry, records.PackedSurfaces]:
    world, signatures = scenery.world, scenery.signatures
    geometry, faces = pack_geometry(world, scenery.sweep)
    worn = [finish for mesh in world.meshes for finish in mesh.palette]
    covers = [Finish(cover.material) for cover in world.covers]
    finishes = list(dict.fromkeys([Finish(0), *covers, *worn, *(f.gap for f in worn if f.gap)]))
    details, materials = [np.zeros((0, 5), np.float32)], [np.zeros(0, np.int32)]
    for mesh in world.meshes:
        vectors = mesh.area_vectors
        normals = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
        details.append(_floats(np.column_stack([normals, mesh.anchors])))
        materials.append(_ints([finishes.index(finish) for finish in mesh.palette])[mesh.finishes])
    curves = list(scenery.responses)
    optics, traits, opaque = _material_tables(scenery, finishes, curves)
    surfaces = records.PackedSurfaces(
        faces=np.concatenate(details)[faces],
        face_materials=np.concatenate(materials)[faces],
        optics=optics,
        traits=traits,
        opaque=opaque,
        curves=_floats(curves).reshape(-1, len(COSINES)),
        ground=_floats(
            [*world.ground.normal, (world.ground.point - world.centre) @ world.ground.normal]
        ),
        covers=_covers(world),
        cover_materials=_ints([finishes.index(finish) for finish in covers]),
        skyline=_floats(world.skyline),
        next_signature=_ints(signatures.following),
        next_scale=_floats(signatures.scales),
        brightness=_floats(signatures.brightness),
        event_brightness=_floats(signatures.event_brightness),
    )
    return geometry, surfaces


def pack_receivers(receivers: Receivers) -> records.PackedReceivers:
    shapes = [receivers.corners, receivers.axes.reshape(-1, 9), receivers.combs.reshape(-1, 8)]
    links = [receivers.frames, receivers.response_numbers, receivers.streams]
    return records.PackedReceivers(_floats(np.column_stack(shapes)), _ints(np.column_stack(links)))


_sobol_tables = cache(sobol_tables)


def pack_poses(poses: NDArray) -> NDArray:
    angles = np.radians(poses)
    return _floats(np.stack([np.cos(angles), np.sin(angles)], -1).reshape(*angles.shape[:2], 4))


def pack_pass(trace_pass: TracePass, scenery: Scenery) -> records.PackedPass:
    draws = trace_pass.draws
    seed = np.random.SeedSequence(trace_pass.seed).generate_state(1)[0] >> 1
    return records.PackedPass(
        poses=pack_poses(trace_pass.poses),
        mirrors=_floats(scenery.mirrors(trace_pass.poses)),
        views=_ints(
            np.column_stack(
                [*trace_pass.views, draws.sky_rows if draws else 0 * trace_pass.views.pose]
            )
        ),
        suns=_floats(
            np.column_stack(
                [trace_pass.suns, draws.sun_weights if draws else np.ones(len(trace_pass.suns))]
            )
        ),
        sun_columns=_ints(trace_pass.sun_columns),
        sky_weights=_floats(draws.sky_weights if draws else np.zeros((0, 0))),
        ring_tops=_floats(trace_pass.patches.ring_tops),
        ring_starts=_ints(trace_pass.patches.ring_starts),
        slots=_ints(trace_pass.slots.slot_of),
        slot_scales=_floats(trace_pass.slots.scales),
        sobol=_sobol_tables(),
        settings=_ints(
            [
                seed,
                trace_pass.direct,
                trace_pass.scattered,
                trace_pass.horizon_band,
                scenery.mirror_one_in,
            ]
        ),
    )
