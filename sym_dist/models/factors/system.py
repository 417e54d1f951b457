"""A factor graph and a finite group, as the `System` that samplers drive.

Its target is the softened model, and `is_allowed` tells the states of the true one, on which the two agree.

With the trivial group, all the sites that can be are summed out, and their rows of a batch mean nothing. In their place
a replica carries a seed, which is uniform at every level, and from which they are drawn whenever they are looked at.
Any other group keeps every site, since it would mix those that are summed out with those that are not.
"""

from functools import cache, cached_property

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Floats, Ints, Mask
from sym_dist.groups.colours import ColourGroup
from sym_dist.groups.finite import SiteGroup
from sym_dist.interfaces import MAX_IMAGES, End, System
from sym_dist.kernels.simd.lookups import LANES
from sym_dist.models.factors.core import core_of
from sym_dist.models.factors.decoder import indicators
from sym_dist.models.factors.definition import Definition
from sym_dist.models.factors.layout import SEED_ROWS, Sweeper, TableSum, by_block, by_replica, uniform_states
from sym_dist.models.factors.terms import Terms, choices, difference, orbit_average, relabelling

QUENCH = 1e4
"""A t so far beyond the end of a bridge that each site takes its best state."""
QUENCH_SWEEPS = 8


class FactorSystem(System):
    lanes = LANES

    def __init__(self, model: Definition, group: SiteGroup | ColourGroup) -> None:
        self._model, self._group, self._core = model, group, core_of(model, group.order == 1)
        self.sites, self.log_z_base = model.sites, self._core.log_z_base
        self._choices = choices(model.allowed).astype(np.uint8)
        self.images = len(group.some(MAX_IMAGES)) if isinstance(group, ColourGroup) else min(group.order, MAX_IMAGES)
        self._slope = cache(lambda start, end: difference(self._terms(end), self._terms(start)))
        self._gap = cache(lambda start, end: TableSum(self._slope(start, end).items()))

    def sweeper(self, start: End, end: End) -> Sweeper:
        return Sweeper(self._terms(start), self._slope(start, end), self._model.sizes, self._core.sites)

    def random(self, count: int, rng: Generator) -> Array:
        return uniform_states(self._model.sizes, count, rng)

    def ordered(self, count: int, rng: Generator) -> Array:
        states = self.random(count, rng)
        states[:, :-SEED_ROWS] = self._deepest[:, None]
        return states

    def gap(self, states: Array, start: End, end: End) -> Floats:
        return self._gap(start, end)(states)

    def is_flat(self, start: End, end: End) -> bool:
        return not self._slope(start, end)

    def is_allowed(self, states: Array) -> Mask:
        return self._core.violations(states) == 0

    def image(self, states: Array, which: Ints) -> Array:
        if isinstance(self._group, ColourGroup):
            return self._recoloured(states, self._group.some(MAX_IMAGES)[which])
        rows, sites = by_replica(states), np.arange(self.sites)
        for element in np.unique(which[which > 0]):
            sources, chosen = self._group.sources[element], which == element
            becomes = relabelling(sources, self._group.relabel[element], self._model.allowed)
            rows[chosen, :-SEED_ROWS] = becomes[sites, rows[chosen][:, sources]]
        return by_block(rows)

    def random_image(self, states: Array, rng: Generator) -> Array:
        return self._draw_image(states, rng, identity=True)

    def jump(self, states: Array, rng: Generator) -> Array:
        return self._draw_image(states, rng, identity=self._group.order == 1)

    def copy(self, into: Array, source: Array, where: Mask) -> None:
        into ^= (into ^ source) * where.reshape(-1, 1, LANES)

    def select_ancestors(self, states: Array, parents: Ints) -> None:
        moved = np.flatnonzero(parents != np.arange(len(parents)))
        states[moved // LANES, :, moved % LANES] = states[parents[moved] // LANES, :, parents[moved] % LANES]

    def observe(self, states: Array) -> dict[str, Array]:
        """As for spins if no variable has more than two states, and else as for colours."""
        whole = self._core.completed(states)
        counts, log_density = self._counts(whole), self._core.log_density(whole)
        variables, colours, most = len(self._model.variables.labels), len(counts), counts.max(axis=0)
        if colours == 2:
            values = [(counts[1] - counts[0]) / variables, counts[1] > counts[0]]
        else:
            leads = (counts == most) & ((counts == most).sum(axis=0) == 1)
            values = [(colours * most / variables - 1) / (colours - 1), *leads]
        return dict(zip(self._model.observables, [log_density, *values], strict=True))

    def mode(self, states: Array) -> Ints:
        return self._counts(self._core.completed(states)).argmax(axis=0)

    def site_values(self, states: Array) -> Array:
        return indicators(self.pack(states), self._choices.shape[1])

    def pack(self, states: Array) -> Array:
        """A byte for each site."""
        return self._named(self._core.completed(states))

    def _named(self, whole: Array) -> Array:
        """[replica, site]: the states by the user's numbers, which also count those that are ruled out."""
        return self._choices[np.arange(self.sites), by_replica(whole[:, :-SEED_ROWS])]

    def _counts(self, whole: Array) -> Ints:
        """[state, replica]: how many variables are in it, the fixed ones included."""
        named, colours = self._named(whole), self._choices.shape[1]
        counts = np.stack([np.count_nonzero(named == colour, axis=1) for colour in range(colours)])
        return counts + self._model.variables.fixed_counts(colours)[:, None]

    def _draw_image(self, states: Array, rng: Generator, identity: bool) -> Array:
        count = len(states) * LANES
        if isinstance(self._group, ColourGroup):
            return self._recoloured(states, self._group.draw(count, rng, identity))
        return self.image(states, rng.integers(0 if identity else 1, self._group.order, size=count))

    def _recoloured(self, states: Array, palettes: Ints) -> Array:
        rows = by_replica(states)
        rows[:, :-SEED_ROWS] = np.take_along_axis(palettes, rows[:, :-SEED_ROWS], axis=1)
        return by_block(rows)

    def _terms(self, end: End) -> Terms:
        return {} if end == "base" else self._core.terms if end == "target" else self._reference

    @cached_property
    def _reference(self) -> Terms:
        return orbit_average(self._core.terms, self._group, self._model.allowed)

    @cached_property
    def _deepest(self) -> Array:
        """The best of some quenched starts: each uniform state, the one that the search found, and random ones."""
        model, rng = self._model, np.random.default_rng(0)
        starts = list(np.maximum(np.cumsum(model.allowed, axis=1) - 1, 0).T)
        starts += [] if model.witness is None else [model.witness]
        rows = by_replica(self.random(LANES * (len(starts) // LANES + 2), rng))
        rows[: len(starts), :-SEED_ROWS] = starts
        quenched = by_block(rows)
        self.sweeper("base", "reference").sweep(quenched, QUENCH, rng, QUENCH_SWEEPS)
        states = np.concatenate([by_block(rows), quenched])
        best = np.lexsort((self.gap(states, "base", "reference"), self.is_allowed(states)))[-1]
        return by_replica(states)[best, :-SEED_ROWS]
