"""Elementary functions of float32 vectors. Numba would call the scalar ones lane by lane."""

import numpy as np

from sym_dist.kernels.compile import inline
from sym_dist.kernels.simd.vectors import Vector, less, view, where

ROUNDER = 1.5 * 2**23  # adding this rounds a float32 to a whole number, and leaves that in the low bits
C1, C2, C3, C4, C5 = 0.693146978, 0.240222421, 0.0555073374, 0.00967151281, 0.00132647272  # minimax on [-1/2, 1/2]


@inline
def absolute(x: Vector) -> Vector:
    return view(view(x, np.uint32) & 0x7FFFFFFF, np.float32)


@inline
def minimum(x: Vector, limit: Vector) -> Vector:
    return where(less(x, limit), x, limit)


@inline
def exp2(x: Vector) -> Vector:
    """2**x for |x| < 126, to a relative error of 3e-7, and exactly 1 at 0."""
    whole = x + ROUNDER
    part = x - (whole - ROUNDER)
    power = ((((part * C5 + C4) * part + C3) * part + C2) * part + C1) * part + 1.0
    return view(view(power, np.uint32) + (view(whole, np.uint32) << 23), np.float32)
