"""The tests of `lanes.py` as 8-wide vector code, for the CPU.

The functions here run while numba compiles, and emit LLVM's generic vectors, which become AVX2 on
x86 and NEON on ARM.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic, overload

from . import lanes
from .records import CORNER_STRIDE, LEAF_STRIDE, NODE_STRIDE, WIDTH

Values = Sequence[ir.Value]
Intrinsic = tuple[Signature, Callable]  # the types of a call, and the function that emits its code

_INT = ir.IntType(32)
_INTS = ir.VectorType(_INT, WIDTH)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_ZEROS = ir.Constant(_FLOATS, None)
_LANE_NUMBERS = ir.Constant(_INTS, list(range(WIDTH)))
_ABOVE_LANE_BITS = ir.Constant(_INTS, [~(WIDTH - 1)] * WIDTH)
_LARGEST_KEYS = ir.Constant(_INTS, [-1] * WIDTH)  # when read without a sign


class _Corners(NamedTuple):
    """One corner of each of a leaf's triangles, in the ray's sheared space."""

    x: ir.Value
    y: ir.Value
    z: ir.Value


class _Emitter:
    """The arguments of either test, (array, node or leaf, ray, reach), and vector shorthand."""

    def __init__(
        self,
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        arguments: Values,
        stride: int,
    ) -> None:
        array, row, ray, reach = arguments
        array_type, row_type, _, _ = signature.args
        data = context.make_array(array_type)(context, builder, array).data
        row = context.cast(builder, row, row_type, types.intp)
        fields = cgutils.unpack_tuple(builder, ray)
        self.builder = builder
        self.start = builder.gep(data, [builder.mul(row, row.type(stride))])
        self.ray = [cgutils.unpack_tuple(builder, field) for field in fields]  # [field][axis]
        self.reach = reach

    def load(self, offset: ir.Value, shift: int = 0) -> ir.Value:
        """The vector that lies `offset + shift` floats into the node or leaf."""
        builder = self.builder
        pointer = builder.gep(self.start, [builder.zext(offset, ir.IntType(64))])
        pointer = builder.gep(pointer, [_INT(shift)])
        return builder.load(builder.bitcast(pointer, _FLOATS.as_pointer()), align=4)

    def splat(self, value: ir.Value) -> ir.Value:
        """A vector with that float in every lane."""
        empty = ir.Constant(_FLOATS, ir.Undefined)
        first = self.builder.insert_element(empty, value, _INT(0))
        return self.builder.shuffle_vector(first, empty, ir.Constant(_INTS, None))

    def smaller(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self.builder.select(self.builder.fcmp_ordered("<", a, b), a, b)

    def larger(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self.builder.select(self.builder.fcmp_ordered(">", a, b), a, b)

    def total(self, terms: Values) -> ir.Value:
        first, second, third = terms
        return self.builder.fadd(self.builder.fadd(first, second), third)

    def mask(self, flags: ir.Value) -> ir.Value:
        """An integer with one bit for each lane's flag."""
        return self.builder.zext(self.builder.bitcast(flags, ir.IntType(WIDTH)), _INT)

    def any(self, flags: ir.Value) -> ir.Value:
        return self.builder.icmp_unsigned("!=", self.mask(flags), _INT(0))

    def nearest_lane(self, distances: ir.Value, flags: ir.Value) -> ir.Value:
        """The flagged lane with the least distance.

        Positive floats sort as integers, so the lane can ride in their lowest bits.
        """
        builder = self.builder
        keys = builder.and_(builder.bitcast(distances, _INTS), _ABOVE_LANE_BITS)
        keys = builder.select(flags, builder.or_(keys, _LANE_NUMBERS), _LARGEST_KEYS)
        least_of = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_INT, [_INTS]), "llvm.vector.reduce.umin.v8i32"
        )
        return builder.and_(builder.call(least_of, [keys]), _INT(WIDTH - 1))


def _emit_boxes(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
) -> ir.Value:
    """The code of `lanes.hit_boxes`."""
    emit = _Emitter(context, builder, signature, arguments, NODE_STRIDE)
    enter = _ZEROS
    leave = emit.splat(emit.reach)
    for origin, inverse, near, far in zip(*emit.ray, strict=True):  # a BoxRay, axis by axis
        origins = emit.splat(origin)
        inverses = emit.splat(inverse)
        to_near = builder.fmul(builder.fsub(emit.load(near), origins), inverses)
        enter = emit.larger(to_near, enter)
        to_far = builder.fmul(builder.fsub(emit.load(far), origins), inverses)
        leave = emit.smaller(to_far, leave)
    slack = ir.Constant(_FLOATS, [float(lanes.BOX_SLACK)] * WIDTH)
    met = builder.fcmp_ordered("<=", enter, builder.fmul(leave, slack))
    result = [emit.mask(met), emit.nearest_lane(enter, met)]
    return context.make_tuple(builder, signature.return_type, result)


