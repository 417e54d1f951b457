import json

import dimod
import pytest

from sym_dist.errors import InputError
from tests.formats.densities import assert_density, read

MODEL = dimod.BQM({"a": 1, "b": 0}, {("a", "b"): 2}, 0.5, "SPIN").to_serializable()


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_self_loop_is_a_square(tmp_path, vartype):
    model = MODEL | {"quadratic_head": [1], "quadratic_tail": [1], "variable_type": vartype}
    assert_density(read(tmp_path, "m.json", json.dumps(model)), lambda x: -(0.5 + x["a"] + 2 * x["b"] ** 2))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("type", "SampleSet"),
        ("use_bytes", True),
        ("num_variables", 10**9),
        ("variable_labels", ["a", "a"]),
        ("variable_labels", ["a", {}]),
        ("variable_type", "INTEGER"),
        ("offset", None),
        ("linear_biases", [1]),
        ("linear_biases", [1, 10**400]),
        ("quadratic_biases", [float("nan")]),
        ("quadratic_head", [-1]),
        ("quadratic_tail", [0.5]),
    ],
)
def test_a_bad_entry_is_named(tmp_path, key, value):
    with pytest.raises(InputError, match=rf"m.json:\d+: {key} "):
        read(tmp_path, "m.json", json.dumps(MODEL | {key: value}, indent=1))


def test_a_repeated_key_is_refused(tmp_path):
    with pytest.raises(InputError, match="offset is repeated"):
        read(tmp_path, "m.json", json.dumps(MODEL)[:-1] + ', "offset": 1}')
