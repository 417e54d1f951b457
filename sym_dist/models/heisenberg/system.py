"""A Heisenberg model with its rotations, as the `System` that samplers drive."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from sym_dist.arrays import Array, Floats, Ints
from sym_dist.groups.rotations import Rotations
from sym_dist.kernels import spheres
from sym_dist.kernels.rotors import LANES
from sym_dist.models.xy.terms import RotorTerms
from sym_dist.models.xy.vectors import VectorSystem

_HALF_TURNS = [np.diag(signs) for signs in ((1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1))]
TETRAHEDRAL = np.array([np.roll(turn, steps, axis=0) for steps in range(3) for turn in _HALF_TURNS], float)
"""The 12 rotations of a tetrahedron. After a uniformly random one, they are a stratified sample of the orbit."""


class HeisenbergSystem(VectorSystem):
    def __init__(self, model: RotorTerms, group: Rotations) -> None:
        super().__init__(model, group)
        self.sum_terms, self.sweep = spheres.sum_terms, spheres.sweep
        self.images = len(TETRAHEDRAL) if group.whole else 1
        self.log_z_base = model.sites * math.log(4 * math.pi)

    def random(self, count: int, rng: Generator) -> Array:
        states = self._empty(count, np.float32)
        states[:] = _directions((count // LANES, self.sites), rng)
        return states

    def ordered(self, count: int, rng: Generator) -> Array:
        states = self._empty(count, np.float32)
        states[:] = np.outer(self._signs(), [0, 0, 1])[:, :, None]
        return states

    def random_image(self, states: Array, rng: Generator) -> Array:
        """A quaternion of four normal numbers gives a rotation from the Haar measure."""
        if self.images == 1:
            return states.copy()
        return self._rotated(states, Rotation.from_quat(rng.standard_normal((len(states) * LANES, 4))).as_matrix())

    jump = random_image

    def image(self, states: Array, which: Ints) -> Array:
        return self._rotated(states, TETRAHEDRAL[which])

    def reflect(self, states: Array, choose: Callable[[Array], Array], rng: Generator) -> None:
        normals = _directions((len(states),), rng)
        spheres.reflect(states, normals, choose(normals))

    def mode(self, states: Array) -> Ints:
        """The face of a cube that the magnetization points at."""
        parts = self._magnetization(states)
        return np.concatenate([parts, -parts]).argmax(axis=0)

    def pack(self, states: Array) -> Array:
        return np.array(self.site_values(states), "<f4", order="C").view(np.uint8)

    def _rotated(self, states: Array, matrices: Floats) -> Array:
        images = self._empty(len(matrices), np.float32)
        by_lane = np.ascontiguousarray(matrices.reshape(-1, LANES, 3, 3).transpose(0, 2, 3, 1), np.float32)
        spheres.rotate(states, by_lane, images)
        return images


def _directions(shape: tuple[int, ...], rng: Generator) -> Array:
    """[*shape, axis, lane], uniform on the sphere."""
    normal = rng.standard_normal((*shape, 3, LANES))
    return (normal / np.sqrt((normal * normal).sum(axis=-2, keepdims=True))).astype(np.float32)
