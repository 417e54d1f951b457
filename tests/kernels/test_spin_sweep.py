from itertools import combinations

import numpy as np
import pytest
from scipy.special import expit, softmax

from sym_dist.groups.finite import flip_with, trivial
from sym_dist.kernels.spins.lanes import ODDS_UNIT
from sym_dist.kernels.spins.sweep import COUNTED, NO_RULE
from sym_dist.kernels.spins.tables import digit_tables
from sym_dist.models.ising.model import Ising
from sym_dist.models.lattice import geometry
from tests import exact
from tests.local import explored

REPLICAS = 2**17


def complete(sites):
    return list(combinations(range(sites), 2))


# name: (model, the way its first site must be updated)
MODELS = {
    "three neighbours": (exact.lopsided(geometry.bonds((2, 3), False), 6, 1), "listed"),
    "odd torus": (exact.lopsided(geometry.bonds((3, 3), True), 9, 2), "listed"),
    "five neighbours": (exact.lopsided(complete(6), 6, 3), "listed"),
    "six neighbours": (exact.lopsided(complete(7), 7, 4), "listed"),
    "nine of one size": (exact.lopsided(complete(10), 10, 5, one_magnitude=True, strength=0.3), "counted"),
    "eight of any size": (exact.lopsided(complete(9), 9, 6, strength=0.3), "lanes"),
}


def sweep_exact_draws(model, swept_model, t, reverse=False):
    """Exact draws at t, before and after two sweeps of what may be another model."""
    rng, group = np.random.default_rng(7), flip_with(np.arange(model.sites))
    chances = softmax((1 - t) * exact.reference_log_densities(model, group) + t * exact.log_densities(model))
    before = rng.choice(len(chances), REPLICAS, p=chances)
    states, system = exact.to_batch(before, model.sites), explored(swept_model, group)
    system.bridge("reference", "target").sweep(states, t, rng, 2, reverse)
    return before, exact.to_numbers(system, states), chances


@pytest.mark.parametrize("name", MODELS)
def test_the_models_reach_every_kind_of_update(name):
    model, expected = MODELS[name]
    _, rule, _, _, first_input, *_ = (
        explored(model, trivial(model.sites)).bridge("base", "target").explorers[0]._visits[0]
    )
    assert ("lanes" if rule == NO_RULE else "counted" if first_input == COUNTED else "listed") == expected


@pytest.mark.parametrize(("t", "reverse"), [(0.0, False), (0.4, True), (1.0, False)])
@pytest.mark.parametrize("name", MODELS)
def test_a_sweep_keeps_its_level(name, t, reverse):
    before, after, chances = sweep_exact_draws(MODELS[name][0], MODELS[name][0], t, reverse)
    assert exact.misfit(after, chances) < 4
    assert np.mean(before != after) > 0.3


@pytest.mark.parametrize("name", MODELS)
def test_a_sweep_with_couplings_a_tenth_too_strong_fails_that_test(name):
    model = MODELS[name][0]
    _, after, chances = sweep_exact_draws(model, Ising(1.1 * model.couplings, model.fields), 0.4)
    assert exact.misfit(after, chances) > 8


@pytest.mark.parametrize("name", ["odd torus", "eight of any size"])
def test_each_replica_can_have_its_own_t(name):
    rng, model = np.random.default_rng(8), MODELS[name][0]
    model = Ising(model.couplings, model.fields * (np.arange(model.sites) % 2))  # t leaves half the sites alone
    group = flip_with(np.arange(model.sites))
    system, t = explored(model, group), rng.choice([0.1, 0.9], REPLICAS)
    states = system.random(REPLICAS, rng)
    system.bridge("reference", "target").sweep(states, t, rng, 150)
    for value in (0.1, 0.9):
        level = (1 - value) * exact.reference_log_densities(model, group) + value * exact.log_densities(model)
        assert exact.misfit(exact.to_numbers(system, states)[t == value], softmax(level)) < 4


def test_the_reverse_sweep_is_the_time_reversal():
    rng, model = np.random.default_rng(9), exact.lopsided(complete(3), 3, 1, strength=1.0)
    system, pairs = explored(model, trivial(3)), {}
    for reverse in (False, True):
        before = rng.choice(8, REPLICAS, p=softmax(exact.log_densities(model)))
        states = exact.to_batch(before, 3)
        system.bridge("base", "target").sweep(states, 1.0, rng, 1, reverse)
        pairs[reverse] = np.bincount(8 * before + exact.to_numbers(system, states), minlength=64).reshape(8, 8)

    def largest_z(one, other):
        return np.max(np.abs(one - other) / np.sqrt(one + other + 1))

    assert largest_z(pairs[False], pairs[True].T) < 4.5
    assert largest_z(pairs[False], pairs[False].T) > 10  # one order alone is not reversible


@pytest.mark.parametrize("own_t", [False, True], ids=["planes", "lanes"])
def test_replicas_within_a_word_and_across_words_are_uncorrelated(own_t):
    rng, sites = np.random.default_rng(10), 20_000
    system = explored(Ising.from_bonds(np.empty((0, 2), int), 0.0, np.full(sites, 0.37)), trivial(sites))
    states = system.ordered(1024, rng)
    system.bridge("base", "target").sweep(states, np.ones(1024) if own_t else 1.0, rng)
    spins = system.site_values(states).astype(np.float32)
    z = np.corrcoef(spins)[np.triu_indices(1024, 1)] * np.sqrt(sites)
    assert np.abs(z).max() < 5.8  # the largest of half a million normal numbers is about 4.9
    assert abs(z.mean()) < 4 / np.sqrt(len(z))
    assert abs(spins.mean(dtype=float) - expit(0.74)) < 4 * 0.47 / np.sqrt(spins.size)


@pytest.mark.parametrize("own_t", [False, True], ids=["planes", "lanes"])
@pytest.mark.parametrize("field", [-5.5, 5.5])
def test_a_flip_rarer_than_the_first_twelve_planes_has_its_chance(field, own_t):
    rng, sites = np.random.default_rng(11), 50_000
    system = explored(Ising.from_bonds(np.empty((0, 2), int), 0.0, np.full(sites, field)), trivial(sites))
    states, flips = system.ordered(2048, rng), 0
    for _ in range(4):
        system.bridge("base", "target").sweep(states, np.ones(2048) if own_t else 1.0, rng)
        flips += np.bitwise_count(states[:, :-1] if field < 0 else ~states[:, :-1]).sum()
    expected = 4 * 2048 * sites * expit(-11)
    assert abs(flips - expected) < 4 * np.sqrt(expected)


def test_thresholds_are_right_to_32_bits():
    rules = np.random.default_rng(12).normal(0, 3, (200, 2, 5)) * np.logspace(-3, 3, 200)[:, None, None]
    tables = digit_tables(ODDS_UNIT * rules, 0.3).astype(np.int64)
    patterns = np.arange(16)
    chances = ((tables[:, None, :] >> patterns[:, None] & 1) * 0.5 ** np.arange(1, 33)).sum(axis=-1)
    now = rules[:, 0] + 0.3 * rules[:, 1]
    pulls = now[:, :1] + now[:, 1:] @ (patterns >> np.arange(4)[:, None] & 1)
    assert np.abs(chances - expit(2 * pulls)).max() <= 1.6 * 2.0**-32
