"""A finite piece of a lattice: its sites, its bonds and its moves.

Cells are numbered row by row, and the sites of a cell follow each other. On the lattices of the plane that are not
square, the two primitive vectors have length 1 and make an angle of 60 degrees.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal, TypeAlias

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.models.lattice import geometry

Geometry: TypeAlias = Literal["square", "triangular", "honeycomb", "kagome"]

SIXTHS = 6
"""Places are whole numbers of sixths of the primitive vectors."""
_BASES = {"triangular": [(0, 0)], "honeycomb": [(0, 0), (2, 2)], "kagome": [(0, 0), (0, 3), (3, 0)]}
_HEXAGONS = {"triangular": (0, 0), "honeycomb": (4, 4), "kagome": (3, 3)}
"""A centre of sixfold symmetry."""
_SLANTED = np.array([[math.sqrt(3) / 2, 0.5], [0.0, 1.0]])
_TURN, _MIRROR = np.array([[1, -1], [1, 0]]), np.array([[0, 1], [1, 0]])


@dataclass(frozen=True)
class Grid:
    cells: tuple[int, ...]
    periodic: tuple[bool, ...]
    """By axis."""
    geometry: Geometry = "square"

    @classmethod
    def of(cls, keys: Mapping[str, Any]) -> "Grid":
        """From the `model` of a job."""
        cells, periodic = tuple(keys["shape"]), keys.get("periodic", False)
        by_axis = (periodic,) * len(cells) if isinstance(periodic, bool) else tuple(periodic)
        return cls(cells, by_axis, keys.get("geometry", "square"))

    @property
    def basis(self) -> Ints:
        """[site of a cell, axis], in sixths."""
        return np.array(_BASES.get(self.geometry, [(0,) * len(self.cells)]))

    @property
    def vectors(self) -> Floats:
        """[axis, coordinate]: the primitive vectors. In the plane, the coordinates run down and across."""
        return np.eye(len(self.cells)) if self.geometry == "square" else _SLANTED

    @property
    def shape(self) -> tuple[int, ...]:
        """Of an array with an entry for each site."""
        return self.cells if len(self.basis) == 1 else (*self.cells, len(self.basis))

    @property
    def sites(self) -> int:
        return math.prod(self.shape)

    def positions(self) -> Floats:
        """[site, coordinate]."""
        return self._places() @ self.vectors / SIXTHS

    def bonds(self, shell: int = 0) -> Ints:
        """[bond, 2]: the nearest neighbours, or for `shell` 1 the next nearest.

        Round a short periodic side a pair can be joined twice. A site is never joined to itself.
        """
        if self.geometry == "square" and shell == 0:
            return geometry.bonds(self.cells, self.periodic)
        cells, sides, count = self._cells(), np.array(self.cells), len(self.basis)
        wraps, found = np.array(self.periodic) & (sides > 1), [np.empty((0, 2), int)]
        for here, there, step in self._steps(shell):
            ends = np.where(wraps, (cells + step) % sides, cells + step)
            inside = ((ends >= 0) & (ends < sides)).all(axis=1)
            others = np.ravel_multi_index(tuple(ends[inside].T), self.cells)
            found.append(np.stack([np.flatnonzero(inside) * count + here, others * count + there], axis=1))
        pairs = np.concatenate(found)
        return pairs[pairs[:, 0] != pairs[:, 1]]

    def sublattices(self) -> Floats | None:
        """1 or -1 for each site, such that nearest neighbours differ. None if there is no such division."""
        if self.geometry == "honeycomb":
            return np.tile([1.0, -1.0], self.sites // 2)
        odd_rings = any(wraps and side % 2 and side > 1 for side, wraps in zip(self.cells, self.periodic, strict=True))
        return None if self.geometry != "square" or odd_rings else 1.0 - 2 * (self._cells().sum(axis=1) % 2)

    def slanted_moves(self) -> dict[str, Ints]:
        """The turns, mirrors and shifts that map a lattice that is not square onto itself, as in `isometries`."""
        places = self._places()
        moves: dict[str, Ints] = {}
        for turns, mirrored in product(range(6), (False, True)):
            matrix = np.linalg.matrix_power(_TURN, turns) @ (_MIRROR if mirrored else np.eye(2, dtype=int))
            name = f"mirror_{30 * turns}" if mirrored else f"rotate_{60 * turns}"
            for centre in (places.mean(axis=0), np.array(_HEXAGONS[self.geometry])):
                if (move := self._sites_at((places - centre) @ matrix + centre)) is not None:
                    moves.setdefault(name, move)
        del moves["rotate_0"]
        for parts in (2, 3):  # stripes repeat after two cells, and the orders of frustrated lattices after three
            lengths = [
                side // parts * (on and side % parts == 0) for side, on in zip(self.cells, self.periodic, strict=True)
            ]
            for step in [*np.diag(lengths).tolist(), lengths]:
                if any(step) and (move := self._sites_at(places - SIXTHS * np.array(step))) is not None:
                    moves[f"shift_{step[0]}_{step[1]}"] = move
        return moves

    def _cells(self) -> Ints:
        return np.indices(self.cells).reshape(len(self.cells), -1).T

    def _places(self) -> Ints:
        return (SIXTHS * self._cells()[:, None] + self.basis).reshape(self.sites, -1)

    def _steps(self, shell: int) -> list[tuple[int, int, tuple[int, ...]]]:
        """Each kind of bond once: from a site of one cell, to a site of the cell so many steps on."""
        axes = [range(-2, 3) if side > 1 or self.geometry != "square" else range(1) for side in self.cells]
        lengths = {}
        for here, there, step in product(range(len(self.basis)), range(len(self.basis)), product(*axes)):
            if (there, step) > (here, (0,) * len(step)):
                apart = (SIXTHS * np.array(step) + self.basis[there] - self.basis[here]) @ self.vectors
                lengths[here, there, step] = round(apart @ apart)
        wanted = sorted(set(lengths.values()))[shell : shell + 1]
        return [kind for kind, length in lengths.items() if length in wanted]

    def _sites_at(self, places: Floats) -> Ints | None:
        """None unless the places are all the sites, each once."""
        whole, sides = np.rint(places).astype(int), np.array(self.cells)
        cells, within = np.divmod(whole, SIXTHS)
        cells, matches = np.where(self.periodic, cells % sides, cells), (within[:, None] == self.basis).all(axis=2)
        if not np.allclose(whole, places) or not matches.any(axis=1).all() or ((cells < 0) | (cells >= sides)).any():
            return None
        sites = np.ravel_multi_index(tuple(cells.T), self.cells) * len(self.basis) + matches.argmax(axis=1)
        return sites if len(np.unique(sites)) == self.sites else None
