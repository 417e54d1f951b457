"""The sweep and the moves of models with many colours, against enumeration."""

import numpy as np
import pytest
from scipy.special import softmax

from sym_dist.kernels.spins import colour_sweep
from tests.exact import misfit
from tests.local import explored
from tests.models.enumeration import Factors, load, lopsided, to_batch

REPLICAS = 2**17
MIXED = lopsided([3, 2, 4, 3], [(0, 1), (2, 1), (0, 2), (3, 2)])


@pytest.fixture(params=["multiplied", "summed"])
def either_way(request, monkeypatch):
    if request.param == "summed":
        monkeypatch.setattr(colour_sweep, "MAX_MULTIPLIED", -1)


def plain_system(factors, folder):
    model = load(factors.job(folder)).model
    return explored(model, model.trivial_group())


def numbers(system, batch, factors):
    return np.ravel_multi_index(system.pack(batch).T, factors.cardinalities)


def exact_draws(factors, t, rng):
    chances = softmax(t * factors.log_densities())
    return factors.states[rng.choice(len(chances), REPLICAS, p=chances)], chances


def misfit_after_sweeps(system, t, reverse=False):
    rng = np.random.default_rng(1)
    states, chances = exact_draws(MIXED, t, rng)
    batch = to_batch(states, 4)
    system.bridge("base", "target").sweep(batch, t, rng, 3, reverse)
    assert (system.pack(batch) != states).any(axis=1).mean() > 0.5
    return misfit(numbers(system, batch, MIXED), chances)


@pytest.mark.parametrize(("t", "reverse"), [(0.0, False), (0.4, True), (1.0, False)])
def test_sweeps_keep_the_distribution(tmp_path, either_way, t, reverse):
    assert misfit_after_sweeps(plain_system(MIXED, tmp_path), t, reverse) < 4


def test_a_kernel_that_is_three_percent_too_cold_is_caught(tmp_path, either_way, monkeypatch):
    monkeypatch.setattr(colour_sweep, "WEIGHT_UNIT", 1.03 * colour_sweep.WEIGHT_UNIT)
    assert misfit_after_sweeps(plain_system(MIXED, tmp_path), 1.0) > 4


def test_each_replica_follows_its_own_t(tmp_path):
    system, rng = plain_system(MIXED, tmp_path), np.random.default_rng(2)
    t = rng.choice([0.0, 0.3, 1.0], REPLICAS)
    batch = system.random(REPLICAS, rng)
    system.bridge("base", "target").sweep(batch, t, rng, 30)
    for level in np.unique(t):
        assert misfit(numbers(system, batch, MIXED)[t == level], softmax(level * MIXED.log_densities())) < 4


@pytest.mark.parametrize("reverse", [True, False])
def test_only_the_reverse_sweep_is_the_time_reversal(tmp_path, reverse):
    factors = lopsided([3, 3], [(0, 1)], strength=1.2)
    system, rng = plain_system(factors, tmp_path), np.random.default_rng(3)
    states, chances = exact_draws(factors, 1.0, rng)
    joint = chances.reshape(3, 3)
    # A forward sweep from (a, b) to (c, d) draws c given b, and then d given c.
    forward = np.einsum("ab,cb,cd->abcd", joint, joint / joint.sum(axis=0), joint / joint.sum(axis=1, keepdims=True))
    batch = to_batch(states, 3)
    system.bridge("base", "target").sweep(batch, 1.0, rng, 1, reverse)
    backwards = 9 * numbers(system, batch, factors) + states @ [3, 1]
    assert (misfit(backwards, forward.ravel()) < 4) == reverse


def test_replicas_share_no_random_bits(tmp_path):
    system = plain_system(Factors([3] * 4000, []), tmp_path)
    colours = system.pack(system.random(1024, np.random.default_rng(4)))
    scores = np.corrcoef(colours)[np.triu_indices(1024, 1)] * np.sqrt(4000)
    assert np.abs(scores).max() < 6  # the largest of half a million
    assert abs(scores.mean()) * np.sqrt(len(scores)) < 4


