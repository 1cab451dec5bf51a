"""The sun on a string's modules: whether anything can shade them, and the shade on each cell."""

from typing import NamedTuple

from numpy.typing import NDArray

from .device import HALF, ONE, ZERO, Vector, device, f32, i32, u32
from .frames import to_local
from .lanes import lowest_lane
from .plant_records import (
    DRAW_FIRST_ITEM,
    DRAW_FIRST_MODULE,
    DRAW_MIDDLE,
    DRAW_MODULES,
    DRAW_MOMENT,
    DRAW_SHIFT_X,
    DRAW_SHIFT_Y,
    GRID_HEIGHT,
    GRID_THICKNESS,
    GRID_WIDTH,
    MODULE_FRAME,
    SHIFTS,
    PackedGrid,
    PackedModules,
    PackedShade,
    PackedSuns,
)
from .prism import Prism, Triangle, boxes_in_prism, prism_in_frame, prism_of, triangles_in_prism
from .raster import END_LINE, Raster, begin, place_lines, read_cells
from .records import (
    AXIS_STRIDE,
    CORNER_STRIDE,
    GROUND_NORMAL,
    INSTANCE_STACK,
    LEAF_STRIDE,
    LINK_ROOT,
    MESH_STACK,
    WIDTH,
    PackedGeometry,
    PackedSurfaces,
)
from .shadows import draw_shadow, is_seen
from .traverse import pop, push, take_child
from .vector import dot, load

GRAZING = f32(1e-3)  # a cosine under which the sun lights nothing, and its prism has no shape
_NO_DRAWING = f32(-1)  # in place of the raster's shift: only find out whether there may be shade
_PROBES = 8
_PROBE_RANGE = (f32(0.03), f32(0.96))  # shares of the way up a module
_PROBE_SIDE = f32(0.001)  # metres


class _Cursor(NamedTuple):
    """How far a walk through a tree has come."""

    node: int
    mask: int  # of its children that are still to be visited
    top: int  # of the stack


class ShadeInputs(NamedTuple):
    geometry: PackedGeometry
    surfaces: PackedSurfaces
    suns: PackedSuns
    modules: PackedModules
    grid: PackedGrid


class ShadeContext(NamedTuple):
    geometry: PackedGeometry
    surfaces: PackedSurfaces
    suns: PackedSuns
    modules: PackedModules
    grid: PackedGrid
    raster: Raster
    stack: NDArray


@device
def shade_context(inputs: ShadeInputs, raster: Raster, stack: NDArray) -> ShadeContext:
    """The inputs, with one thread's scratch."""
    geometry, surfaces, suns, modules, grid = inputs
    return ShadeContext(geometry, surfaces, suns, modules, grid, raster, stack)


@device
def _corner(packets: NDArray, start: int) -> Vector:
    return (
        packets[u32(start)],
        packets[u32(start + AXIS_STRIDE)],
        packets[u32(start + 2 * AXIS_STRIDE)],
    )


@device
def _triangle(packets: NDArray, leaf: int, lane: int) -> Triangle:
    start = leaf * LEAF_STRIDE + lane
    return Triangle(
        _corner(packets, start),
        _corner(packets, start + CORNER_STRIDE),
        _corner(packets, start + 2 * CORNER_STRIDE),
    )


@device
def _visit_leaf(context: ShadeContext, leaf: int, prism: Prism, shift_x: float) -> bool:
    """Whether any of a leaf's triangles may cast a shadow."""
    packets = context.geometry.packets
    found = False
    mask = triangles_in_prism(packets, leaf, prism)
    while mask != 0:
        lane = lowest_lane(mask)
        mask = u32(mask & u32(mask - u32(1)))
        face = i32(leaf * WIDTH + lane)
        if not is_seen(context.surfaces, face, prism.sun):
            continue
        if shift_x == _NO_DRAWING:
            return True
        triangle = _triangle(packets, leaf, i32(lane))
        if lane > 0 and triangle == _triangle(packets, leaf, i32(0)):
            break  # spare lanes repeat the first triangle, which must dim the sun only once
        found = True
        draw_shadow(context.surfaces, context.grid, context.raster, prism, shift_x, face, triangle)
    return found


