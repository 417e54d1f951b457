"""A model with many colours and a finite group, as the `System` that samplers drive."""

from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sym_dist.arrays import Array, Floats, Ints, Words
from sym_dist.groups.colours import ColourGroup
from sym_dist.groups.domains import DomainGroup
from sym_dist.groups.finite import SiteGroup, trivial
from sym_dist.interfaces import MAX_IMAGES, Thermal
from sym_dist.kernels.spins.sweep import LANES
from sym_dist.models.discrete.bits import BitSystem
from sym_dist.models.discrete.domains import Domains
from sym_dist.models.discrete.sums import SpinSum
from sym_dist.models.discrete.variables import Variables
from sym_dist.models.potts.layout import ColourLayout, colour_sum
from sym_dist.models.potts.terms import ColourTerms

EVERYWHERE = np.zeros(1, np.int64)
"""One domain, for all sites."""
QUENCH = 1e4
"""A t so far beyond the end of a bridge that each site takes its best colour."""


class PottsSystem(BitSystem):
    def __init__(self, model: ColourTerms, variables: Variables, group: SiteGroup | ColourGroup | DomainGroup) -> None:
        super().__init__(model.sites * model.cardinality)
        self.sites, self._colours, self.tilt = model.sites, model.cardinality, None
        if isinstance(group, DomainGroup):
            self.tilt = Domains(self, group, partial(PottsSystem, model, variables, group.untilted()))
        self._group = trivial(model.sites, model.cardinality) if isinstance(group, DomainGroup) else group
        self.log_z_base = float(np.log(model.allowed.sum(axis=1)).sum() + model.offset)
        if isinstance(group, ColourGroup):
            self._palettes = group.some(MAX_IMAGES)
        self.images = len(self._palettes) if isinstance(group, ColourGroup) else min(self._group.order, MAX_IMAGES)
        base = replace(model, couplings=sparse.csr_array(model.couplings.shape), fields=np.zeros(model.fields.shape))
        self.ends = {"base": base, "reference": model.orbit_average(group), "target": model}
        self.gap_sum = cache(lambda start, end: colour_sum(self.ends[end] - self.ends[start]))
        self._log_density = cache(lambda: colour_sum(model))
        self._variables, self.thermal = variables, Thermal(variables.beta, len(variables.labels))

    def random(self, count: int, rng: Generator) -> Words:
        bits = self._blank(count // LANES)
        self._at_base.sweep(bits, 0.0, rng)
        return bits

    def ordered(self, count: int, rng: Generator) -> Words:
        return self._ones_in(self._greedy_rows, count)

    def random_image(self, states: Words, rng: Generator) -> Words:
        return self._draw_image(states, rng, identity=True)

    def jump(self, states: Words, rng: Generator) -> Words:
        return self._draw_image(states, rng, identity=self._group.order == 1)

    def image(self, states: Words, which: Ints) -> Words:
        if isinstance(self._group, ColourGroup):
            return self.recolour(states, self._palettes[which, None], EVERYWHERE)
        return self.move(states, self._group, which)

    def move(self, states: Words, group: SiteGroup, which: Ints) -> Words:
        return self._act(states, which, *group.as_colours)

    def recolour(self, states: Words, palettes: Ints, domains: Ints) -> Words:
        images, colours = self._blank(len(states)), self._colours
        by_site = images[:, :-1].reshape(len(states), self.sites, colours, 8)
        for old in range(colours):
            becomes = self.words_of(palettes[..., old, None] == np.arange(colours))
            by_site |= states[:, old:-1:colours, None] & becomes[:, domains]
        return images

    def observe(self, states: Words) -> dict[str, Array]:
        """The magnetization runs from 0, when all colours are equally common, to 1. A tie is no one's majority."""
        counts = self._counts(states)
        most = counts.max(axis=0)
        leads = (counts == most) & ((counts == most).sum(axis=0) == 1)
        observed = {
            "log_density": self._log_density()(states),
            "magnetization": (self._colours * most / len(self._variables.labels) - 1) / (self._colours - 1),
        } | {f"p_majority_{colour}": lead for colour, lead in enumerate(leads)}
        return observed | (self.tilt.events(states) if self.tilt else {})

    def mode(self, states: Words) -> Ints:
        return self._counts(states).argmax(axis=0)

    def pack(self, states: Words) -> Array:
        """A byte for each site."""
        return self.site_values(states).reshape(-1, self.sites, self._colours).argmax(axis=2).astype(np.uint8)

    def _draw_image(self, states: Words, rng: Generator, identity: bool) -> Words:
        count = len(states) * LANES
        if self.tilt:
            return self.tilt.mix(states, rng)
        if isinstance(self._group, ColourGroup):
            return self.recolour(states, self._group.draw(count, rng, identity)[:, None], EVERYWHERE)
        return self.image(states, rng.integers(0 if identity else 1, self._group.order, size=count))

    def _counts(self, states: Words) -> Floats:
        """[colour, replica]: how many variables have the colour, the fixed ones included."""
        counts = np.stack([count(states) for count in self._counters])
        return counts + self._variables.fixed_counts(self._colours)[:, None]

    @cached_property
    def _at_base(self) -> ColourLayout:
        return ColourLayout(self.ends["base"], self.ends["base"])

    @cached_property
    def _counters(self) -> list[SpinSum]:
        base, units = self.ends["base"], np.eye(self._colours)
        return [colour_sum(replace(base, fields=np.tile(unit, (self.sites, 1)), offset=0.0)) for unit in units]

    @cached_property
    def _greedy_rows(self) -> Ints:
        """Spreading out from one site, each takes the colour that best suits the neighbours that have theirs."""
        reference, bits = self.ends["reference"], self._blank(1)
        order = reverse_cuthill_mckee(reference.bond_strengths(), symmetric_mode=True)[::-1]
        ColourLayout(self.ends["base"], reference, order).sweep(bits, QUENCH, np.random.default_rng(0))
        return np.flatnonzero(bits[0, :, 0] & np.uint64(1))
