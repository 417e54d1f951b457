"""Each way of going wrong gets its own warning."""

from dataclasses import replace

import numpy as np
import pytest
from arviz_stats.base import array_stats

from sym_dist.analysis.diagnostics import pareto_k
from sym_dist.analysis.summary import summarise
from sym_dist.analysis.verdict import foreseen
from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from sym_dist.runtime.recorder import Recorder
from sym_dist.runtime.shards import Shard
from tests import exact
from tests.local import follow, prepare, run_here

MODEL = {"kind": "ising_lattice", "shape": [16, 18], "beta": 0.8, "field": {"kind": "sides", "noise": 0.5, "seed": 18}}
JOB = {"seed": 1, "model": MODEL, "group": "double_flip", "path": {"kind": "symmetric", "levels": 32}}
CHAINS = {"kind": "tempered_transitions", "chains": 256, "moves": 1000}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sampler": {"kind": "ais", "burn_in": 10, "samples_per_chain": 1}}, "reference did not reach equilibrium"),
        ({"sampler": {"kind": "ais", "burn_in": 100}}, "are needed"),
        ({"sampler": CHAINS | {"burn_in": 0}}, "chains did not reach equilibrium"),
        ({"path": {"kind": "temperature", "levels": 16}, "sampler": "ais"}, "weights are degenerate"),
        ({"path": {"kind": "temperature", "levels": 8}, "sampler": "smc"}, "weights are degenerate"),
        ({"sampler": CHAINS | {"jump_probability": 0.0, "burn_in": 100}}, "never changed mode"),
        ({"sampler": "ais", "precision": {"log_z": 1}, "budget": 1e6}, "before the path begins"),
        ({"sampler": CHAINS | {"moves": 200}}, "chains disagree"),
        ({"sampler": CHAINS | {"chains": 4}}, "independent chains"),
        (
            {
                "path": {"kind": "temperature", "levels": 3},
                "sampler": CHAINS | {"kind": "parallel_tempering", "burn_in": 50},
            },
            "hardly overlap",
        ),
    ],
)
def test_a_flawed_job_is_untrusted_and_says_why(changes, words):
    summary = run_here(JOB | changes).summary
    assert not summary.trusted
    assert any(words in warning for warning in summary.warnings), summary.warnings


def test_a_burn_in_that_is_long_enough_is_trusted():
    assert run_here(JOB | {"sampler": {"kind": "ais", "burn_in": 1000}}).summary.warnings == []


@pytest.mark.parametrize("sampler", ["ais", CHAINS | {"moves": 4000}])
def test_the_run_itself_notices_a_burn_in_that_the_pilot_got_wrong(sampler):
    system, plan, _ = prepare(JOB | {"sampler": sampler})
    assert follow(system, plan).summary.warnings == []
    assert (
        "were not in equilibrium" in follow(system, replace(plan, burn_in=10, equilibration=None)).summary.warnings[0]
    )


def test_the_verdict_follows_the_size_of_the_run_and_not_how_it_got_there():
    job = JOB | {"model": MODEL | {"shape": [16, 16]}, "path": {"levels": 16}}
    small, large = (
        prepare(job | {"sampler": {"kind": "ais", "burn_in": 200, "samples_per_chain": 1, "samples": samples}})[1]
        for samples in (1000, 10**6)
    )
    assert foreseen(small, 1000, 0) == foreseen(large, 1000, 0) == []
    assert foreseen(small, 10**6, 0) == foreseen(large, 10**6, 0) != []


def summary_of_weights(log_weights):
    system, plan, _ = prepare(JOB | {"model": MODEL | {"shape": [2, 2]}, "sampler": "ais"})
    count = len(log_weights)
    record = Recorder(system, plan, Shard(0, 0, count), count)
    record.draw(0, system.random(count, np.random.default_rng(1)), log_weights, np.ones(count, bool))
    record.count("chains", count)
    record.finish()
    record.tally.sums |= {f"level_{name}": record.tally.sums[name] for name in ("weight", "weight_squared")}
    return summarise(plan, record.tally)


def test_a_heavy_tail_is_flagged_even_with_many_effective_samples():
    quantiles = (np.arange(2**20) + 0.5) / 2**20
    summary = summary_of_weights(-0.72 * np.log(quantiles))
    assert summary.diagnostics["effective_samples"] > 1000
    assert ["heavy-tailed" in warning for warning in summary.warnings] == [True]


def test_weights_beyond_float64_are_normalised_in_log_space():
    log_weights = np.random.default_rng(2).normal(size=4096)
    plain, huge = (summary_of_weights(log_weights + shift).estimates for shift in (0, 1e6))
    assert huge["log_z_ratio"].value - 1e6 == pytest.approx(plain["log_z_ratio"].value, abs=1e-6)
    assert huge["p_positive"].value == pytest.approx(plain["p_positive"].value)


def test_error_bars_do_not_shrink_as_the_overlap_vanishes():
    noise = np.random.default_rng(3).normal(size=4096)
    sound, *collapsed = (summary_of_weights(spread * noise).estimates for spread in (1, 10, 100, 10_000))
    for estimates in collapsed:
        assert all(estimates[name].stderr > 10 * sound[name].stderr for name in sound)


def test_pareto_k_from_the_largest_weights_is_arvizs_from_all_of_them():
    log_weights = 2 * np.random.default_rng(4).normal(size=20_000)
    expected = array_stats.psislw(-log_weights.copy())[1]
    assert pareto_k(np.sort(log_weights)[-1024:], 20_000) == pytest.approx(float(expected), abs=1e-6)


def test_r_hat_from_sums_is_arvizs_from_rows():
    result = run_here(JOB | {"sampler": CHAINS})
    tables = [
        result.rows.pivot(index="chain", columns="draw", values=name)
        for name in ("log_density", "magnetization", "p_positive")
    ]
    expected = max(array_stats.rhat(table.to_numpy(float), method="identity") for table in tables)
    assert result.summary.diagnostics["r_hat"] == pytest.approx(expected, abs=0.01)


def test_a_tiny_probability_allows_for_excursions_that_no_trajectory_made():
    # Light trajectories agree closely on the rare mode, but nearly all of P(M > 0) is strays from the main one.
    field = {"kind": "sides", "noise": 2.0, "seed": 877, "zero_mean": True, "left_right": -0.3}
    job = JOB | {
        "model": MODEL | {"shape": [14, 4], "beta": 2.0, "field": field},
        "path": {"kind": "symmetric", "levels": 512},
    }
    result = run_here(job | {"sampler": "ais"})
    right = exact.strip_answers(Problem.load(Source.of(job)).model, 4)["p_positive"]
    assert result.summary.estimates["p_positive"].value < right / 10
    assert result.z("p_positive", right) < 4
