"""Odd lattices and extreme parameters, on default settings, against enumeration."""

import json

import pytest

from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from tests import exact
from tests.local import run_here

SIDES = {"kind": "sides", "noise": 0.5, "seed": 2}
CASES = {
    "one site": {"shape": [1, 1], "field": 0.3},
    "one site of four sides": {"shape": [1, 1], "field": SIDES, "periodic": True},
    "a row": {"shape": [1, 9], "field": SIDES},
    "one axis": {"shape": [7], "field": 0.1, "periodic": True},
    "three axes": {"shape": [2, 2, 3], "field": 0.05, "periodic": True, "beta": 0.3},
    "periodic 2": {"shape": [2, 2], "field": SIDES, "periodic": True},
    "periodic 3 and 5": {"shape": [3, 5], "field": SIDES, "periodic": True},
    "frustrated": {"shape": [3, 3], "field": 0.2, "periodic": True, "coupling": -1.0},
    "beta 0": {"shape": [3, 4], "field": SIDES, "beta": 0.0},
    "beta 50": {"shape": [3, 3], "field": 0.002, "beta": 50.0},
    "beta 50 and sides": {"shape": [3, 3], "field": SIDES, "beta": 50.0},
    "zero gap": {"shape": [4, 4], "field": {"kind": "sides"}},
    "coupling 0.001": {"shape": [3, 4], "field": 0.1, "coupling": 0.001},
    "coupling 1000": {"shape": [3, 4], "field": 0.1, "coupling": 1000.0},
}


def job_for(case, **parts):
    return {"seed": 1, "model": {"kind": "ising_lattice", "beta": 0.8} | CASES[case]} | parts


def assert_right(job):
    result, problem = run_here(job), Problem.load(Source.of(job))
    answers = exact.answers(problem.model, problem.candidates()[result.plan.group])
    assert result.summary.warnings == []
    assert max(result.z(name, answers[name]) for name in result.summary.estimates) < 4, result.summary
    return result


@pytest.mark.parametrize("case", CASES)
def test_with_a_named_group(case):
    group = "double_flip" if isinstance(CASES[case]["field"], dict) else "spin_flip"
    assert "log_z_ratio" in assert_right(job_for(case, group=group)).summary.estimates


@pytest.mark.parametrize("case", CASES)
def test_with_only_a_model_and_a_precision(case):
    assert assert_right(job_for(case, precision={"log_z": 0.02})).summary.estimates["log_z"].stderr <= 0.02


@pytest.mark.parametrize(
    "sampler", ["smc", "tempered_transitions", "parallel_tempering", "simulated_tempering", "metropolis"]
)
@pytest.mark.parametrize("case", ["one site", "beta 0", "beta 50", "zero gap"])
def test_with_every_other_sampler(case, sampler):
    size = {} if sampler == "smc" else {"chains": 256, "moves": 2000}
    group = "double_flip" if isinstance(CASES[case]["field"], dict) else "spin_flip"
    assert_right(job_for(case, group=group, sampler={"kind": sampler} | size))


@pytest.mark.parametrize("kind", ["ais", "smc"])
@pytest.mark.parametrize("samples", [1, 2, 1001])
def test_any_number_of_samples_gives_that_many_rows(kind, samples):
    result = run_here(job_for("a row", group="double_flip", sampler={"kind": kind, "samples": samples}))
    assert len(result.rows) == result.summary.samples == samples
    assert result.summary.trusted == (samples == 1001)
    if samples == 1:
        assert [estimate.stderr for estimate in result.summary.estimates.values()] == [None] * 4
    json.dumps(result.summary.to_json(), allow_nan=False)
