import numpy as np
import pytest
from scipy.special import logsumexp

from sym_dist import InputError, Run
from tests.analysis.runs import SAMPLERS, job, run_here, truth, without_shards, worst_z


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_pooled_runs_are_right_with_smaller_errors(runs, sampler, tmp_path):
    first, second = runs(sampler), run_here(job(sampler, seed=2), tmp_path)
    pooled, exact_rows = first.pool(second), truth()[1]
    rows = pooled.samples()
    assert len(rows) == pooled.summary.samples == first.summary.samples + second.summary.samples
    assert not rows.duplicated(["chain", "draw"]).any() and rows["weight"].sum() == pytest.approx(1)
    assert pooled.trusted and pooled.summary.site_updates == first.summary.site_updates + second.summary.site_updates

    found = pooled.estimates["magnetization"]
    assert abs(found.value - exact_rows["weight"] @ exact_rows["magnetization"]) < 4 * found.stderr
    apart = np.hypot(first.estimates["magnetization"].stderr, second.estimates["magnetization"].stderr) / 2
    assert found.stderr == pytest.approx(apart, rel=0.1)
    # The tally's bins must have turned with the chains' numbers.
    assert pooled.mean(lambda rows: rows.magnetization).stderr == pytest.approx(found.stderr, rel=1e-9)


def test_runs_of_unlike_size_levels_and_options_pool(ais, tmp_path):
    marginals = {"marginals": True, "precision": {"marginals": 0.1}}
    other = run_here(job(seed=2, store_states=False, **marginals), tmp_path, **{"path.levels": 7})
    pooled = ais.pool(other)
    log_weights = np.concatenate([run.samples()["log_weight"] for run in (ais, other)])
    assert pooled.estimates["log_z_ratio"].value == pytest.approx(logsumexp(log_weights) - np.log(len(log_weights)))
    assert pooled.summary.diagnostics["efficiency_by_level"] == [
        pytest.approx(pooled.summary.diagnostics["efficiency"], rel=1e-5)
    ]
    assert pooled.trusted and "state" not in pooled.samples()
    with pytest.raises(InputError, match="marginals: true"):
        pooled.marginals()


def test_runs_of_one_chain_each_gain_error_bars(tmp_path):
    sampler = {"kind": "metropolis", "chains": 1, "moves": 200}
    runs = [run_here(job(seed=seed, marginals=True) | {"sampler": sampler}, tmp_path / str(seed)) for seed in range(8)]
    pooled, means = Run.pool(*runs), [run.estimates["log_density"].value for run in runs]
    assert runs[0].estimates["log_density"].stderr is None
    unseen, spread = pooled.summary.diagnostics["unseen_mass"], np.std(means, ddof=1) / np.sqrt(8)
    floor = unseen * (1 - np.log(unseen))
    assert pooled.estimates["log_density"].stderr == pytest.approx(np.hypot(spread, floor), rel=0.05)
    assert worst_z(pooled.site_means(), truth()[1]["weight"] @ truth()[0]) < 8  # Student's t, with 7 degrees


def test_the_faults_of_any_run_stay_with_the_pool(ais, tmp_path):
    partial = without_shards(run_here(job(seed=2), tmp_path / "whole"), tmp_path / "partial", {0})
    summary = ais.pool(partial).summary
    assert not summary.complete and any(
        partial.folder in warning and "partial" in warning for warning in summary.warnings
    )
    hasty = run_here(job(seed=3), tmp_path / "hasty", **{"sampler.burn_in": 0})
    assert hasty.summary.warnings[0] in ais.pool(hasty).summary.warnings


@pytest.mark.parametrize(
    ("sampler", "overrides", "reason"),
    [
        ("ais", {"seed": 1, "sampler.samples": 100}, "both have seed 1"),
        ("ais", {"model.field.seed": 4}, "different models"),
        ("ais", {"group.kind": "spin_flip"}, "groups .* differ"),
        ("ais", {"path.kind": "temperature"}, "temperature path"),
        ("ais", {"sampler.kind": "smc"}, "one uses ais and one smc"),
        ("ais", {"precision.log_z": 0.5}, "different units"),
        ("parallel_tempering", {"path.levels": 4}, "different levels"),
    ],
)
def test_runs_that_must_not_pool_are_refused(runs, sampler, overrides, reason, tmp_path):
    with pytest.raises(InputError, match=f"cannot pool .*{reason}"):
        runs(sampler).pool(run_here(job(sampler, seed=2), tmp_path, **overrides))


def test_a_run_cannot_enter_twice(ais, tmp_path):
    other = run_here(job(seed=2), tmp_path)
    with pytest.raises(InputError, match="both have seed 2"):
        ais.pool(other).pool(other)
    with pytest.raises(InputError, match="pool takes runs"):
        ais.pool([other])
