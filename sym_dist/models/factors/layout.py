"""Terms laid out for the kernels. A batch is `states[block, row, replica]`: a row for each site, and then a seed."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Floats, Ints, Words
from sym_dist.formats.models.factor_graph import starts_of
from sym_dist.kernels import factors
from sym_dist.kernels.simd.lookups import LANES
from sym_dist.kernels.simd.streams import draw_seeds
from sym_dist.models.discrete.rounding import FLOAT32, NEGLIGIBLE
from sym_dist.models.factors.terms import Scope, Terms

SEED_ROWS = 8


def uniform_states(sizes: Ints, count: int, rng: Generator) -> Array:
    highest = np.r_[sizes - 1, [255] * SEED_ROWS].astype(np.uint8)[:, None]
    return rng.integers(0, highest, (count // LANES, len(highest), LANES), np.uint8, endpoint=True)


def by_replica(states: Array) -> Array:
    """[replica, row], as a copy."""
    return np.array(states.transpose(0, 2, 1), order="C").reshape(-1, states.shape[1])


def by_block(rows: Array) -> Array:
    return np.array(rows.reshape(-1, LANES, rows.shape[1]).transpose(0, 2, 1), np.uint8, order="C")


class TableSum:
    """Evaluates a sum of tables, in float64."""

    def __init__(self, terms: Iterable[tuple[Scope, Floats]]) -> None:
        listed = list(terms)
        self.entries = np.concatenate([np.zeros(0), *(table.ravel() for _, table in listed)])
        starts, firsts = starts_of([table.size for _, table in listed]), starts_of([len(scope) for scope, _ in listed])
        self.tables = np.column_stack([starts[:-1], np.diff(starts), firsts[:-1], firsts[1:]])
        self.owners = np.repeat(np.arange(len(listed)), np.diff(firsts))
        """The table of each axis."""
        axes = []
        for scope, table in listed:
            stride = table.size
            axes += [(site, stride := stride // size) for site, size in zip(scope, table.shape, strict=True)]
        self.axes = np.array(axes, np.int64).reshape(-1, 2)

    def __call__(self, states: Array) -> Floats:
        return factors.add_up(states, self.entries, self.tables, self.axes)

    def links(self, chosen: Ints) -> Ints:
        """Of these axes."""
        return np.column_stack([self.owners[chosen], self.axes[chosen, 1]])


class Sweeper:
    """Heat-bath sweeps over some sites, under the finite terms `start + t * slope`."""

    def __init__(self, start: Terms, slope: Terms, sizes: Ints, sites: Ints) -> None:
        # A table's highest entry is taken out, so that the sums of likely states are small and float32 serves them.
        laid = TableSum((scope, table - table.max()) for scope, table in (*slope.items(), *start.items()))
        self._tables, self._axes = laid.tables, laid.axes
        self._entries = np.r_[laid.entries / np.log(2), np.zeros(LANES)].astype(np.float32)
        keys = 2 * laid.axes[:, 0] + (laid.owners >= len(slope))
        order = np.argsort(keys, kind="stable")
        self._links = laid.links(order)
        self._visits = np.column_stack(
            [sites, sizes[sites], np.searchsorted(keys[order], 2 * sites[:, None] + range(3))]
        )

        arities, is_small = (laid.tables[:, 3] - laid.tables[:, 2])[laid.owners], laid.tables[laid.owners, 1] <= LANES
        lookups = sizes[laid.axes[:, 0]] * np.where(is_small, 1, 8)
        self.effort = 1.5 * float((arities + lookups).sum() + 6 * sizes[sites].sum() + 10 * len(slope))
        """Of a sweep and a gap of one replica, in the units of `Explorer.effort`."""

    def sweep(self, states: Array, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        levels = np.full(len(states) * LANES, t, np.float32)
        tables = (self._entries, self._tables, self._axes)
        factors.sweep(states, *tables, self._links, self._visits, levels, draw_seeds(rng), int(times), bool(reverse))

    def rounding(self, states: Array) -> float:
        """The largest error of a site's field at its present state, in one block. Any rival has a field as small."""
        owners = np.repeat(np.arange(len(self._tables)), self._tables[:, 3] - self._tables[:, 2])
        places = np.tile(self._tables[:, :1], LANES)
        np.add.at(places, owners, states[0, self._axes[:, 0]] * self._axes[:, 1:])
        fields = np.zeros(states.shape[1:])
        np.add.at(fields, self._axes[:, 0], np.abs(self._entries[places[owners]]))
        error = FLOAT32 * float(fields.max())
        return error if error >= NEGLIGIBLE else 0.0


class Completer:
    """Draws the sites that were summed out, given the core. The draw is a function of the replica's seed."""

    def __init__(self, buckets: Mapping[int, Terms], sizes: Ints) -> None:
        sites: Sequence[int] = list(buckets)[::-1]
        self._laid = laid = TableSum(term for site in sites for term in buckets[site].items())
        counts = [len(buckets[site]) for site in sites]
        self._links = laid.links(np.flatnonzero(laid.axes[:, 0] == np.repeat(sites, counts)[laid.owners]))
        firsts, visited = starts_of(counts), np.array(sites, np.int64)
        self._visits = np.column_stack([visited, sizes[visited], firsts[:-1], firsts[:-1], firsts[1:]])

    def __call__(self, states: Array) -> Array:
        if not len(self._visits):
            return states
        whole, laid = states.copy(), self._laid
        seeds: Words = by_replica(states[:, -SEED_ROWS:]).view("<u8").ravel()
        factors.fill_in(whole, laid.entries, laid.tables, laid.axes, self._links, self._visits, seeds)
        return whole
