"""512-bit vectors as values in compiled code, with the usual operators.

LLVM maps a vector to one AVX-512 register, or to several narrower ones, so results are the same on every CPU.
A number beside a vector, on the right of an operator, stands for that number in every lane.
A *mask* is a whole number whose bit k speaks for lane k.
"""

import operator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

BITS = 512

Vector: TypeAlias = Any

intrinsic: Any = extending.intrinsic  # callers leave out the first argument, which Numba's own annotations do not know


class VectorType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        self.lanes = BITS // element.bitwidth
        super().__init__(f"Vector({element})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.element).get_value_type(), vector.lanes))


def _spread(context: Any, builder: Any, value: Any, given: Any, vector: VectorType) -> Any:
    """`value` if it is a vector already, and else a vector that holds it in every lane."""
    if isinstance(given, VectorType):
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, vector.element), ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), vector.lanes), None))


def _address(context: Any, builder: Any, array: Any, arguments: Any, pointee: Any) -> Any:
    """Where an entry lies, given arguments that begin with the array and a flat index."""
    data = context.make_array(array)(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), pointee.as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at a flat index of a contiguous array. Bounds are not checked."""
    vector = VectorType(array.dtype)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointee = context.get_value_type(vector)
        return builder.load(_address(context, builder, array, arguments, pointee), align=1, typ=pointee)

    return vector(array, types.intp), build


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        value = arguments[2]
        builder.store(value, _address(context, builder, array, arguments, value.type), align=1)

    return types.none(array, types.intp, vector), build


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    vector = VectorType(types.unliteral(number))
    return vector(number), lambda context, builder, _, values: _spread(context, builder, values[0], number, vector)


@intrinsic
def view(typing: Any, vector: Any, element: Any) -> Any:
    """The same bits as lanes of another type, such as `np.float32`."""
    result = VectorType(element.instance_type)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(vector, element), build


def _conversion(vector: VectorType, element: Any, instruction: str) -> Any:
    result = VectorType(element)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(arguments[0], context.get_value_type(result))

    return result(vector), build


@intrinsic
def to_float(typing: Any, vector: Any) -> Any:
    """32-bit lanes, read as signed whole numbers, rounded to float32."""
    return _conversion(vector, types.float32, "sitofp")


@intrinsic
def to_whole(typing: Any, vector: Any) -> Any:
    """Lanes of float32 from 0 to below 2**31, rounded down."""
    return _conversion(vector, types.uint32, "fptosi")


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """Lanes of the vector `chosen` where the mask is set, and of `other` elsewhere."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.trunc(arguments[0], ir.IntType(chosen.lanes))
        lanes = builder.bitcast(bits, ir.VectorType(ir.IntType(1), chosen.lanes))
        return builder.select(lanes, arguments[1], _spread(context, builder, arguments[2], other, chosen))

    return chosen(types.uint64, chosen, other), build


@intrinsic
def less(typing: Any, left: Any, right: Any) -> Any:
    """The mask of lanes in which the vector `left` is below `right`. Whole numbers compare unsigned."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        compare = builder.fcmp_ordered if isinstance(left.element, types.Float) else builder.icmp_unsigned
        lanes = compare("<", arguments[0], _spread(context, builder, arguments[1], right, left))
        return builder.zext(builder.bitcast(lanes, ir.IntType(left.lanes)), ir.IntType(64))

    return types.uint64(left, right), build


def _define(python_operator: Any, for_integers: str | None, for_floats: str | None = None) -> None:
    """Make an operator on vectors emit one LLVM instruction."""

    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        instruction = for_floats if isinstance(left.element, types.Float) else for_integers
        if instruction is None:
            return None

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(arguments[0], _spread(context, builder, arguments[1], right, left))

        return left(left, right), build

    def choose(left: Any, right: Any) -> Any:
        return emit if isinstance(left, VectorType) else None

    def emit(left: Any, right: Any) -> Any:
        return apply(left, right)

    overload(python_operator, jit_options={"forceinline": True})(choose)


_define(operator.add, "add", "fadd")
_define(operator.sub, "sub", "fsub")
_define(operator.mul, "mul", "fmul")
_define(operator.truediv, None, "fdiv")
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
_define(operator.lshift, "shl")
_define(operator.rshift, "lshr")
