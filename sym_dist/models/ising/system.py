"""An Ising model with a finite group, as the `System` that samplers drive."""

import math
from functools import cache, cached_property, partial

import numpy as np
from numpy.random import Generator
from scipy import sparse

from sym_dist.arrays import Array, Floats, Ints, Words
from sym_dist.groups.domains import DomainGroup
from sym_dist.groups.finite import SiteGroup, trivial
from sym_dist.interfaces import MAX_IMAGES
from sym_dist.kernels.graphs import align
from sym_dist.kernels.spins.sweep import LANES
from sym_dist.models.discrete.bits import BitSystem
from sym_dist.models.discrete.domains import Domains
from sym_dist.models.discrete.sums import SpinSum
from sym_dist.models.discrete.variables import Variables
from sym_dist.models.ising.terms import SpinTerms
from sym_dist.models.ising.thermal import spin_thermal
from sym_dist.models.lattice.variables import sublattices


class IsingSystem(BitSystem):
    def __init__(self, model: SpinTerms, variables: Variables, group: SiteGroup | DomainGroup) -> None:
        super().__init__(model.sites)
        self.sites, self.tilt = model.sites, None
        if isinstance(group, DomainGroup):
            self.tilt = Domains(self, group, partial(IsingSystem, model, variables, group.untilted()))
        self._group = trivial(model.sites) if isinstance(group, DomainGroup) else group
        self.images = min(self._group.order, MAX_IMAGES)
        self.log_z_base = model.sites * math.log(2) + model.offset
        no_bonds = sparse.csr_array(model.couplings.shape)
        self.ends = {
            "base": SpinTerms(no_bonds, np.zeros(model.sites), model.offset),
            "reference": model.orbit_average(group),
            "target": model,
        }
        self._log_density = _sum(model)
        # Fixed variables are no sites, but they count towards the total spin.
        self._variables, (fixed_down, fixed_up) = len(variables.labels), variables.fixed_counts(2)
        self._total_spin = SpinSum(no_bonds, np.ones(model.sites), float(fixed_up - fixed_down))
        self.thermal, signs = spin_thermal(model, variables), sublattices(variables)
        self._staggered_spin = None if signs is None else SpinSum(no_bonds, signs, 0.0)
        self.gap_sum = cache(lambda start, end: _sum(self.ends[end] - self.ends[start]))

    def random(self, count: int, rng: Generator) -> Words:
        spins = self._blank(count // LANES)
        spins[:, :-1] = rng.bit_generator.random_raw(spins[:, :-1].shape)
        return spins

    def ordered(self, count: int, rng: Generator) -> Words:
        return self._ones_in(np.flatnonzero(self._aligned > 0), count)

    def random_image(self, states: Words, rng: Generator) -> Words:
        return self._draw_image(states, rng, identity=True)

    def jump(self, states: Words, rng: Generator) -> Words:
        return self._draw_image(states, rng, identity=self._group.order == 1)

    def image(self, states: Words, which: Ints) -> Words:
        return self.move(states, self._group, which)

    def move(self, states: Words, group: SiteGroup, which: Ints) -> Words:
        return self._act(states, which, *group.as_spins)

    def recolour(self, states: Words, palettes: Ints, domains: Ints) -> Words:
        images = self._blank(len(states))
        np.bitwise_xor(states[:, :-1], self.words_of(palettes[..., 0] == 1)[:, domains], out=images[:, :-1])
        return images

    def observe(self, states: Words) -> dict[str, Array]:
        total = self._total_spin(states)
        return {
            "log_density": self._log_density(states),
            "magnetization": total / self._variables,
            "p_positive": total > 0,
        } | (self.tilt.events(states) if self.tilt else {})

    def staggered(self, states: Words) -> Floats | None:
        return None if self._staggered_spin is None else np.abs(self._staggered_spin(states)) / self._variables

    def mode(self, states: Words) -> Ints:
        return (self._total_spin(states) > 0).astype(np.int64)

    def pack(self, states: Words) -> Array:
        return np.packbits(self.site_values(states), axis=1)

    def _draw_image(self, states: Words, rng: Generator, identity: bool) -> Words:
        if self.tilt:
            return self.tilt.mix(states, rng)
        return self.image(states, rng.integers(0 if identity else 1, self._group.order, size=len(states) * LANES))

    @cached_property
    def _aligned(self) -> Array:
        model = self.ends["reference"]
        bonds = model.couplings
        return align(bonds.indptr.astype(np.int64), bonds.indices.astype(np.int64), bonds.data, model.fields)


def _sum(terms: SpinTerms) -> SpinSum:
    return SpinSum(terms.couplings, terms.fields, terms.offset)
