"""Files whose shape is familiar and whose meaning is another, and the keys that settle it."""

import gzip
import unicodedata

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sym_dist.errors import InputError
from sym_dist.formats.models.graph import looks_like_model
from tests.formats.densities import assert_density, read, read_path, saved, seeded, to_network
from tests.formats.test_properties import bqm, terms, vartypes, weights

QUBO = "3 5\n1 1 5\n2 2 3\n3 3 1\n1 2 -6\n2 3 -1\n"


def path_of_ones(s):
    return s[0] * s[1] + s[1] * s[2] + s[2] * s[3]


def ising(edges):
    return lambda s: sum(weight * s[i] * (1 if i == j else s[j]) for i, j, weight in edges)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("m.csv", ",source,target\n0,0,1\n1,1,2\n2,2,3\n"),
        ("m.csv", "Unnamed: 0,source,target\n0,0,1\n1,1,2\n2,2,3\n"),
        ("m.csv", "id,source,target\n10,0,1\n30,1,2\n20,2,3\n"),
        ("m.csv", "source,target,edge_id\n0,1,1\n1,2,2\n2,3,3\n"),
        ("m.csv", "source,target,key\n0,1,0\n1,2,0\n2,3,0\n"),
        ("m.csv", "#,source,target\n1,0,1\n2,1,2\n3,2,3\n"),
        ("m.csv", "Source,Target,Type,Id\n0,1,Undirected,0\n1,2,Undirected,1\n2,3,Undirected,2\n"),
        ("m.csv", '"","from","to"\n"1",0,1\n"2",1,2\n"3",2,3\n'),
        ("m.txt", '"from" "to"\n"1" 0 1\n"2" 1 2\n"3" 2 3\n'),
        ("m.csv", '"","V1","V2"\n"1",0,1\n"2",1,2\n"3",2,3\n'),
        ("m.csv", ",0,1\n0,0,1\n1,1,2\n2,2,3\n"),
        ("m.csv", "Von;Nach\n0;1\n1;2\n2;3\n"),
        ("m.csv", "i j w\n1 0 1 1\n2 1 2 1\n3 2 3 1\n"),
        ("m.txt", "0 1\n1 2\n2 3\n"),
        ("m.txt", "# Undirected graph\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n2\t3\n"),
        ("m.edges", "% sym unweighted\n0 1\n1 2\n2 3\n"),
        ("m.edgelist", "0 1 {}  # the first\n1 2 {'colour': ' # 1'}\n2 3 {}\n"),
        ("m.edgelist", "0 1 1.0\n1 2\n2 3\n"),
    ],
)
def test_an_index_is_no_weight_and_an_edge_with_none_has_weight_1(tmp_path, name, content):
    network = read(tmp_path, name, content)
    assert not network.doubts
    assert_density(network, path_of_ones)


@pytest.mark.parametrize(
    ("content", "key"),
    [
        ("source,target,serial\n0,1,17\n1,2,8\n2,3,9\n", {"columns": ["source", "target"]}),
        ("0,1,0\n1,2,1\n2,3,2\n", {"columns": [0, 1]}),
        ("0,0,1\n1,1,2\n2,2,3\n", {"columns": [1, 2]}),
        ("0,1,2\n0,1,1\n1,2,1\n2,3,1\n", {"header": True}),
        ("0,1\n1,2\n2,3\n", {"header": False}),
        ("3 3 3\n0 1 1\n1 2 1\n2 3 1\n", {"header": True}),
        ("4 3\n0 1\n1 2\n2 3\n", {"header": True}),
        ("0.5,0,1\n0.5,1,2\n0.5,2,3\n", {"columns": [1, 2]}),
    ],
)
def test_an_ambiguous_edge_list_is_doubted_until_its_key_is_given(tmp_path, content, key):
    assert f"`{next(iter(key))}" in " ".join(read(tmp_path, "m.csv", content).doubts)
    network = read(tmp_path, "m.csv", content, **key)
    assert not network.doubts
    assert_density(network, path_of_ones)


@pytest.mark.parametrize("data", [True, False])
def test_a_networkx_grid_is_known_under_any_name(tmp_path, data):
    nx.write_edgelist(grid := nx.grid_2d_graph(2, 3), tmp_path / "grid", data=data)
    assert_density(read_path(tmp_path / "grid"), ising([(str(i), str(j), 1) for i, j in grid.edges]))
    assert looks_like_model(tmp_path / "grid")


