"""Which groups `auto` offers, and which of them the pilot prefers."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from sym_dist.groups import automorphisms
from sym_dist.job.fingerprints import fingerprint
from sym_dist.job.source import Source
from sym_dist.job.symmetries import find_symmetries
from sym_dist.models.lattice.geometry import sides_field
from tests.local import prepare
from tests.models.enumeration import load, lopsided


def ising(shape, beta, **keys):
    return {"kind": "ising_lattice", "shape": shape, "beta": beta} | keys


def potts(states, beta, **keys):
    return {"kind": "potts_lattice", "shape": [10, 10], "states": states, "beta": beta} | keys


def shuffled(graph, beta, coupling=1.0, field=lambda node: 0.0, noise=0.0):
    """The graph with its nodes in random order, and noise on every coupling and field."""
    rng, nodes, model = np.random.default_rng(0), list(graph), nx.Graph()
    for at in rng.permutation(len(nodes)):
        model.add_node(nodes[at], field=rng.normal(field(nodes[at]), noise))
    model.add_weighted_edges_from((*edge, rng.normal(coupling, noise)) for edge in graph.edges)
    return {"kind": "graph", "data": model, "beta": beta}


def ranked(model, **keys):
    return find_symmetries(Source.of({"model": model} | keys))


def best_group(model):
    best = ranked(model).ranks[0]
    assert best.helps
    return load({"model": model}).candidates()[best.group]


SIDES = {"kind": "sides", "noise": 0.3}


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (ising([16, 16], 0.8, field=SIDES), {"double_flip", "antitranspose+flip"}),
        (ising([20, 22], 0.8, field=SIDES), {"double_flip", "antitranspose+flip"}),
        (ising([6, 6, 6], 0.4, field=0.003), {"spin_flip"}),
        (ising([12, 12], 0.7, coupling=-1, field=1), {"reflect_rows", "reflect_columns", "rotate_90"}),
        (shuffled(nx.random_regular_graph(4, 200, 1), 0.6, noise=0.05), {"spin_flip"}),
        (potts(3, 1.6, field=[0.005, 0, 0]), {"color_permutations"}),
        (potts(4, 1.7, field=[0, -0.5, 0.002, -0.5]), {"swap_0_2"}),
    ],
)
def test_the_pilot_finds_the_symmetry_that_a_physicist_would_name(model, names):
    best = ranked(model).ranks[0]
    assert best.group in names
    assert best.helps
    assert best.joins > 0.8


def test_a_budget_too_small_to_anneal_still_finds_the_double_flip():
    best = ranked(ising([48, 48], 0.8, field=SIDES), budget=1e10).ranks[0]
    assert best.group in {"double_flip", "antitranspose+flip"}
    assert best.joins > 0.8


def test_an_exact_symmetry_that_joins_nothing_does_not_help():
    ranks = {rank.group: rank for rank in ranked(ising([12, 12], 0.7, field=0.01)).ranks}
    assert (ranks["transpose"].spread, ranks["transpose"].helps) == (0, False)
    assert ranks["transpose"].joins < 0.05


def test_a_double_flip_is_found_under_shuffled_labels_and_noisy_couplings():
    field = sides_field((14, 14), -1, 1, 0, 0, False)
    model = shuffled(nx.grid_2d_graph(14, 14), 0.8, field=field.__getitem__, noise=0.05)
    group, clean = best_group(model), np.array([field[node] for node in model["data"]])
    assert np.array_equal(clean[group.sources[1]], -clean)
    assert group.relabel[1, :, 0].all()


def test_the_fields_lead_the_search_among_the_many_automorphisms_of_a_torus():
    def patches(node):
        return 0.3 * (node[0] < 4 and node[1] < 3) - 0.3 * (7 <= node[0] < 11 and 5 <= node[1] < 8)

    model = shuffled(nx.grid_2d_graph(14, 14, periodic=True), 0.7, field=patches, noise=0.005)
    clean = np.array([patches(node) for node in model["data"]])
    groups = load({"model": model}).candidates().values()
    assert any(np.array_equal(clean[group.sources[-1]], -clean) and group.relabel[-1, 0, 0] for group in groups)


def test_the_sublattices_of_an_antiferromagnet_in_a_field_are_exchanged_without_a_flip():
    model = shuffled(nx.hexagonal_lattice_graph(6, 6, periodic=True), 1.2, coupling=-1, field=lambda node: 0.7)
    assert not best_group(model).relabel[:, :, 0].any()


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (ising([12, 12], 0.2), "a single mode"),
        (ising([12, 12], 0.6, field=0.5), "a single mode"),
        (shuffled(nx.grid_2d_graph(12, 12, periodic=True), 2.5, coupling=0, noise=1), "none joins the modes"),
    ],
)
def test_when_nothing_helps_it_is_said_and_the_path_is_in_temperature(model, reason):
    assert reason in str(ranked(model)).splitlines()[-1]
    plan = prepare({"seed": 1, "model": model, "path": {"levels": 64}, "sampler": "ais"})[1]
    assert (plan.group, plan.path) == ("none", "temperature")
    assert any("No symmetry helps" in note for note in plan.notes)


def test_a_model_with_no_candidate_says_so(tmp_path):
    assert "no candidate" in str(ranked(lopsided([1], []).job(tmp_path)["model"]))


def test_the_table_includes_the_jobs_own_group():
    group = {"kind": "generators", "generators": ["rotate_90", {"flip": True}]}
    assert "generators" in str(ranked(ising([8, 8], 0.7), group=group))


@pytest.mark.parametrize("model", [shuffled(nx.hypercube_graph(6), 0.3), ising([4, 4, 4], 1, periodic=True)])
def test_candidates_are_few_distinct_and_always_the_same(model):
    first, second = ([fingerprint(g.arrays()) for g in load({"model": model}).candidates().values()] for _ in range(2))
    assert first == second
    assert 10 < len(set(first)) == len(first) <= 23


@pytest.mark.parametrize(
    "graph",
    [
        nx.petersen_graph(),
        nx.cycle_graph(35),
        nx.star_graph(30),
        nx.complete_bipartite_graph(5, 5),
        nx.disjoint_union_all([nx.path_graph(4), nx.empty_graph(2), nx.path_graph(4), nx.cycle_graph(3)]),
    ],
)
def test_every_automorphism_found_keeps_the_bonds(graph):
    bonds = sparse.csr_array(nx.to_numpy_array(graph))
    moves = list(automorphisms.automorphisms(bonds, np.zeros(len(graph))))
    assert len({move.tobytes() for move in moves}) > 2
    assert not any((bonds[move][:, move] != bonds).nnz for move in moves)


def test_a_graph_too_large_to_search_keeps_the_flip_and_says_so(monkeypatch):
    monkeypatch.setattr(automorphisms, "MAX_SITES", 10)
    found = ranked(shuffled(nx.cycle_graph(12), 1))
    assert [rank.group for rank in found.ranks] == ["spin_flip"]
    assert "Automorphisms are sought only" in str(found)


WELLS = """
def log_density(x):
    total = -((x[6] / 100) ** 2)
    for i in range(6):  # coupled, so that no step of a single coordinate crosses to the other mode
        total += 0.02 * x[i] - 4 * (x[i] ** 2 - 1) ** 2 - 8 * (x[i] - x[(i + 1) % 6]) ** 2
    return total
"""


def test_a_wide_coordinate_does_not_hide_the_modes_of_narrow_ones(tmp_path):
    (tmp_path / "wells.py").write_text(WELLS)
    best = ranked({"kind": "custom", "source": tmp_path / "wells.py", "dimension": 7}).ranks[0]
    assert best.helps
    assert best.joins > 0.8
