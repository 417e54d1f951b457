"""Odd lattices and extreme parameters, on default settings, against enumeration."""

import json

import numpy as np
import pytest

from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from tests import exact
from tests.local import assert_right, run_here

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


def checked(job):
    result, problem = run_here(job), Problem.load(Source.of(job))
    answers = exact.answers(problem.model, problem.candidates()[result.plan.group])
    assert_right(result, answers)
    return result


@pytest.mark.parametrize("case", CASES)
def test_with_a_named_group(case):
    group = "double_flip" if isinstance(CASES[case]["field"], dict) else "spin_flip"
    assert "log_z_ratio" in checked(job_for(case, group=group)).summary.estimates


@pytest.mark.parametrize("case", CASES)
def test_with_only_a_model_and_a_precision(case):
    assert checked(job_for(case, precision={"log_z": 0.02})).summary.estimates["log_z"].stderr <= 0.02


@pytest.mark.parametrize(
    "sampler", ["smc", "tempered_transitions", "parallel_tempering", "simulated_tempering", "metropolis"]
)
@pytest.mark.parametrize("case", ["one site", "beta 0", "beta 50", "zero gap"])
def test_with_every_other_sampler(case, sampler):
    size = {} if sampler == "smc" else {"chains": 256, "moves": 2000}
    group = "double_flip" if isinstance(CASES[case]["field"], dict) else "spin_flip"
    checked(job_for(case, group=group, sampler={"kind": sampler} | size))


@pytest.mark.parametrize("kind", ["ais", "smc"])
@pytest.mark.parametrize("samples", [1, 2, 1001])
def test_any_number_of_samples_gives_that_many_rows(kind, samples):
    result = run_here(job_for("a row", group="double_flip", sampler={"kind": kind, "samples": samples}))
    assert len(result.rows) == result.summary.samples == samples
    assert result.summary.trusted == (samples == 1001)
    if samples == 1:
        assert {estimate.stderr for estimate in result.summary.estimates.values()} == {None}
    json.dumps(result.summary.to_json(), allow_nan=False)


@pytest.mark.parametrize("path", ["auto", "long"])
def test_errors_cover_the_rounding_of_huge_log_weights(path):
    triangle = {"kind": "ising_lattice", "shape": [3], "periodic": True, "coupling": -1.0, "beta": 1e12}
    if path != "auto":  # equal steps, whose equal errors add up
        path = {"kind": "temperature", "schedule": [0, *np.geomspace(1e-14, 1e-3, 200), *np.linspace(2e-3, 1, 2**15)]}
    result = run_here({"seed": 1, "model": triangle, "group": "none", "path": path, "sampler": {"samples": 2048}})
    found = result.summary.estimates["log_z"]
    assert abs(found.value - 1e12 - np.log(6)) < 4 * found.stderr
    assert (
        (result.summary.trusted and found.stderr < 0.05) if path == "auto" else "Rounding" in result.summary.warnings[0]
    )


@pytest.mark.parametrize(("coupling", "trusted"), [(1e8, True), (-1e8, False)])
def test_huge_terms_that_cancel_in_float32_are_noticed(coupling, trusted):
    """In the frustrated model they cancel, and the fields that should decide are lost in their rounding."""
    matrix = coupling * (1 - np.eye(17))
    np.fill_diagonal(matrix, np.linspace(-0.1, 0.2, 17))
    summary = run_here({"seed": 1, "model": {"kind": "graph", "data": matrix}, "budget": 1e10}).summary
    assert summary.trusted == trusted
    assert trusted or any("Rounding" in warning for warning in summary.warnings)
