"""Summing out, softening, the search and the orbit average, state by state against enumeration."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

from sym_dist.groups.colours import ColourGroup
from sym_dist.groups.finite import element, generate
from sym_dist.models.factors.elimination import eliminate
from sym_dist.models.factors.layout import SEED_ROWS, TableSum, by_block
from sym_dist.models.factors.search import UnsatisfiableError, find_allowed_state
from sym_dist.models.factors.terms import collect, difference, orbit_average, softened
from tests.formats.densities import seeded

any_seed = st.integers(0, 10**6)


def draw_terms(rng, sizes, zeros=0.0, count=6):
    scopes = [rng.permutation(len(sizes))[: rng.integers(1, 5)].tolist() for _ in range(count)]
    shapes = [sizes[scope] for scope in scopes]
    tables = [np.where(rng.random(shape) < zeros, -np.inf, rng.normal(size=shape)) for shape in shapes]
    return collect(zip(scopes, tables, strict=True))


def joint(terms, sizes):
    states = np.indices(sizes)
    return sum((table[tuple(states[list(scope)])] for scope, table in terms.items()), np.zeros(sizes))


@seeded
@given(any_seed)
def test_summing_out_any_sites_in_any_order_leaves_the_marginal_of_the_others(seed):
    rng = np.random.default_rng(seed)
    sizes, order = rng.integers(2, 4, 6), rng.permutation(6)[: rng.integers(7)].tolist()
    terms = draw_terms(rng, sizes, zeros=0.2)
    marginal = logsumexp(joint(terms, sizes), tuple(order), keepdims=True)
    assert np.allclose(joint(eliminate(terms, sizes, order).core, sizes), marginal)


@settings(seeded, max_examples=300)
@given(any_seed)
def test_the_search_finds_an_allowed_state_exactly_when_there_is_one(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(2, 5, 7)
    terms = draw_terms(rng, sizes, zeros=0.25, count=16)
    if (log_densities := joint(terms, sizes)).max() > -np.inf:
        assert log_densities[tuple(find_allowed_state(terms, sizes))] > -np.inf
    else:
        with pytest.raises(UnsatisfiableError):
            find_allowed_state(terms, sizes)


def test_softening_charges_for_each_step_from_an_allowed_entry_and_changes_no_other():
    table = np.full((2, 2, 2), -np.inf)
    table[0, 0, 0], table[1, 1, 1] = 1.0, -50.0
    assert softened({(0, 1, 2): table}, 3.0)[0, 1, 2].ravel().tolist() == [1, -2, -2, -5, -2, -5, -5, -50]


@seeded
@given(any_seed)
def test_the_kernel_adds_up_the_tables(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(2, 7, 5)
    terms, states = draw_terms(rng, sizes), rng.integers(sizes, size=(32, 5))
    found = TableSum(terms.items())(by_block(np.pad(states, ((0, 0), (0, SEED_ROWS)))))
    assert np.allclose(found, joint(terms, sizes)[tuple(states.T)])


@seeded
@given(any_seed, st.integers(2, 4))
def test_the_closed_form_over_colours_is_the_mean_over_every_permutation(seed, colours):
    sizes, allowed = np.full(4, colours), np.ones((4, colours), bool)
    terms = draw_terms(np.random.default_rng(seed), sizes)
    images = [joint(terms, sizes)[np.ix_(*[palette] * 4)] for palette in permutations(range(colours))]
    average = orbit_average(terms, ColourGroup(colours), allowed)
    assert np.allclose(joint(average, sizes), np.mean(images, axis=0))
    assert not difference(average, orbit_average(average, ColourGroup(colours), allowed))


@seeded
@given(any_seed)
def test_the_orbit_average_is_the_mean_over_moves_that_relabel_each_site_in_its_own_way(seed):
    rng, sizes = np.random.default_rng(seed), np.full(4, 3)
    terms, states = draw_terms(rng, sizes), np.indices(sizes).reshape(4, -1).T
    group = generate([element(rng.permutation(4), np.array([rng.permutation(3) for _ in sizes]))], 4, 3)
    moves = zip(group.sources, group.relabel, strict=True)
    images = [joint(terms, sizes)[tuple(relabel[range(4), states[:, sources]].T)] for sources, relabel in moves]
    average = orbit_average(terms, group, np.ones((4, 3), bool))
    assert np.allclose(joint(average, sizes).ravel(), np.mean(images, axis=0))
