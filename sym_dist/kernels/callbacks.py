"""Users' functions, compiled behind a C pointer.

Kernels take the pointer's address as a plain number. They are therefore compiled once per machine and cached like any
other, and a process pays only for the user's own function, which is never cached.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types

from sym_dist.kernels.compile import OPTIONS
from sym_dist.kernels.simd.vectors import intrinsic


class NotANumber(TypeError):
    """The function compiles, but returns something else. The message is the type."""


def compile_lazily(function: Callable[..., Any]) -> Any:
    """With bounds checks, since a wrong dimension would otherwise read stray memory and give a wrong answer."""
    options: dict[str, Any] = {"boundscheck": True, "no_cpython_wrapper": True}
    return numba.njit(**options, **OPTIONS)(function)


def callback(function: Any, arguments: tuple[Any, ...]) -> Any:
    """`function(x, *arguments)` as machine code at `.address`, valid while the result lives. Exceptions give NaN."""
    function.compile((types.float64[::1], *map(numba.typeof, arguments)))
    returned = function.nopython_signatures[-1].return_type
    if not isinstance(returned, types.Float | types.Integer | types.Boolean):
        raise NotANumber(str(returned))

    def entry(pointer: Any, length: int) -> float:
        given = (numba.carray(pointer, length), *arguments)
        try:
            return function(*given) * 1.0
        except Exception:
            return math.nan

    return numba.cfunc(types.float64(types.CPointer(types.float64), types.intp), error_model="numpy")(entry)


@intrinsic
def call(typing: Any, address: Any, point: Any) -> Any:
    """Call the callback at an address on a contiguous float64 vector."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(point)(context, builder, arguments[1])
        kind = ir.FunctionType(ir.DoubleType(), [array.data.type, array.nitems.type])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [array.data, array.nitems])

    return types.float64(types.intp, point), build
