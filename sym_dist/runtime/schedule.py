"""Where the levels of a path lie."""

from dataclasses import dataclass

import numpy as np

from sym_dist.arrays import Floats, Ints

MAX_MARKS = 1024


@dataclass(frozen=True)
class Schedule:
    """`levels` steps from 0 to 1: equally many between each two `knots`, and then raised to `power`."""

    levels: int
    knots: tuple[float, ...] = (0.0, 1.0)
    power: float = 1.0

    def points(self) -> Floats:
        """The t of every level, both ends included."""
        places = np.arange(self.levels + 1) * (len(self.knots) - 1) / self.levels
        return np.interp(places, np.arange(len(self.knots)), self.knots) ** self.power


def marks(levels: int, most: int = MAX_MARKS) -> Ints:
    """The levels at which weights are looked at: all from 1 on, or `most` evenly spread ones that end with the last."""
    count = min(levels, most)
    return np.arange(1, count + 1) * levels // count
