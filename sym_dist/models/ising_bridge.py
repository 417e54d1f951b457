"""Lays out Ising models as the spin kernels want them."""

from functools import lru_cache

import numpy as np
from numpy.random import Generator
from scipy import sparse

from sym_dist.arrays import Array, Floats, Ints, Mask, Words
from sym_dist.kernels import spin_sweep
from sym_dist.kernels.graphs import colour_greedily
from sym_dist.kernels.spin_lanes import ODDS_UNIT
from sym_dist.kernels.spin_planes import DIGITS, MAX_DEGREE, digit_tables
from sym_dist.kernels.spin_sums import MAX_RUN, weigh_terms
from sym_dist.kernels.streams import draw_seeds
from sym_dist.models.ising import Ising

MAX_RULES = 2048
"""Tables are built anew for each t, which pays only while sites share them or are few."""

_TABLE_CACHE_BYTES = 2**24
_SHARED_T = np.empty(0, np.float32)


class SpinSum:
    """Evaluates an Ising log density on packed spins. The cost goes with the number of terms that are not zero."""

    def __init__(self, model: Ising) -> None:
        bonds = sparse.triu(model.couplings, format="coo")
        # A field is a bond to the extra row, whose spin is always down.
        left = np.concatenate([bonds.row, np.arange(model.sites)])
        right = np.concatenate([bonds.col, np.full(model.sites, model.sites)])
        weights = np.concatenate([bonds.data, -model.fields])
        order = np.lexsort((left, np.abs(weights)))
        order = order[weights[order] != 0]
        sizes = np.abs(weights[order])
        place_in_size = np.arange(len(sizes)) - np.searchsorted(sizes, sizes)
        starts = np.flatnonzero(place_in_size % MAX_RUN == 0)

        self.terms = np.stack([left, right, weights < 0], axis=1)[order].astype(np.int32)
        # Start from every term satisfied; a broken one loses twice its size.
        self._runs = (np.append(starts, len(sizes)), -2 * sizes[starts], float(model.offset + sizes.sum()))

    def __call__(self, spins: Words) -> Floats:
        return weigh_terms(spins, self.terms, *self._runs)


class IsingBridge:
    def __init__(self, start: Ising, end: Ising) -> None:
        change = end - start
        self.gap = SpinSum(change)
        self.flat = len(self.gap.terms) == 0 and change.offset == 0

        # One complex matrix carries each bond of either end: its value at t = 0, and its change to t = 1.
        union = sparse.csr_array(start.couplings + 1j * change.couplings)
        union.eliminate_zeros()
        colours = colour_greedily(union.indptr.astype(np.int64), union.indices.astype(np.int64))
        order = np.argsort(colours, kind="stable")
        union, fields = union[order], (start.fields + 1j * change.fields)[order]

        links, rule_of, rules = _find_rules(union, fields)
        self._shared = _Layout(order, union, fields, links, rule_of)
        fixed = np.append((rules[:, 2] == 0) & (rules[:, 4] == 0), False)[rule_of]
        self._own = _Layout(order, union, fields, links, np.where(fixed, rule_of, -1))
        remembered = _TABLE_CACHE_BYTES // (DIGITS * (len(rules) + 4))
        self._tables = lru_cache(remembered)(lambda t: digit_tables(rules, t))
        self.effort = float(np.mean(np.where(rule_of < 0, 4 + np.diff(union.indptr) / 2, 1)))

    def sweep(self, states: Words, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        if isinstance(t, np.ndarray):
            layout, at, own_t = self._own, 0.0, t.astype(np.float32)
        else:
            layout, at, own_t = self._shared, float(t), _SHARED_T
        tables, seeds = self._tables(at), draw_seeds(rng)
        spin_sweep.sweep(states, layout.visits, layout.links, tables, *layout.lanes, at, own_t, seeds, times, reverse)


class _Layout:
    """The arrays of `spin_sweep.sweep`. Only the sites without a rule keep their bonds."""

    def __init__(self, order: Ints, union: sparse.csr_array, fields: Array, links: Ints, rule_of: Ints) -> None:
        degrees = np.diff(union.indptr)
        first = np.cumsum(np.append(0, degrees * (rule_of < 0)))[:-1]
        kept = np.repeat(rule_of < 0, degrees)
        steps, all_down = 2 * ODDS_UNIT * union.data[kept], ODDS_UNIT * (fields - union.sum(axis=1))
        self.visits = np.stack([order, rule_of, first, first + degrees], axis=1).astype(np.int32)
        self.links = links
        self.lanes = (union.indices[kept].astype(np.int32), _parts(steps), _parts(all_down))


def _parts(values: Array) -> Floats:
    return np.stack([values.real, values.imag])


def _find_rules(union: sparse.csr_array, fields: Array) -> tuple[Ints, Ints, Floats]:
    """Links, each site's rule or -1, and the rules: one for each kind of site whose bonds differ only in sign."""
    sites, degrees = len(fields), np.diff(union.indptr)
    owner = np.repeat(np.arange(sites), degrees)
    negative = np.where(union.data.real != 0, union.data.real, union.data.imag) < 0
    sizes = np.where(negative, -union.data, union.data)
    size = np.where(degrees > 0, np.append(sizes, 0)[union.indptr[:-1]], 0)
    regular: Mask = (degrees <= MAX_DEGREE) & (np.bincount(owner, sizes != size[owner], sites) == 0)

    links = np.full((sites, MAX_DEGREE), 2 * sites, np.int32)
    linked = regular[owner]
    slots = np.arange(len(owner)) - union.indptr[owner]
    links[owner[linked], slots[linked]] = (2 * union.indices + negative)[linked]

    described = np.stack([degrees, size.real, size.imag, fields.real, fields.imag], axis=1)[regular]
    rules, kind, counts = np.unique(described, axis=0, return_inverse=True, return_counts=True)
    common = np.argsort(-counts, kind="stable")[:MAX_RULES]
    number = np.full(len(rules), -1)
    number[common] = np.arange(len(common))
    rule_of = np.full(sites, -1)
    rule_of[regular] = number[kind]
    return links, rule_of, np.ascontiguousarray(rules[common])
