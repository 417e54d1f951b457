"""Factors over any number of variables, read and simplified, against enumeration."""

import math
from itertools import product

import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sym_dist.errors import InputError
from sym_dist.formats.models import inline
from sym_dist.formats.models.factor_graph import FactorGraph
from sym_dist.formats.models.graph import read_graph
from sym_dist.formats.models.keys import ModelKeys
from sym_dist.formats.models.network import Network
from sym_dist.formats.models.objects import from_object
from tests.formats.densities import log_density, pairwise_if_it_can_be, read, seeded, to_network, write
from tests.models.enumeration import Factors


@settings(seeded, max_examples=200)
@given(st.lists(st.integers(1, 3), min_size=1, max_size=5), st.sampled_from([0, 0.1, 0.4]), st.data())
def test_reading_and_simplifying_keep_the_log_density_of_every_state(tmp_path, cardinalities, zeros, data):
    variables = st.integers(0, len(cardinalities) - 1)
    scopes = data.draw(st.lists(st.lists(variables, max_size=4), max_size=5))
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    shapes = [[cardinalities[at] for at in scope] for scope in scopes]
    tables = [rng.choice([0, 1, 2.5], shape, p=[zeros, 0.9 - zeros, 0.1]) for shape in shapes]
    evidence = {at: int(rng.integers(cardinalities[at])) for at in data.draw(st.lists(variables, max_size=2))}
    factors = Factors(cardinalities, list(zip(scopes, tables, strict=True)), evidence)
    model, exact = factors.job(tmp_path)["model"], factors.log_densities()
    try:
        graph = read_graph(model["path"], ModelKeys(evidence=model.get("evidence", False)))
        reduced = pairwise_if_it_can_be(graph)
    except InputError as error:
        assert "Z = 0" in str(error)
        assert np.isneginf(exact).all()
        return
    for form in graph, reduced:
        assert np.allclose([log_density(form, state) for state in factors.states], exact)
    assert isinstance(reduced, FactorGraph) or np.isfinite(reduced.tables).all()


def test_evidence_and_the_zeros_that_it_sets_off_can_leave_a_pairwise_model(tmp_path):
    """Variable 1 is a copy of 0, and a factor over 1, 2 and 3 is then one over 2 and 3."""
    content = "MARKOV 4 2 2 2 2 2 2 0 1 3 1 2 3 4 1 0 0 1 8 0 2 3 4 5 6 7 8"
    assert isinstance(read(tmp_path, "m.uai", content), FactorGraph)
    network = read(tmp_path, "m.uai", content, evidence=write(tmp_path, "e", "1 0 1"))
    assert isinstance(network, Network)
    assert network.edges.tolist() == [[2, 3]]
    assert np.allclose(np.exp(network.tables), [[[5, 6], [7, 8]]])
    assert np.isneginf(network.unary[:2, 0]).all()


def test_zeros_that_contradict_each_other_are_an_unsatisfiable_model(tmp_path):
    content = "MARKOV 3 2 2 2 2 2 0 1 2 1 2 4 1 0 0 1 4 1 0 0 1"
    with pytest.raises(InputError, match="Z = 0: the model is unsatisfiable"):
        read(tmp_path, "m.uai", content, evidence=write(tmp_path, "e", "2 0 0 2 1"))


@seeded
@given(
    st.dictionaries(st.frozensets(st.sampled_from(["a", 7, (0, 1), "b"])), st.floats(-9, 9), min_size=2),
    st.sampled_from(["SPIN", "BINARY"]),
)
def test_a_polynomial_has_dimods_energies(terms, vartype):
    polynomial = dimod.BinaryPolynomial(terms, vartype)
    recorded = inline.from_text(inline.to_text(from_object(polynomial, ModelKeys()), ModelKeys()), ModelKeys())
    model = pairwise_if_it_can_be(recorded)
    assert isinstance(model, Network) or polynomial.degree > 2
    for state in product(range(2), repeat=len(model.labels)):
        values = [2 * bit - 1 for bit in state] if vartype == "SPIN" else state
        energy = polynomial.energy(dict(zip(model.labels, values, strict=True)))
        assert math.isclose(log_density(model, state), -energy, abs_tol=1e-9)


def test_a_polynomial_of_huge_degree_is_refused():
    with pytest.raises(InputError, match="table entries, over the limit"):
        to_network(dimod.BinaryPolynomial({tuple(range(100)): 1}, "SPIN"))


def test_a_model_the_size_of_the_largest_benchmarks_is_read(tmp_path):
    rng, cardinalities = np.random.default_rng(0), [2] * 12_990 + [36] * 10
    scopes = [rng.choice(12_990, 3, replace=False) for _ in range(2000)] + [range(14), range(12_990, 12_993)]
    tables = [rng.choice([0, 0.5, 2], [cardinalities[at] for at in scope], p=[0.05, 0.5, 0.45]) for scope in scopes]
    path = Factors(cardinalities, list(zip(scopes, tables, strict=True))).job(tmp_path)["model"]["path"]
    graph = read_graph(path, ModelKeys())
    assert np.allclose(np.exp(graph.factor(2000)[1]), tables[2000])
    assert pairwise_if_it_can_be(graph).arities.max() == 14
