"""Modes that the reference lacks are found, weighed and supplied."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp, softmax

import sym_dist
from sym_dist.analysis.summary import summarise
from sym_dist.runtime.shards import split
from sym_dist.samplers.ais import Ais
from tests import lacking
from tests.local import assert_right, follow, prepare, run_here, run_part
from tests.samplers.test_parts import joined


def island(lean):
    return lacking.islands(np.random.default_rng(1), None, 1, lean, tie=11.0)


@pytest.mark.slow
@pytest.mark.parametrize("sampler", lacking.SAMPLERS)
@pytest.mark.parametrize(
    "family", [lacking.islands, *(pytest.param(f, marks=pytest.mark.slow) for f in lacking.FAMILIES[1:])]
)
def test_a_named_group_gives_the_right_answer_with_every_sampler(family, sampler, tmp_path):
    case = family(np.random.default_rng(1), tmp_path)
    result = run_here(lacking.job_for(case, sampler))
    assert_right(result, case.answers)
    assert ("log_z_ratio" in result.summary.estimates) == (sampler not in ("tempered_transitions", "metropolis"))


@pytest.mark.parametrize("sampler", lacking.SAMPLERS)
def test_a_job_that_keeps_to_the_symmetric_path_is_right_or_warned(sampler):
    case = island(0.0)
    result = run_here(lacking.job_for(case, sampler) | {"path": "symmetric"})
    assert not result.plan.has_second_leg
    known = case.answers.keys() & result.summary.estimates.keys()
    assert not result.summary.trusted or max(result.z(name, case.answers[name]) for name in known) < 4


def test_without_probes_that_job_would_be_trusted_and_wrong():
    case = island(0.0)
    system, plan, _ = prepare(lacking.job_for(case, "ais") | {"path": "symmetric"})
    assert "seems to miss" in follow(system, plan).summary.warnings[0]
    blind = follow(system, replace(plan, second_path=None))
    assert blind.summary.trusted and blind.z("magnetization", case.answers["magnetization"]) > 8


def test_a_light_missed_mode_goes_into_the_errors():
    case = island(-2.0)
    result = run_here(lacking.job_for(case, "ais") | {"path": "symmetric", "sampler": {"samples": 400_000}})
    assert_right(result, case.answers)
    assert 0.0005 < result.summary.diagnostics["missed_mass"] <= result.summary.diagnostics["unseen_mass"] < 0.03
    blind = summarise(
        result.plan, replace(result.tally, sums={k: v for k, v in result.tally.sums.items() if k != "probes"})
    )
    assert blind.estimates["magnetization"].stderr < result.summary.estimates["magnetization"].stderr / 2


@pytest.mark.parametrize("sampler", ["ais", "smc"])
def test_plain_pandas_gives_the_estimates_of_a_run_with_a_second_leg(sampler, tmp_path):
    job = lacking.job_for(island(0.0), sampler) | {"sampler": {"kind": sampler, "samples": 20_001}, "marginals": True}
    run = sym_dist.run(job, tmp_path / "run", workers=0, progress=False)
    rows = pd.read_parquet(tmp_path / "run/samples")
    assert len(rows) == 20_001 and not rows.duplicated(["chain", "draw"]).any()
    assert softmax(rows.log_weight) @ rows.magnetization == pytest.approx(run.estimates["magnetization"].value)
    ratio = logsumexp(rows.log_weight) - logsumexp(rows.reference_log_weight)
    assert ratio == pytest.approx(run.estimates["log_z_ratio"].value)
    assert run.site_means()["value"].mean() == pytest.approx(run.estimates["magnetization"].value)
    for text in (str(run.summary), run.report(tmp_path / "report.html").read_text()):
        assert "added a second leg" in text and "of the target beyond the reach" in text and "still be missing" in text


def test_legs_that_do_not_share_the_mass_out_are_caught(monkeypatch):
    case = island(0.0)
    monkeypatch.setattr(Ais, "_log_share", lambda *_, cooled: 0.0)
    assert run_here(lacking.job_for(case, "ais")).z("magnetization", case.answers["magnetization"]) > 8


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["ais", "smc", "parallel_tempering"])
def test_errors_with_a_second_leg_cover_the_truth_as_often_as_they_claim(sampler):
    case, size = island(-0.5), {"samples": 16384} if sampler != "parallel_tempering" else {"moves": 100}
    system, plan, _ = prepare(lacking.job_for(case, sampler) | {"sampler": {"kind": sampler} | size, "budget": 2e10})
    results = [follow(system, replace(plan, seed=seed)) for seed in range(30)]
    assert plan.has_second_leg
    for name in ("log_z", "log_z_ratio", "magnetization", "log_density"):
        z = np.array([result.z(name, case.answers[name]) for result in results])
        assert abs(np.sqrt(np.mean(z**2)) - 1) < 3.5 / np.sqrt(2 * len(z)), name


@pytest.mark.parametrize("sampler", lacking.SAMPLERS)
def test_a_checkpoint_after_every_step_changes_nothing_with_a_second_leg(sampler):
    system, plan, _ = prepare(lacking.job_for(island(0.0), sampler))
    short = {name: replace(getattr(plan.second, name), levels=5) for name in ("cooling", "way_back")}
    second = replace(plan.second, **short, rest=20, probes=600, leg_interval=min(plan.second.leg_interval, 3))
    plan = replace(
        plan, second_path=second, schedule=replace(plan.schedule, levels=5) if plan.weighted else plan.schedule
    )
    plan = replace(plan, initial_anneal=plan.initial_anneal and short["cooling"], burn_in=4, thin=1, count=700)
    shard = split(plan, [700], 12)[0]
    parts = [run_part(system, plan, shard, seconds=0)]
    while not parts[-1].finished:
        parts.append(run_part(system, plan, shard, parts[-1].checkpoint, seconds=0))
    (rows, tally), (whole_rows, whole_tally) = joined(parts), joined([run_part(system, plan, shard)])
    np.testing.assert_equal(rows, whole_rows)
    for name, whole in whole_tally.sums.items():
        np.testing.assert_allclose(tally.sums[name].in_units(whole.log_scale), whole.values, atol=1e-9, err_msg=name)


def test_the_reference_log_weight_of_a_resampled_row_is_its_populations():
    sampler = {"kind": "smc", "samples": 4096, "population": 64, "samples_per_chain": 2}
    keys = {"sampler": sampler, "path": {"kind": "symmetric", "levels": 2, "schedule": [0, 0.999, 1]}}
    result = run_here(lacking.job_for(island(0.0), "smc") | keys | {"precision": {"log_z": 100}})
    populations = result.rows.groupby(["chain", result.rows["draw"] // 64])
    resampled = populations["log_weight"].std() < 0.1
    assert resampled.any() and (populations["reference_log_weight"].nunique()[resampled] == 1).all()
    assert result.summary.diagnostics["independent_chances"] < result.summary.diagnostics["effective_rows"]


def test_the_floor_of_slow_chains_counts_their_crossings_and_not_their_rows():
    model = {"kind": "ising_lattice", "shape": [3, 3], "beta": 1.5, "field": 0.45}
    sampler = {"kind": "tempered_transitions", "chains": 64, "moves": 2000, "thin": 1}
    result = run_here({"seed": 1, "model": model, "group": "none", "sampler": sampler})
    crossings = result.summary.diagnostics["jumps"]
    assert result.summary.estimates["p_positive"].stderr >= 1 / (64 + crossings) > 50 / result.summary.samples
