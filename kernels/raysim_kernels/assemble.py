"""Packing meshes and their instances into the two-level BVH."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .bvh import Tree, build_tree
from .records import WIDTH, PackedGeometry

_CACHE_LINE = 64  # bytes


def _aligned(array: NDArray) -> NDArray:
    """A flat copy that starts on a cache line, so that no vector load straddles two."""
    room = np.empty(array.size + _CACHE_LINE // array.itemsize, array.dtype)
    bytes_to_next_line = -room.ctypes.data % _CACHE_LINE
    start = bytes_to_next_line // array.itemsize
    copy = room[start : start + array.size]
    copy[:] = array.ravel()
    return copy


def _instance_tree(frame_meshes: NDArray, frame_bounds: NDArray) -> Tree:
    """A tree over the frames that have a mesh, with ~frame in place of each ~leaf."""
    solid = np.flatnonzero(frame_meshes >= 0)
    tree = build_tree(frame_bounds[solid, 0], frame_bounds[solid, 1], leaf_size=1)
    frame_of_leaf = solid[tree.leaves[:, 0]]
    children = tree.children.copy()
    is_leaf = children < 0
    children[is_leaf] = ~frame_of_leaf[~children[is_leaf]]
    return tree._replace(children=children)


def assemble(
    meshes: Sequence[NDArray],
    frames: NDArray,
    frame_meshes: NDArray,
    frame_motions: NDArray,
    frame_bounds: NDArray,
) -> tuple[PackedGeometry, NDArray]:
    """Returns the BVH, and which triangle, counted through all meshes, each of its faces is.

    `meshes` are [triangle, corner, xyz]. `frames` has the columns of PackedGeometry.frames.
    A frame's mesh is -1 if it only carries receivers, and its motion -1 if it stands still.
    `frame_bounds` are [frame, low or high, xyz] and hold the mesh in every pose.
    """
    top = _instance_tree(frame_meshes, frame_bounds)
    boxes = [top.boxes]
    children = [top.children]
    packets = [np.zeros((0, 3, 3, WIDTH), np.float32)]  # [leaf, corner, xyz, lane]
    faces = [np.zeros(0, np.int64)]
    roots = []

    # Each mesh's nodes, leaves and triangles are numbered on from those before.
    node_count = len(top.boxes)
    leaf_count = 0
    triangle_count = 0
    for mesh in meshes:
        triangles = np.asarray(mesh, np.float32)
        tree = build_tree(triangles.min(axis=1), triangles.max(axis=1), WIDTH)
        # Spare lanes repeat the leaf's first triangle, which changes no answer.
        members = np.where(tree.leaves >= 0, tree.leaves, tree.leaves[:, :1])
        roots.append(node_count)
        boxes.append(tree.boxes)
        is_leaf = tree.children < 0  # and ~(leaf + n) is ~leaf - n
        children.append(tree.children + np.where(is_leaf, -leaf_count, node_count))
        packets.append(triangles[members].transpose(0, 2, 3, 1))
        faces.append(members.ravel().astype(np.int64) + triangle_count)
        node_count += len(tree.boxes)
        leaf_count += len(members)
        triangle_count += len(triangles)

    frame_roots = np.array([*roots, -1])[frame_meshes]  # mesh -1 takes the last entry
    links = np.column_stack([frame_roots, frame_motions])
    geometry = PackedGeometry(
        boxes=_aligned(np.concatenate(boxes)),
        children=_aligned(np.concatenate(children).astype(np.int32)),
        packets=_aligned(np.concatenate(packets)),
        frames=np.ascontiguousarray(frames, np.float32),
        links=np.ascontiguousarray(links, np.int32),
    )
    return geometry, np.concatenate(faces)