def _sheared_corners(
    emit: _Emitter, corner: int, axes: Values, origin: Values, shear: Values
) -> _Corners:
    builder = emit.builder
    shift = corner * CORNER_STRIDE
    x = builder.fsub(emit.load(axes[0], shift), origin[0])
    y = builder.fsub(emit.load(axes[1], shift), origin[1])
    z = builder.fsub(emit.load(axes[2], shift), origin[2])
    x = builder.fsub(x, builder.fmul(shear[0], z))
    y = builder.fsub(y, builder.fmul(shear[1], z))
    return _Corners(x, y, z)


def _edge_sides(builder: ir.IRBuilder, start: _Corners, end: _Corners) -> ir.Value:
    """The sign says on which side of an edge the ray runs. No flag lets LLVM fuse the products."""
    return builder.fsub(builder.fmul(end.x, start.y), builder.fmul(end.y, start.x))


def _emit_triangles(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
) -> ir.Value:
    """The code of `lanes.hit_triangles`."""
    emit = _Emitter(context, builder, signature, arguments, LEAF_STRIDE)
    axes, ray_origin, ray_shear = emit.ray  # a ShearedRay
    origin = [emit.splat(value) for value in ray_origin]
    shear = [emit.splat(value) for value in ray_shear]
    a = _sheared_corners(emit, 0, axes, origin, shear)
    b = _sheared_corners(emit, 1, axes, origin, shear)
    c = _sheared_corners(emit, 2, axes, origin, shear)

    # The ray is inside a triangle if it runs on the same side of all three edges.
    u = _edge_sides(builder, b, c)
    v = _edge_sides(builder, c, a)
    w = _edge_sides(builder, a, b)
    least = emit.smaller(emit.smaller(u, v), w)
    most = emit.larger(emit.larger(u, v), w)
    none_negative = builder.fcmp_ordered(">=", least, _ZEROS)
    none_positive = builder.fcmp_ordered("<=", most, _ZEROS)
    inside = builder.or_(none_negative, none_positive)

    # Only then is the division for the distances worth its time.
    lane = cgutils.alloca_once_value(builder, _INT(-1))
    reach = cgutils.alloca_once_value(builder, emit.reach)
    with builder.if_then(emit.any(inside)):
        height = emit.total([builder.fmul(u, a.z), builder.fmul(v, b.z), builder.fmul(w, c.z)])
        distances = builder.fdiv(builder.fmul(height, shear[2]), emit.total([u, v, w]))
        ahead = builder.fcmp_ordered(">", distances, _ZEROS)
        in_reach = builder.fcmp_ordered("<", distances, emit.splat(emit.reach))
        hit = builder.and_(builder.and_(inside, ahead), in_reach)
        with builder.if_then(emit.any(hit)):
            nearest = emit.nearest_lane(distances, hit)
            builder.store(nearest, lane)
            builder.store(builder.extract_element(distances, nearest), reach)
    result = [builder.load(lane), builder.load(reach)]
    return context.make_tuple(builder, signature.return_type, result)


def _emit_lowest_lane(
    _context: BaseContext, builder: ir.IRBuilder, _signature: Signature, arguments: Values
) -> ir.Value:
    """The code of `lanes.lowest_lane`: a count of trailing zeros."""
    (mask,) = arguments
    zero_is_undefined = ir.IntType(1)(False)
    return builder.cttz(mask, zero_is_undefined)


# The rest is how numba learns of them. These functions are given the types of a call's arguments.


@intrinsic
def _wide_boxes(
    _context: object, boxes: types.Array, node: types.Type, ray: types.Type, reach: types.Type
) -> Intrinsic:
    mask_and_lane = types.UniTuple(types.uint32, 2)
    return mask_and_lane(boxes, node, ray, types.float32), _emit_boxes


@intrinsic
def _wide_triangles(
    _context: object, packets: types.Array, leaf: types.Type, ray: types.Type, reach: types.Type
) -> Intrinsic:
    lane_and_distance = types.Tuple((types.int32, types.float32))
    return lane_and_distance(packets, leaf, ray, types.float32), _emit_triangles


@intrinsic
def _trailing_zeros(_context: object, mask: types.Type) -> Intrinsic:
    return types.uint32(types.uint32), _emit_lowest_lane


@overload(lanes.hit_boxes, target="cpu", strict=False)
def _hit_boxes(
    boxes: types.Array, node: types.Type, ray: types.Type, reach: types.Type
) -> Callable:
    return lambda boxes, node, ray, reach: _wide_boxes(boxes, node, ray, reach)


@overload(lanes.hit_triangles, target="cpu", strict=False)
def _hit_triangles(
    packets: types.Array, leaf: types.Type, ray: types.Type, reach: types.Type
) -> Callable:
    return lambda packets, leaf, ray, reach: _wide_triangles(packets, leaf, ray, reach)


@overload(lanes.lowest_lane, target="cpu", strict=False)
def _lowest_lane(mask: types.Type) -> Callable:
    return lambda mask: _trailing_zeros(mask)
