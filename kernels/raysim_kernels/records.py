"""The arrays that the kernels read, and the meaning of their columns.

Lengths are in metres, and directions are unit vectors. A column that is marked "xyz" is the first
of three. The columns are plain integers, which both compilers fold into the code.
"""

from typing import NamedTuple

from numpy.typing import NDArray

FIXED_POINT_ONE = 2**24  # sums are integers, so the order of threads cannot change them

# The BVH. One coordinate of all a node's children, or of all a leaf's triangles, lies side by side:
# each child or triangle has a lane of that vector.
WIDTH = 8  # lanes: children of a node, and triangles of a leaf
AXIS_STRIDE = WIDTH  # floats from x to y, and from y to z
CORNER_STRIDE = 3 * AXIS_STRIDE  # floats from one corner of a box or a triangle to the next
NODE_STRIDE = 2 * CORNER_STRIDE  # floats of a node: its boxes' low corners, then the high ones
LEAF_STRIDE = 3 * CORNER_STRIDE  # floats of a leaf: its triangles' three corners
MAX_TREE_DEPTH = 24  # the builder keeps to it, and a stack needs one entry for each level

# Entries of a thread's uint32 stack.
INSTANCE_STACK = 0  # the bottom of the stack for the tree of instances
MESH_STACK = MAX_TREE_DEPTH  # the bottom of that for the tree of a mesh
STACK_SIZE = 2 * MAX_TREE_DEPTH

# Columns of PackedGeometry.frames: where an instance stands in the world, before any motion.
FRAME_ORIGIN = 0  # xyz
FRAME_X = 3  # xyz of its local x axis
FRAME_Y = 6  # xyz of its local y axis
FRAME_Z = 9  # xyz of its local z axis

# Columns of PackedGeometry.links.
LINK_ROOT = 0  # the root node of the frame's mesh, or -1 if it has none
LINK_MOTION = 1  # its motion in PackedPass.poses, or -1 if it stands still

# Columns of PackedSurfaces.faces, in the frame of the face's mesh.
FACE_NORMAL = 0  # xyz
FACE_ANCHOR = 3  # the x, and then the y, at which a pattern of cells starts
FACE_COLUMNS = 5

# Columns of a comb, from its first. A comb is a row of equal teeth along a line, such as cells.
COMB_COUNT = 0  # teeth
COMB_PITCH = 1  # from the start of one tooth to that of the next
COMB_SIZE = 2  # the length of a tooth
COMB_SPLIT = 3  # an extra gap in the middle, by which the upper half is shifted

# Columns of PackedSurfaces.optics. The first three are grey factors: colour comes with the events.
DIFFUSE = 0  # the matt lobe's reflectance, of the light that the specular share leaves over
SPECULAR = 1  # the reflectance of the specular share
TRANSMITTED = 2  # the transmittance, of the light that the specular share leaves over
ROUGHNESS = 3  # the width of Ward's lobe; 0 for a mirror
DIFFUSE_GAIN = 4  # one over the hemispherical mean of what the specular share leaves over
BRDF_ISOTROPIC = 5  # the weights of the matt lobe's relief; 0 if it has none
BRDF_VOLUME = 6
BRDF_GEOMETRIC = 7
CELLS_X = 8  # the comb of cells along local x
CELLS_Y = 12  # the comb of cells along local y
OPTICS_COLUMNS = 16

# Columns of PackedSurfaces.traits. An event is a column of next_signature and next_scale.
DIFFUSE_EVENT = 0  # the event of a matt reflection
SPECULAR_EVENT = 1  # that of a specular one
TRANSMITTED_EVENT = 2  # that of going through
CURVE = 3  # the row of `curves` with the specular share, or -1 if there is no such share
GAP_MATERIAL = 4  # the material between the cells, or -1 if there are no cells
ONE_SIDED = 5  # 1 if a ray from behind does not see the face
IS_GROUND = 6  # 1 if the face is terrain, which takes the material of the ground's covers
IN_A_SOLID = 7  # 1 if the face bounds an opaque solid, and its normal points out of that
TRAIT_COLUMNS = 8

# Entries of PackedSurfaces.ground, an infinite plane.
GROUND_NORMAL = 0  # xyz, upwards
GROUND_OFFSET = 3  # the plane's distance from the origin, along that normal

# Columns of PackedSurfaces.covers: rectangles in plan, repeated along their own y axis.
COVER_X = 0  # the first rectangle's corner, east of the origin
COVER_Y = 1  # and north of it
COVER_COS = 2  # the eastward part of the cover's own x axis
COVER_SIN = 3  # the northward part
COVER_WIDTH = 4  # along that axis
COVER_COMB = 5  # the comb of rectangles along its own y axis
COVER_COLUMNS = 9

# Columns of PackedReceivers.shapes, in the receiver's frame.
CORNER = 0  # xyz at which both combs start
AXIS_U = 3  # xyz along one edge
AXIS_V = 6  # xyz along the other
NORMAL = 9  # xyz towards the light
COMB_U = 12  # the comb of sensitive area along AXIS_U; a point's has size 0
COMB_V = 16  # that along AXIS_V
WINDOW_U = 20  # the start and the span of the part of COMB_U that counts, as shares of its teeth
WINDOW_V = 22  # that of COMB_V
GRAIN = 24  # xyz along which its surroundings change least, as rows do; not along NORMAL

