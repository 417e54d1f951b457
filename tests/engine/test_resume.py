"""Running a job into a folder that already holds some of it."""

import shutil

import numpy as np
import pandas as pd
import pytest

import sym_dist
from sym_dist import InputError
from sym_dist.engine import driver, resume, tasks
from sym_dist.job.problem import Problem
from tests.engine.jobs import (
    MODEL,
    SAMPLERS,
    assert_same_rows,
    assert_sound_so_far,
    files_in,
    job_file,
    rows_in,
    run_here,
    small_job,
)


class Orders(list):
    """The orders that workers have carried out. Ctrl-C comes when there are `limit` of them."""

    limit = None


@pytest.fixture
def orders(monkeypatch):
    seen, real = Orders(), tasks.advance

    def advance(shared, order):
        if len(seen) == seen.limit:
            seen.limit = None
            raise KeyboardInterrupt
        seen.append(order)
        return real(shared, order)

    monkeypatch.setattr(tasks, "advance", advance)
    return seen


def interrupt(job, out, orders, after):
    orders.limit = len(orders) + after
    with pytest.raises(KeyboardInterrupt):
        run_here(job, out)


@pytest.mark.parametrize("kind", SAMPLERS)
def test_a_run_stopped_within_its_shards_resumes_to_the_same_rows(kind, tmp_path, orders, monkeypatch):
    job = small_job(kind) | {"store_states": True}
    whole = run_here(job, tmp_path / "whole")
    monkeypatch.setattr(driver, "PART_ROWS", 400)
    interrupt(job, tmp_path / "cut", orders, after=5)
    partial = sym_dist.load(tmp_path / "cut").summary
    assert not partial.complete
    assert not partial.trusted
    assert "partial" in partial.warnings[0]
    assert_sound_so_far(tmp_path / "cut", rows_in(whole.folder))

    orders.clear()
    resumed = run_here(job, tmp_path / "cut")
    assert orders[0].record, "a begun shard must go on from its checkpoint"
    assert_same_rows(tmp_path / "cut", rows_in(whole.folder))
    assert resumed.summary.site_updates == whole.summary.site_updates
    for name, estimate in whole.estimates.items():
        assert resumed.estimates[name].value == pytest.approx(estimate.value)
        assert resumed.estimates[name].stderr == pytest.approx(estimate.stderr)


def test_parts_cut_by_time_within_the_burn_in_change_no_row(tmp_path, monkeypatch, orders):
    job = small_job("tempered_transitions", chains=3)
    whole = run_here(job, tmp_path / "whole")
    monkeypatch.setattr(driver, "PART_SECONDS", 0.0)
    run_here(job, tmp_path / "cut")
    assert len(orders) > 30
    assert_same_rows(tmp_path / "cut", rows_in(whole.folder))


def test_a_finished_run_is_not_touched_and_starts_no_ray(tmp_path, monkeypatch):
    run_here(small_job(), tmp_path)
    before = {path: path.stat().st_mtime_ns for path in tmp_path.glob("s*/*")}
    monkeypatch.setattr("sym_dist.engine.context.RunContext.wants_ray", lambda *_: pytest.fail("a pool was started"))
    assert sym_dist.run(small_job(), tmp_path, progress=False).summary.complete
    assert before == {path: path.stat().st_mtime_ns for path in tmp_path.glob("s*/*")}


def test_more_samples_keep_the_old_rows_and_add_exactly_the_rest(tmp_path, expected):
    run_here(small_job(), tmp_path)
    assert run_here(small_job(samples=15_003), tmp_path).job["sampler"]["samples"] == 15_003
    rows = rows_in(tmp_path)
    assert len(rows) == 15_003
    assert not rows.duplicated(["chain", "draw"]).any()
    pd.testing.assert_frame_equal(rows[: len(expected)], expected)


@pytest.mark.parametrize("kind", ["tempered_transitions", "parallel_tempering", "simulated_tempering", "metropolis"])
def test_more_moves_continue_each_chain(kind, tmp_path, orders):
    whole = run_here(small_job(kind, moves=90), tmp_path / "whole")
    run_here(small_job(kind), tmp_path / "grown")
    orders.clear()
    run_here(small_job(kind, moves=90), tmp_path / "grown")
    assert all(order.record for order in orders)
    assert_same_rows(tmp_path / "grown", rows_in(whole.folder))


