"""All permutations of the colours, the same at every site. There are q! of them, so they are drawn and never listed."""

import math
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Ints
from sym_dist.interfaces import Group


@dataclass(frozen=True)
class ColourGroup(Group):
    """An element is a *palette*: colour c becomes palette[c]."""

    colours: int

    @property
    def order(self) -> int:
        return math.factorial(self.colours)

    def arrays(self) -> dict[str, Array]:
        return {"colors": np.array(self.colours)}

    def describe(self) -> str:
        return f"all permutations of {self.colours} colours"

    def some(self, most: int) -> Ints:
        """The whole group if it is that small, and else cyclic shifts, which give each colour its turn."""
        colours = np.arange(self.colours)
        if self.order <= most:
            return np.array(list(permutations(colours)))
        return (colours[:most, None] + colours) % self.colours

    def draw(self, count: int, rng: Generator, identity: bool = True) -> Ints:
        """Uniformly random palettes, with or without the identity."""
        colours = np.arange(self.colours)
        palettes = rng.permuted(np.tile(colours, (count, 1)), axis=1)
        if not identity and (again := (palettes == colours).all(axis=1)).any():
            palettes[again] = self.draw(int(again.sum()), rng, identity)
        return palettes
