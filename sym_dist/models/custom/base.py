"""Where the temperature path starts: a normalised Student t in each coordinate.

Its heavy tails keep the weights bounded on most targets. Where the target's support ends at a wall, as for a positive
parameter, the base keeps only a little mass beyond it. It keeps some, so a misplaced wall only costs time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import stdtr

from sym_dist.arrays import Floats
from sym_dist.kernels.slices import FREEDOM, BaseParts

WALLS_WITHIN = 6
"""Scales from the centre. The base has next to no mass to waste on the far side of any others."""


@dataclass(frozen=True, eq=False)
class Base:
    centre: Floats
    scale: Floats
    walls: Floats
    """[side, coordinate], low and then high. Infinite where there is none."""

    @classmethod
    def standard(cls, dimension: int) -> "Base":
        return cls(np.zeros(dimension), np.ones(dimension), np.outer([-np.inf, np.inf], np.ones(dimension)))

    @classmethod
    def covering(cls, points: Floats, log_density: Callable[[Floats], Floats]) -> "Base":
        centre = points.mean(axis=0)
        reach = np.maximum(1.25 * points.std(axis=0), np.abs(points - centre).max(axis=0) / 3)
        # Coarse values, so that machines which round differently still agree on the base.
        mantissa, exponent = np.frexp(np.maximum(reach, 1e-15 * np.abs(centre) + 1e-150))
        scale = np.ldexp(np.ceil(8 * mantissa) / 8, exponent)
        centre = np.round(4 * centre / scale) * scale / 4
        walls = [_find_walls(points, side, centre + side * WALLS_WITHIN * scale, log_density) for side in (-1, 1)]
        return cls(centre, scale, np.array(walls))

    @property
    def leak(self) -> float:
        """The factor on the density beyond each wall."""
        return 0.1 / len(self.centre)

    def parts(self) -> BaseParts:
        within = np.diff(stdtr(FREEDOM, (self.walls - self.centre) / self.scale), axis=0)[0]
        each = math.lgamma((FREEDOM + 1) / 2) - math.lgamma(FREEDOM / 2) - math.log(FREEDOM * math.pi) / 2
        peak = np.sum(each - np.log(self.scale) - np.log(within + self.leak * (1 - within)))
        return self.centre, self.scale, self.walls[0], self.walls[1], float(peak), math.log(self.leak)

    def draw(self, count: int, rng: Generator) -> Floats:
        """By rejection, coordinate by coordinate."""
        points = self.centre + self.scale * rng.standard_t(FREEDOM, (count, len(self.centre)))
        rows, columns = np.nonzero((points < self.walls[0]) | (points > self.walls[1]))
        while len(rows):
            again = rng.random(len(rows)) >= self.leak
            rows, columns = rows[again], columns[again]
            fresh = points[rows, columns] = self.centre[columns] + self.scale[columns] * rng.standard_t(
                FREEDOM, len(rows)
            )
            beyond = (fresh < self.walls[0, columns]) | (fresh > self.walls[1, columns])
            rows, columns = rows[beyond], columns[beyond]
        return points


def _find_walls(points: Floats, side: int, far: Floats, log_density: Callable[[Floats], Floats]) -> Floats:
    """Push the outermost point along each coordinate, by bisection, until it leaves the support."""
    probes = points[(side * points).argmax(axis=0)]
    near = probes.diagonal().copy()

    def inside(places: Floats) -> np.ndarray:
        np.fill_diagonal(probes, places)
        return np.isfinite(log_density(probes))

    walled = ~inside(far)
    for _ in range(20 * walled.any()):
        middle = (near + far) / 2
        found = inside(middle)
        near, far = np.where(found, middle, near), np.where(found, far, middle)
    return np.where(walled, far, side * np.inf)