def test_precision_grows_a_run_by_the_same_rounds_when_interrupted(tmp_path, orders):
    job = small_job(samples=600) | {"precision": {"p_positive": 0.003}}
    whole = run_here(job, tmp_path / "whole")
    assert whole.summary.samples > 600
    assert whole.estimates["p_positive"].stderr <= 0.003
    interrupt(job, tmp_path / "cut", orders, after=2)
    run_here(job, tmp_path / "cut")
    assert_same_rows(tmp_path / "cut", rows_in(whole.folder))
    tighter = run_here(job | {"precision": {"p_positive": 0.002}}, tmp_path / "cut")
    assert tighter.estimates["p_positive"].stderr <= 0.002


def test_a_larger_budget_takes_up_a_run_that_ran_out(tmp_path):
    job = small_job(samples=600) | {"precision": {"p_positive": 0.003}}
    assert any("was not met" in warning for warning in run_here(job | {"budget": 1e5}, tmp_path).summary.warnings)
    assert run_here(job | {"budget": 1e12}, tmp_path).estimates["p_positive"].stderr <= 0.003


def test_a_job_with_no_seed_draws_one_and_resumes_with_it(tmp_path, orders):
    job = small_job() | {"seed": None}
    interrupt(job, tmp_path / "cut", orders, after=3)
    seed = run_here(job, tmp_path / "cut").job["seed"]
    assert_same_rows(tmp_path / "cut", rows_in(run_here(job, tmp_path / "whole", seed=seed).folder))
    assert run_here(job, tmp_path / "other").job["seed"] != seed


@pytest.mark.parametrize(
    ("overrides", "complaint"),
    [
        ({"seed": 6}, "seed is 5 there, and 6 here"),
        ({"model.beta": 0.6}, "model.beta is 0.5 there, and 0.6 here"),
        ({"model.shape": [4, 5]}, "model.shape"),
        ({"sampler": {"kind": "metropolis"}}, 'sampler.kind is "ais" there'),
        ({"store_states": True}, "store_states"),
        ({"sampler.samples": 100}, "can grow but not shrink"),
        ({"precision.log_z": 0.1}, "not planned to measure log_z"),
        ({"scan": {"model.coupling": [1, 2]}}, "no scan"),
    ],
)
def test_a_different_job_is_refused_and_changes_nothing(overrides, complaint, tmp_path):
    run_here(small_job(), tmp_path)
    before = files_in(tmp_path)
    with pytest.raises(InputError, match="holds a different job") as refusal:
        run_here(small_job(), tmp_path, overrides=overrides)
    assert complaint in str(refusal.value)
    assert files_in(tmp_path) == before


def test_a_job_is_known_by_what_its_files_hold_and_not_by_where_they_lie(tmp_path):
    here, there = tmp_path / "here", tmp_path / "there"
    here.mkdir()
    np.save(here / "field.npy", np.linspace(-1, 1, 16).reshape(4, 4))
    job = small_job() | {"model": MODEL | {"field": {"kind": "file", "path": "field.npy"}}}
    run_here(job_file(here, job), here / "out")
    shutil.move(here, there)
    assert run_here(there / "job.json", there / "out", overrides={"sampler.samples": 13_000}).summary.samples == 13_000
    np.save(there / "field.npy", np.linspace(-1, 1.1, 16).reshape(4, 4))
    with pytest.raises(InputError, match="an input file has changed"):
        run_here(there / "job.json", there / "out")


def test_other_random_streams_can_read_a_run_but_not_resume_it(tmp_path, monkeypatch):
    run_here(small_job(), tmp_path)
    monkeypatch.setattr(resume, "OLDEST_STREAMS", resume.STREAMS + 1)
    with pytest.raises(InputError, match="random streams differ"):
        run_here(small_job(samples=20_000), tmp_path)
    assert sym_dist.load(tmp_path).summary.complete


def test_a_folder_whose_pilot_failed_takes_the_mended_job(tmp_path, monkeypatch):
    def fail(*_):
        raise InputError("will not compile")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="will not compile"):
        patch.setattr(Problem, "plan", fail)
        run_here(small_job("metropolis"), tmp_path)
    with pytest.raises(InputError, match="pilot has not finished"):
        sym_dist.load(tmp_path)
    assert run_here(small_job(), tmp_path).summary.complete


def test_a_run_stopped_before_its_first_part_has_a_summary(tmp_path, orders):
    interrupt(small_job(), tmp_path, orders, after=0)
    found = sym_dist.load(tmp_path).summary.to_json()
    assert (found["complete"], found["samples"], found["estimates"]) == (False, 0, {})
    assert sym_dist.status(tmp_path).state == "stopped"


def test_the_default_folder_is_shared_only_by_the_same_job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, again, other = (run_here(small_job(samples=count), None).folder for count in (100, 100, 50))
    assert first == again != other
    assert first.startswith(str(tmp_path / "runs"))
