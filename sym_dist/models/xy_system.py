"""An XY model with its rotations, as the `System` that samplers drive."""

import math

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Floats, Ints, Mask
from sym_dist.groups.rotations import Rotations
from sym_dist.interfaces import End
from sym_dist.kernels import rotors
from sym_dist.kernels.rotors import LANES
from sym_dist.kernels.simd.streams import draw_seeds
from sym_dist.models.xy import XY

IMAGES = 8
"""Evenly spaced rotations. After a uniformly random one, they are a stratified sample of the orbit."""
EFFORT = 35.0

Weights = tuple[float, float]
"""How much a log density has of the model's bonds, and of its fields."""


class XYBridge:
    effort = EFFORT

    def __init__(self, model: XY, start: Weights, end: Weights) -> None:
        self._start = start
        self._change = bond_change, field_change = end[0] - start[0], end[1] - start[1]
        self._coupling = model.coupling
        fields = field_change * model.fields
        sites = np.flatnonzero(fields.any(axis=1))
        bonds = model.bonds if bond_change * model.coupling else model.bonds[:0]
        self._gap = (np.array(bonds, np.int64), bond_change * model.coupling, sites, fields[sites])
        self.flat = len(bonds) + len(sites) == 0

        owners, neighbours = np.concatenate([model.bonds, model.bonds[:, ::-1]]).T
        starts = np.append(0, np.cumsum(np.bincount(owners, minlength=model.sites)))
        # Any order is valid. In a checkerboard's, an update need not wait for the one before.
        order = np.argsort(_parities(model), kind="stable")
        graph = (part.astype(np.int32) for part in (order, starts, neighbours[np.argsort(owners, kind="stable")]))
        self._layout = (*graph, model.fields.astype(np.float32))

    def sweep(self, states: Array, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        weights = np.empty((2, len(states) * LANES), np.float32)
        weights[0] = (self._start[0] + t * self._change[0]) * self._coupling / math.log(2)
        weights[1] = (self._start[1] + t * self._change[1]) / math.log(2)
        rotors.sweep(states, *self._layout, weights[0], weights[1], draw_seeds(rng), times, reverse)

    def gap(self, states: Array) -> Floats:
        return rotors.sum_terms(states, *self._gap)


class XYSystem:
    lanes = LANES

    def __init__(self, model: XY, group: Rotations) -> None:
        self.sites = model.sites
        self.images = IMAGES if group.whole else 1
        self.log_z_base = model.sites * math.log(2 * math.pi)
        self._model, self._turns = model, 2**32 if group.whole else 1
        self._ends = {"base": (0.0, 0.0), "reference": (1.0, float(not group.whole)), "target": (1.0, 1.0)}
        self._bridges: dict[tuple[End, End], XYBridge] = {}

    def bridge(self, start: End, end: End) -> XYBridge:
        if (start, end) not in self._bridges:
            self._bridges[start, end] = XYBridge(self._model, self._ends[start], self._ends[end])
        return self._bridges[start, end]

    def random(self, count: int, rng: Generator) -> Array:
        angles = rng.integers(2**32, size=(count // LANES, self.sites, LANES), dtype=np.uint32)
        return self._turned(angles, np.zeros(count))

    def ordered(self, count: int, rng: Generator) -> Array:
        angles = 2**31 * _parities(self._model) * (self._model.coupling < 0)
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
        log_density = self.bridge("base", "target").gap(states)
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

    def rounding(self, states: Array) -> float:
        """Cosines are good to 2e-7."""
        return 2e-7 * (abs(self._model.coupling) + float(np.abs(self._model.fields).max()))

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


def _parities(model: XY) -> Ints:
    return np.indices(model.shape).sum(axis=0).ravel() % 2