def test_words_above_words_may_be_a_heading(tmp_path):
    assert "heading" in read(tmp_path, "m.csv", "Von,Nach\na,b\nb,c\n").doubts[0]
    assert read(tmp_path, "m.csv", "Von,Nach\na,b\nb,c\n", header=True).labels == ["a", "b", "c"]
    assert read(tmp_path, "m.csv", "0,1,2\na,b,1\nb,c,2\n").labels == ["a", "b", "c"]
    assert read(tmp_path, "m.csv", "Room 1,Room 2\nRoom 2,Room 3\n").labels == ["Room 1", "Room 2", "Room 3"]


def test_one_label_in_two_unicode_forms_is_one_variable(tmp_path):
    composed, decomposed = (unicodedata.normalize(form, "é") for form in ("NFC", "NFD"))
    network = read(tmp_path, "m.csv", f"a,{decomposed},1\n{composed},b,2\n")
    assert (network.labels, network.doubts) == (["a", decomposed, "b"], ())
    assert read(tmp_path, "m.csv", "Anna,b,1\nanna,c,1\n").doubts
    assert not read(tmp_path, "m.csv", "a,b,1\nA,b,1\n").doubts
    content = "a,x\u00b2,1\nx2,b,2\n"
    assert "`lookalikes: same`" in read(tmp_path, "m.csv", content).doubts[0]
    for choice, count in (("same", 3), ("different", 4)):
        network = read(tmp_path, "m.csv", content, lookalikes=choice)
        assert (len(network.labels), network.doubts) == (count, ())


def test_a_qubo_in_the_layout_of_a_cut_is_doubted(tmp_path):
    assert "QUBO" in read(tmp_path, "m.txt", QUBO).doubts[0]
    assert "QUBO" in read(tmp_path, "bqp50-1.sparse", "2 1\n1 2 3\n").doubts[0]
    assert not read(tmp_path, "m.txt", "2 1\n1 2 3\n").doubts
    assert not read(tmp_path, "m.txt", QUBO, format="gset").doubts
    matrix = np.array([[5, -6, 0], [-6, 3, -1], [0, -1, 1]])
    for keys, sign in (({}, 1), ({"meaning": "energy"}, -1)):
        network = read(tmp_path, "m.txt", QUBO, format="mqlib", **keys)
        assert_density(network, lambda x, sign=sign: sign * (np.array([*x.values()]) @ matrix @ [*x.values()]))


@seeded
@given(terms, st.sampled_from(["spins", "bits"]), st.sampled_from(["energy", "log_density"]), st.booleans())
def test_keys_say_what_bare_rows_mean(tmp_path, terms, variables, meaning, is_counted):
    content = f"5 {len(terms)}\n" * is_counted + "".join(f"{i + 1} {j + 1} {weight}\n" for i, j, weight in terms)
    network = read(
        tmp_path, "m.txt", content, variables=variables, meaning=meaning, format=None if is_counted else "edgelist"
    )
    sign = -1 if meaning == "energy" else 1
    assert network.values == {"spins": "spin", "bits": "binary"}[variables]
    assert_density(network, ising([(i + 1, j + 1, sign * weight) for i, j, weight in terms]))


def test_bare_rows_need_both_keys_and_no_key_contradicts_a_file(tmp_path):
    network = read(tmp_path, "m.txt", "0 1 2\n1 1 3\n", variables="bits", meaning="energy")
    assert_density(network, lambda x: -2 * x[0] * x[1] - 3 * x[1])
    with pytest.raises(InputError, match=r"set `variables` .* and `meaning`"):
        read(tmp_path, "m.txt", "0 1 2\n1 1 3\n", variables="bits")
    with pytest.raises(InputError, match="says that its variables are spins"):
        read(tmp_path, "m.coo", "# vartype=SPIN\n0 1 2\n", variables="bits")
    with pytest.raises(InputError, match="the key pairs does not apply"):
        read(tmp_path, "m.coo", "# vartype=SPIN\n0 1 2\n", pairs="once")


def test_a_vartype_line_outranks_the_suffix_and_puts_the_jobs_format_in_doubt(tmp_path):
    content = "# vartype=BINARY\n0,1,2\n"
    assert_density(read(tmp_path, "m.csv", content), lambda x: -2 * x[0] * x[1])
    assert "`format: dimod_coo`" in read(tmp_path, "m.csv", content, format="csv").doubts[0]
    assert not read(tmp_path, "m.csv", content, format="csv", variables="spins", meaning="log_density").doubts


@seeded
@given(terms, st.sampled_from([None, "csv", "qbsolv"]), st.sampled_from(["m.qubo", "m.csv", "m"]))
def test_qbsolv_is_an_energy_over_bits_whatever_it_is_called(tmp_path, terms, format, name):
    nodes = sum(i == j for i, j, _ in terms)
    rows = "".join(f"{i}  {j}  {weight}\nc---\n" for i, j, weight in terms)
    network = read(tmp_path, name, f"c 1 2\nc\np  qubo  0  9  {nodes}  {len(terms) - nodes}\n{rows}", format=format)
    assert looks_like_model(tmp_path / name)
    assert (network.values, network.doubts) == ("binary", ())
    assert_density(network, ising([(i, j, -weight) for i, j, weight in terms]))


