"""The energy, heat capacity, susceptibility and Binder cumulant are right, and so are their errors."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import sym_dist
from sym_dist.errors import InputError
from tests import local
from tests.analysis.thermal import by_enumeration
from tests.engine.jobs import run_here
from tests.store.test_format_1 import DATA

TORUS = {"kind": "ising_lattice", "shape": [4, 4], "periodic": True, "beta": 0.4, "field": 0.05}
NONLINEAR = ("heat_capacity", "susceptibility", "binder")
SAMPLERS = {
    "ais": {"kind": "ais", "samples": 8192},
    "smc": {"kind": "smc", "samples": 16384},
    "parallel_tempering": {"kind": "parallel_tempering", "chains": 512, "moves": 100},
    "metropolis": {"kind": "metropolis", "chains": 512, "moves": 200},
}


@pytest.mark.parametrize("coupling", [1.0, -0.8])
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_every_estimate_matches_its_definition(sampler, coupling):
    model = TORUS | {"coupling": coupling}
    result, answers = local.run_here({"seed": 1, "model": model, "sampler": SAMPLERS[sampler]}), by_enumeration(model)
    for name in result.tally.thermal.estimates:
        assert result.z(name, answers[name]) < 4, name
        assert result.summary.estimates[name].stderr < 0.03 + 0.1 * abs(answers[name]), name
    assert ("staggered_binder" in str(result.summary)) == (coupling < 0)


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["ais", "metropolis"])
def test_errors_are_neither_too_small_nor_much_too_wide(sampler):
    system, plan, _ = local.prepare({"seed": 1, "model": TORUS, "sampler": SAMPLERS[sampler]})
    results, answers = [local.follow(system, replace(plan, seed=seed)) for seed in range(100)], by_enumeration(TORUS)
    for name in NONLINEAR:
        scores = np.array([result.z(name, answers[name]) for result in results])
        assert np.mean(scores < 1.96) > 0.88, name
        assert 0.6 < np.sqrt(np.mean(scores**2)) < 1.25, name


def test_a_frozen_run_does_not_claim_to_know_that_nothing_varies():
    model = TORUS | {"beta": 1.6, "field": 0.0}
    result = local.run_here({"seed": 1, "model": model, "sampler": {"kind": "ais", "samples": 1024}})
    assert result.summary.estimates["heat_capacity"].value < 1e-9 < by_enumeration(model)["heat_capacity"]
    assert all(result.z(name, by_enumeration(model)[name]) < 2 for name in NONLINEAR)


def test_precision_can_name_them():
    goals = {"heat_capacity": 0.004, "binder": 0.001}
    result = local.run_here({"seed": 1, "model": TORUS, "precision": goals})
    assert result.summary.trusted
    assert all(result.summary.estimates[name].stderr <= goal for name, goal in goals.items())


def test_there_is_no_energy_at_infinite_temperature():
    model = TORUS | {"beta": 0.0}
    found = local.run_here({"seed": 1, "model": model}).summary.estimates
    assert "energy" not in found and found["heat_capacity"].value == found["susceptibility"].value == 0
    with pytest.raises(InputError, match=r"precision\.energy is not an estimate"):
        sym_dist.check({"model": model, "precision": {"energy": 0.1}})


def test_what_is_zero_by_symmetry_is_kept_but_not_printed():
    summary = local.run_here({"seed": 1, "model": TORUS | {"field": 0.0}}).summary
    assert "magnetization" in summary.to_json()["estimates"]
    assert " magnetization" not in str(summary) and " abs_magnetization" in str(summary)


@pytest.mark.parametrize("name", ["ais", "parallel_tempering", "potts", "xy", "edges"])
def test_stored_rows_give_what_they_can(name):
    run = sym_dist.load(DATA / name)
    rows, beta, sites = run.samples(), run.job["model"]["beta"], run._contents.plan.facts.sites
    spread = rows.weight @ (rows.log_density - rows.weight @ rows.log_density) ** 2
    assert run.estimates["heat_capacity"].value == pytest.approx(spread / sites)
    assert run.estimates["energy"].value == pytest.approx(-run.estimates["log_density"].value / (beta * sites))
    assert run.estimates["abs_magnetization"].value == pytest.approx(rows.weight @ rows.magnetization.abs())


def test_a_stored_run_that_has_grown_counts_its_old_rows_and_its_new(tmp_path):
    folder = shutil.copytree(DATA / "ais", tmp_path / "ais")
    run = run_here(DATA / "jobs/ais.json", folder, overrides={"sampler.samples": 1000})
    rows = run.samples()
    assert run.estimates["abs_magnetization"].value == pytest.approx(rows.weight @ rows.magnetization.abs())


def test_a_scan_has_log_z_everywhere_if_it_has_it_anywhere(tmp_path):
    job = {"seed": 1, "model": TORUS, "group": "spin_flip", "sampler": {"kind": "ais", "samples": 2048}}
    mixed = run_here(job | {"scan": {"path": ["symmetric", "temperature"]}}, tmp_path / "mixed")
    for run in mixed.runs:
        found = run.estimates["log_z"]
        assert abs(found.value - by_enumeration(TORUS)["log_z"]) < 4 * found.stderr
    plain = run_here(job | {"path": "symmetric", "scan": {"model.beta": [0.2, 0.3]}}, tmp_path / "plain")
    assert "log_z" not in set(plain.estimates.estimate)
