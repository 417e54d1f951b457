"""Random bits for the kernels: eight SFC64 generators side by side, 512 bits a step.

SFC64 is one of NumPy's generators, and passes PractRand and BigCrush. Each call of a kernel fills all 256 bits of
each generator from the caller's `Generator`, so that one is the only random state there is to save.
"""

from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Words
from sym_dist.kernels.compile import inline
from sym_dist.kernels.simd.vectors import Vector, load, to_float, view

Stream: TypeAlias = tuple[Vector, Vector, Vector, Vector]


def draw_seeds(rng: Generator) -> Words:
    return rng.bit_generator.random_raw(32)


@inline
def open_stream(seeds: Words) -> Stream:
    return load(seeds, 0), load(seeds, 8), load(seeds, 16), load(seeds, 24)


@inline
def next_bits(stream: Stream) -> tuple[Vector, Stream]:
    a, b, c, counter = stream
    bits = a + b + counter
    return bits, (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + bits, counter + 1)


@inline
def next_uniforms(stream: Stream) -> tuple[Vector, Stream]:
    """Sixteen float32 numbers, uniform on (0, 2**31). Each has 31 random bits, so small ones are finely spaced."""
    bits, stream = next_bits(stream)
    return to_float(view(bits, np.uint32) >> 1) + 0.5, stream
