import dimod
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from sym_dist.errors import InputError
from tests.formats.densities import assert_density, to_network

MATRIX = np.array([[3, 1, 0, 0], [1, 0, -2, 0], [0, -2, 0, 0], [0, 0, 0, 0]])


@pytest.mark.parametrize("part", [np.asarray, np.triu, np.tril])
@pytest.mark.parametrize("kind", [np.asarray, np.ndarray.tolist, sparse.csr_matrix, sparse.coo_array])
def test_a_matrix_counts_each_pair_once(part, kind):
    network = to_network(kind(part(MATRIX)))
    assert len(network.edges) == 2
    assert_density(network, lambda s: 3 * s[0] + s[0] * s[1] - 2 * s[1] * s[2])


def test_one_variable_without_edges():
    assert_density(to_network(np.zeros((1, 1))), lambda s: 0)
    assert_density(to_network(nx.empty_graph(1)), lambda s: 0)


def test_a_graph_keeps_its_labels_and_adds_parallel_edges():
    graph = nx.MultiDiGraph([((0, 1), "b"), ("b", (0, 1), {"weight": 0.5}), ("b", "b", {"weight": 2})])
    graph.add_node("alone", field=-3)
    assert_density(to_network(graph), lambda s: 1.5 * s[0, 1] * s["b"] + 2 * s["b"] - 3 * s["alone"])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (np.zeros((2, 3)), "square"),
        ([[1], [1, 2]], "square"),
        (np.zeros((0, 0)), "no variables"),
        (np.array([[0, 1], [2, 0]]), r"\[0, 1\] and \[1, 0\] differ"),
        (np.array([[0, np.nan], [0, 0]]), r"\[0, 1\] is nan"),
        (np.eye(2) * 1j, "real numbers"),
        (sparse.coo_array((10**9, 10**9)), "over the limit"),
        (nx.Graph([(1, 2, {"weight": "heavy"})]), r"edge \(1, 2\)"),
        (dimod.Integer("n"), "BinaryQuadraticModel"),
        ("model.uai", "got str"),
    ],
)
def test_a_bad_object_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        to_network(model)
