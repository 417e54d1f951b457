"""The permutations of sites that may be symmetries."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from sym_dist.arrays import Floats, Ints
from sym_dist.groups.automorphisms import automorphisms
from sym_dist.groups.isometries import lattice_moves


def site_moves(
    shape: tuple[int, ...], periodic: bool, bonds: sparse.csr_array, fields: Floats
) -> Iterable[tuple[str, Ints]]:
    """Named moves. A name may leave a place for a number."""
    if shape:
        yield from lattice_moves(shape, periodic).items()
    if not shape or (periodic and np.ptp(fields) > 0):  # on a torus, the axis of a reflection lies where fields put it
        yield from (("automorphism_{}", move) for move in automorphisms(bonds, fields))
