"""Heisenberg spins, and the cluster move of all unit vectors."""

import numpy as np
import pytest
from scipy import special

from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from sym_dist.models.xy import wolff
from sym_dist.plugins import check_model
from tests import local

KINDS = ["xy_lattice", "heisenberg_lattice"]


def lopsided(kind):
    field = {"kind": "vector", "x": {"kind": "gaussian", "mean": 0.4}, "y": -0.5}
    coupling = {"kind": "gaussian", "mean": 0.6, "seed": 2}
    return {"kind": kind, "geometry": "triangular", "shape": [2, 2], "beta": 0.8, "coupling": coupling, "field": field}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("explorer", ["local_metropolis", "wolff"])
def test_moves_keep_each_level_and_reverse_in_time(kind, explorer):
    check_model({"model": lopsided(kind), "group": "rotations", "explorer": explorer}, replicas=2**15)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("argument", [3, 4], ids=["bonds", "fields"])
def test_clusters_that_weigh_their_terms_by_half_are_caught(kind, argument, monkeypatch):
    def broken(*arguments, sound=wolff.choose_clusters):
        return sound(*(value / 2 if place == argument else value for place, value in enumerate(arguments)))

    monkeypatch.setattr(wolff, "choose_clusters", broken)
    with pytest.raises(AssertionError, match="wolff does not keep the distribution"):
        check_model({"model": lopsided(kind), "group": "rotations", "explorer": "wolff"}, replicas=2**14)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("explorer", ["local_metropolis", "wolff"])
@pytest.mark.parametrize("coupling", [1.0, -1.0])
def test_an_open_chain_has_independent_bonds(kind, explorer, coupling):
    sites, beta = 8, 1.5
    if kind == "xy_lattice":
        measure, bond, mean = 2 * np.pi, special.i0(beta), special.i1(beta) / special.i0(beta)
    else:
        measure, bond, mean = 4 * np.pi, np.sinh(beta) / beta, 1 / np.tanh(beta) - 1 / beta
    variance = 1 - mean**2 - mean / beta * (1 if kind == "xy_lattice" else 2)
    model = {"kind": kind, "shape": [sites], "beta": beta, "coupling": coupling}
    result = local.run_here({"seed": 1, "model": model, "explorer": explorer, "precision": {"log_z": 0.02}})
    assert result.summary.trusted
    assert result.z("log_z", sites * np.log(measure) + (sites - 1) * np.log(bond)) < 4
    assert result.z("energy", -mean * (sites - 1) / sites) < 4
    assert result.z("heat_capacity", beta**2 * variance * (sites - 1) / sites) < 4
    found = result.summary.estimates
    assert (found["staggered_magnetization"].value - found["abs_magnetization"].value) * coupling < -0.1


def test_a_heisenberg_chain_in_a_field_matches_its_transfer_operator():
    model = {"kind": "heisenberg_lattice", "shape": [16], "beta": 8.0, "field": 0.02}
    result = local.run_here({"seed": 3, "model": model, "group": "rotations", "precision": {"log_z_ratio": 0.01}})
    assert result.summary.trusted and result.z("log_z_ratio", 0.5517652) < 4 and result.z("energy", -0.8302641) < 4


@pytest.mark.parametrize(("kind", "beta"), [("xy_lattice", 1.1), ("heisenberg_lattice", 1.5)])
def test_clusters_forget_the_direction_that_local_moves_keep(kind, beta):
    problem = Problem.load(Source.of({"model": {"kind": kind, "shape": [16, 16], "periodic": True, "beta": beta}}))
    system, memories = problem.model.system(problem.model.trivial_group()), {}
    for name, explorer in problem.explorers().items():
        states = system.ordered(256, rng := np.random.default_rng(1))
        start = system.site_values(states).copy()
        explorer(system, "base", "target", ()).sweep(states, 1.0, rng, 20)
        values = system.site_values(states)
        memories[name] = (start * values).sum(axis=1).mean() / system.sites
        assert np.linalg.norm(values.reshape(256, system.sites, -1), axis=2) == pytest.approx(1, abs=1e-6)
    assert abs(memories["wolff"]) < 0.15 and memories["local_metropolis"] > 0.5
