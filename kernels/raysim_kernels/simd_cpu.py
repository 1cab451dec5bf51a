"""The batches of `simd.py` as vectors of eight, for the CPU. Importing this registers them.

The functions here run while numba compiles, and emit LLVM's generic vectors, which become AVX2 on
x86 and NEON on ARM. A plain number that meets a batch is copied into all its lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel import models
from numba.extending import intrinsic, overload, register_model

from . import simd
from .device import i32
from .simd import LARGEST_BATCH

_INT = ir.IntType(32)
Emit = Callable[..., ir.Value]  # from the builder, and the arguments as vectors


class Batch(types.Type):
    """numba's type of a vector."""

    def __init__(self, element: types.Type, lane: ir.Type, suffix: str) -> None:
        super().__init__(name=f"Batch({element})")
        self.element = element
        self.vector = ir.VectorType(lane, LARGEST_BATCH)
        self.suffix = f"v{LARGEST_BATCH}{suffix}"  # of the names of LLVM's functions


@register_model(Batch)
class _BatchModel(models.PrimitiveModel):
    def __init__(self, manager: object, batch: Batch) -> None:
        super().__init__(manager, batch, batch.vector)


FLOATS = Batch(types.float32, ir.FloatType(), "f32")
INTS = Batch(types.int32, _INT, "i32")
FLAGS = Batch(types.boolean, ir.IntType(1), "i1")


def _kind_of(*operands: types.Type) -> Batch | None:
    """The type of the first batch among them."""
    return next((operand for operand in operands if isinstance(operand, Batch)), None)


def _batch_for(number: types.Type) -> Batch:
    if isinstance(number, Batch):
        return number
    return FLOATS if isinstance(number, types.Float) else INTS


def _as_vector(context: Any, builder: Any, value: ir.Value, given: types.Type, kind: Batch) -> Any:
    if isinstance(given, Batch):
        return value
    empty = ir.Constant(kind.vector, ir.Undefined)
    first = builder.insert_element(
        empty, context.cast(builder, value, given, kind.element), _INT(0)
    )
    return builder.shuffle_vector(first, empty, ir.Constant(INTS.vector, None))


