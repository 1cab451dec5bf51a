"""Finding what a ray hits in the two-level BVH."""

from typing import NamedTuple

from numpy.typing import NDArray

from .device import Vector, device, i32, u32
from .frames import to_local
from .lanes import BoxRay, box_ray, hit_boxes, hit_triangles, lowest_lane, sheared_ray
from .records import FRAME_ORIGIN, LINK_ROOT, MAX_TREE_DEPTH, PackedGeometry
from .vector import load, minus


class Hit(NamedTuple):
    face: int  # leaf * 8 + lane, or -1 for a miss
    frame: int
    distance: float


@device
def _children(
    geometry: PackedGeometry, node: int, ray: BoxRay, reach: float, any_hit: bool
) -> tuple[int, int]:
    """The children that the ray meets, and the first to visit. Only a nearest hit cares which."""
    mask, nearest = hit_boxes(geometry.boxes, node, ray, reach)
    if any_hit or mask & u32(mask - u32(1)) == 0:
        return mask, lowest_lane(mask)
    return mask, nearest


@device
def _trace_mesh(
    geometry: PackedGeometry,
    node: int,
    origin: Vector,
    direction: Vector,
    reach: float,
    any_hit: bool,
    stack: NDArray,
) -> tuple[int, float]:
    face = i32(-1)
    ray = box_ray(origin, direction)
    mask, lane = _children(geometry, node, ray, reach, any_hit)
    if mask == 0:
        return face, reach
    sheared = sheared_ray(origin, direction)
    top = u32(MAX_TREE_DEPTH)
    while True:
        # A stack entry is a node with the children still to visit, so it needs one per level.
        mask = u32(mask ^ u32(u32(1) << lane))
        child = geometry.children[u32(u32(node) * u32(8) + lane)]
        if child >= 0:
            stack[top] = u32(u32(u32(node) << u32(8)) | mask)
            top = u32(top + u32(mask != 0))
            node = child
            mask, lane = _children(geometry, node, ray, reach, any_hit)
            if mask != 0:
                continue
        else:
            leaf = i32(~child)
            hit_lane, reach = hit_triangles(geometry.packets, leaf, sheared, reach)
            if hit_lane >= 0:
                face = i32(leaf * 8 + hit_lane)
                if any_hit:
                    break
        if mask == 0:
            if top == MAX_TREE_DEPTH:
                break
            top = u32(top - u32(1))
            node, mask = i32(stack[top] >> u32(8)), u32(stack[top] & u32(255))
        lane = lowest_lane(mask)
    return face, reach


@device
def trace(
    geometry: PackedGeometry,
    poses: NDArray,
    pose: int,
    origin: Vector,
    direction: Vector,
    reach: float,
    any_hit: bool,
    stack: NDArray,
) -> Hit:
    """The nearest triangle within `reach`, or with `any_hit` the first one found."""
    face, frame = i32(-1), i32(-1)
    ray = box_ray(origin, direction)
    node, top = i32(0), u32(0)
    mask, lane = _children(geometry, node, ray, reach, any_hit)
    while mask != 0:
        mask = u32(mask ^ u32(u32(1) << lane))
        child = geometry.children[u32(u32(node) * u32(8) + lane)]
        if child >= 0:
            stack[top] = u32(u32(u32(node) << u32(8)) | mask)
            top = u32(top + u32(mask != 0))
            node = child
            mask, lane = _children(geometry, node, ray, reach, any_hit)
            if mask != 0:
                continue
        else:
            instance = u32(~child)
            offset = minus(origin, load(geometry.frames, instance, FRAME_ORIGIN))
            found, reach = _trace_mesh(
                geometry,
                geometry.links[instance, LINK_ROOT],
                to_local(geometry, poses, pose, instance, offset),
                to_local(geometry, poses, pose, instance, direction),
                reach,
                any_hit,
                stack,
            )
            if found >= 0:
                face, frame = found, i32(instance)
                if any_hit:
                    break
        if mask == 0:
            if top == 0:
                break
            top = u32(top - u32(1))
            node, mask = i32(stack[top] >> u32(8)), u32(stack[top] & u32(255))
        lane = lowest_lane(mask)
    return Hit(face, frame, reach)
