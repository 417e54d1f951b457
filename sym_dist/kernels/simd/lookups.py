"""Vectors of sixteen 32-bit lanes that are read from bytes, written to bytes, and looked up in tables."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from sym_dist.kernels.simd.vectors import VectorType, intrinsic

LANES = 16

_WHOLE, _FLOAT = VectorType(types.uint32), VectorType(types.float32)
_BYTES, _INT32 = ir.VectorType(ir.IntType(8), LANES), ir.IntType(32)


def _entry(context: Any, builder: Any, array: Any, arguments: Any) -> Any:
    """The address of an entry, given arguments that begin with the array and a flat index."""
    return builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]])


@intrinsic
def load_bytes(typing: Any, array: Any, index: Any) -> Any:
    """Sixteen bytes from a flat index on, each widened to a lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(_entry(context, builder, array, arguments), _BYTES.as_pointer())
        return builder.zext(builder.load(address, align=1, typ=_BYTES), context.get_value_type(_WHOLE))

    return _WHOLE(array, types.intp), build


@intrinsic
def store_bytes(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """The lowest byte of each lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(_entry(context, builder, array, arguments), _BYTES.as_pointer())
        builder.store(builder.trunc(arguments[2], _BYTES), address, align=1)

    return types.none(array, types.intp, _WHOLE), build


@intrinsic
def gather(typing: Any, array: Any, start: Any, places: Any) -> Any:
    """`array[start + places]`, from an array of float32. Bounds are not checked."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, result = (
            _entry(context, builder, array, arguments),
            cgutils.get_null_value(context.get_value_type(_FLOAT)),
        )
        for lane in map(_INT32, range(LANES)):
            place = builder.zext(builder.extract_element(arguments[2], lane), ir.IntType(64))
            result = builder.insert_element(result, builder.load(builder.gep(first, [place])), lane)
        return result

    return _FLOAT(array, types.intp, _WHOLE), build


@intrinsic
def permute(typing: Any, table: Any, places: Any) -> Any:
    """`table[places]`, where the table is itself a vector. With AVX-512 that is one instruction."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = arguments[0]
        for lane in map(_INT32, range(LANES)):
            value = builder.extract_element(arguments[0], builder.extract_element(arguments[1], lane))
            result = builder.insert_element(result, value, lane)
        return result

    return table(table, _WHOLE), build
