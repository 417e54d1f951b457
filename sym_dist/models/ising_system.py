"""An Ising model with a finite group, as the `System` that samplers drive."""

import math
from functools import cache, cached_property

import numpy as np
from numpy.random import Generator
from scipy import sparse

from sym_dist.arrays import Array, Ints, Words
from sym_dist.groups.finite import SiteGroup
from sym_dist.interfaces import MAX_IMAGES, End
from sym_dist.kernels.graphs import align
from sym_dist.kernels.spins.sweep import LANES
from sym_dist.models.bit_system import BitSystem
from sym_dist.models.ising import Ising
from sym_dist.models.ising_bridge import IsingBridge, SpinSum


class IsingSystem(BitSystem):
    def __init__(self, model: Ising, group: SiteGroup) -> None:
        super().__init__(model.sites)
        self.sites = model.sites
        self.images = min(group.order, MAX_IMAGES)
        self.log_z_base = model.sites * math.log(2) + model.offset
        self._order = group.order
        self._sources = np.array(group.sources, np.int32)
        self._flips = np.array(group.relabel[..., 0], np.uint8)
        no_bonds = sparse.csr_array(model.couplings.shape)
        self._ends = {
            "base": Ising(no_bonds, np.zeros(model.sites), model.offset),
            "reference": model.orbit_average(group),
            "target": model,
        }
        self._log_density = SpinSum(model)
        # Fixed variables are no sites, but they count towards the total spin.
        self._variables, (fixed_down, fixed_up) = len(model.variables.labels), model.variables.fixed_counts(2)
        self._total_spin = SpinSum(Ising(no_bonds, np.ones(model.sites), float(fixed_up - fixed_down)))
        self._bridges = cache(lambda start, end: IsingBridge(self._ends[start], self._ends[end]))

    def bridge(self, start: End, end: End) -> IsingBridge:
        return self._bridges(start, end)

    def random(self, count: int, rng: Generator) -> Words:
        spins = self._blank(count // LANES)
        spins[:, :-1] = rng.bit_generator.random_raw(spins[:, :-1].shape)
        return spins

    def ordered(self, count: int, rng: Generator) -> Words:
        return self._ones_in(np.flatnonzero(self._aligned > 0), count)

    def random_image(self, states: Words, rng: Generator) -> Words:
        return self.image(states, rng.integers(self._order, size=len(states) * LANES))

    def jump(self, states: Words, rng: Generator) -> Words:
        return self.image(states, rng.integers(self._order > 1, self._order, size=len(states) * LANES))

    def image(self, states: Words, which: Ints) -> Words:
        return self._act(states, which, self._sources, self._flips)

    def observe(self, states: Words) -> dict[str, Array]:
        total = self._total_spin(states)
        return {
            "log_density": self._log_density(states),
            "magnetization": total / self._variables,
            "p_positive": total > 0,
        }

    def mode(self, states: Words) -> Ints:
        return (self._total_spin(states) > 0).astype(np.int64)

    def pack(self, states: Words) -> Array:
        return np.packbits(self.site_values(states), axis=1)

    def rounding(self, states: Words) -> float:
        """Sites that take the bit planes are worked out in float64."""
        model, in_lanes = self._ends["target"], self.bridge("base", "target").in_lanes
        if not in_lanes.any():
            return 0.0
        all_down = np.where(in_lanes, 2 * (model.fields - model.couplings.sum(axis=1)), 0)
        return self._rounding(states, sparse.csr_array(4 * model.couplings * in_lanes), all_down, 1)

    @cached_property
    def _aligned(self) -> Array:
        model = self._ends["reference"]
        bonds = model.couplings
        return align(bonds.indptr.astype(np.int64), bonds.indices.astype(np.int64), bonds.data, model.fields)