# Columns of PackedReceivers.links.
RECEIVER_FRAME = 0  # the frame that carries it
RECEIVER_CURVE = 1  # the row of PackedSurfaces.curves with its angular response, or -1
RECEIVER_STREAM = 2  # receivers with the same stream draw the same random numbers
FIRST_MEMBER = 3  # of a pool, whose paths each start on a member, in place of its own frame
MEMBERS = 4  # how many; 0 if it is no pool
RECEIVER_VIEW = 5  # the only view in which it is traced, in a pass of OWN_VIEWS

# Columns of PackedReceivers.member_shapes.
MEMBER_CORNER = 0  # xyz, added to the pool's CORNER
MEMBER_NORMAL = 3  # xyz, in place of the pool's NORMAL

# Columns of PackedPass.poses.
TILT_COS = 0  # the cosine of a tilt about local x
TILT_SIN = 1  # its sine
TURN_COS = 2  # the cosine of a turn about local z, which follows the tilt
TURN_SIN = 3  # its sine

# Columns of PackedPass.views.
VIEW_POSE = 0  # the row of `poses` and of `mirrors`
VIEW_FIRST_SUN = 1  # the first of its rows of `suns`
VIEW_SUN_COUNT = 2  # how many rows those are
VIEW_SKY_COLUMN = 3  # the column of the sums for its first sky patch, or -1 to gather no sky
VIEW_STREAM = 4  # views with the same stream draw the same random numbers
VIEW_SKY_ROW = 5  # its row of `sky_weights`, if paths draw their views

# Columns of PackedPass.suns.
SUN_DIRECTION = 0  # xyz towards the sun
SUN_WEIGHT = 3  # a factor on its light

# Entries of PackedPass.settings.
SEED = 0  # of all the random numbers
DIRECT = 1  # 1 to gather the suns as the receiver itself sees them, straight or in a mirror
SCATTERED = 2  # 1 to walk on from the receiver, for the sky and for reflected sun
HORIZON_BAND = 3  # 1 to gather a thin bright band along the horizon
MIRROR_ONE_IN = 4  # one vertex in so many looks for the suns in a mirror plane
GLINTS = 5  # 1 to gather the suns that the receiver itself sees in a mirror, even if not DIRECT
OWN_VIEWS = 6  # 1 if a path takes its receiver's view, in place of drawing one


class PackedGeometry(NamedTuple):
    """A two-level BVH: a tree of instances at node 0, and one tree for each distinct mesh."""

    boxes: NDArray  # float32 [node, low or high corner, xyz, lane], flat
    children: NDArray  # int32 [node, lane], flat: a node, or ~leaf, or in the top tree ~frame
    packets: NDArray  # float32 [leaf, corner, xyz, lane], flat: the triangles
    frames: NDArray  # float32 [frame, 12]
    links: NDArray  # int32 [frame, 2]


class PackedSurfaces(NamedTuple):
    """What light does where a ray lands. A face is a triangle, numbered leaf * WIDTH + lane."""

    faces: NDArray  # float32 [face, FACE_COLUMNS]
    face_materials: NDArray  # int32 [face]
    optics: NDArray  # float32 [material, OPTICS_COLUMNS]; material 0 is the ground
    traits: NDArray  # int32 [material, TRAIT_COLUMNS]
    opaque: NDArray  # int32 [material]: 1 if no part of it lets light through
    curves: NDArray  # float32 [curve, sample]: at even cosines of incidence, from 0 to 1
    ground: NDArray  # float32 [4]
    covers: NDArray  # float32 [cover, COVER_COLUMNS]; later ones lie on top
    cover_materials: NDArray  # int32 [cover]
    skyline: NDArray  # float32 [azimuth]: sine of the far horizon's elevation
    next_signature: NDArray  # int32 [signature, event]: the signature after that event
    next_scale: NDArray  # float32 [signature, event]: not 1 only where the table ends
    twins: NDArray  # int32 [signature]: the same path's under snow, which has no relief; or itself
    brightness: NDArray  # float32 [signature]: steers roulette, never the mean
    event_brightness: NDArray  # float32 [event]: steers the choice of a lobe, never the mean


class PackedReceivers(NamedTuple):
    """Points and rectangles whose irradiance is wanted."""

    shapes: NDArray  # float32 [receiver, 27]
    links: NDArray  # int32 [receiver, 6]
    member_frames: NDArray  # int32 [member]
    member_shapes: NDArray  # float32 [member, 6]


class PackedPass(NamedTuple):
    """One pass over the receivers: which light to gather, and which column takes it."""

    poses: NDArray  # float32 [pose, motion, 4]
    mirrors: NDArray  # float32 [pose, plane, xyz]: normals of the smooth planes
    views: NDArray  # int32 [view, 6]: a pose with the suns and sky gathered in it
    suns: NDArray  # float32 [sun, 4]
    sun_columns: NDArray  # int32 [sun]: the column of the sums that takes its light
    sky_weights: NDArray  # float32 [row, patch]; if not empty, each path draws one view
    ring_tops: NDArray  # float32 [ring]: sine of the elevation at which a ring of patches ends
    ring_starts: NDArray  # int32 [ring + 1]: first patch; the last entry is the horizon band
    slots: NDArray  # int32 [signature]: where a signature's light is kept
    slot_scales: NDArray  # float32 [signature]: a factor on the light that goes there
    sobol: NDArray  # uint32, from `sampling.sobol_tables`
    semicircle: NDArray  # float32, from `sampling.semicircle_table`
    settings: NDArray  # int32 [7]
