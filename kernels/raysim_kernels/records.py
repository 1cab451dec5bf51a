"""The arrays that the kernels read, and the meaning of their columns."""

from typing import NamedTuple

from numpy.typing import NDArray

WIDTH = 8  # children of a BVH node, and triangles of a leaf
MAX_TREE_DEPTH = 24
RAY_COUNTER = 2 * MAX_TREE_DEPTH  # follows the stacks for the tree of instances and that of a mesh
STACK_SIZE = RAY_COUNTER + 1
FIXED_POINT_ONE = 2**24  # sums are integers, so the order of threads cannot change them

# Columns of PackedGeometry.frames. The nine after the origin are the local x, y and z axes.
FRAME_ORIGIN, FRAME_X, FRAME_Y, FRAME_Z = 0, 3, 6, 9
# Columns of PackedGeometry.links.
LINK_ROOT, LINK_MOTION = 0, 1
# Columns of PackedPass.poses: a tilt about local x, then a turn about local z.
TILT_COS, TILT_SIN, TURN_COS, TURN_SIN = 0, 1, 2, 3
# Columns of PackedSurfaces.faces. The anchor is the local x and y where a pattern of cells starts.
FACE_NORMAL, FACE_ANCHOR = 0, 3
# Columns of PackedSurfaces.optics.
DIFFUSE, SPECULAR, TRANSMITTED, ROUGHNESS, DIFFUSE_GAIN, CELLS_X, CELLS_Y = 0, 1, 2, 3, 4, 5, 9
# Columns of PackedSurfaces.traits.
DIFFUSE_EVENT, SPECULAR_EVENT, TRANSMITTED_EVENT, CURVE, GAP_MATERIAL, ONE_SIDED, IS_GROUND = range(
    7
)
# Columns of a comb: `count` teeth of `size` every `pitch`, the upper half shifted by `split`.
COMB_COUNT, COMB_PITCH, COMB_SIZE, COMB_SPLIT = 0, 1, 2, 3
# Columns of PackedSurfaces.covers: rectangles in plan, repeated along their own y axis.
COVER_X, COVER_Y, COVER_COS, COVER_SIN, COVER_WIDTH, COVER_COMB = 0, 1, 2, 3, 4, 5
# Columns of PackedReceivers.shapes, in the receiver's frame.
CORNER, AXIS_U, AXIS_V, NORMAL, COMB_U, COMB_V = 0, 3, 6, 9, 12, 16
# Columns of PackedReceivers.links.
RECEIVER_FRAME, RECEIVER_CURVE, RECEIVER_STREAM = 0, 1, 2
# Columns of PackedPass.views.
VIEW_POSE, VIEW_FIRST_SUN, VIEW_SUN_COUNT, VIEW_SKY_COLUMN, VIEW_STREAM, VIEW_SKY_ROW = range(6)


class PackedGeometry(NamedTuple):
    """A two-level BVH: a tree of instances at node 0, and one tree for each distinct mesh."""

    boxes: NDArray  # float32 [node * 48]: low x, y, z then high x, y, z, 8 children each
    children: NDArray  # int32 [node * 8]: a node, or ~leaf, or in the top tree ~frame
    packets: NDArray  # float32 [leaf * 72]: 3 corners x 3 coordinates x 8 triangles
    frames: NDArray  # float32 [frame, 12]
    links: NDArray  # int32 [frame, 2]: root node of its mesh; motion, or -1 if it stands still


class PackedSurfaces(NamedTuple):
    """What light does where a ray lands."""

    faces: NDArray  # float32 [leaf * 8, 5]
    face_materials: NDArray  # int32 [leaf * 8]
    optics: NDArray  # float32 [material, 13]; material 0 is the ground
    traits: NDArray  # int32 [material, 7]
    opaque: NDArray  # int32 [material]: 1 if no part of it lets light through
    curves: NDArray  # float32 [curve, sample]: functions of the cosine of incidence
    ground: NDArray  # float32 [4]: the plane's unit normal, and its distance from the origin
    covers: NDArray  # float32 [cover, 9]
    cover_materials: NDArray  # int32 [cover]
    skyline: NDArray  # float32 [azimuth]: sine of the far horizon's elevation
    next_signature: NDArray  # int32 [signature, event]
    next_scale: NDArray  # float32 [signature, event]: not 1 only where the table ends
    brightness: NDArray  # float32 [signature]: steers roulette, never the mean
    event_brightness: NDArray  # float32 [event]


class PackedReceivers(NamedTuple):
    """Points and rectangles whose irradiance is wanted."""

    shapes: NDArray  # float32 [receiver, 20]
    links: NDArray  # int32 [receiver, 3]


class PackedPass(NamedTuple):
    """One pass over the receivers: which light to gather, and which column takes it."""

    poses: NDArray  # float32 [pose, motion, 4]
    mirrors: NDArray  # float32 [pose, plane, 3]: normals of the smooth planes
    views: NDArray  # int32 [view, 6]: a pose with the suns and sky gathered in it
    suns: NDArray  # float32 [sun, 4]: direction and weight
    sun_columns: NDArray  # int32 [sun]
    sky_weights: NDArray  # float32 [row, patch]; if not empty, each path draws one view
    ring_tops: NDArray  # float32 [ring]: sine of elevation
    ring_starts: NDArray  # int32 [ring + 1]: first patch; the last entry is the horizon band
    slots: NDArray  # int32 [signature]: where a signature's light is kept
    slot_scales: NDArray  # float32 [signature]
    sobol: NDArray  # uint32 [dimension * 768]
    settings: NDArray  # int32 [5]


# Entries of PackedPass.settings.
SEED, DIRECT, SCATTERED, HORIZON_BAND, MIRROR_ONE_IN = range(5)
