"""Finding what a ray hits in the two-level BVH.

Both levels are walked depth first by the same loop, which is written out for each because device
code cannot recurse. `mask` has a bit for each child of `node` that the ray meets and that is still
to be visited, and `lane` is the next of them.
"""

from typing import NamedTuple

from numpy.typing import NDArray

from .device import Vector, device, i32, u32
from .frames import to_local
from .lanes import BoxRay, box_ray, hit_boxes, hit_triangles, lowest_lane, sheared_ray
from .records import FRAME_ORIGIN, INSTANCE_STACK, LINK_ROOT, MESH_STACK, WIDTH, PackedGeometry
from .vector import load, minus

_TOP_ROOT = 0  # the root node of the tree of instances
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
def _trace_mesh(
    geometry: PackedGeometry,
    node: int,
    origin: Vector,
    direction: Vector,
    reach: float,
    any_hit: bool,
    stack: NDArray,
) -> tuple[int, float]:
    """The face (or -1) and the distance at which a ray, in a mesh's frame, ends under `node`."""
    face = i32(-1)
    ray = box_ray(origin, direction)
    mask, lane = _children_met(geometry.boxes, node, ray, reach, any_hit)
    if mask == 0:
        return face, reach
    sheared = sheared_ray(origin, direction)
    top = u32(MESH_STACK)
    while True:
        child, mask = take_child(geometry.children, node, mask, lane)
        if child >= 0:
            # Go down into a node.
            top = push(stack, top, node, mask)
            node = child
            mask, lane = _children_met(geometry.boxes, node, ray, reach, any_hit)
            if mask != 0:
                continue
        else:
            # Test a leaf's triangles.
            leaf = i32(~child)
            hit_lane, reach = hit_triangles(geometry.packets, leaf, sheared, reach)
            if hit_lane >= 0:
                face = i32(leaf * WIDTH + hit_lane)
                if any_hit:
                    break
        # Go on to a sibling, or back up.
        if mask == 0:
            if top == MESH_STACK:
                break
            top, node, mask = pop(stack, top)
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
    face = i32(-1)
    frame = i32(-1)
    ray = box_ray(origin, direction)
    node = i32(_TOP_ROOT)
    top = u32(INSTANCE_STACK)
    mask, lane = _children_met(geometry.boxes, node, ray, reach, any_hit)
    while mask != 0:
        child, mask = take_child(geometry.children, node, mask, lane)
        if child >= 0:
            # Go down into a node.
            top = push(stack, top, node, mask)
            node = child
            mask, lane = _children_met(geometry.boxes, node, ray, reach, any_hit)
            if mask != 0:
                continue
        else:
            # Trace an instance's mesh, in its own frame.
            instance = u32(~child)
            offset = minus(origin, load(geometry.frames, instance, FRAME_ORIGIN))
            root = geometry.links[instance, LINK_ROOT]
            local_origin = to_local(geometry, poses, pose, instance, offset)
            local_direction = to_local(geometry, poses, pose, instance, direction)
            found, reach = _trace_mesh(
                geometry, root, local_origin, local_direction, reach, any_hit, stack
            )
            if found >= 0:
                face = found
                frame = i32(instance)
                if any_hit:
                    break
        # Go on to a sibling, or back up.
        if mask == 0:
            if top == INSTANCE_STACK:
                break
            top, node, mask = pop(stack, top)
        lane = lowest_lane(mask)
    return Hit(face, frame, reach)