LABELS = [range(5), list("abcde"), [(0, 0), (0, 1), (1, 0), ("x", (2, 3)), (np.int64(4), 5)]]


@seeded
@given(terms, st.sampled_from(LABELS), st.sampled_from([True, False, ["weight"]]), st.sampled_from(" ,\t"))
def test_networkx_edge_lists_read_back(tmp_path, terms, labels, data, delimiter):
    graph = nx.Graph()
    for i, j, weight in terms:
        graph.add_edge(labels[i], labels[j], note='a, "b" c', weight=np.float64(weight))
    nx.write_edgelist(graph, tmp_path / "m.edgelist.gz", data=data, delimiter=delimiter)
    network = read_path(tmp_path / "m.edgelist.gz")
    name = int if labels == range(5) else str
    assert_density(network, ising([(name(i), name(j), w if data else 1) for i, j, w in graph.edges(data="weight")]))


@seeded
@given(terms, st.booleans(), st.sampled_from(["csv", "xlsx"]))
def test_pandas_edge_lists_read_back(tmp_path, terms, index, suffix):
    frame = pd.DataFrame(terms, columns=["source", "target", "weight"])
    write = (
        frame.to_csv if suffix == "csv" else lambda file, index: frame.to_excel(file, index=index, engine="openpyxl")
    )
    network = read(tmp_path, f"m.{suffix}", saved(write, index=index))
    assert not network.doubts
    assert_density(network, ising(terms))


@seeded
@given(terms, vartypes, weights, st.sampled_from([(), ("h", "J")]))
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_graph_from_dimod_has_dimods_energies(terms, vartype, offset, names):
    model = bqm(terms, "abcde", vartype, offset)
    network = to_network(dimod.to_networkx_graph(model, *names))
    assert not network.doubts
    assert_density(network, lambda state: -model.energy(state))


def test_attributes_that_may_be_the_couplings_are_doubted(tmp_path):
    graph = nx.Graph([("a", "b", {"J": 2.0})])
    graph.nodes["a"]["h"] = 0.5
    assert len(to_network(graph).doubts) == 2
    network = to_network(graph, couplings="J", fields="h")
    assert not network.doubts
    assert_density(network, lambda s: 2 * s["a"] * s["b"] + 0.5 * s["a"])
    assert_density(to_network(graph, couplings=False, fields=False), lambda s: s["a"] * s["b"])
    assert "`couplings`" in read(tmp_path, "m.txt", "a b {'J': 2}\n").doubts[0]
    assert "`variables: bits`" in read(tmp_path, "m.txt", "a b {'bias': 2}\n").doubts[0]
    assert_density(read(tmp_path, "m.txt", "a b {'bias': 2}\n", variables="bits"), lambda x: -2 * x["a"] * x["b"])


@seeded
@given(terms, vartypes, weights, st.sampled_from([1, 2]), st.sampled_from([np.float32, np.float64]), st.booleans())
def test_dimods_binary_files_have_dimods_energies(tmp_path, terms, vartype, offset, version, dtype, is_labelled):
    model = dimod.BQM(bqm(terms, ["é", ("r", (1, 2)), 7, 0, "0"], vartype, offset), dtype=dtype)
    content = model.to_file(version=version, ignore_labels=not is_labelled).read()
    exact = dimod.BQM(dimod.BQM.from_file(content), dtype=np.float64)
    assert_density(read(tmp_path, "m", gzip.compress(content)), lambda state: -exact.energy(state))
    assert looks_like_model(tmp_path / "m")


@seeded
@given(st.lists(st.integers(1, 3), min_size=2, max_size=4), st.booleans())
def test_a_discrete_quadratic_model_has_dimods_energies(tmp_path, cases, compress):
    rng, model = np.random.default_rng(0), dimod.DQM()
    for label, count in zip("dcba", cases, strict=False):
        model.set_linear(model.add_variable(count, label), rng.normal(size=count))
    model.set_quadratic("c", "d", rng.normal(size=cases[1::-1]))
    model.offset = 1.5
    for network in to_network(model), read(tmp_path, "m.dqm", model.to_file(compress=compress).read()):
        assert_density(network, lambda state: -model.energy(state))


def test_a_constrained_model_is_named(tmp_path):
    with pytest.raises(InputError, match="constrained quadratic model"):
        read(tmp_path, "m.cqm", dimod.CQM().to_file().read())
