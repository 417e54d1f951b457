"""Whatever is written reads back."""

import csv
import io
import json
import math

import dimod
import numpy as np
from dimod.serialization import coo
from hypothesis import given
from hypothesis import strategies as st

from sym_dist.formats.jobs.document import read_document
from tests.formats.densities import assert_density, read, seeded, to_network
from tests.formats.test_field import field_of

weights = st.floats(-100, 100)
terms = st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), weights), min_size=1, max_size=8)
encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
vartypes = st.sampled_from(["SPIN", "BINARY"])


def bqm(terms, labels, vartype, offset=0.0):
    model = dimod.BQM(vartype)
    model.offset = offset
    for i, j, bias in terms:
        if i == j:
            model.add_linear(labels[i], bias)
        else:
            model.add_quadratic(labels[i], labels[j], bias)
    return model


@seeded
@given(terms, st.sampled_from(",;\t"), st.permutations(range(3)), encodings)
def test_csv_round_trip(tmp_path, terms, separator, order, encoding):
    labels = ["a b", 'say "x"', "(0, 1)", "温;度", "7"]
    table = [("I", "J", "Weight"), *((labels[i], labels[j], f"{weight:.17e}") for i, j, weight in terms)]
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows([row[at] for at in order] for row in table)
    content = stream.getvalue().replace(".", "," if separator == ";" else ".")
    network = read(tmp_path, "m.csv", content.encode(encoding))
    model = bqm(terms, labels, "SPIN")
    assert_density(network, lambda spins: model.energy({str(label): spin for label, spin in spins.items()}))


@seeded
@given(terms, encodings)
def test_gset_round_trip(tmp_path, terms, encoding):
    content = f"5 {len(terms)}\n" + "".join(f"{i + 1} {j + 1} {weight}\n" for i, j, weight in terms)
    network = read(tmp_path, "m.txt", content.encode(encoding))
    assert_density(network, lambda s: -sum(weight * s[i + 1] * s[j + 1] for i, j, weight in terms))


@seeded
@given(terms, vartypes, weights, encodings)
def test_dimod_json_and_objects_have_dimods_energies(tmp_path, terms, vartype, offset, encoding):
    model = bqm(terms, ["é", ("r", (1, 2)), 7, 0, "0"], vartype, offset)
    for network in to_network(model), read(tmp_path, "m.json", json.dumps(model.to_serializable()).encode(encoding)):
        assert_density(network, lambda state: -model.energy(state))


@seeded
@given(terms, vartypes)
def test_coo_has_dimods_energies(tmp_path, terms, vartype):
    content = coo.dumps(bqm([*terms, (5, 5, 1.0)], [9, 0, 4, 2, 100, 1], vartype), vartype_header=True)
    model = coo.loads(content)
    assert_density(read(tmp_path, "m.coo", content), lambda state: -model.energy(state))


@seeded
@given(st.lists(st.integers(1, 3), min_size=1, max_size=4), st.sampled_from([" ", "\n", "\t\r\n"]), st.data())
def test_uai_round_trip(tmp_path, cardinalities, space, data):
    scopes = data.draw(st.lists(st.lists(st.integers(0, len(cardinalities) - 1), max_size=2), max_size=6))
    rng = np.random.default_rng(0)
    factors = [(scope, rng.lognormal(size=[cardinalities[at] for at in scope])) for scope in scopes]
    words = ["MARKOV", len(cardinalities), *cardinalities, len(scopes)]
    words += [word for scope in scopes for word in (len(scope), *scope)]
    words += [word for _, table in factors for word in (table.size, *table.flat)]
    network = read(tmp_path, "m.uai", space.join(map(str, words)))
    assert_density(network, lambda x: sum(math.log(table[tuple(x[at] for at in scope)]) for scope, table in factors))


@seeded
@given(st.lists(st.integers(1, 3), min_size=1, max_size=3), st.sampled_from(",;\t "), st.booleans(), encodings)
def test_field_round_trip(tmp_path, shape, separator, decimal_comma, encoding):
    field = np.random.default_rng(0).normal(size=shape)
    content = "\n".join(separator.join(map(str, row)) for row in field.reshape(-1, shape[-1]))
    if decimal_comma and separator != ",":
        content = content.replace(".", ",")
    (tmp_path / "f.csv").write_text(content, encoding=encoding)
    assert np.array_equal(field_of(tmp_path / "f.csv", tuple(shape)), field)


names = st.text("ab #:=[]{},.'\"\\é", max_size=5)
values = st.recursive(
    st.booleans() | st.integers() | weights | names,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(names, inner, max_size=3),
    max_leaves=8,
)


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_toml(item)}" for key, item in value.items()) + "}"
    return "[" + ", ".join(map(as_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


@seeded
@given(values)
def test_job_round_trip(tmp_path, value):
    job = {"first": value, "last": value}
    as_json = json.dumps(job, indent=1)
    files = {"j.json": as_json, "j.yaml": as_json, "j.toml": f"first = {as_toml(value)}\nlast = {as_toml(value)}"}
    for name, content in files.items():
        (tmp_path / name).write_text(content)
        document = read_document(tmp_path / name)
        assert document.data == job
        assert "last" in content.split("\n")[document.line(("last",)) - 1]
