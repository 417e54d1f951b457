"""The permutations of sites that may be symmetries."""

from collections.abc import Iterable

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
    if periodic or not shape:  # on a torus the axis of a reflection can lie anywhere
        yield from (("automorphism_{}", move) for move in automorphisms(bonds, fields))
