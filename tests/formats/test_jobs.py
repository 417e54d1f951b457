"""The keys of a job reach the readers, and the readers' accounts come back."""

import json

import dimod
import networkx as nx
import numpy as np
import pytest

from sym_dist.errors import InputError
from sym_dist.job.fingerprints import fingerprint
from sym_dist.job.source import Source
from sym_dist.spec.inputs import read_model, reading_keys
from tests.formats.densities import write

SOURCE = "def log_density(x, y):\n    return -0.5 * ((y - x[0]) ** 2).sum()\n"


def spec(**keys):
    return Source.of({"model": keys}).validate().model


def custom(folder, **data):
    return {"kind": "custom", "source": write(folder, "m.py", SOURCE), "dimension": 1, "data": data}


def test_every_input_has_an_account_of_one_or_two_lines(tmp_path):
    table = write(tmp_path, "t.csv", "Title\na;b\n0;0,5\n0,5;0\n")
    field = {"kind": "file", "path": table}
    for keys, count in [
        ({"kind": "graph", "path": table}, 1),
        ({"kind": "graph", "data": np.eye(2)}, 1),
        ({"kind": "ising_lattice", "shape": [2, 2], "beta": 1, "field": field}, 1),
        ({"kind": "xy_lattice", "shape": [2, 2], "beta": 1, "field": {"kind": "vector", "x": field, "y": field}}, 2),
        ({"kind": "potts_lattice", "shape": [2], "beta": 1, "states": 3}, 0),
        (custom(tmp_path, y=table, z={"path": table, "columns": "b"}, n=3), 2),
    ]:
        _, readings = read_model(spec(**keys))
        assert len(readings) == count
        for reading in readings:
            assert reading.lines()[0].startswith(("t.csv: Read as", "data: Read as"))
            assert len(reading.lines()) <= 2 and not reading.doubts


def test_a_data_file_takes_keys_beside_its_path_and_keeps_them_in_json(tmp_path):
    path = write(tmp_path, "y.csv", "0\n2.5\n3.5\n")
    model, (reading,) = read_model(spec(**custom(tmp_path, y=path)))
    assert "data: {y: {path: y.csv" in reading.warnings()[0]
    job = write(
        tmp_path, "j.yaml", "model: {kind: custom, source: m.py, dimension: 1, data: {y: {path: y.csv, header: true}}}"
    )
    settled = Source.of(job).validate().model
    for copy in settled, spec(**json.loads(settled.model_dump_json())):
        model, (reading,) = read_model(copy)
        assert (model.data["y"].tolist(), reading.doubts) == ([2.5, 3.5], ())
        assert reading_keys(copy) == [("model", "data", "y")]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"path": "y.csv", "heading": True}, "model.data.y.heading is not a known key; choose from header"),
        ({"path": "y.csv", "decimal": ","}, "model.data.y.decimal must be 'point' or 'comma'"),
        ({"header": True}, "model.data.y.path is missing"),
    ],
)
def test_a_bad_key_of_a_data_file_is_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        spec(**custom(tmp_path, y=keys))


def test_an_object_is_recorded_with_its_keys_and_its_doubts():
    given = spec(kind="graph", data=np.array([[1, 2], [0, 3]]), variables="bits", meaning="energy")
    recorded = json.loads(given.model_dump_json())
    assert fingerprint(spec(**recorded).build().arrays()) == fingerprint(given.build().arrays())
    assert given.build().variables.values == "binary"
    with pytest.raises(InputError, match="recorded with another meaning"):
        spec(**recorded | {"meaning": "log_density"}).build()
    doubted = spec(kind="graph", data=nx.Graph([(0, 1, {"J": 2})]))
    assert "'J'" in read_model(spec(**json.loads(doubted.model_dump_json())))[1][0].doubts[0]


def test_keys_that_are_not_given_stay_out_of_the_recorded_job():
    """Its text names the default folder, which the same command must find again."""
    assert list(spec(kind="graph", path="m.csv").model_dump()) == ["kind", "path", "format", "evidence", "data", "beta"]


def test_a_factor_graph_with_no_pairwise_form_is_refused_by_its_factor(tmp_path):
    with pytest.raises(InputError, match=r"variables \['a', 'b', 'c'\] has 3; only factors over one or two"):
        spec(kind="graph", data=dimod.BinaryPolynomial({"abc": 1}, "SPIN")).build()
    with pytest.raises(InputError, match=r"variables \[0, 1\] has a zero potential"):
        spec(kind="graph", path=write(tmp_path, "m.uai", "MARKOV 2 2 2 1 2 0 1 4 1 1 1 0")).build()
