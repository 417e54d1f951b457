"""What the systems of unit vectors share: states kept as `[block, site, 3, lane]`, whose last rows are the axes."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Floats, Ints, Mask
from sym_dist.groups.rotations import Rotations
from sym_dist.interfaces import End, System
from sym_dist.kernels.rotors import LANES
from sym_dist.models.xy.terms import RotorTerms


class VectorSystem(System):
    lanes = LANES
    sum_terms: Callable[..., Floats]
    sweep: Callable[..., None]
    """The family's kernels."""

    def __init__(self, model: RotorTerms, group: Rotations) -> None:
        self.sites, self.terms, self.thermal, self.axes = model.sites, model, model.thermal, model.fields.shape[1]
        self.weights = {"base": (0.0, 0.0), "reference": (1.0, float(not group.whole)), "target": (1.0, 1.0)}
        """How much each log density has of the model's bonds, and of its fields."""
        self._gap_terms = cache(self._terms_between)

    @abstractmethod
    def reflect(self, states: Array, choose: Callable[[Array], Array], rng: Generator) -> None:
        """Draw a mirror for each replica, and reflect the sites that `choose` picks, given the mirrors' normals.

        It takes those as float32 [block, axis, lane], and gives a mask of lanes for each [block, site].
        """

    def change(self, start: End, end: End) -> tuple[float, float]:
        return self.weights[end][0] - self.weights[start][0], self.weights[end][1] - self.weights[start][1]

    def level(self, start: End, end: End, t: float | Floats, count: int) -> tuple[Array, Array]:
        """The coupling and the weight of the fields in each of `count` replicas, such that the density is 2**E."""
        weights, first, change = np.empty((2, count), np.float32), self.weights[start], self.change(start, end)
        weights[0] = (first[0] + t * change[0]) * self.terms.coupling / np.log(2)
        weights[1] = (first[1] + t * change[1]) / np.log(2)
        return weights[0], weights[1]

    def gap(self, states: Array, start: End, end: End) -> Floats:
        return self.sum_terms(states, *self._gap_terms(start, end))

    def is_flat(self, start: End, end: End) -> bool:
        bonds, _, _, sites, _ = self._gap_terms(start, end)
        return len(bonds) + len(sites) == 0

    def copy(self, into: Array, source: Array, where: Mask) -> None:
        np.copyto(into, source, where=where.reshape(-1, 1, 1, LANES))

    def select_ancestors(self, states: Array, parents: Ints) -> None:
        children = np.flatnonzero(parents != np.arange(len(parents)))
        block, lane = np.divmod(parents[children], LANES)
        states[children // LANES, :, :, children % LANES] = states[block, :, :, lane]

    def observe(self, states: Array) -> dict[str, Array]:
        parts = self._magnetization(states)
        found = {"log_density": self.gap(states, "base", "target"), "magnetization": np.hypot.reduce(parts)}
        return found | dict(zip(self.terms.components, parts, strict=True))

    def staggered(self, states: Array) -> Floats | None:
        if self.terms.sublattices is None:
            return None
        sums = self.terms.sublattices.astype(np.float32) @ self._vectors(states).reshape(len(states), self.sites, -1)
        return np.linalg.norm(sums.reshape(-1, self.axes, LANES).astype(float), axis=1).ravel() / self.sites

    def site_values(self, states: Array) -> Array:
        """The parts of each site in turn."""
        return self._vectors(states).transpose(0, 3, 1, 2).reshape(-1, self.axes * self.sites)

    def _terms_between(self, start: End, end: End) -> tuple[Ints, Floats, float, Ints, Floats]:
        of_bonds, of_fields = self.change(start, end)
        coupling, fields = of_bonds * self.terms.coupling, of_fields * self.terms.fields
        sites, bonds = (
            np.flatnonzero(fields.any(axis=1)),
            np.array(self.terms.bonds[: None if coupling else 0], np.int64),
        )
        return bonds, np.array(self.terms.strengths), coupling, sites, fields[sites]

    def _vectors(self, states: Array) -> Array:
        return states.view(np.float32)[:, :, -self.axes :]

    def _magnetization(self, states: Array) -> Floats:
        return np.einsum("bspl->pbl", self._vectors(states), dtype=float).reshape(self.axes, -1) / self.sites

    def _signs(self) -> Ints:
        """Of an ordered state, along its axis."""
        return 1 - 2 * self.terms.parities * (self.terms.coupling * self.terms.strengths.sum() < 0)

    def _empty(self, count: int, kind: Any) -> Array:
        """States that start on a cache line."""
        size = count * self.sites * 3
        memory = np.empty(size + LANES, kind)
        skip = -memory.ctypes.data % 64 // 4
        return memory[skip : skip + size].reshape(-1, self.sites, 3, LANES)
