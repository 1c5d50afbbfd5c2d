"""Vectors for numba kernels, so that one instruction works on many species.

A *vector* has 16 *lanes*, unless it was halved or joined. Its lanes are all float32, all int32 or all
boolean. LLVM compiles vectors to whatever the CPU has (AVX-512, AVX2, SSE2, NEON) with identical results, so
speed does not hang on the auto-vectoriser.

Operators work lane by lane. A scalar on the right of an operator is copied into every lane. On integers, `>>`
shifts zeros in, and comparisons are signed.

The functions here are numba *intrinsics*, which only compiled code can call. An intrinsic is given a typing
context, which callers leave out, and the *types* of its arguments. It returns its signature, and a function
`emit` that writes the LLVM instructions for the arguments' values.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import UniTuple
from numba.core.types.misc import unliteral
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from evo_core.engines.shared.jit import CPU_FEATURES

LANES = 16
LANE_BYTES = 4
VECTOR_FITS_A_REGISTER = "+avx512f" in CPU_FEATURES
"""Kernels may arrange their work by this, but their results must not depend on it."""
Vec = Any
"""A vector, in annotations."""

_INT32 = ir.IntType(32)
_LLVM_LANE_TYPES = {types.float32: ir.FloatType(), types.int32: _INT32, types.boolean: ir.IntType(1)}


class Vector(types.Type):
    """numba's type for a vector of `width` lanes. Any float `dtype` means float32, and any integer int32."""

    def __init__(self, dtype: Any, width: int = LANES) -> None:
        if isinstance(dtype, types.Float):
            dtype = types.float32
        elif isinstance(dtype, types.Integer):
            dtype = types.int32
        self.dtype = dtype
        self.width = width
        super().__init__(name=f"Vector({self.dtype}, {width})")

    def llvm_type(self) -> Any:
        return ir.VectorType(_LLVM_LANE_TYPES[self.dtype], self.width)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    """Tells numba to hold a `Vector` as one LLVM value."""

    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm_type())


def _constant_vector(numbers: Iterable[int]) -> Any:
    lanes = [ir.Constant(_INT32, number) for number in numbers]
    return ir.Constant(ir.VectorType(_INT32, len(lanes)), lanes)


def _as_vector(context: Any, builder: Any, value: Any, value_type: Any, vector: Vector) -> Any:
    """`value` itself if it is a vector. A scalar is copied into every lane of the type `vector`."""
    if isinstance(value_type, Vector):
        return value
    blank = ir.Constant(vector.llvm_type(), ir.Undefined)
    scalar = context.cast(builder, value, value_type, vector.dtype)
    in_first_lane = builder.insert_element(blank, scalar, _INT32(0))
    return builder.shuffle_vector(in_first_lane, blank, _constant_vector([0] * vector.width))


# Operators.


def _define_operator(function: Any, *, on_ints: str, on_floats: str = "", comparison: str = "") -> None:
    """Make an operator work with a vector on its left.

    `on_ints` and `on_floats` name methods of llvmlite's builder. A comparison also needs its symbol.
    """

    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            if len(arguments) != 2 or not isinstance(arguments[0], Vector):
                return None
            vector = arguments[0]
            result = Vector(types.boolean, vector.width) if comparison else vector
            return result(*map(unliteral, arguments))

    @lower_builtin(function, Vector, types.Any)
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, right_type = signature.args
        instruction = getattr(builder, on_floats if vector.dtype == types.float32 else on_ints)
        left = values[0]
        right = _as_vector(context, builder, values[1], right_type, vector)
        return instruction(comparison, left, right) if comparison else instruction(left, right)


_define_operator(operator.add, on_ints="add", on_floats="fadd")
_define_operator(operator.sub, on_ints="sub", on_floats="fsub")
_define_operator(operator.mul, on_ints="mul", on_floats="fmul")
_define_operator(operator.truediv, on_ints="sdiv", on_floats="fdiv")
_define_operator(operator.and_, on_ints="and_")
_define_operator(operator.or_, on_ints="or_")
_define_operator(operator.xor, on_ints="xor")
_define_operator(operator.lshift, on_ints="shl")
_define_operator(operator.rshift, on_ints="lshr")
_define_operator(operator.lt, on_ints="icmp_signed", on_floats="fcmp_ordered", comparison="<")
_define_operator(operator.le, on_ints="icmp_signed", on_floats="fcmp_ordered", comparison="<=")
_define_operator(operator.gt, on_ints="icmp_signed", on_floats="fcmp_ordered", comparison=">")


# Loading and storing. No bounds are checked.


def _address(context: Any, builder: Any, array: Any, values: Any, vector: Vector) -> Any:
    """A pointer to the vector at `array[index]`, where `values` starts with that array and that index."""
    data = context.make_array(array)(context, builder, values[0]).data
    element = builder.gep(data, [values[1]])
    return builder.bitcast(element, vector.llvm_type().as_pointer())


def _load_emitter(array: Any, vector: Vector) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values, vector)
        return builder.load(address, align=LANE_BYTES, typ=vector.llvm_type())

    return emit


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """The vector `array[index:index + 16]` of a contiguous 32-bit array."""
    vector = Vector(array.dtype)
    return vector(array, types.intp), _load_emitter(array, vector)


@intrinsic
def load_like(typing_context: Any, array: Any, index: Any, like: Any) -> Any:
    """The vector that starts at `array[index]`, with as many lanes as the vector `like` has."""
    vector = Vector(array.dtype, like.width)
    return vector(array, types.intp, like), _load_emitter(array, vector)


@intrinsic
def store(typing_context: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write `vector` into `array`, from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, values, vector), align=LANE_BYTES)

    return types.void(array, types.intp, vector), emit