def _call(builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _define_binary(function: Callable, emits: dict[Batch, Emit], gives_flags: bool = False) -> None:
    @intrinsic
    def emitted(_context: object, a: types.Type, b: types.Type) -> tuple:
        kind = _kind_of(a, b)
        assert kind is not None

        def generate(context: Any, builder: Any, signature: Any, values: tuple) -> ir.Value:
            pairs = zip(values, signature.args, strict=True)
            return emits[kind](
                builder, *(_as_vector(context, builder, *each, kind) for each in pairs)
            )

        return (FLAGS if gives_flags else kind)(a, b), generate

    @overload(function, target="cpu", strict=False)
    def on_batches(a: types.Type, b: types.Type) -> Callable | None:
        return (lambda a, b: emitted(a, b)) if _kind_of(a, b) in emits else None


def _define_unary(function: Callable, results: dict[Batch, types.Type], emit: Emit) -> None:
    @intrinsic
    def emitted(_context: object, batch: Batch) -> tuple:
        return results[batch](batch), lambda _c, builder, _s, values: emit(builder, batch, *values)

    @overload(function, target="cpu", strict=False)
    def on_batch(batch: types.Type) -> Callable | None:
        return (lambda batch: emitted(batch)) if batch in results else None


def _compare(relation: str) -> dict[Batch, Emit]:
    return {
        FLOATS: lambda builder, a, b: builder.fcmp_ordered(relation, a, b),
        INTS: lambda builder, a, b: builder.icmp_signed(relation, a, b),
    }


def _pick(relation: str) -> dict[Batch, Emit]:
    def of_kind(compare: Emit) -> Emit:
        return lambda builder, a, b: builder.select(compare(builder, a, b), a, b)

    return {kind: of_kind(compare) for kind, compare in _compare(relation).items()}


def _reduce(name: str) -> Emit:
    def emit(builder: ir.IRBuilder, kind: Batch, batch: ir.Value) -> ir.Value:
        return _call(builder, f"llvm.vector.reduce.{name}.{kind.suffix}", _INT, batch)

    return emit


def _total(builder: ir.IRBuilder, kind: Batch, batch: ir.Value) -> ir.Value:
    """By halves, since LLVM would add floats one after another."""
    add = builder.fadd if kind == FLOATS else builder.add
    for distance in (4, 2, 1):
        partners = ir.Constant(INTS.vector, [lane ^ distance for lane in range(LARGEST_BATCH)])
        batch = add(batch, builder.shuffle_vector(batch, batch, partners))
    return builder.extract_element(batch, _INT(0))


def _lanewise(name: str) -> Emit:
    return lambda builder, kind, a: _call(builder, f"llvm.{name}.{kind.suffix}", kind.vector, a)


def _to_ints(builder: ir.IRBuilder, kind: Batch, batch: ir.Value) -> ir.Value:
    return builder.fptosi(batch, INTS.vector) if kind == FLOATS else batch


def _to_floats(builder: ir.IRBuilder, _kind: Batch, batch: ir.Value) -> ir.Value:
    return builder.sitofp(batch, FLOATS.vector)


def _flag_bits(builder: ir.IRBuilder, _kind: Batch, flags: ir.Value) -> ir.Value:
    return builder.zext(builder.bitcast(flags, ir.IntType(LARGEST_BATCH)), _INT)


_Builder = ir.IRBuilder
_define_binary(operator.add, {FLOATS: _Builder.fadd, INTS: _Builder.add})
_define_binary(operator.sub, {FLOATS: _Builder.fsub, INTS: _Builder.sub})
_define_binary(operator.mul, {FLOATS: _Builder.fmul, INTS: _Builder.mul})
_define_binary(operator.truediv, {FLOATS: _Builder.fdiv})
_define_binary(operator.and_, {INTS: _Builder.and_, FLAGS: _Builder.and_})
_define_binary(operator.or_, {INTS: _Builder.or_, FLAGS: _Builder.or_})
_define_binary(operator.xor, {INTS: _Builder.xor, FLAGS: _Builder.xor})
_define_binary(operator.lshift, {INTS: _Builder.shl})
_define_binary(operator.rshift, {INTS: _Builder.ashr})
_define_binary(operator.lt, _compare("<"), gives_flags=True)
_define_binary(operator.le, _compare("<="), gives_flags=True)
_define_binary(operator.gt, _compare(">"), gives_flags=True)
_define_binary(min, _pick("<"))
_define_binary(max, _pick(">"))
_define_unary(abs, {FLOATS: FLOATS}, _lanewise("fabs"))
_define_unary(simd.bit_counts, {INTS: INTS}, _lanewise("ctpop"))
_define_unary(simd.to_ints, {FLOATS: INTS, INTS: INTS}, _to_ints)
_define_unary(simd.to_floats, {INTS: FLOATS}, _to_floats)
_define_unary(simd.flag_bits, {FLAGS: types.uint32}, _flag_bits)
_define_unary(simd.lowest, {INTS: types.int32}, _reduce("smin"))
_define_unary(simd.highest, {INTS: types.int32}, _reduce("smax"))
_define_unary(simd.total, {INTS: types.int32, FLOATS: types.float32}, _total)


def _pointer(context: Any, builder: Any, signature: Any, values: tuple, kind: Batch) -> ir.Value:
    """To the batch in a call's array, at its second argument."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    start = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [start]), kind.vector.as_pointer())


@intrinsic
def _load(_context: object, array: types.Array, start: types.Type) -> tuple:
    kind = _batch_for(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: tuple) -> ir.Value:
        return builder.load(_pointer(context, builder, signature, values, kind), align=4)

    return kind(array, start), generate


@intrinsic
def _store(_context: object, array: types.Array, start: types.Type, batch: types.Type) -> tuple:
    kind = _batch_for(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: tuple) -> None:
        vector = _as_vector(context, builder, values[2], batch, kind)
        builder.store(vector, _pointer(context, builder, signature, values, kind), align=4)

    return types.void(array, start, batch), generate


@intrinsic
def _select(_context: object, flags: Batch, a: types.Type, b: types.Type) -> tuple:
    kind = _kind_of(a, b) or _batch_for(a)

    def generate(context: Any, builder: Any, _signature: Any, values: tuple) -> ir.Value:
        if_set = _as_vector(context, builder, values[1], a, kind)
        return builder.select(values[0], if_set, _as_vector(context, builder, values[2], b, kind))

    return kind(flags, a, b), generate


@intrinsic
def _lane_numbers(_context: object) -> tuple:
    return INTS(), lambda *_: ir.Constant(INTS.vector, list(range(LARGEST_BATCH)))


@overload(simd.batch_size, target="cpu", strict=False)
def _batch_size() -> Callable:
    return lambda: i32(LARGEST_BATCH)


@overload(simd.lane_numbers, target="cpu", strict=False)
def _lane_numbers_on_cpu() -> Callable:
    return lambda: _lane_numbers()


@overload(simd.load_batch, target="cpu", strict=False)
def _load_batch(array: types.Array, start: types.Type) -> Callable:
    return lambda array, start: _load(array, start)


@overload(simd.store_batch, target="cpu", strict=False)
def _store_batch(array: types.Array, start: types.Type, batch: types.Type) -> Callable:
    return lambda array, start, batch: _store(array, start, batch)


@overload(simd.select, target="cpu", strict=False)
def _select_on_cpu(flags: types.Type, if_set: types.Type, otherwise: types.Type) -> Callable | None:
    if flags != FLAGS:
        return None
    return lambda flags, if_set, otherwise: _select(flags, if_set, otherwise)
