"""A user's mistake is an InputError that says where it lies."""

import numpy as np
import pytest

from sym_dist import InputError
from tests.continuous.jobs import custom, load
from tests.local import run_here

GOOD = "def log_density(x):\n    return -x[0] ** 2 - x[1] ** 2\n"
HEAD = "import math, numpy as np\ndef log_density(x):\n"


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("def log_density(x)\n", {}, r":1: is not valid Python"),
        ("x = 1\n", {}, r": defines no function log_density"),
        ("\nimport no_such_module\n", {}, r":2: running the file raised ModuleNotFoundError"),
        ("\n\nraise SystemExit\n", {}, r":3: running the file raised SystemExit"),
        (HEAD + "    a = 1\n    return np.log(x[0]) - x[0] - x[1]**2", {}, r":4: log_density gave NaN .* at x = \[-"),
        (HEAD + "    return np.inf if x[0] > 2 else -x[0]**2 - x[1]**2", {}, r":2: log_density gave inf at x = \["),
        (HEAD + "    a = 1\n    return -x[2]**2", {}, r":4: log_density raised IndexError .* check model.dimension"),
        (HEAD + "    assert x[0] < 2\n    return -x[0]**2 - x[1]**2", {}, r":3: log_density raised AssertionError"),
        (
            HEAD + "    return f(x)\ndef f(x):\n    return math.nothing(x)",
            {},
            r":5: log_density raised AttributeError .*nothing",
        ),
        (HEAD + "    a = 1\n    return a * beta", {}, r":4: log_density raised NameError .*'beta' is not defined"),
        (HEAD + "    return -x**2", {}, r":2: log_density must return one real number"),
        (HEAD + "    if x[0] > 0:\n        return 1.0", {}, r":2: log_density must return one real number"),
        ("def log_density(x, y):\n    return 0", {}, r":1: log_density takes y, which model.data lacks"),
        (GOOD + "def f(x):\n    return x[0] ** 0.5", {"observables": ["f"]}, r":4: f gave NaN .* at x = \[-"),
        (GOOD + "def f(x):\n    return 2", {"mode": "f", "modes": ["a", "b"]}, r":3: f gave 2 at .* from 0 to 1"),
    ],
)
def test_faults_in_the_source_point_to_their_line(tmp_path, text, keys, message):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(InputError, match=r"mine\.py" + message):
        run_here(custom(tmp_path / "mine.py", 2, **keys))


def test_a_fault_in_a_function_quotes_its_line():
    with pytest.raises(InputError, match=r"(?s)test_errors.py:\d+: <lambda> raised IndexError.*lambda x: -x\[5\]"):
        run_here(custom(lambda x: -x[5], 2))


def test_a_density_with_no_finite_integral_is_refused():
    with pytest.raises(InputError, match="finite integral"):
        run_here(custom(lambda x: -(x[0] ** 2), 2))


def test_a_start_outside_the_support_is_refused():
    with pytest.raises(InputError, match=r"model.start has \[-1.0\]"):
        run_here(custom(lambda x: -x[0] if x[0] > 0 else -np.inf, 1, start=[-1]))


def affine(matrix, **keys):
    return {"group": {"kind": "affine", "generators": [{"matrix": matrix, **keys}]}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (affine([[2, 0], [0, 1]]), "multiplies volumes by 2"),
        (affine([[-0.5, -0.866], [0.866, -0.5]]), "15 digits"),
        (affine([[1, 0], [0, 1]], shift=[1, 0]), "more than 720 products"),
        (affine([[1e3, 0], [0, 1e-3]]), "more than 720 products"),
        (affine([[1, 1], [0, 1]]), "more than 720 products"),
        (affine([[1]]), "not 2 by 2"),
        (affine([[-1, 0], [0, 1]], shift=[1]), "shift does not have 2"),
        ({"group": {"kind": "block_permutations", "blocks": 3}}, "does not divide"),
        ({"group": {"kind": "block_permutations", "blocks": 7}}, "from 2 to 6"),
        ({"group": {"kind": "block_permutations", "blocks": [[0], [0]]}}, "twice"),
        ({"group": {"kind": "block_permutations", "blocks": [[0], [0, 1]]}}, "same number"),
        ({"group": {"kind": "sign_flip", "coordinates": [2]}}, "run from 0 to 1"),
        ({"group": "rotations"}, "needs an xy_lattice"),
        ({"start": [1]}, "model.start must have 2 numbers"),
        ({"modes": ["a"]}, "model.modes needs mode"),
        ({"observables": {"chain": lambda x: 0}}, "'chain', which is taken"),
        ({"observables": ["f"]}, "source is no file"),
        ({"observables": [np.sum]}, "only plain functions"),
        ({"data": {"y": [[1], [1, 2]]}}, "model.data.y .* equally long"),
        ({"data": {"y": [None]}}, "model.data.y .* real numbers"),
        ({"data": {"y": "no_such.csv"}}, "no_such.csv: no such file"),
    ],
)
def test_faults_in_the_job_are_found_before_any_code_runs(keys, message):
    with pytest.raises(InputError, match=message):
        load(custom(lambda x: 1 / 0, 2, **keys))


@pytest.mark.parametrize(
    ("keys", "group", "message"),
    [({"beta": 1e5}, "auto", "at most 10000"), ({"field": 1e5}, "auto", "over the limit"), ({}, "sign_flip", "custom")],
)
def test_faults_in_a_job_of_rotors(keys, group, message):
    with pytest.raises(InputError, match=message):
        load({"model": {"kind": "xy_lattice", "shape": [3], "beta": 1} | keys, "group": group})
