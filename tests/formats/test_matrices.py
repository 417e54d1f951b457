"""A matrix in a file means what a matrix in `data` means."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import mmwrite, savemat

from sym_dist.errors import InputError
from sym_dist.formats.models.graph import looks_like_model
from tests.formats.densities import assert_density, read, saved, seeded, to_network

BANNER = "%%MatrixMarket matrix coordinate real"


def random_matrix(size, part):
    matrix = np.random.default_rng(size).normal(size=(size, size))
    return part(matrix + matrix.T)


matrices = st.builds(random_matrix, st.integers(2, 6), st.sampled_from([np.asarray, np.triu, np.tril]))


def assert_same(network, matrix):
    expected = to_network(matrix)
    assert not network.doubts
    assert np.array_equal(network.edges, expected.edges)
    assert np.allclose(network.tables, expected.tables, rtol=1e-14)
    assert np.allclose(network.unary, expected.unary, rtol=1e-14)


@seeded
@given(matrices, st.sampled_from([None, "csv"]))
def test_array_files_read_back(tmp_path, matrix, format):
    for name, content in {
        "m.npy": saved(np.save, matrix),
        "dense.npz": saved(np.savez_compressed, J=matrix),
        "sparse.npz": saved(sparse.save_npz, sparse.csc_array(matrix)),
        "dense.mat": saved(savemat, {"J": matrix}),
        "sparse.mat": saved(savemat, {"Problem": {"A": sparse.csc_array(matrix), "name": "x"}}, do_compression=True),
        "dense.mtx": saved(mmwrite, matrix),
        "sparse.txt": saved(mmwrite, sparse.coo_array(matrix), comment="1 2 3"),
    }.items():
        assert_same(read(tmp_path, name, content, format=format), matrix)
        assert looks_like_model(tmp_path / name)


@seeded
@given(matrices, st.sampled_from(",;\t "), st.booleans(), st.booleans(), st.booleans())
def test_tables_read_back_with_any_labels(tmp_path, matrix, separator, header, index, is_named):
    index &= header
    names = list("uvwxyz" if index else "abcdef")[: len(matrix)] if is_named else range(len(matrix))
    frame = pd.DataFrame(matrix, names, names)
    content = frame.to_csv(sep=separator, header=header, index=index, decimal="," if separator == ";" else ".")
    network = read(tmp_path, "m.txt" if separator == " " else "m.csv", content)
    assert_same(network, matrix)
    assert list(network.labels) == list(names if header else range(len(matrix)))


def test_rows_are_put_in_the_order_of_the_columns(tmp_path):
    network = read(tmp_path, "m.csv", "node,a,b,c\nb,1,0,2\na,0,1,0\nc,0,2,5\n")
    assert_density(network, lambda s: s["a"] * s["b"] + 2 * s["b"] * s["c"] + 5 * s["c"])
    with pytest.raises(InputError, match="same names for both"):
        read(tmp_path, "m.csv", ",a,b\nc,0,1\nd,1,0\n", format="matrix")


def test_three_rows_of_whole_numbers_may_be_a_matrix_or_edges(tmp_path):
    content = "0,1,1\n1,0,1\n1,1,0\n"
    assert "`format: matrix`" in read(tmp_path, "m.csv", content).doubts[0]
    assert_same(read(tmp_path, "m.csv", content, format="matrix"), 1 - np.eye(3))
    edges = read(tmp_path, "m.csv", content, format="edgelist")
    assert not edges.doubts
    assert_density(edges, lambda s: 2 * s[0] * s[1])
    assert_same(read(tmp_path, "m.csv", f"a,b,c\n{content}"), 1 - np.eye(3))
    for index in (True, False):
        assert_same(read(tmp_path, "m.csv", pd.DataFrame(1 - np.eye(3)).to_csv(index=index)), 1 - np.eye(3))
    assert not read(tmp_path, "m.csv", "0,1,1\n1,2,1\n2,0,1\n").doubts


def test_a_qubo_matrix_says_how_often_a_pair_counts():
    symmetric, lopsided = np.array([[1, 2], [2, -3]]), np.array([[1, 3], [1, -3]])
    qubo = {"variables": "bits", "meaning": "energy"}
    for matrix in symmetric, lopsided:
        with pytest.raises(InputError, match="`pairs: both_ways`"):
            to_network(matrix, **qubo)
        assert_density(to_network(matrix, pairs="both_ways", **qubo), lambda x: -(x[0] + 4 * x[0] * x[1] - 3 * x[1]))
    assert_density(to_network(symmetric, pairs="once", **qubo), lambda x: -(x[0] + 2 * x[0] * x[1] - 3 * x[1]))


def test_couplings_and_fields_are_named_among_several_arrays(tmp_path):
    content = saved(savemat, {"J": [[0, 2], [2, 0]], "h": [0.5, -1]})
    with pytest.raises(InputError, match="'J', 'h'; name one with the key couplings"):
        read(tmp_path, "m.mat", content)
    network = read(tmp_path, "m.mat", content, couplings="J", fields="h")
    assert_density(network, lambda s: 2 * s[0] * s[1] + 0.5 * s[0] - s[1])


@pytest.mark.parametrize(
    ("content", "weight"),
    [
        ("%%matrixmarket MATRIX coordinate pattern symmetric\n\n2 2 1\n% note\n2 1\n", 1),
        ("%%MatrixMarket matrix coordinate integer general\n2 2 1\n1\t2\t+0.5", 0.5),
        (f"Title\n{BANNER} symmetric\n  2 2 1\n  1 2 \N{MINUS SIGN}1.5D+01  \n\n", -15),
    ],
)
def test_matrix_market_as_people_write_it(tmp_path, content, weight):
    assert_density(read(tmp_path, "m.mtx", content), lambda s: weight * s[0] * s[1])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.mtx", f"{BANNER} symmetric\n2 2 1\n2 1 0,5\n", "m.mtx:3: expected 3 numbers"),
        ("m.mtx", f"{BANNER} symmetric\n2 2 2\n2 1 1\n", "m.mtx:2: promises 2 entries"),
        ("m.mtx", f"{BANNER} symmetric\n2 2 2\n2 1 1\n1 2 1\n", "an entry and its mirror image"),
        ("m.mtx", f"{BANNER} general\n2 2 1\n0 1 1\n", "not a valid Matrix Market file"),
        ("m.mtx", f"{BANNER} skew-symmetric\n2 2 1\n2 1 1\n", "differ"),
        ("m.mtx", "%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 1 1\n", "m.mtx:1: expected matrix"),
        ("m.npy", saved(np.save, np.ones((5, 3))), "must be square"),
        ("m.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "-v7"),
        ("m.csv", ",0.5,2,3\n0.5,0,2,3\n2,2,0,3\n3,3,3,0\n", "m.csv:1: .*an empty cell"),
        ("m.csv", "0,1,2,3\n1,0,2,3\n1,2,0,3\n1,2,3,0\n", "differ"),
    ],
)
def test_a_bad_matrix_is_refused(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, name, content)
