"""The chance of spin up for each pattern of four inputs, as the binary digits that `spin_planes` reads."""

import math

import numpy as np

from sym_dist.arrays import Array, Floats
from sym_dist.kernels.compile import inline, kernel
from sym_dist.kernels.simd.elementary import minimum
from sym_dist.kernels.simd.vectors import Vector, less, load, splat, store, view, where

DIGITS = 32
ROUNDER = 1.5 * 2**52  # adding this rounds a float64 to a whole number, and leaves that in the low bits
SERIES = np.array([math.log(2) ** k / math.factorial(k) for k in range(10)])  # of 2**x, good to 1e-11 on |x| < 1/2


@inline
def _chance_up(field: Vector) -> Vector:
    """1 / (1 + 2**-field) in units of 2**-32, in the low half of each lane. All ones stands for certainty."""
    size = minimum(view(view(field, np.uint64) << 1 >> 1, np.float64), 40.0)
    whole = size + ROUNDER
    part = size - (whole - ROUNDER)
    even = odd = splat(0.0)  # two short chains of multiplications finish sooner than one long one
    for k in range(8, -1, -2):
        even, odd = even * (part * part) + SERIES[k], odd * (part * part) + SERIES[k + 1]
    odds = even + odd * part
    odds = view(view(odds, np.uint64) + (view(whole, np.uint64) << 52), np.float64)
    against = view(splat(2.0**DIGITS) / (odds + 1.0) + ROUNDER, np.uint64)
    return where(less(splat(0.0), field), against ^ -1, against) & 0xFFFFFFFF


@inline
def _at(rules: Floats, rule: int, column: int, t: float) -> float:
    return rules[rule, 0, column] + t * rules[rule, 1, column]


@kernel
def digit_tables(rules: Floats, t: float) -> Array:
    """[rule, k]: 16 bits, of which bit p is digit k of the chance of spin up when the inputs form the pattern p.

    `rules[rule, 0]` is the field when no input is set, and then the step that each of the four adds, at t = 0.
    `rules[rule, 1]` is their change to t = 1.
    """
    chances = np.empty((len(rules), 8), np.uint64)
    for rule in range(len(rules)):
        # Lane j takes the patterns 2j and 2j + 1, which end up in its two halves.
        even = splat(_at(rules, rule, 0, t))
        even = where(0b10101010, even + _at(rules, rule, 2, t), even)
        even = where(0b11001100, even + _at(rules, rule, 3, t), even)
        even = where(0b11110000, even + _at(rules, rule, 4, t), even)
        store(chances, 8 * rule, _chance_up(even) | (_chance_up(even + _at(rules, rule, 1, t)) << 32))

    tables = chances.view(np.uint16)
    for rule in range(len(rules)):  # transposed in place
        sixteen = view(load(chances, 8 * rule), np.uint32)
        for k in range(DIGITS):
            tables[rule, k] = less(splat(np.uint32(0)), sixteen & (1 << (DIGITS - 1 - k)))
    return tables
