"""Every sampler, on each of its paths, against enumeration of a model with no exact symmetry."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.special import softmax

from sym_dist.algorithms import transitions
from sym_dist.algorithms.anneal import anneal
from sym_dist.groups.finite import flip_with
from sym_dist.groups.pairing import pair_sites
from sym_dist.job.catalogue import Catalogue
from sym_dist.models.lattice import geometry
from sym_dist.pilot.choose import make_plan
from sym_dist.pilot.request import Request
from sym_dist.runtime.schedule import Schedule
from tests import exact
from tests.local import explored, follow

MODEL = exact.lopsided(geometry.bonds((2, 4), False), 8, 3, strength=0.7)
GROUP = flip_with(pair_sites(2, 4))
ANSWERS = exact.answers(MODEL, GROUP)

WITH_PATHS = ["ais", "smc", "tempered_transitions", "parallel_tempering", "simulated_tempering"]
METHODS = [(sampler, path) for sampler in WITH_PATHS for path in ("symmetric", "temperature")]
METHODS.append(("metropolis", "symmetric"))


@cache
def system():
    return explored(MODEL, GROUP)


def plan_for(sampler, path, size=1.0, **wishes):
    count = int(size * (40_000 if sampler in ("ais", "smc") else 1024))
    wishes = {"count": count, "moves": 300, "jump_probability": 0.2} | wishes
    return make_plan(
        Catalogue({"pairing": GROUP}, lambda _: system()), Request(seed=1, sampler=sampler, path=path, **wishes)
    )


def last_states(result):
    """The last row of each chain: independent draws."""
    rows = result.rows
    packed = np.concatenate([part.columns["state"] for part in result.parts])
    numbers = np.unpackbits(packed, axis=1, count=MODEL.sites) @ (1 << np.arange(MODEL.sites))
    return numbers[rows["draw"] == rows["draw"].max()]


@pytest.mark.parametrize(("sampler", "path"), METHODS)
def test_every_estimate_is_right_and_trusted(sampler, path):
    result = follow(system(), plan_for(sampler, path))
    constant = {"log_z"} if path == "temperature" else {"log_z_ratio"} if result.plan.measures_ratio else set()
    assert result.summary.warnings == []
    assert set(result.summary.estimates) == ANSWERS.keys() - {"log_z", "log_z_ratio"} | constant
    assert max(result.z(name, ANSWERS[name]) for name in result.summary.estimates) < 4
    assert not result.rows.duplicated(["chain", "draw"]).any()


@pytest.mark.parametrize("sampler", [*WITH_PATHS, "metropolis"])
def test_the_leg_from_the_base_gives_log_z_on_the_symmetric_path(sampler):
    result = follow(system(), plan_for(sampler, "symmetric", precision={"log_z": 1.0}))
    assert result.summary.warnings == []
    assert result.summary.estimates["log_z"].stderr < 0.1
    assert max(result.z(name, ANSWERS[name]) for name in result.summary.estimates) < 4


@pytest.mark.slow
@pytest.mark.parametrize(("sampler", "path"), METHODS)
def test_intervals_cover_the_truth_as_often_as_they_claim(sampler, path):
    plan = plan_for(sampler, path, size=0.1, moves=60)
    results = [follow(system(), replace(plan, seed=seed)) for seed in range(120)]
    for name in results[0].summary.estimates:
        z = np.array([result.z(name, ANSWERS[name]) for result in results])
        assert np.mean(z < 1.96) > 0.95 - 3.5 * np.sqrt(0.95 * 0.05 / len(z)), name
        assert abs(np.sqrt(np.mean(z**2)) - 1) < 3.5 / np.sqrt(2 * len(z)), name  # nor are they too wide


@pytest.mark.parametrize("levels", [1, 2, 50])
@pytest.mark.parametrize("power", [1.0, 2.5])
def test_the_mean_weight_is_the_ratio_of_normalising_constants(levels, power):
    wishes = {"levels": levels, "spacing": Schedule(1, power=power), "samples_per_chain": 1}
    weights = np.exp(follow(system(), plan_for("ais", "symmetric", size=2, **wishes)).rows["log_weight"])
    assert abs(weights.mean() - np.exp(ANSWERS["log_z_ratio"])) < 4 * weights.sem()


def misfit_of_transitions_alone():
    wishes = {"levels": 3, "spacing": Schedule(1), "jump_probability": 1.0, "store_states": True}
    plan = plan_for("tempered_transitions", "symmetric", count=200_000, moves=1, **wishes)
    return exact.misfit(last_states(follow(system(), replace(plan, burn_in=150))), softmax(exact.log_densities(MODEL)))


def test_tempered_transitions_keep_the_target():
    assert misfit_of_transitions_alone() < 4


def test_legs_that_are_not_mirror_images_fail_that_test(monkeypatch):
    monkeypatch.setattr(transitions, "anneal", lambda *arguments, reverse=False: anneal(*arguments))
    assert misfit_of_transitions_alone() > 8


@pytest.mark.parametrize("sampler", ("ais", "smc"))
def test_uneven_allocation_is_corrected_in_the_weights(sampler):
    plan = replace(plan_for(sampler, "symmetric", samples_per_chain=5), shares=(1.0, 0.1))
    result = follow(system(), plan)
    assert max(result.z(name, ANSWERS[name]) for name in result.summary.estimates) < 4
