"""The tests of `lanes.py` as 8-wide vector code, for the CPU.

LLVM's generic vectors become AVX2 on x86 and NEON on ARM.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from . import lanes
from .records import WIDTH

_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_FLOATS, _INTS = ir.VectorType(_FLOAT, WIDTH), ir.VectorType(_INT, WIDTH)
_LANE_NUMBERS = ir.Constant(_INTS, list(range(WIDTH)))


class _Emitter:
    """Shorthand for the vector instructions that both tests use."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any, stride: int) -> None:
        self.builder = builder
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        row = context.cast(builder, args[1], signature.args[1], types.intp)
        self.start = builder.gep(data, [builder.mul(row, row.type(stride))])
        self.ray = [
            cgutils.unpack_tuple(builder, f) for f in cgutils.unpack_tuple(builder, args[2])
        ]

    def load(self, offset: Any, shift: int = 0) -> Any:
        b = self.builder
        pointer = b.gep(b.gep(self.start, [b.zext(offset, ir.IntType(64))]), [_INT(shift)])
        return b.load(b.bitcast(pointer, _FLOATS.as_pointer()), align=4)

    def splat(self, value: Any) -> Any:
        empty = ir.Constant(_FLOATS, ir.Undefined)
        first = self.builder.insert_element(empty, value, _INT(0))
        return self.builder.shuffle_vector(first, empty, ir.Constant(_INTS, None))

    def pick(self, comparison: str, a: Any, b: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(comparison, a, b), a, b)

    def bits(self, flags: Any) -> Any:
        return self.builder.zext(self.builder.bitcast(flags, ir.IntType(WIDTH)), _INT)

    def nearest_lane(self, distances: Any, flags: Any) -> Any:
        """Positive floats sort as integers, so the lane can ride in their lowest bits."""
        b = self.builder
        keys = b.and_(b.bitcast(distances, _INTS), ir.Constant(_INTS, [-WIDTH] * WIDTH))
        keys = b.select(flags, b.or_(keys, _LANE_NUMBERS), ir.Constant(_INTS, [-1] * WIDTH))
        smallest = cgutils.get_or_insert_function(
            b.module, ir.FunctionType(_INT, [_INTS]), "llvm.vector.reduce.umin.v8i32"
        )
        return b.and_(b.call(smallest, [keys]), _INT(WIDTH - 1))


def _emit_boxes(context: Any, b: Any, signature: Any, args: Any) -> Any:
    emit = _Emitter(context, b, signature, args, stride=48)
    enter, leave = ir.Constant(_FLOATS, None), emit.splat(args[3])
    for origin, inverse, near, far in zip(*emit.ray, strict=True):
        origin, inverse = emit.splat(origin), emit.splat(inverse)
        enter = emit.pick(">", b.fmul(b.fsub(emit.load(near), origin), inverse), enter)
        leave = emit.pick("<", b.fmul(b.fsub(emit.load(far), origin), inverse), leave)
    slack = ir.Constant(_FLOATS, [float(lanes.BOX_SLACK)] * WIDTH)
    met = b.fcmp_ordered("<=", enter, b.fmul(leave, slack))
    result = [emit.bits(met), emit.nearest_lane(enter, met)]
    return context.make_tuple(b, signature.return_type, result)


def _emit_triangles(context: Any, b: Any, signature: Any, args: Any) -> Any:
    emit = _Emitter(context, b, signature, args, stride=72)
    axes = emit.ray[0]
    origin, shear = ([emit.splat(value) for value in field] for field in emit.ray[1:])
    corners = []
    for shift in (0, 24, 48):
        x, y, z = (b.fsub(emit.load(axes[k], shift), origin[k]) for k in range(3))
        corners.append((b.fsub(x, b.fmul(shear[0], z)), b.fsub(y, b.fmul(shear[1], z)), z))
    edges = [
        b.fsub(b.fmul(q[0], p[1]), b.fmul(q[1], p[0]))
        for p, q in zip(corners[1:] + corners[:1], corners[2:] + corners[:2], strict=True)
    ]
    zero = ir.Constant(_FLOATS, None)
    least = emit.pick("<", emit.pick("<", edges[0], edges[1]), edges[2])
    most = emit.pick(">", emit.pick(">", edges[0], edges[1]), edges[2])
    inside = b.or_(b.fcmp_ordered(">=", least, zero), b.fcmp_ordered("<=", most, zero))

    lane = cgutils.alloca_once_value(b, _INT(-1))
    reach = cgutils.alloca_once_value(b, args[3])
    with b.if_then(b.icmp_unsigned("!=", emit.bits(inside), _INT(0))):
        terms = [b.fmul(edge, corner[2]) for edge, corner in zip(edges, corners, strict=True)]
        height = b.fmul(b.fadd(b.fadd(terms[0], terms[1]), terms[2]), shear[2])
        distances = b.fdiv(height, b.fadd(b.fadd(edges[0], edges[1]), edges[2]))
        ahead = b.fcmp_ordered(">", distances, zero)
        hit = b.and_(b.and_(inside, ahead), b.fcmp_ordered("<", distances, emit.splat(args[3])))
        with b.if_then(b.icmp_unsigned("!=", emit.bits(hit), _INT(0))):
            nearest = emit.nearest_lane(distances, hit)
            b.store(nearest, lane)
            b.store(b.extract_element(distances, nearest), reach)
    return context.make_tuple(b, signature.return_type, [b.load(lane), b.load(reach)])


@intrinsic
def _wide_boxes(_context: Any, boxes: Any, node: Any, ray: Any, reach: Any) -> Any:
    return types.UniTuple(types.uint32, 2)(boxes, node, ray, types.float32), _emit_boxes


@intrinsic
def _wide_triangles(_context: Any, packets: Any, leaf: Any, ray: Any, reach: Any) -> Any:
    result = types.Tuple((types.int32, types.float32))
    return result(packets, leaf, ray, types.float32), _emit_triangles


@intrinsic
def _trailing_zeros(_context: Any, mask: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.uint32(types.uint32), emit


@overload(lanes.hit_boxes, target="cpu", strict=False)
def _hit_boxes(boxes: Any, node: Any, ray: Any, reach: Any) -> Any:
    return lambda boxes, node, ray, reach: _wide_boxes(boxes, node, ray, reach)


@overload(lanes.hit_triangles, target="cpu", strict=False)
def _hit_triangles(packets: Any, leaf: Any, ray: Any, reach: Any) -> Any:
    return lambda packets, leaf, ray, reach: _wide_triangles(packets, leaf, ray, reach)


@overload(lanes.lowest_lane, target="cpu", strict=False)
def _lowest_lane(mask: Any) -> Any:
    return lambda mask: _trailing_zeros(mask)
