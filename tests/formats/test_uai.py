import gzip
import math

import numpy as np
import pytest

from sym_dist.errors import InputError
from sym_dist.formats.models.uai_results import format_mar, format_pr
from tests.formats.densities import assert_density, read

MODEL = "MARKOV\n2\n2 3\n2\n1 1\n2 1 0\n3\n1 0 2\n6\n1 2 3 4 5 6\n"


def test_a_descending_scope_is_transposed_and_a_zero_rules_a_state_out(tmp_path):
    network = read(tmp_path, "m", "A title\n" + MODEL.replace("\n", " # remark\n"))
    assert network.unary.tolist() == [[0, 0, -math.inf], [0, -math.inf, math.log(2)]]
    assert np.allclose(np.exp(network.tables[0]), [[1, 3, 5], [2, 4, 6], [1, 1, 1]])


def test_potentials_beyond_float64_keep_their_logarithms(tmp_path):
    network = read(tmp_path, "m.uai", "MARKOV 1 2 1 1 0 2 1e-400 1e999")
    assert_density(network, lambda x: math.log(10) * (-400, 999)[x[0]])


@pytest.mark.parametrize("evidence", ["1 1 2", "1\n1 1 2\n", "2 1 2 1 2"])
def test_evidence_keeps_one_state_and_its_potential(tmp_path, evidence):
    (tmp_path / "m.uai.evid").write_text(evidence)
    network = read(tmp_path, "m.uai", MODEL, evidence=tmp_path / "m.uai.evid")
    assert network.unary[1].tolist() == [-math.inf, -math.inf, math.log(2)]
    assert not network.doubts


@pytest.mark.parametrize(
    ("evidence", "message"),
    [
        ("1 1 1", "ruled out"),
        ("2 0 0\n0 1", "e:2: .*ruled out"),
        ("1 0 2", "0 to 1"),
        ("3 0 1", "promises 3"),
        ("2 1e308", "promises 2"),
    ],
)
def test_bad_evidence_is_refused(tmp_path, evidence, message):
    (tmp_path / "e").write_text(evidence)
    with pytest.raises(InputError, match=message):
        read(tmp_path, "m.uai", MODEL, evidence=tmp_path / "e")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("MARKOV", "", "starts with the word MARKOV"),
        ("MARKOV\n2", "MARKOV\n1000000000", "m.uai:2: 1,000,000,000 variables"),
        ("2 3\n2", "2 1000\n2", "m.uai:3: expected a number of states"),
        ("2 1 0\n", "3 1 0 1\n", r"m.uai:9: expected the size of the next table \(18\)"),
        ("2 1 0\n", "2 2 0\n", r"m.uai:6: expected a factor's variable \(0 to 1\)"),
        ("4 5", "inf 5", "m.uai:10: factor 1 has the entry inf"),
        ("4 5", "-4 5", "m.uai:10: .*not logarithms"),
        ("4 5", "4,5 5", "m.uai:10: expected a number, got '4,5'"),
        ("1 0 2\n", "0 0 0\n", "every state of variable 1"),
        ("\n6\n", "\n4\n", "m.uai:9: expected the size"),
        (" 6\n", "\n", "m.uai:10: the file ends"),
        (" 6\n", " 6\n7\n", "m.uai:11: has numbers after the last table"),
    ],
)
def test_a_bad_model_is_refused_by_name_and_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "m.uai", MODEL.replace(old, new))


def test_padded_tables_that_would_fill_the_memory_are_refused(tmp_path):
    with pytest.raises(InputError, match="table entries, over the limit"):
        read(tmp_path, "m.uai", "MARKOV 3 2 2 256 2000 " + "2 0 1 " * 2000 + "4 1 1 1 2 " * 2000)


def test_results_are_in_the_competition_format():
    assert format_pr(math.log(1000)) == "PR\n3\n"
    assert format_mar([2, 3], np.array([[0.25, 0.75, 0], [0.5, 0, 0.5]])) == "MAR\n2 2 0.25 0.75 3 0.5 0 0.5\n"


@pytest.mark.parametrize("name", ["m.uai.evid", "m.evid", "M.UAI.EVID"])
@pytest.mark.parametrize("model", ["m.uai", "m.uai.gz"])
def test_evidence_beside_a_model_is_a_doubt_until_the_job_takes_it_or_leaves_it(tmp_path, name, model):
    content = gzip.compress(MODEL.encode()) if model.endswith("gz") else MODEL
    (tmp_path / name).write_text("0\n")
    assert not read(tmp_path, model, content).doubts
    (tmp_path / name).write_text("1 1 2\n")
    assert f"`evidence: {name}`" in read(tmp_path, model, content).doubts[0]
    assert not read(tmp_path, model, content, evidence=False).doubts


@pytest.mark.parametrize(
    ("name", "keys", "sign"),
    [
        ("m.LG", {}, 1),
        ("m.uai.lg", {"format": "uai"}, 1),
        ("m.uai", {"meaning": "log_density"}, 1),
        ("m.uai", {"meaning": "energy"}, -1),
    ],
)
def test_tables_of_logarithms_are_not_taken_for_potentials(tmp_path, name, keys, sign):
    network = read(tmp_path, name, f"MARKOV 2 2 2 2 2 0 1 1 0 4 0.5 -0.1 0 2 2 {-sign * math.inf} 0", **keys)
    assert network.tables.tolist() == [[[sign * 0.5, sign * -0.1], [0, sign * 2]]]
    assert network.unary[0].tolist() == [-math.inf, 0]


def test_a_bayesian_network_in_pgmpys_order_is_recognised_and_doubted(tmp_path):
    """pgmpy names the child last, as the format asks, but lets it vary slowest."""
    head = "BAYES 2 2 3 2 1 0 2 0 1 2 0.3 0.7 6 "
    usual, turned = head + "0.1 0.2 0.7 0.5 0.4 0.1", head + "0.1 0.5 0.2 0.4 0.7 0.1"
    right = read(tmp_path, "m.uai", usual)
    assert not right.doubts
    for keys in ({}, {"fastest": "first"}):
        network = read(tmp_path, "m.uai", turned, **keys)
        assert np.array_equal(network.tables, right.tables)
        assert bool(network.doubts) == (not keys)
    assert not np.array_equal(read(tmp_path, "m.uai", turned, fastest="last").tables, right.tables)
