"""Finding what a ray hits in the two-level BVH.

Both levels are walked depth first by one loop, which stops at each leaf. So a GPU's threads test
their boxes together, whichever tree they are in, and then their triangles together. `mask` has a
bit for each child of `node` that the ray meets and has still to visit, and `lane` is the next.
"""

from typing import NamedTuple

from numpy.typing import NDArray

from .device import Vector, device, i32, u32
from .frames import to_local
from .lanes import BoxRay, box_ray, hit_boxes, hit_triangles, lowest_lane, sheared_ray
from .records import FRAME_ORIGIN, LINK_ROOT, WIDTH, PackedGeometry
from .vector import load, minus

_TOP_ROOT = 0  # the root node of the tree of instances
_NO_INSTANCE = i32(-1)
_NO_LEAF = i32(-1)
_ALL_LANES = 2**WIDTH - 1


class Hit(NamedTuple):
    """Where a ray ends."""

    face: int  # leaf * WIDTH + lane, or -1 for a miss
    frame: int  # of the instance, or -1 for a miss
    distance: float  # the ray's reach, for a miss


@device
def _children_met(
    boxes: NDArray, node: int, ray: BoxRay, reach: float, any_hit: bool
) -> tuple[int, int]:
    """The mask of the children that the ray meets, and the lane to visit first."""
    mask, nearest = hit_boxes(boxes, node, ray, reach)
    # The order matters only to a nearest hit, and only among two children or more.
    if any_hit or mask & u32(mask - u32(1)) == 0:
        return mask, lowest_lane(mask)
    return mask, nearest


@device
def take_child(children: NDArray, node: int, mask: int, lane: int) -> tuple[int, int]:
    """The child in that lane, and the mask without it."""
    child = children[u32(u32(node) * u32(WIDTH) + lane)]
    return child, u32(mask ^ u32(u32(1) << lane))


@device
def push(stack: NDArray, top: int, node: int, mask: int) -> int:
    """Keep a node if it has children left to visit. Returns the new top."""
    stack[top] = u32(u32(u32(node) << u32(WIDTH)) | mask)
    return u32(top + u32(mask != 0))  # a branch here would be hard to predict


@device
def pop(stack: NDArray, top: int) -> tuple[int, int, int]:
    """The new top, the node that was kept last, and its mask."""
    top = u32(top - u32(1))
    return top, i32(stack[top] >> u32(WIDTH)), u32(stack[top] & u32(_ALL_LANES))


@device
def _in_frame(
    geometry: PackedGeometry,
    poses: NDArray,
    pose: int,
    instance: int,
    origin: Vector,
    direction: Vector,
) -> tuple[Vector, Vector]:
    """A ray of the world, in that instance's frame."""
    if instance == _NO_INSTANCE:
        return origin, direction
    frame = u32(instance)
    offset = minus(origin, load(geometry.frames, frame, FRAME_ORIGIN))
    start = to_local(geometry, poses, pose, frame, offset)
    return start, to_local(geometry, poses, pose, frame, direction)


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
    face = i32(-1)
    frame = i32(-1)
    instance = _NO_INSTANCE  # whose mesh it is in
    ray_frame = _NO_INSTANCE  # that `ray` and `heading` are in
    heading = direction
    ray = box_ray(origin, direction)
    node = i32(_TOP_ROOT)
    top = u32(0)
    mesh_bottom = u32(0)  # of the stack
    mask, lane = _children_met(geometry.boxes, node, ray, reach, any_hit)
    while True:
        leaf = _NO_LEAF
        while mask != 0 or top != 0:
            # Take the next child, here or further up.
            if mask == 0:
                if top == mesh_bottom:
                    instance = _NO_INSTANCE
                top, node, mask = pop(stack, top)
                lane = lowest_lane(mask)
            child, mask = take_child(geometry.children, node, mask, lane)
            if child < 0 and instance != _NO_INSTANCE:
                leaf = i32(~child)
                break

            # Go down into it. An instance's mesh is traced in its own frame.
            top = push(stack, top, node, mask)
            node = child
            if child < 0:
                instance = i32(~child)
                mesh_bottom = top
                node = geometry.links[u32(instance), LINK_ROOT]
            if ray_frame != instance:
                ray_frame = instance
                start, heading = _in_frame(geometry, poses, pose, instance, origin, direction)
                ray = box_ray(start, heading)
            mask, lane = _children_met(geometry.boxes, node, ray, reach, any_hit)
        if leaf == _NO_LEAF:
            break

        sheared = sheared_ray(ray.origin, heading)
        hit_lane, reach = hit_triangles(geometry.packets, leaf, sheared, reach)
        if hit_lane >= 0:
            face = i32(leaf * WIDTH + hit_lane)
            frame = instance
            if any_hit:
                break
        lane = lowest_lane(mask)
    return Hit(face, frame, reach)
