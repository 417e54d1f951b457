"""Cluster and tree moves: invariance against enumeration, time reversal, broken controls, and what they are for."""

import numpy as np
import pytest
from scipy.special import softmax

from sym_dist.groups.finite import flip_with, trivial
from sym_dist.models.discrete import flooding
from sym_dist.models.ising import clusters, trees
from sym_dist.models.lattice import geometry
from sym_dist.models.potts import clusters as potts_clusters
from sym_dist.plugins import check_model
from sym_dist.runtime.bridge import Choice
from tests import exact, lacking
from tests.local import assert_right, explored, prepare, run_here
from tests.models.enumeration import load

REPLICAS = 2**16
MODEL = exact.lopsided(np.vstack([geometry.bonds((2, 4), False), [[0, 5], [3, 4]]]), 8, 3, strength=0.7)
GROUP = flip_with(np.array([7, 6, 5, 4, 3, 2, 1, 0]))
POTTS = {"kind": "potts_lattice", "shape": [2, 3], "states": 5, "beta": 1.0, "field": [0.5, 0, -0.4, 0.2, 0.1]}


def misfit_after(name, own_t=False):
    """Of exact draws from between the reference and the target, after three moves, and the share that moved."""
    rng, system = np.random.default_rng(1), explored(MODEL, GROUP).using([Choice(name)])
    chances = softmax(0.3 * exact.reference_log_densities(MODEL, GROUP) + 0.7 * exact.log_densities(MODEL))
    before, kept = rng.choice(len(chances), REPLICAS, p=chances), np.arange(REPLICAS) % 2 == own_t
    states = exact.to_batch(before, MODEL.sites)
    system.bridge("reference", "target").sweep(states, np.where(kept, 0.7, 0.1) if own_t else 0.7, rng, 3)
    after = exact.to_numbers(system, states)
    return exact.misfit(after[kept], chances), np.mean(after != before)


@pytest.mark.parametrize("own_t", [False, True])
@pytest.mark.parametrize("name", ["clusters", "trees"])
def test_moves_keep_the_distribution_and_do_move(name, own_t):
    misfit, moved = misfit_after(name, own_t)
    assert misfit < 4 and moved > 0.4


def test_bonds_that_open_too_seldom_fail_that_test(monkeypatch):
    monkeypatch.setattr(clusters, "chances", lambda strengths, t: flooding.chances(0.9 * strengths, t))
    assert misfit_after("clusters")[0] > 8


def test_flipping_clusters_that_are_not_whole_fails_that_test(monkeypatch):
    monkeypatch.setattr(
        flooding, "flood", lambda marks, opened, ends, few, flood=flooding.flood: flood(marks, opened, ends[:-1], few)
    )
    assert misfit_after("clusters")[0] > 8


def test_a_forest_that_forgets_the_spins_outside_it_fails_that_test(monkeypatch):
    def grow(self, number, grow=trees.Trees._grow):
        members, starts, outer = grow(self, number)
        return members, np.minimum(starts, len(outer) - 1), outer

    monkeypatch.setattr(trees.Trees, "_grow", grow)
    assert misfit_after("trees")[0] > 8


def test_the_reversal_of_a_mixture_takes_its_explorers_in_the_opposite_order():
    system = explored(MODEL, trivial(8)).using([Choice("heat_bath", (), 2), Choice("clusters")])
    calls, bridge = [], system.bridge("base", "target")
    for explorer in bridge.explorers:
        explorer.sweep = lambda _, t, rng, times, reverse, name=explorer.name: calls.append((name, times, reverse))
    bridge.sweep(None, 1.0, None, 2, True)
    assert calls == [("clusters", 1, True), ("heat_bath", 2, True)] * 2


@pytest.mark.parametrize("coupling", [0.9, -0.9])
def test_potts_clusters_keep_the_distribution_and_are_their_own_reversal(coupling, monkeypatch):
    job = {"model": POTTS | {"coupling": coupling}, "group": "color_permutations", "explorer": "clusters"}
    check_model(job, replicas=2**14)
    monkeypatch.setattr(potts_clusters, "chances", lambda strengths, t: flooding.chances(0.6 * strengths, t))
    with pytest.raises(AssertionError, match="clusters does not keep the distribution"):
        check_model(job, replicas=2**14)


@pytest.mark.parametrize("sampler", lacking.SAMPLERS)
@pytest.mark.parametrize("name", ["clusters", "trees"])
def test_every_sampler_is_right_with_each_explorer(name, sampler):
    matrix = MODEL.couplings.toarray() + np.diag(MODEL.fields)
    size = {} if sampler in ("ais", "smc") else {"chains": 512, "moves": 600}
    job = {"seed": 1, "model": {"kind": "graph", "data": matrix}, "group": "spin_flip", "budget": 1e9}
    result = run_here(job | {"explorer": ["heat_bath", name], "sampler": {"kind": sampler} | size})
    assert_right(result, exact.answers(load(job).model, flip_with(np.arange(8))))


def test_the_pilot_takes_clusters_at_a_critical_point_and_not_where_sweeps_do():
    critical = {"kind": "ising_lattice", "shape": [48, 48], "beta": 0.4406868, "periodic": True}
    result = run_here({"seed": 1, "model": critical, "precision": {"log_density": 1}})
    hotter, colder = (exact.torus_log_z(48, 48, 0.4406868 * (1 + step)) for step in (-1e-5, 1e-5))
    assert [choice.name for choice in result.plan.explorers] == ["heat_bath", "clusters"]
    assert result.summary.trusted and result.z("log_density", (colder - hotter) / 2e-5) < 4
    hot = prepare({"seed": 1, "model": critical | {"beta": 0.2}, "group": "spin_flip"})[1]
    assert [choice.name for choice in hot.explorers] == ["heat_bath"]
