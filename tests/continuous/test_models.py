"""What defines a model or a group, and how it travels."""

import json
import subprocess
import sys

import numpy as np
import pytest

import sym_dist
from sym_dist.errors import InputError
from sym_dist.formats.tables.data import read_data
from sym_dist.formats.tables.keys import TableKeys
from sym_dist.groups import affine
from sym_dist.job.fingerprints import fingerprint
from sym_dist.models.custom.program import program_of
from tests.continuous import exact
from tests.continuous.jobs import SIDES, custom, load
from tests.local import explored, run_here


def closure(shift, table):
    def helper(value):
        return (value - shift) ** 2 * table[0]

    return lambda x, y: -helper(x[0]) * y[0]


def identity_of(shift=1.0, table=(1.0,), y=(1.0,)):
    return fingerprint(load(custom(closure(shift, np.array(table)), 1, data={"y": y})).model.arrays())


def test_a_function_is_known_by_all_that_it_refers_to():
    assert identity_of() == identity_of()
    assert len({identity_of(), identity_of(shift=2.0), identity_of(table=[2.0]), identity_of(y=[2.0])}) == 4


def test_a_function_with_no_source_text_is_known_by_its_code():
    first, again, other = (load(custom(eval(f"lambda x: -{k} * x[0] ** 2"), 1)).model for k in (1, 1, 2))
    assert first.code.sha256 == again.code.sha256 != other.code.sha256
    assert program_of(first) is program_of(again)


def test_two_functions_on_one_line_are_told_apart():
    first, second = (load(custom(f, 1)).model for f in (lambda x: -(x[0] ** 2), lambda x: -(x[0] ** 4)))
    assert first.code.sha256 != second.code.sha256


def test_captured_values_are_frozen_when_the_job_is_read():
    table = np.ones(1)
    model = load(custom(closure(0.0, table), 1, data={"y": [1.0]})).model
    table[0] = 5
    assert explored(model, model.trivial_group()).observe(np.array([[2.0]]))["log_density"] == -4


def test_a_job_with_functions_and_arrays_dumps_to_json_and_its_arrays_need_no_pickle(tmp_path):
    problem = load(custom(exact.well, 2, data={"short": np.ones(2), "long": np.ones((50, 50))}, **SIDES))
    dumped = json.loads(json.dumps(problem.job.model_dump(mode="json"), allow_nan=False))["model"]
    assert (dumped["source"], dumped["data"]) == ("<function well>", {"short": [1, 1], "long": "<array (50, 50)>"})
    np.savez(tmp_path / "model.npz", allow_pickle=False, **problem.model.arrays())
    assert "def well(x):" in str(np.load(tmp_path / "model.npz")["source"])


def test_stored_states_unpack_to_the_points_of_their_rows():
    job = custom(exact.well, 2, "sign_flip") | {"store_states": True}
    columns = run_here(job).parts[0].columns
    points = load(job).job.model.decoder({}).unpack(columns["state"])
    np.testing.assert_allclose(exact.well(points.T), columns["log_density"], atol=1e-12)


@pytest.mark.parametrize(
    ("text", "values"),
    [("y\n1\n2.5\n", [1, 2.5]), ("# note\na,b\n1,2\n3,4\n", [[1, 2], [3, 4]]), ("1,5;2\n", [[1.5, 2]])],
)
def test_data_files(tmp_path, text, values):
    (tmp_path / "y.csv").write_text(text)
    assert read_data(tmp_path / "y.csv", TableKeys())[0].tolist() == values


def test_generators_close_into_the_group_that_blocks_give():
    swap, cycle = np.eye(6)[[1, 0, 2, 4, 3, 5]], np.eye(6)[[1, 2, 0, 4, 5, 3]]
    groups = (
        affine.generate(np.array([swap, cycle]), np.zeros((2, 6))),
        affine.block_permutations(6, np.arange(6).reshape(2, 3).T),
    )
    orbits = [group.orbits(np.arange(6.0)[None])[:, 0].tolist() for group in groups]
    assert orbits[0][0] == orbits[1][0] == list(range(6))
    assert sorted(orbits[0]) == sorted(orbits[1])


def test_generators_close_between_coordinates_of_very_unlike_scales():
    cos, sin = np.cos(2 * np.pi / 7), np.sin(2 * np.pi / 7)
    turn, mirror = [[cos, -sin * 1e8], [sin * 1e-8, cos]], [[1, 0], [0, -1]]
    assert affine.generate(np.array([turn, mirror]), np.zeros((2, 2))).order == 14


def test_reading_a_job_or_a_run_never_runs_the_source(tmp_path):
    source, mark = tmp_path / "mine.py", tmp_path / "ran"
    source.write_text(f"open({str(mark)!r}, 'w').close()\ndef log_density(x):\n    return -x[0] ** 2\n")
    job = custom(str(source), 1) | {"store_states": True}
    sym_dist.run(job, tmp_path / "run", workers=0, progress=False)
    mark.unlink()
    script = (
        f"import sys, sym_dist; sym_dist.check({job!r}); run = sym_dist.load({str(tmp_path / 'run')!r}); "
        "assert run.trusted; run.states(run.samples()); assert 'sym_dist.kernels.compile' not in sys.modules; "
        f"run.report({str(tmp_path / 'report.html')!r})"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    assert not mark.exists()

    source.write_text(source.read_text().replace("** 2", "** 4"))
    with pytest.raises(sym_dist.InputError, match="holds a different job"):
        sym_dist.run(job, tmp_path / "run", workers=0, progress=False)


NOTEBOOK = """
import sys, numpy as np, pandas as pd, sym_dist

CENTRES = np.array([1.0, 0.3])

def offset(x):
    return abs(x[0]) - CENTRES[0]

def log_density(x, tilts):
    return tilts[0] * x[0] - 20 * offset(x) ** 2

model = {"kind": "custom", "source": log_density, "dimension": 1, "data": {"tilts": np.full(2000, 0.3)}}
job = {"seed": 1, "model": model | {"observables": [offset]}, "group": "sign_flip", "sampler": {"samples": 512}}
on_ray, here = (sym_dist.run(job, f"{sys.argv[1]}/{n}", workers=n, progress=False).samples() for n in (1, 0))
pd.testing.assert_frame_equal(on_ray, here)
"""


@pytest.mark.slow
def test_a_notebook_function_gives_the_same_rows_on_ray(tmp_path):
    subprocess.run([sys.executable, "-c", NOTEBOOK, tmp_path], check=True, timeout=240)


@pytest.mark.parametrize("start", ["", "a,b\n", "Widths in mm\na,b\n", "sep=,\na,b\n", "Widths, heights\n\na,b\n"])
def test_titles_and_headings_above_data_are_passed_over(tmp_path, start):
    (tmp_path / "y.csv").write_text(start + "1.5,2\n3,4\n")
    assert read_data(tmp_path / "y.csv", TableKeys())[0].tolist() == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("1,2\n#DIV/0!,3\n4,5\n", 2),
        ("y\n#N/A\n1\n", 2),
        ("#REF!\n1\n", 1),
        ("y\nlost\n1\n", 2),
        ("NA\n1\n", 1),
        ('y\n1\n""\n2\n', 3),
        ("1,2\n3,4\n5\n", 3),
    ],
)
def test_a_damaged_row_of_data_is_never_dropped_in_silence(tmp_path, text, line):
    (tmp_path / "y.csv").write_text(text)
    with pytest.raises(InputError, match=f"y.csv:{line}:"):
        read_data(tmp_path / "y.csv", TableKeys())
