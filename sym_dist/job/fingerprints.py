"""Whether two models, or two groups, are the same, by their arrays.

NumPy picks its logarithm and its matrix products by CPU, so the same inputs can give arrays that differ in their last
bits. A checksum therefore says only whether a stored file is whole, and never which job it belongs to.
"""

import hashlib
import math
from collections.abc import Mapping

import numpy as np

from sym_dist.arrays import Array

ROUNDING = 2.0**-46
"""Of the largest number: 64 units in its last place."""
COARSE_BITS = 24


def fingerprint(arrays: Mapping[str, Array]) -> str:
    """Of every bit."""
    digest = hashlib.sha256()
    for name in sorted(arrays):
        array = np.ascontiguousarray(arrays[name])
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def coarse_fingerprint(arrays: Mapping[str, Array]) -> str:
    """One that every CPU agrees on, for seeds and names. A number's last bit changes it once in 2**29 times."""
    exponent = math.frexp(_largest(arrays))[1] - COARSE_BITS
    floats = {name: np.round(np.ldexp(array, -exponent)) + 0.0 for name, array in arrays.items() if _is_float(array)}
    return fingerprint({**arrays, **floats, "": np.array(exponent)})


def same_numbers(one: Mapping[str, Array], other: Mapping[str, Array]) -> bool:
    """Up to rounding. But a difference that could show in a result is never put down to that."""
    if one.keys() != other.keys() or any(np.shape(one[name]) != np.shape(other[name]) for name in one):
        return False
    return all(
        np.allclose(array, other[name], ROUNDING, min(ROUNDING * _largest(one), 1e-12), equal_nan=True)
        if _is_float(array)
        else np.array_equal(array, other[name])
        for name, array in one.items()
    )


def _is_float(array: Array) -> bool:
    return np.asarray(array).dtype.kind == "f"


def _largest(arrays: Mapping[str, Array]) -> float:
    sizes = (np.abs(array).max(where=np.isfinite(array), initial=0) for array in arrays.values() if _is_float(array))
    return float(max(sizes, default=0.0))