@device
def _start(context: ShadeContext, node: int, prism: Prism, bottom: int) -> _Cursor:
    return _Cursor(i32(node), boxes_in_prism(context.geometry.boxes, node, prism), u32(bottom))


@device
def _next_leaf(
    context: ShadeContext, cursor: _Cursor, prism: Prism, bottom: int
) -> tuple[int, _Cursor]:
    """The next leaf of a tree whose box may reach into the prism, or -1 if there is none left."""
    geometry = context.geometry
    node, mask, top = cursor
    while mask != 0 or top != bottom:
        if mask == 0:
            top, node, mask = pop(context.stack, top)
        child, mask = take_child(geometry.children, node, mask, lowest_lane(mask))
        if child < 0:
            return i32(~child), _Cursor(i32(node), u32(mask), u32(top))
        top = push(context.stack, top, node, mask)
        node = child
        mask = boxes_in_prism(geometry.boxes, node, prism)
    return i32(-1), cursor


@device
def _visit_scene(context: ShadeContext, moment: int, prism: Prism, shift_x: float) -> bool:
    """Whether anything may lie in the prism. Unless told not to, it draws every shadow."""
    geometry = context.geometry
    found = False
    among_frames = _start(context, 0, prism, INSTANCE_STACK)
    frame, among_frames = _next_leaf(context, among_frames, prism, INSTANCE_STACK)
    while frame >= 0:
        local = prism_in_frame(geometry, context.suns.poses, moment, frame, prism)
        in_mesh = _start(context, geometry.links[frame, LINK_ROOT], local, MESH_STACK)
        leaf, in_mesh = _next_leaf(context, in_mesh, local, MESH_STACK)
        while leaf >= 0:
            found |= _visit_leaf(context, leaf, local, shift_x)
            if found and shift_x == _NO_DRAWING:
                return True
            leaf, in_mesh = _next_leaf(context, in_mesh, local, MESH_STACK)
        frame, among_frames = _next_leaf(context, among_frames, prism, INSTANCE_STACK)
    return found


@device
def _cosine(context: ShadeContext, moment: int, module: int) -> float:
    """Of the sun's incidence: negative on the rear, and 0 if it only grazes the module."""
    frame = context.modules.links[module, MODULE_FRAME]
    sun = load(context.suns.suns, moment, 0)
    cosine = to_local(context.geometry, context.suns.poses, moment, frame, sun)[2]
    return cosine if abs(cosine) > GRAZING else ZERO


@device
def _is_behind_ground(context: ShadeContext, moment: int) -> bool:
    """The ground's plane is in no box: the sun can set behind a slope, though."""
    ground = context.surfaces.ground
    normal = (ground[GROUND_NORMAL], ground[GROUND_NORMAL + 1], ground[GROUND_NORMAL + 2])
    return dot(normal, load(context.suns.suns, moment, 0)) <= ZERO


@device
def _prism_of_run(
    context: ShadeContext, moment: int, first: int, last: int, cosine: float
) -> Prism:
    """Over the sunny side of the modules from `first` to `last`, which share a frame."""
    corners = context.modules.corners
    sizes = context.grid.sizes
    low_x, low_y, z = load(corners, first, 0)
    high_x = low_x
    high_y = low_y
    for module in range(first + 1, last + 1):
        low_x = min(low_x, corners[module, 0])
        low_y = min(low_y, corners[module, 1])
        high_x = max(high_x, corners[module, 0])
        high_y = max(high_y, corners[module, 1])
    if cosine > ZERO:
        z += sizes[0, GRID_THICKNESS]
    size = (high_x - low_x + sizes[0, GRID_WIDTH], high_y - low_y + sizes[0, GRID_HEIGHT])
    frame = context.modules.links[first, MODULE_FRAME]
    sun = load(context.suns.suns, moment, 0)
    return prism_of(
        context.geometry, context.suns.poses, moment, frame, (low_x, low_y, z), size, sun
    )


