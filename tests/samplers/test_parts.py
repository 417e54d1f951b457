import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sym_dist.algorithms.resampling import _systematic_parents
from sym_dist.analysis.estimates import estimates
from sym_dist.runtime.plan import Plan
from sym_dist.runtime.schedule import Schedule
from sym_dist.runtime.shards import split
from sym_dist.runtime.tally import Tally
from tests.local import follow, run_part
from tests.samplers.test_exact_answers import METHODS, plan_for, system

quick = settings(derandomize=True, deadline=None, max_examples=40, database=None)


def joined(parts):
    filled = [part.columns for part in parts if part.columns]
    tally = Tally()
    for part in parts:
        tally.merge(Tally.from_bytes(part.tally.to_bytes()))
    return {name: np.concatenate([columns[name] for columns in filled]) for name in filled[0]}, tally


@pytest.mark.parametrize("wishes", [{}, {"precision": {"log_z": 1.0}, "allocate": True}], ids=["plain", "annealed"])
@pytest.mark.parametrize(("sampler", "path"), METHODS)
def test_a_checkpoint_after_every_step_changes_nothing(sampler, path, wishes):
    plan = plan_for(sampler, path, count=300, moves=20, samples_per_chain=3, store_states=True, **wishes)
    plan = Plan.from_json(json.loads(json.dumps(replace(plan, burn_in=min(plan.burn_in, 20)).to_json())))
    shard = split(plan, [plan.count], plan.moves)[0]
    parts = [run_part(system(), plan, shard, seconds=0)]
    while not parts[-1].finished:
        parts.append(run_part(system(), plan, shard, parts[-1].checkpoint, seconds=0))

    (rows, tally), (whole_rows, whole_tally) = joined(parts), joined([run_part(system(), plan, shard)])
    assert len(parts) > 10
    np.testing.assert_equal(rows, whole_rows)
    assert tally.sums.keys() == whole_tally.sums.keys()
    for name, whole in whole_tally.sums.items():
        np.testing.assert_allclose(tally.sums[name].in_units(whole.log_scale), whole.values, atol=1e-9, err_msg=name)


@pytest.mark.parametrize(("sampler", "path"), METHODS[4:])
def test_more_moves_continue_a_finished_chain(sampler, path):
    plan = plan_for(sampler, path, count=100, moves=30, thin=7)
    short, long = (split(plan, [100], moves)[0] for moves in (30, 75))
    first = run_part(system(), plan, short)
    rows, _ = joined([first, run_part(system(), plan, long, first.checkpoint)])
    np.testing.assert_equal(rows, run_part(system(), plan, long).columns)


def test_seeds_and_shards_share_no_stream():
    plan = plan_for("ais", "temperature", count=2048)
    weights = [
        part.columns["log_weight"] for seed in range(3) for part in follow(system(), replace(plan, seed=seed)).parts
    ]
    z = np.corrcoef(weights)[np.triu_indices(len(weights), 1)] * np.sqrt(512)
    assert len(weights) == 12
    assert np.abs(z).max() < 4.5


@quick
@given(st.lists(st.integers(1, 3000), min_size=1, max_size=3), st.integers(1, 7), st.sampled_from([1, 2, 48, 700]))
def test_rounds_give_exactly_their_rows_and_only_append_shards(sizes, per_chain, population):
    plan = replace(quick_plan(), samples_per_chain=per_chain, population=population)
    rounds = np.cumsum(sizes).tolist()
    shards = split(plan, rounds, 0)
    rows, tally = joined([run_part(system(), plan, shard) for shard in shards])
    assert len(set(zip(rows["chain"], rows["draw"], strict=True))) == len(rows["chain"]) == rounds[-1]
    assert len(set(rows["chain"])) == tally.total("chains")
    assert split(plan, rounds[:-1], 0) == shards[: len(split(plan, rounds[:-1], 0))]


@cache
def quick_plan():
    return replace(plan_for("smc", "symmetric", count=64), schedule=Schedule(2), burn_in=1, thin=1)


@quick
@given(st.lists(st.floats(0, 1), min_size=1, max_size=50).filter(lambda weights: sum(weights) > 0.01))
def test_resampling_gives_each_replica_its_due_to_within_one(weights):
    weights = np.array(weights)
    parents = _systematic_parents(weights, np.random.default_rng(1))
    children = np.bincount(parents, minlength=len(weights))
    assert np.all(np.abs(children - len(weights) * weights / weights.sum()) < 1 + 1e-9)
    np.testing.assert_array_equal(parents[parents], parents)


def test_estimates_are_those_of_the_rows_with_errors_over_chains():
    result = follow(system(), plan_for("ais", "symmetric", count=6000, samples_per_chain=10))
    rows, found = result.rows, estimates(result.plan, result.tally)
    weights = np.exp(rows["log_weight"])
    mean = np.average(rows["log_density"], weights=weights)
    by_chain = (weights * (rows["log_density"] - mean)).groupby(rows["chain"]).sum() / weights.sum()
    unseen = result.summary.diagnostics["unseen_mass"]
    floor = unseen * (1 - np.log(unseen))
    assert found["log_density"].value == pytest.approx(mean, rel=1e-12)
    assert found["log_density"].stderr == pytest.approx(np.hypot(np.sqrt(600) * by_chain.std(), floor), rel=0.01)
    assert found["log_z_ratio"].value == pytest.approx(np.log(weights.mean()), rel=1e-12)
    assert result.summary.diagnostics["efficiency"] == pytest.approx(1 / (1 + np.var(weights / weights.mean())))


def test_the_weight_history_is_bounded_and_ends_in_the_rows_weights():
    result = follow(system(), plan_for("ais", "symmetric", count=5000, levels=12, spacing=Schedule(1)))
    by_level = result.summary.diagnostics["efficiency_by_level"]
    assert result.tally.history.shape == (256, 12)
    np.testing.assert_array_equal(result.tally.history[:, -1], result.rows["log_weight"][:256])
    assert len(by_level) == 12
    assert by_level[0] > by_level[-1] == pytest.approx(result.summary.diagnostics["efficiency"])


@pytest.mark.parametrize("sampler", ["ais", "metropolis"])
def test_a_run_that_grows_keeps_its_bias_as_far_below_its_error(sampler):
    plan = plan_for(sampler, "symmetric", count=512, samples_per_chain=1, moves=5)
    first, later, *_ = split(plan, [512, 512 * 100], plan.moves)
    work = [run_part(system(), plan, replace(first, extra_burn_in=shard.extra_burn_in)) for shard in (first, later)]
    extra_sweeps = (work[1].tally.total("site_updates") - work[0].tally.total("site_updates")) / (512 * 8)
    assert 0 < np.exp(-extra_sweeps / plan.relaxation_time) <= 1 / 10
