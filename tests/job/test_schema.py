import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sym_dist.errors import InputError
from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from sym_dist.models.lattice import geometry

JOB = """\
model:
  kind: ising_lattice
  shape: [4, 6]
  beta: 0.8
  field: {kind: sides, noise: 0.5}
group: {kind: double_flip}
path: {levels: 8}
sampler:
  kind: ais
  samples: 1e3
"""


def load(tmp_path, text=JOB, **settings):
    (tmp_path / "job.yaml").write_text(text)
    return Problem.load(Source.of(tmp_path / "job.yaml").override(settings))


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("beta: 0.8", "beta: -0.8", "4: model.beta must be at least 0, got -0.8"),
        ("beta: 0.8", "beta: .nan", "4: model.beta must be a finite number, got nan"),
        ("beta: 0.8", "beta: true", "4: model.beta must be a number, got true"),
        ("beta: 0.8", "betta: 0.8", "4: model.betta is not a known key; did you mean beta?"),
        ("  beta: 0.8\n", "", "1: model.beta is missing; add it"),
        ("[4, 6]", "[4, -6]", "3: model.shape[1] must be at least 1, got -6"),
        ("[4, 6]", "[1e6, 1e6]", "3: model.shape has 1,000,000,000,000 sites"),
        ("[4, 6]", "[4, 6, 2]", "5: model.field of kind sides needs two axes"),
        ("noise: 0.5", "nois: 0.5", "5: model.field.nois is not a known key; did you mean noise?"),
        ("noise: 0.5", "noise: -1", "5: model.field.noise must be at least 0, got -1"),
        ("kind: sides", "kind: side", "5: model.field.kind cannot be 'side'; did you mean sides?"),
        ("ising_lattice", "Ising", "2: model.kind cannot be 'Ising'; did you mean ising_lattice?"),
        ("levels: 8", "levels: many", "7: path.levels must be a whole number or 'auto', got 'many'"),
        ("levels: 8", "levels: 0", "7: path.levels must be at least 1, got 0"),
        ("levels: 8", "schedule: [0, 0.6, 0.5, 1]", "7: path.schedule must rise strictly from 0 to 1"),
        ("levels: 8", "levels: 8, schedule: [0, 1]", "7: path.levels is 8, but the schedule has 1"),
        ("samples: 1e3", "samples: 10.5", "10: sampler.samples must be a whole number, got 10.5"),
        ("samples: 1e3", "chains: 10", "10: sampler.chains is not a known key; choose from burn_in"),
        ("path: {levels: 8}", "precision: {logz: 0.1}", "7: precision.logz is not an estimate; did you mean log_z?"),
        ("path: {levels: 8}", "precision: {log_z: 0}", "7: precision.log_z must be above 0, got 0"),
    ],
)
def test_a_fault_is_named_by_file_line_key_and_mend(tmp_path, right, wrong, message):
    with pytest.raises(InputError) as error:
        load(tmp_path, JOB.replace(right, wrong))
    assert f"job.yaml:{message}" in str(error.value)


@pytest.mark.parametrize(
    ("schedule", "points"),
    [
        ("linear", [0, 0.25, 0.5, 0.75, 1]),
        ({"kind": "power", "exponent": 2}, [0, 1 / 16, 0.25, 9 / 16, 1]),
        ([0, 0.1, 0.2, 0.7, 1],) * 2,
    ],
)
def test_the_schedule_of_the_job_is_that_of_the_plan(tmp_path, schedule, points):
    plan, _ = load(tmp_path, seed=1, path={"levels": 4, "schedule": schedule}).pilot()
    np.testing.assert_allclose(plan.schedule.points(), points)


@pytest.mark.parametrize("name", ["field.csv", "field.npy"])
def test_a_field_file_beside_the_job_gives_the_model_of_the_same_numbers(tmp_path, name):
    field = geometry.sides_field((4, 6), -1, 1, 0.5, 0, False)
    np.save(tmp_path / "field.npy", field)
    np.savetxt(tmp_path / "field.csv", field, delimiter=",")
    from_file = load(tmp_path, **{"model.field": {"kind": "file", "path": name}})
    np.testing.assert_array_equal(from_file.model.fields, load(tmp_path).model.fields)


KEYS = ["seed", "model", "group", "path", "sampler", "precision", "budget", "model.shape", "model.field", "model.kind"]
KEYS += ["model.field.seed", "group.kind", "path.schedule", "path.levels", "sampler.kind", "sampler.thin"]
WORDS = st.sampled_from(["kind", "auto", "file", "path", "power", "ais", "graph", "custom", "generators", "log_z", ""])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 9) | st.sampled_from([0.5, 1e300, np.nan, 2**70]) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS | st.integers(0, 1), inner, max_size=3),
    max_leaves=6,
)


@settings(derandomize=True, deadline=None, max_examples=600, database=None)
@given(st.sampled_from(KEYS), VALUES)
def test_any_value_at_any_key_loads_or_raises_our_own_error(key, value):
    model = {"kind": "ising_lattice", "shape": [4, 6], "beta": 0.8, "field": {"kind": "sides"}}
    try:
        problem = Problem.load(Source.of({"model": model}).override({key: value}))
    except InputError as error:
        assert key.split(".")[0] in str(error)
    else:
        assert np.isfinite(problem.model.fields).all()
