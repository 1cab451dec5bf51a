import numpy as np
import pytest
import trimesh

from raysim.backends.plain.intersect import triangle_distances
from raysim_kernels import cpu, lanes, traverse
from raysim_kernels.assemble import assemble
from raysim_kernels.bvh import build_tree
from raysim_kernels.records import MAX_TREE_DEPTH, STACK_SIZE

STILL = np.zeros((1, 0, 4), np.float32)  # one pose, in which nothing moves


def one_instance(triangles):
    frame = np.r_[0, 0, 0, np.eye(3).ravel()][None]
    bounds = np.array([[triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))]])
    return assemble([triangles], frame, np.array([0]), np.array([-1]), bounds)


def awkward_triangles(rng):
    """Small ones, with some that lie flat in a plane, have no area, repeat, or are huge."""
    small = rng.uniform(-5, 5, (300, 1, 3)) + rng.normal(0, 0.6, (300, 3, 3))
    flat = small[:60] * [1, 1, 0]
    lines = small[:20, [0, 1, 1]]
    huge = rng.normal(0, 3000, (2, 3, 3))
    repeated = np.repeat(small[:3], 30, axis=0)
    return np.concatenate([small, flat, lines, repeated, huge]).astype(np.float32)


def random_rays(rng, count):
    """Origins and directions, of which a tenth run along an axis."""
    directions = rng.normal(size=(count, 3))
    directions[: count // 10] = np.eye(3)[rng.integers(3, size=count // 10)]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return rng.uniform(-6, 6, (count, 3)).astype(np.float32), directions.astype(np.float32)


def brute_force_distances(triangles, origins, directions):
    """[ray, triangle], in float64; infinite for a miss."""
    ray, triangle = np.indices((len(origins), len(triangles))).reshape(2, -1)
    distances = triangle_distances(
        triangles[triangle].astype(float), origins[ray].astype(float), directions[ray].astype(float)
    )
    return distances.reshape(len(origins), len(triangles))


@pytest.mark.parametrize("seed", range(4))
def test_same_hits_as_brute_force(seed):
    rng = np.random.default_rng(seed)
    triangles = awkward_triangles(rng)
    origins, directions = random_rays(rng, 2000)
    exact = brute_force_distances(triangles, origins, directions)
    nearest = exact.min(axis=1)
    hit = np.isfinite(nearest)
    assert 0.3 < hit.mean() < 1

    geometry, triangle_of_face = one_instance(triangles)
    faces, _, distances = cpu.first_hits(geometry, STILL, origins, directions)
    np.testing.assert_array_equal(faces >= 0, hit)
    np.testing.assert_allclose(distances[hit], nearest[hit], rtol=1e-3, atol=1e-4)
    np.testing.assert_allclose(exact[hit, triangle_of_face[faces[hit]]], nearest[hit], rtol=1e-5)

    any_faces = cpu.first_hits(geometry, STILL, origins, directions, any_hit=True).faces
    np.testing.assert_array_equal(any_faces >= 0, hit)


def test_the_scalar_form_for_the_gpu_gives_the_vector_forms_hits():
    rng = np.random.default_rng(9)
    geometry, _ = one_instance(awkward_triangles(rng))
    origins, directions = random_rays(rng, 60)
    expected = cpu.first_hits(geometry, STILL, origins, directions).distances
    stack = np.zeros(STACK_SIZE, np.uint32)
    with np.errstate(over="ignore"):
        found = [
            traverse.trace(geometry, STILL, 0, tuple(o), tuple(d), lanes.FAR, False, stack).distance
            for o, d in zip(origins, directions, strict=True)
        ]
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize("shift", [0, 1000])
def test_no_ray_leaks_through_a_shared_edge_or_corner(shift):
    rng = np.random.default_rng(1)
    sphere = trimesh.creation.icosphere(3)
    radii = rng.uniform(2.9, 3.1, (len(sphere.vertices), 1))
    vertices = (sphere.vertices * radii + shift).astype(np.float32)
    geometry, _ = one_instance(vertices[sphere.faces])

    # Rays from inside, at the ends, the middle and other points of every edge.
    edges = vertices[np.repeat(sphere.edges_unique, 60, axis=0)]  # [ray, end, xyz]
    along = rng.choice([0, 0.5, *rng.random(20)], (len(edges), 1))
    targets = edges[:, 0] + along * (edges[:, 1] - edges[:, 0])
    origins = (rng.normal(0, 0.3, (len(edges), 3)) + shift).astype(np.float32)
    directions = (targets - origins).astype(np.float32)
    assert (cpu.first_hits(geometry, STILL, origins, directions).faces >= 0).all()


def test_depth_is_bounded_for_boxes_that_defeat_the_heuristic():
    corners = 1.02 ** np.arange(1500)[:, None] * np.ones(3)
    tree = build_tree(corners, corners * 1.001, leaf_size=1)
    depths = np.zeros(len(tree.children), int)
    for node, children in enumerate(tree.children):
        depths[children[children > 0]] = depths[node] + 1
    assert depths.max() < MAX_TREE_DEPTH
    assert sorted(tree.leaves.ravel()) == list(range(1500))
