"""Lets users' compiled code call `scipy.special`, on numbers and on arrays. The values are SciPy's own."""

import ctypes
import math
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address, overload

FUNCTIONS = {
    1: "gamma gammaln loggamma psi erf erfc erfcx erfinv expit logit log_expit ndtr log_ndtr ndtri log1p expm1 exprel "
    "entr i0 i0e i1 i1e j0 j1 k0 k0e k1 k1e",
    2: "beta betaln binom xlogy xlog1py gammainc gammaincc rel_entr poch iv ive jv kv kve stdtr owens_t boxcox",
    3: "betainc",
}
"""By the number of their arguments."""


@cache
def teach_numba() -> None:
    from scipy import special

    for count, names in FUNCTIONS.items():
        for name in names.split():
            _teach(getattr(special, name), name, count)

    @overload(special.logsumexp)
    def _logsumexp(a):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        def of_all(a):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
            values = np.asarray(a)
            top, total = -math.inf, 0.0
            for value in values.flat:
                top = value if value > top or value != value else top
            if not math.isfinite(top):
                return top
            for value in values.flat:
                total += math.exp(value - top)
            return top + math.log(total)

        return of_all

    @overload(special.softmax)
    def _softmax(x):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return lambda x: np.exp(x - special.logsumexp(x))

    @overload(special.log_softmax)
    def _log_softmax(x):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return lambda x: x - special.logsumexp(x)


def _teach(function: Any, name: str, count: int) -> None:
    @overload(function)
    def _elementwise(*given):  # type: ignore[no-untyped-def]  # noqa: ANN002, ANN202
        if len(given) != count or (each := _as_ufunc(name, count)) is None:
            return None
        return lambda *given: each(*given)


@cache
def _as_ufunc(name: str, count: int) -> Any:
    """SciPy exports a C function for each type of argument, with a last argument that only Cython reads."""
    from scipy.special import cython_special

    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    wanted = f"double ({'double, ' * count}int __pyx_skip_dispatch)".encode()
    exports = (
        export
        for export, capsule in cython_special.__pyx_capi__.items()
        if export.removeprefix("__pyx_fuse_").lstrip("0123456789_") == name and name_of(capsule) == wanted
    )
    if (export := next(exports, None)) is None:
        return None
    binding.add_symbol(f"sym_dist_{name}", get_cython_function_address(cython_special.__name__, export))
    f: Any = types.ExternalFunction(f"sym_dist_{name}", types.float64(*[types.float64] * count, types.intc))
    scalars = {1: lambda a: f(a, 0), 2: lambda a, b: f(a, b, 0), 3: lambda a, b, c: f(a, b, c, 0)}
    return numba.vectorize([types.float64(*[types.float64] * count)])(scalars[count])
