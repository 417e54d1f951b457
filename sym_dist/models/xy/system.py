"""An XY model with its rotations, as the `System` that samplers drive."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Ints
from sym_dist.groups.rotations import Rotations
from sym_dist.kernels import rotors
from sym_dist.kernels.rotors import LANES
from sym_dist.models.xy.terms import RotorTerms
from sym_dist.models.xy.vectors import VectorSystem

IMAGES = 8
"""Evenly spaced rotations. After a uniformly random one, they are a stratified sample of the orbit."""


class XYSystem(VectorSystem):
    def __init__(self, model: RotorTerms, group: Rotations) -> None:
        super().__init__(model, group)
        self.sum_terms, self.sweep = rotors.sum_terms, rotors.sweep
        self.images, self._turns = (IMAGES, 2**32) if group.whole else (1, 1)
        self.log_z_base = model.sites * math.log(2 * math.pi)

    def random(self, count: int, rng: Generator) -> Array:
        angles = rng.integers(2**32, size=(count // LANES, self.sites, LANES), dtype=np.uint32)
        return self._turned(angles, np.zeros(count))

    def ordered(self, count: int, rng: Generator) -> Array:
        return self._turned(2**31 * (self._signs() < 0)[:, None], np.zeros(count))

    def random_image(self, states: Array, rng: Generator) -> Array:
        return self._turned(states[:, :, 0], rng.integers(self._turns, size=len(states) * LANES))

    jump = random_image

    def image(self, states: Array, which: Ints) -> Array:
        return self._turned(states[:, :, 0], which.astype(np.int64) * (2**32 // IMAGES))

    def reflect(self, states: Array, choose: Callable[[Array], Array], rng: Generator) -> None:
        """The mirror whose normal is at the angle n takes the angle a to 2 n + pi - a."""
        sums = rng.integers(2**32, size=(len(states), LANES), dtype=np.uint32)
        angles = sums * (np.pi / 2**32) - np.pi / 2
        rotors.reflect(states, sums.ravel(), choose(np.stack([np.cos(angles), np.sin(angles)], 1).astype(np.float32)))

    def mode(self, states: Array) -> Ints:
        """The eighth of the circle that the magnetization points into."""
        x, y = self._magnetization(states)
        return np.rint(np.arctan2(y, x) / (2 * np.pi) * IMAGES).astype(np.int64) % IMAGES

    def pack(self, states: Array) -> Array:
        angles = np.ascontiguousarray(states[:, :, 0].transpose(0, 2, 1), "<u4")
        return angles.reshape(-1, self.sites).view(np.uint8)

    def _turned(self, angles: Array, turns: Array) -> Array:
        """New states from `angles[block, site, lane]` plus each replica's turn."""
        states = self._empty(len(turns), np.uint32)
        states[:, :, 0] = angles
        rotors.rotate(states, turns.astype(np.uint32))
        return states