# Making vectors.


def _splat_emitter(scalar: Any, vector: Vector) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_vector(context, builder, values[0], scalar, vector)

    return emit


@intrinsic
def splat(typing_context: Any, scalar: Any) -> Any:
    """A vector that has `scalar` in every lane."""
    vector = Vector(scalar)
    return vector(scalar), _splat_emitter(scalar, vector)


@intrinsic
def splat_like(typing_context: Any, scalar: Any, like: Any) -> Any:
    """A vector that has `scalar` in every lane, with as many lanes as the vector `like` has."""
    vector = Vector(scalar, like.width)
    return vector(scalar, like), _splat_emitter(scalar, vector)


@intrinsic
def lane_numbers(typing_context: Any) -> Any:
    """The vector 0, 1, … 15."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _constant_vector(range(LANES))

    return Vector(types.int32)(), emit


@intrinsic
def halves(typing_context: Any, vector: Any) -> Any:
    """The front half and the back half of `vector`."""
    half = Vector(vector.dtype, vector.width // 2)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = values[0]
        front = builder.shuffle_vector(whole, whole, _constant_vector(range(half.width)))
        back = builder.shuffle_vector(whole, whole, _constant_vector(range(half.width, vector.width)))
        return context.make_tuple(builder, signature.return_type, [front, back])

    return UniTuple(half, count=2)(vector), emit


@intrinsic
def join(typing_context: Any, front: Any, back: Any) -> Any:
    """A vector that has the lanes of `front`, and then those of `back`."""
    joined = Vector(front.dtype, 2 * front.width)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.shuffle_vector(*values, _constant_vector(range(joined.width)))

    return joined(front, back), emit


# Choosing between lanes.


@intrinsic
def where(typing_context: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    """`if_true` in the lanes where `mask` is true, and elsewhere `if_false`, which may be a scalar."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        otherwise = _as_vector(context, builder, values[2], if_false, if_true)
        return builder.select(values[0], values[1], otherwise)

    return if_true(mask, if_true, if_false), emit


def _emit_minimum(builder: Any, left: Any, right: Any) -> Any:
    compare = builder.icmp_signed if left.type.element == _INT32 else builder.fcmp_ordered
    return builder.select(compare("<", left, right), left, right)


@intrinsic
def minimum(typing_context: Any, left: Any, right: Any) -> Any:
    """The lesser of two vectors, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _emit_minimum(builder, *values)

    return left(left, right), emit


# Functions of one argument.


def _unary(result_type_of: Callable[[Any], Any], emit_result: Callable[[Any, Any, Any], Any]) -> Any:
    """Make an intrinsic of one argument.

    `result_type_of` is given the argument's type. `emit_result` is given the builder, the argument's value,
    and the result's LLVM type.
    """

    def operation(typing_context: Any, argument: Any) -> Any:
        result = result_type_of(argument)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit_result(builder, values[0], context.get_value_type(result))

        return result(unliteral(argument)), emit

    return intrinsic(operation)


def _one_lane(vector: Vector) -> Any:
    return vector.dtype


def _float_vector(vector: Vector) -> Vector:
    return Vector(types.float32, vector.width)


def _int_vector(vector: Vector) -> Vector:
    return Vector(types.int32, vector.width)


def _int64(argument: Any) -> Any:
    return types.int64


def _emit_least(builder: Any, vector: Any, result_type: Any) -> Any:
    for distance in (8, 4, 2, 1):  # After these four rounds, every one of the 16 lanes has met every other.
        partners = _constant_vector(lane ^ distance for lane in range(LANES))
        vector = _emit_minimum(builder, vector, builder.shuffle_vector(vector, vector, partners))
    return builder.extract_element(vector, _INT32(0))


def _emit_sqrt(builder: Any, vector: Any, result_type: Any) -> Any:
    function_type = ir.FunctionType(result_type, [result_type])
    name = f"llvm.sqrt.v{result_type.count}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), [vector])


def _emit_bitmask(builder: Any, mask: Any, result_type: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(mask.type.count))
    return builder.zext(bits, result_type)


def _emit_lowest_bit(builder: Any, bits: Any, result_type: Any) -> Any:
    return builder.cttz(bits, cgutils.true_bit)


def _emit_highest_bit(builder: Any, bits: Any, result_type: Any) -> Any:
    leading_zeros = builder.ctlz(bits, cgutils.true_bit)
    return builder.sub(result_type(result_type.width - 1), leading_zeros)


least = _unary(_one_lane, _emit_least)
"""The least of a vector's 16 lanes, as a scalar."""
sqrt = _unary(_float_vector, _emit_sqrt)
"""The square root of each lane."""
to_float = _unary(_float_vector, ir.IRBuilder.sitofp)
"""Each lane's signed integer, rounded to a float."""
bits_as_float = _unary(_float_vector, ir.IRBuilder.bitcast)
"""Each lane's bits, unchanged, read as a float."""
float_as_bits = _unary(_int_vector, ir.IRBuilder.bitcast)
"""Each lane's bits, unchanged, read as an integer."""
bitmask = _unary(_int64, _emit_bitmask)
"""A boolean vector as an integer, whose bit i is set if lane i is true. It is 0 if no lane is true."""
lowest_bit = _unary(_int64, _emit_lowest_bit)
"""The position of the lowest bit that is set in an integer, which must not be 0."""
highest_bit = _unary(_int64, _emit_highest_bit)
"""The position of the highest bit that is set in an integer, which must not be 0."""


@intrinsic
def never_inline(typing_context: Any) -> Any:
    """Keep the calling function out of its callers, whose values would crowd it out of the registers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("noinline")

    return types.void(), emit
