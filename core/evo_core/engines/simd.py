"""Vectors of 16 lanes for numba kernels.

LLVM lowers these to whatever the CPU has (AVX-512, AVX2, SSE2, NEON) with identical results, so speed
does not hang on the auto-vectoriser. Lanes are float32, int32 or boolean. A scalar on the right of an
operator is broadcast. On integers `>>` shifts zeros in, and comparisons are signed.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.misc import unliteral
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

LANES = 16
Vec = Any
"""A vector, in annotations."""

_I32 = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


_FLOATS, _INTS, _MASK = Vector(types.float32), Vector(types.int32), Vector(types.boolean)
_IR = {
    _FLOATS: ir.VectorType(ir.FloatType(), LANES),
    _INTS: ir.VectorType(_I32, LANES),
    _MASK: ir.VectorType(ir.IntType(1), LANES),
}


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, _IR[kind])


def _constant(values: Any) -> Any:
    return ir.Constant(_IR[_INTS], [ir.Constant(_I32, value) for value in values])


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: Vector) -> Any:
    """`value` as a vector of `kind`, broadcast if it is a scalar."""
    if isinstance(given, Vector):
        return value
    blank = ir.Constant(_IR[kind], ir.Undefined)
    first = builder.insert_element(blank, context.cast(builder, value, given, kind.dtype), _I32(0))
    return builder.shuffle_vector(first, blank, _constant([0] * LANES))


def _operator(function: Any, on_floats: str | None, on_ints: str, *symbol: str) -> None:
    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            if len(arguments) == 2 and isinstance(arguments[0], Vector):
                return (_MASK if symbol else arguments[0])(*map(unliteral, arguments))
            return None

    @lower_builtin(function, Vector, types.Any)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, other = signature.args
        build = getattr(builder, str(on_floats) if kind == _FLOATS else on_ints)
        return build(*symbol, values[0], _spread(context, builder, values[1], other, kind))


_operator(operator.add, "fadd", "add")
_operator(operator.sub, "fsub", "sub")
_operator(operator.mul, "fmul", "mul")
_operator(operator.truediv, "fdiv", "sdiv")
_operator(operator.and_, None, "and_")
_operator(operator.or_, None, "or_")
_operator(operator.xor, None, "xor")
_operator(operator.lshift, None, "shl")
_operator(operator.rshift, None, "lshr")
_operator(operator.lt, "fcmp_ordered", "icmp_signed", "<")
_operator(operator.le, "fcmp_ordered", "icmp_signed", "<=")
_operator(operator.gt, "fcmp_ordered", "icmp_signed", ">")


def _kind_of(dtype: Any) -> Vector:
    return _FLOATS if isinstance(dtype, types.Float) else _INTS


def _address(context: Any, builder: Any, array: Any, values: Any) -> Any:
    data = context.make_array(array)(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _IR[_kind_of(array.dtype)].as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index:index + 16]` of a contiguous 32-bit array."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values), align=4, typ=_IR[kind])

    kind = _kind_of(array.dtype)
    return kind(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, values), align=4)

    return types.void(array, types.intp, vector), build


@intrinsic
def splat(_: Any, scalar: Any) -> Any:
    kind = _kind_of(scalar)
    return kind(scalar), lambda context, builder, _, values: _spread(
        context, builder, values[0], scalar, kind
    )


@intrinsic
def lane_numbers(_: Any) -> Any:
    return _INTS(), lambda *_: _constant(range(LANES))


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], values[1], _spread(context, builder, values[2], other, chosen))

    return chosen(mask, chosen, other), build


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    compare = builder.fcmp_ordered if a.type == _IR[_FLOATS] else builder.icmp_signed
    return builder.select(compare("<", a, b), a, b)


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    return a(a, b), lambda context, builder, _, values: _lesser(builder, *values)


def _least(builder: Any, vector: Any) -> Any:
    for distance in (8, 4, 2, 1):
        partner = builder.shuffle_vector(vector, vector, _constant(i ^ distance for i in range(LANES)))
        vector = _lesser(builder, vector, partner)
    return builder.extract_element(vector, _I32(0))


def _square_root(builder: Any, vector: Any) -> Any:
    signature = ir.FunctionType(vector.type, [vector.type])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, "llvm.sqrt.v16f32"), [vector]
    )


def _unary(result: Any, build: Callable[[Any, Any], Any]) -> Any:
    """An intrinsic of one argument. With no `result` type it returns one lane of its argument."""

    def operation(_: Any, value: Any) -> Any:
        signature = (value.dtype if result is None else result)(unliteral(value))
        return signature, lambda context, builder, _, values: build(builder, values[0])

    return intrinsic(operation)


least = _unary(None, _least)
sqrt = _unary(_FLOATS, _square_root)
to_float = _unary(_FLOATS, lambda builder, ints: builder.sitofp(ints, _IR[_FLOATS]))
bits_as_float = _unary(_FLOATS, lambda builder, ints: builder.bitcast(ints, _IR[_FLOATS]))
float_as_bits = _unary(_INTS, lambda builder, floats: builder.bitcast(floats, _IR[_INTS]))
bitmask = _unary(
    types.int64, lambda builder, mask: builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64))
)
lowest_bit = _unary(types.int64, lambda builder, word: builder.cttz(word, cgutils.true_bit))
highest_bit = _unary(
    types.int64, lambda builder, word: builder.sub(word.type(63), builder.ctlz(word, cgutils.true_bit))
)
