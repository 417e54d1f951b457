"""Finite groups of affine maps of R^d.

Some power of each element is the identity, so its determinant is 1 or -1: no Jacobian enters any weight.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sym_dist.arrays import Array, Floats, Ints
from sym_dist.interfaces import Group

MAX_ORDER = 720
"""Each evaluation of the reference calls the log density once per element."""
TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class AffineGroup(Group):
    """Every element, the identity first. Element g maps x to A_g x + shifts[g]."""

    matrices: sparse.csr_array
    """The A_g, one below the other."""
    shifts: Floats
    centre: Floats | None = None
    """If the group was learnt, that of one mode. Its images are the others."""

    @property
    def order(self) -> int:
        return len(self.shifts)

    @property
    def dimension(self) -> int:
        return self.shifts.shape[1]

    def arrays(self) -> dict[str, Array]:
        entries = self.matrices.tocoo()
        element, row = np.divmod(entries.row.astype(np.int64), self.dimension)
        maps = {"places": np.stack([element, row, entries.col], axis=1), "entries": entries.data, "shifts": self.shifts}
        return maps if self.centre is None else maps | {"centre": self.centre}

    def describe(self) -> str:
        return f"order {self.order}"

    def turn(self, vectors: Floats) -> Floats:
        """[element, vector, coordinate]: the images of differences between points, which the shifts leave alone."""
        return (self.matrices @ vectors.T).reshape(*self.shifts.shape, -1).transpose(0, 2, 1)

    def orbits(self, points: Floats) -> Floats:
        """[element, point, coordinate]."""
        return self.turn(points) + self.shifts[:, None]


def identity(dimension: int) -> AffineGroup:
    return _signed_permutations(np.arange(dimension)[None], np.ones((1, dimension)))


def sign_flip(dimension: int, coordinates: Sequence[int]) -> AffineGroup:
    signs = np.ones((2, dimension))
    signs[1, list(coordinates)] = -1
    return _signed_permutations(np.tile(np.arange(dimension), (2, 1)), signs)


def block_permutations(dimension: int, blocks: Ints) -> AffineGroup:
    """Every reordering of the rows of `blocks[block, place]`, which are coordinates. The others stay."""
    orders = np.array(list(itertools.permutations(range(len(blocks)))))
    sources = np.tile(np.arange(dimension), (len(orders), 1))
    sources[:, blocks] = blocks[orders]
    return _signed_permutations(sources, np.ones(sources.shape))


def signed_permutations(generators: Sequence[tuple[Ints, Floats]], most: int = MAX_ORDER) -> AffineGroup | None:
    """All products of the maps from x to signs * x[sources], or None if they are more than `most`."""
    elements = [np.arange(1, len(generators[0][0]) + 1)]  # each is the image of the point (1, 2, 3, ...)
    known = {elements[0].tobytes()}
    for element in elements:
        for sources, signs in generators:
            if (product := signs.astype(int) * element[sources]).tobytes() not in known:
                elements.append(product)
                known.add(product.tobytes())
        if len(elements) > most:
            return None
    return _signed_permutations(np.abs(elements) - 1, np.sign(elements).astype(float))


def generate(matrices: Floats, shifts: Floats) -> AffineGroup | None:
    """All products of the generators, or None if they are more than MAX_ORDER."""
    dimension = shifts.shape[1]
    generators = np.tile(np.eye(dimension + 1), (len(shifts), 1, 1))
    generators[:, :-1, :-1], generators[:, :-1, -1] = matrices, shifts
    # Maps are told apart by what they do to a point in general position, and to the origin.
    probes = np.zeros((dimension + 1, 2))
    probes[:-1, 0], probes[-1, 1] = np.random.default_rng(0).uniform(1, 2, dimension), 1
    elements, marks = [np.eye(dimension + 1)], probes[None]
    for element in elements:
        for generator in generators:
            with np.errstate(all="ignore"):  # the powers of a stretch overflow
                product = generator @ element
                slack = TOLERANCE * np.abs(generator) @ np.abs(element)
                product[np.abs(product) < 1e-4 * slack] = 0
                mark = product @ probes
                if not np.isfinite(mark).all():
                    return None
            if not (np.abs(marks - mark) <= slack @ probes).all(axis=(1, 2)).any():
                if len(elements) == MAX_ORDER:
                    return None
                elements.append(product)
                marks = np.concatenate([marks, mark[None]])
    stacked = np.array(elements)
    return AffineGroup(sparse.csr_array(stacked[:, :-1, :-1].reshape(-1, dimension)), stacked[:, :-1, -1].copy())


def _signed_permutations(sources: Ints, signs: Floats) -> AffineGroup:
    """Element g maps x to signs[g] * x[sources[g]]."""
    entries = (signs.ravel(), sources.ravel(), np.arange(sources.size + 1))
    return AffineGroup(sparse.csr_array(entries, shape=(sources.size, sources.shape[1])), np.zeros(sources.shape))
