"""Sums of products of spins for every replica: gaps, log densities and magnetizations.

Terms of equal weight are first counted in binary, a bit plane per digit, so that a thousand of them cost ten
floating-point additions per replica.
"""

import numpy as np

from sym_dist.arrays import Array, Floats, Ints, Words
from sym_dist.kernels.compile import inline, kernel
from sym_dist.kernels.simd.vectors import load, splat, store, where

MAX_RUN = 255
BUFFERED = 128


@inline
def _count(scratch: Words, size: int, weight: float, planes: Words, weights: Floats, filled: int) -> int:
    """Add up the first `size` planes of `scratch`, and append the digits of the total to `planes`."""
    while size:
        digit = load(scratch, 0)
        for pair in range((size - 1) // 2):
            a, b = load(scratch, 16 * pair + 8), load(scratch, 16 * pair + 16)
            store(scratch, 8 * pair, (a & b) | (digit & (a | b)))
            digit = digit ^ a ^ b
        if size % 2 == 0:
            last = load(scratch, 8 * (size - 1))
            store(scratch, 8 * (size // 2 - 1), digit & last)
            digit = digit ^ last
        store(planes, 8 * filled, digit)
        weights[filled] = weight
        size, weight, filled = size // 2, 2 * weight, filled + 1
    return filled


@inline
def _accumulate(masks: Array, weights: Floats, filled: int, totals: Floats, first: int) -> None:
    """Add each plane's weight to the replicas whose bit is set. `masks` is the planes, byte by byte."""
    for part in range(16):
        at = first + 32 * part
        a, b, c, d = load(totals, at), load(totals, at + 8), load(totals, at + 16), load(totals, at + 24)
        for plane in range(filled):
            byte, weight = np.uint64(64 * plane + 4 * part), splat(weights[plane])
            a = where(masks[byte], a + weight, a)
            b = where(masks[byte + np.uint64(1)], b + weight, b)
            c = where(masks[byte + np.uint64(2)], c + weight, c)
            d = where(masks[byte + np.uint64(3)], d + weight, d)
        store(totals, at, a)
        store(totals, at + 8, b)
        store(totals, at + 16, c)
        store(totals, at + 24, d)


@kernel
def weigh_terms(spins: Words, terms: Ints, run_starts: Ints, run_weights: Floats, start: float) -> Floats:
    """`start`, plus a run's weight for each of its terms (i, j, negate) in which bit i ^ bit j ^ negate is set."""
    totals = np.full(512 * len(spins), start)
    scratch = np.empty(8 * MAX_RUN, np.uint64)
    planes, weights = np.empty(8 * BUFFERED, np.uint64), np.empty(BUFFERED)
    masks = planes.view(np.uint8)
    for block in range(len(spins)):
        base, filled = block * spins.shape[1] * 8, 0
        for run in range(len(run_weights)):
            size = run_starts[run + 1] - run_starts[run]
            for k in range(size):
                term = np.uint64(run_starts[run] + k)
                unlike = load(spins, base + 8 * terms[term, 0]) ^ load(spins, base + 8 * terms[term, 1])
                store(scratch, 8 * k, unlike ^ -terms[term, 2])
            filled = _count(scratch, size, run_weights[run], planes, weights, filled)
            if filled > BUFFERED - 8 or run == len(run_weights) - 1:
                _accumulate(masks, weights, filled, totals, 512 * block)
                filled = 0
    return totals