def test_a_chance_near_the_precision_of_float32_is_kept(tmp_path, either_way):
    sites, sweeps, rare = 512, 2000, 3e-8
    system = plain_system(Factors([3] * sites, [((i,), [1, 1, 2 * rare]) for i in range(sites)]), tmp_path)
    rng, seen = np.random.default_rng(5), 0
    batch = system.random(1024, rng)
    for _ in range(sweeps):
        system.bridge("base", "target").sweep(batch, 1.0, rng)
        seen += int(np.bitwise_count(batch[:, 2:-1:3]).sum())
    expected = rare * sites * sweeps * 1024
    assert abs(seen - expected) < 4 * np.sqrt(expected)


def test_a_variable_with_256_states(tmp_path, either_way):
    factors = lopsided([256, 3], [(0, 1)])
    system, rng = plain_system(factors, tmp_path), np.random.default_rng(6)
    batch = system.random(2**15, rng)
    system.bridge("base", "target").sweep(batch, 1.0, rng, 10)
    assert misfit(numbers(system, batch, factors), softmax(factors.log_densities())) < 4


@pytest.mark.parametrize("size", [25, 27, 29, 44, 100, 300])
def test_large_terms_that_cancel_neither_overflow_nor_vanish(tmp_path, size):
    """The sizes lie on both sides of the largest field whose weights are multiplied."""
    push = np.exp(size * np.array([[0, 0, 0], [1, 1, 1], [-0.01, 0, 0.01]]))
    factors = lopsided([3, 3, 3], [(0, 1), (0, 2)])
    factors.factors += [((0, 1), push), ((0, 2), 1 / push)]
    system, rng = plain_system(factors, tmp_path), np.random.default_rng(7)
    states, chances = exact_draws(factors, 1.0, rng)
    batch = to_batch(states, 3)
    system.bridge("base", "target").sweep(batch, 1.0, rng, 3)
    assert misfit(numbers(system, batch, factors), chances) < 4


@pytest.mark.parametrize("colours", [3, 20, 256])
def test_every_site_always_has_one_colour(tmp_path, either_way, colours):
    """A few tickets in a hundred thousand belong to no colour."""
    system, rng = plain_system(lopsided([colours] * 20, [(0, 1)]), tmp_path), np.random.default_rng(8)
    batch = system.random(2**13, rng)
    for _ in range(10):
        system.bridge("base", "target").sweep(batch, 1.0, rng)
        rows = batch[:, :-1].reshape(len(batch), 20, colours, 8)
        assert np.all(np.bitwise_or.reduce(rows, axis=2) == ~np.uint64(0))
        assert np.bitwise_count(rows).sum() == 20 * 2**13


def test_observables_follow_their_definitions(tmp_path):
    system, states = plain_system(MIXED, tmp_path), np.resize(MIXED.states, (512, 4))
    observed = system.observe(to_batch(states, 4))
    counts = (states[:, :, None] == np.arange(4)).sum(axis=1)
    assert np.allclose(observed["log_density"], MIXED.log_densities(states), rtol=0, atol=1e-12)
    assert np.allclose(observed["magnetization"], (counts.max(axis=1) - 1) / 3)
    for colour in range(4):
        leads = counts[:, colour] > np.delete(counts, colour, axis=1).max(axis=1)
        assert np.array_equal(observed[f"p_majority_{colour}"], leads)


@pytest.mark.parametrize(("coupling", "best"), [(1.0, 60), (-1.0, 0)])
def test_the_ordered_start_is_a_ground_state(coupling, best):
    model = load({"model": {"kind": "potts_lattice", "shape": [6, 6], "states": 5, "beta": 1, "coupling": coupling}})
    system = explored(model.model, model.model.trivial_group())
    assert np.allclose(system.observe(system.ordered(512, np.random.default_rng(0)))["log_density"], best)
