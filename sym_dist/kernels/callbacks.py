"""Users' functions, behind a C pointer: compiled where Numba can do that, and otherwise called back in Python.

Kernels take the pointer's address as a plain number. They are therefore compiled once per machine and cached like any
other, and a process pays only for the user's own function, which is never cached.

A callback takes a point and room for a result, each as a pointer and a length. One that gives a number returns it, and
one that gives an array fills the room and returns 0. Either returns NaN if it fails.
"""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types

from sym_dist.kernels import special
from sym_dist.kernels.compile import OPTIONS
from sym_dist.kernels.simd.vectors import intrinsic

_VECTOR = (types.CPointer(types.float64), types.intp)
_NUMBER = types.Float | types.Integer | types.Boolean
_PYTHON = ctypes.CFUNCTYPE(ctypes.c_double, *(ctypes.c_void_p, ctypes.c_ssize_t) * 2)


class NoResult(TypeError):
    """The function compiles, but some branch returns None."""


def compile_lazily(function: Callable[..., Any]) -> Any:
    """With bounds checks, since a wrong dimension would otherwise read stray memory and give a wrong answer."""
    special.teach_numba()
    options: dict[str, Any] = {"boundscheck": True, "no_cpython_wrapper": True}
    return numba.njit(**options, **OPTIONS)(function)


class Compiled:
    """`function(x, *arguments)` as machine code at `address`, valid while this lives."""

    def __init__(self, function: Any, arguments: tuple[Any, ...] = ()) -> None:
        function.compile((types.float64[::1], *map(numba.typeof, arguments)))
        returned = function.nopython_signatures[-1].return_type
        if isinstance(returned, types.Optional | types.NoneType):
            raise NoResult
        self.gives_array = isinstance(returned, types.Array)
        if not isinstance(returned.dtype if self.gives_array else returned, _NUMBER):
            raise TypeError(f"it returns {returned}")

        def number(pointer: Any, length: int, room: Any, size: int) -> float:
            given = (numba.carray(pointer, length), *arguments)
            try:
                return function(*given) * 1.0
            except Exception:
                return math.nan

        def array(pointer: Any, length: int, room: Any, size: int) -> float:
            given = (numba.carray(pointer, length), *arguments)
            try:
                values = function(*given)
            except Exception:
                return math.nan
            if values.size != size:
                return math.nan
            for place, value in enumerate(values.flat):
                room[place] = value
            return 0.0

        signature = types.float64(*_VECTOR, *_VECTOR)
        self._code = numba.cfunc(signature, error_model="numpy")(array if self.gives_array else number)
        self.address: int = self._code.address or 0


class Interpreted:
    """`function(x)` as plain Python at `address`, valid while this lives."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._interruption: BaseException | None = None

        def entry(pointer: int, length: int, room: int, size: int) -> float:
            try:
                if self._interruption:
                    return math.nan
                values = np.asarray(function(_view(pointer, length).copy()))
                if values.dtype.kind not in "biuf" or values.size != max(size, 1):
                    return math.nan
                if not size:
                    return float(values.item())
                _view(room, size)[:] = values.ravel()
                return 0.0
            except Exception:
                return math.nan
            except BaseException as interruption:
                self._interruption = interruption
                return math.nan

        self._code = _PYTHON(entry)
        self.address: int = ctypes.cast(self._code, ctypes.c_void_p).value or 0

    def pass_on(self) -> None:
        """Ctrl-C cannot unwind a kernel. So calls fail at once until the kernel returns, and this then raises it."""
        interruption, self._interruption = self._interruption, None
        if interruption:
            raise interruption


def _view(pointer: int, length: int) -> Any:
    memory: Any = (ctypes.c_double * length).from_address(pointer)
    return np.frombuffer(memory)


@intrinsic
def call(typing: Any, address: Any, point: Any, room: Any) -> Any:
    """Call the callback at an address on contiguous float64 vectors. `room` is None for one that gives a number."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(point)(context, builder, arguments[1])
        given = [array.data, array.nitems, array.data, array.nitems.type(0)]
        if isinstance(room, types.Array):
            result = context.make_array(room)(context, builder, arguments[2])
            given[2:] = result.data, result.nitems
        kind = ir.FunctionType(ir.DoubleType(), [value.type for value in given])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), given)

    return types.float64(types.intp, point, room), build
