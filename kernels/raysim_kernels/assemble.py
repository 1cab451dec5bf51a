"""Packing meshes and their instances into the two-level BVH."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .bvh import build_tree
from .records import WIDTH, PackedGeometry


def _aligned(array: NDArray) -> NDArray:
    """A flat copy that starts on a cache line, so that no vector load straddles two."""
    room = np.empty(array.size + 16, array.dtype)
    start = -room.ctypes.data % 64 // array.itemsize
    room[start : start + array.size] = array.ravel()
    return room[start : start + array.size]


def assemble(
    meshes: Sequence[NDArray],
    frames: NDArray,
    frame_meshes: NDArray,
    frame_motions: NDArray,
    frame_bounds: NDArray,
) -> tuple[PackedGeometry, NDArray]:
    """Build the BVH. Also returns which triangle, counted through all meshes, each face is.

    `meshes` are [triangle, corner, xyz]. A frame's mesh is -1 if it only carries receivers.
    `frame_bounds` are [frame, low or high, xyz] and hold the mesh in every pose.
    """
    solid = np.flatnonzero(frame_meshes >= 0)
    top = build_tree(frame_bounds[solid, 0], frame_bounds[solid, 1], leaf_size=1)
    top_children = top.children.copy()
    is_leaf = top_children < 0
    top_children[is_leaf] = ~solid[top.leaves[~top_children[is_leaf], 0]]

    boxes, children = [top.boxes], [top_children]
    packets, faces = [np.zeros((0, 3, 3, WIDTH), np.float32)], [np.zeros(0, np.int64)]
    roots, node_count, leaf_count, triangle_count = [], len(top.boxes), 0, 0
    for mesh in meshes:
        triangles = np.asarray(mesh, np.float32)
        tree = build_tree(triangles.min(axis=1), triangles.max(axis=1), WIDTH)
        # Spare lanes repeat the leaf's first triangle, which changes no answer.
        members = np.where(tree.leaves >= 0, tree.leaves, tree.leaves[:, :1])
        roots.append(node_count)
        boxes.append(tree.boxes)
        children.append(tree.children + np.where(tree.children < 0, -leaf_count, node_count))
        packets.append(triangles[members].transpose(0, 2, 3, 1))
        faces.append(members.ravel().astype(np.int64) + triangle_count)
        node_count += len(tree.boxes)
        leaf_count += len(members)
        triangle_count += len(triangles)

    links = np.column_stack([np.array([*roots, -1])[frame_meshes], frame_motions])
    geometry = PackedGeometry(
        boxes=_aligned(np.concatenate(boxes)),
        children=_aligned(np.concatenate(children).astype(np.int32)),
        packets=_aligned(np.concatenate(packets)),
        frames=np.ascontiguousarray(frames, np.float32),
        links=np.ascontiguousarray(links, np.int32),
    )
    return geometry, np.concatenate(faces)
