"""An XY model with its rotations, as the `System` that samplers drive."""

import math
from functools import cache

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Floats, Ints, Mask
from sym_dist.groups.rotations import Rotations
from sym_dist.interfaces import End, System
from sym_dist.kernels import rotors
from sym_dist.kernels.rotors import LANES
from sym_dist.models.xy.terms import RotorTerms

IMAGES = 8
"""Evenly spaced rotations. After a uniformly random one, they are a stratified sample of the orbit."""


class XYSystem(System):
    lanes = LANES

    def __init__(self, model: RotorTerms, group: Rotations) -> None:
        self.sites = model.sites
        self.images = IMAGES if group.whole else 1
        self.log_z_base = model.sites * math.log(2 * math.pi)
        self.terms, self._turns = model, 2**32 if group.whole else 1
        self.weights = {"base": (0.0, 0.0), "reference": (1.0, float(not group.whole)), "target": (1.0, 1.0)}
        """How much each log density has of the model's bonds, and of its fields."""
        self._gap_terms = cache(self._terms_between)

    def change(self, start: End, end: End) -> tuple[float, float]:
        return self.weights[end][0] - self.weights[start][0], self.weights[end][1] - self.weights[start][1]

    def gap(self, states: Array, start: End, end: End) -> Floats:
        return rotors.sum_terms(states, *self._gap_terms(start, end))

    def is_flat(self, start: End, end: End) -> bool:
        bonds, _, sites, _ = self._gap_terms(start, end)
        return len(bonds) + len(sites) == 0

    def random(self, count: int, rng: Generator) -> Array:
        angles = rng.integers(2**32, size=(count // LANES, self.sites, LANES), dtype=np.uint32)
        return self._turned(angles, np.zeros(count))

    def ordered(self, count: int, rng: Generator) -> Array:
        angles = 2**31 * self.terms.parities * (self.terms.coupling < 0)
        return self._turned(angles[:, None], np.zeros(count))

    def random_image(self, states: Array, rng: Generator) -> Array:
        return self._turned(states[:, :, 0], rng.integers(self._turns, size=len(states) * LANES))

    jump = random_image

    def image(self, states: Array, which: Ints) -> Array:
        return self._turned(states[:, :, 0], which.astype(np.int64) * (2**32 // IMAGES))

    def copy(self, into: Array, source: Array, where: Mask) -> None:
        np.copyto(into, source, where=where.reshape(-1, 1, 1, LANES))

    def select_ancestors(self, states: Array, parents: Ints) -> None:
        children = np.flatnonzero(parents != np.arange(len(parents)))
        block, lane = np.divmod(parents[children], LANES)
        states[children // LANES, :, :, children % LANES] = states[block, :, :, lane]

    def observe(self, states: Array) -> dict[str, Array]:
        x, y = self._magnetization(states)
        log_density = self.gap(states, "base", "target")
        return {"log_density": log_density, "magnetization": np.hypot(x, y), "magnetization_x": x, "magnetization_y": y}

    def mode(self, states: Array) -> Ints:
        """The eighth of the circle that the magnetization points into."""
        x, y = self._magnetization(states)
        return np.rint(np.arctan2(y, x) / (2 * np.pi) * IMAGES).astype(np.int64) % IMAGES

    def site_values(self, states: Array) -> Array:
        """The cosine and the sine of each site in turn."""
        return states.view(np.float32)[:, :, 1:].transpose(0, 3, 1, 2).reshape(-1, 2 * self.sites)

    def pack(self, states: Array) -> Array:
        angles = np.ascontiguousarray(states[:, :, 0].transpose(0, 2, 1), "<u4")
        return angles.reshape(-1, self.sites).view(np.uint8)

    def _terms_between(self, start: End, end: End) -> tuple[Ints, float, Ints, Floats]:
        of_bonds, of_fields = self.change(start, end)
        coupling, fields = of_bonds * self.terms.coupling, of_fields * self.terms.fields
        sites = np.flatnonzero(fields.any(axis=1))
        return np.array(self.terms.bonds[: None if coupling else 0], np.int64), coupling, sites, fields[sites]

    def _magnetization(self, states: Array) -> Floats:
        sums = np.einsum("bspl->pbl", states.view(np.float32)[:, :, 1:], dtype=float)
        return sums.reshape(2, -1) / self.sites

    def _turned(self, angles: Array, turns: Array) -> Array:
        """New states from `angles[block, site, lane]` plus each replica's turn. They start on a cache line."""
        size = len(turns) * self.sites * 3
        memory = np.empty(size + LANES, np.uint32)
        skip = -memory.ctypes.data % 64 // 4
        states = memory[skip : skip + size].reshape(-1, self.sites, 3, LANES)
        states[:, :, 0] = angles
        rotors.rotate(states, turns.astype(np.uint32))
        return states
