"""A mixture of Student t distributions on R^d. Fitted to a target, it stands in for a group and its reference."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Floats
from sym_dist.formats.text import counted
from sym_dist.interfaces import Group


@dataclass(frozen=True, eq=False)
class Mixture(Group):
    """A draw from part k is centres[k] + z @ lines[k], where z is a spherical Student t."""

    shares: Floats
    centres: Floats
    lines: Floats

    @property
    def freedom(self) -> int:
        """Tails this heavy keep the weights bounded on most targets, and cost little efficiency in any dimension."""
        return max(self.centres.shape[1], 6)

    def arrays(self) -> dict[str, Array]:
        return {"shares": self.shares, "centres": self.centres, "lines": self.lines}

    def describe(self) -> str:
        return f"a mixture of {counted(len(self.shares), 'part')}"

    def draw(self, quantiles: Floats, rng: Generator) -> Floats:
        """A point from the part at each quantile."""
        parts = np.searchsorted(np.cumsum(self.shares)[:-1], quantiles, side="right")
        points = rng.standard_normal((len(parts), self.centres.shape[1]))
        points *= np.sqrt(self.freedom / rng.chisquare(self.freedom, (len(parts), 1)))
        for part, (centre, lines) in enumerate(zip(self.centres, self.lines, strict=True)):
            points[parts == part] = centre + points[parts == part] @ lines
        return points

    def by_part(self, points: Floats) -> Floats:
        """[part, point]: the log of each part's term in the density."""
        radii = np.empty((len(self.shares), len(points)))
        for part, (centre, inverse) in enumerate(zip(self.centres, self._inverses, strict=True)):
            offsets = (points - centre) @ inverse
            radii[part] = np.einsum("ij,ij->i", offsets, offsets)
        return self._peaks[:, None] - (self.freedom + points.shape[1]) / 2 * np.log1p(radii / self.freedom)

    def log_density(self, points: Floats) -> Floats:
        terms = self.by_part(points)
        highest = terms.max(axis=0)
        return highest + np.log(np.exp(np.maximum(terms - highest, -60)).sum(axis=0))

    @cached_property
    def _inverses(self) -> Floats:
        return np.asarray(np.linalg.inv(self.lines), float)

    @cached_property
    def _peaks(self) -> Floats:
        dimension, freedom = self.centres.shape[1], self.freedom
        peak = math.lgamma((freedom + dimension) / 2) - math.lgamma(freedom / 2)
        peak -= dimension / 2 * math.log(freedom * math.pi)
        return np.log(self.shares) + peak - np.linalg.slogdet(self.lines)[1]