@device
def _may_be_shaded(context: ShadeContext, draws: NDArray, draw: int) -> bool:
    moment = draws[draw, DRAW_MOMENT]
    links = context.modules.links
    found = _is_behind_ground(context, moment)
    first = draws[draw, DRAW_FIRST_MODULE]
    end = first + draws[draw, DRAW_MODULES]
    while first < end and not found:
        last = first
        while last + 1 < end and links[last + 1, MODULE_FRAME] == links[first, MODULE_FRAME]:
            last += 1
        cosine = _cosine(context, moment, first)
        if cosine != ZERO:
            prism = _prism_of_run(context, moment, first, last, cosine)
            found = _visit_scene(context, moment, prism, _NO_DRAWING)
        first = last + 1
    return found


@device
def _probe(context: ShadeContext, moment: int, module: int, height: float) -> bool:
    """Whether anything may shade a spot that lies that share of the way up a module's middle."""
    cosine = _cosine(context, moment, module)
    if cosine == ZERO:
        return False
    sizes = context.grid.sizes
    x, y, z = load(context.modules.corners, module, 0)
    x += HALF * sizes[0, GRID_WIDTH]
    y += height * sizes[0, GRID_HEIGHT]
    z += sizes[0, GRID_THICKNESS] if cosine > ZERO else ZERO
    frame = context.modules.links[module, MODULE_FRAME]
    sun = load(context.suns.suns, moment, 0)
    spot = (_PROBE_SIDE, _PROBE_SIDE)
    prism = prism_of(context.geometry, context.suns.poses, moment, frame, (x, y, z), spot, sun)
    return _visit_scene(context, moment, prism, _NO_DRAWING)


@device
def shade_rank(context: ShadeContext, draws: NDArray, draw: int) -> int:
    """0 if nothing can shade a draw's string. Else from 1 up, roughly by how much is in shade."""
    if not _may_be_shaded(context, draws, draw):
        return i32(0)
    rank = i32(1)
    lowest, highest = _PROBE_RANGE
    for probe in range(_PROBES):
        along = i32((2 * probe + 1) * draws[draw, DRAW_MODULES]) // i32(2 * _PROBES)
        module = draws[draw, DRAW_FIRST_MODULE] + along
        # Most lie low, where a shadow comes in, and neighbours lie at unlike heights.
        share = f32(3 * probe % _PROBES) / f32(_PROBES - 1)
        height = lowest + (highest - lowest) * share * share
        rank += i32(_probe(context, draws[draw, DRAW_MOMENT], module, height))
    return rank


@device
def _shade_module(
    context: ShadeContext, moment: int, module: int, shift_x: float, shade: PackedShade, item: int
) -> None:
    cosine = _cosine(context, moment, module)
    if cosine == ZERO:
        return
    begin(context.raster)
    prism = _prism_of_run(context, moment, module, module, cosine)
    _visit_scene(context, moment, prism, shift_x)
    if context.raster.drawn[END_LINE] == 0:
        return
    read_cells(context.suns, context.grid, context.raster, shade.cells[item])
    shade.is_uneven[item] = 1
    cells = shade.cells.shape[2]
    for channel in range(shade.cells.shape[1]):
        total = ZERO
        for cell in range(cells):
            total += shade.cells[item, channel, cell]
        shade.means[item, channel] = total / f32(cells)


@device
def shade_modules(
    context: ShadeContext,
    draws: NDArray,
    draw: int,
    numbers: tuple[int, int],
    is_clear: bool,
    shade: PackedShade,
) -> None:
    """Fill in `shade`, which must start as 0, for a range of the modules of a draw's string."""
    moment = draws[draw, DRAW_MOMENT]
    has_set = _is_behind_ground(context, moment)
    shift_x = f32(draws[draw, DRAW_SHIFT_X]) / f32(SHIFTS)
    shift_y = f32(draws[draw, DRAW_SHIFT_Y]) / f32(SHIFTS)
    if not is_clear:
        place_lines(context.grid, context.raster, (shift_x, shift_y))
    for number in range(numbers[0], numbers[1]):
        module = draws[draw, DRAW_FIRST_MODULE] + number
        item = draws[draw, DRAW_FIRST_ITEM] + number
        shade.cosines[item] = _cosine(context, draws[draw, DRAW_MIDDLE], module)
        if has_set or shade.cosines[item] == ZERO:
            continue
        shade.means[item, 0] = ONE
        if not is_clear:
            _shade_module(context, moment, module, shift_x, shade, item)
