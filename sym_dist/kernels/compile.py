"""Every compile option.

There is no fast-math and no fused multiply-add: infinities survive, and every CPU rounds alike.
"""

from collections.abc import Callable
from typing import Any

import numba

from sym_dist.kernels.cache import keep_on_disk

OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls, and keep the machine code on disk."""
    return keep_on_disk(numba.njit(**OPTIONS)(function))


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a piece of a kernel into its callers. It may not allocate, and so needs no reference counts."""
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(**options, **OPTIONS)(function)
