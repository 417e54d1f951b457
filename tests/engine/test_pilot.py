"""The pilot as the driver runs it: in pieces, saved, with progress, and with Ray only where that pays."""

import subprocess
import sys
from dataclasses import replace

import pytest

import sym_dist
from sym_dist.engine import context, piloting, progress
from sym_dist.job.problem import Problem
from sym_dist.pilot.work import Piece
from sym_dist.runtime.schedule import Schedule
from sym_dist.store.trials import TRIALS
from tests.engine.jobs import MODEL, assert_same_rows, job_file, rows_in, run_here
from tests.exact import torus_log_z

JOB = {"model": MODEL | {"shape": [8, 8]}, "group": "double_flip"}


def python(code, *arguments):
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr


@pytest.fixture
def pieces(monkeypatch):
    """The numbers of those that have run. Ctrl-C comes once, at the first that is listed in `stop`."""
    ran, stop, real = [], [], Piece.run

    def run(piece, system):
        if piece.number in stop:
            stop.clear()
            raise KeyboardInterrupt
        ran.append(piece.number)
        return real(piece, system)

    monkeypatch.setattr(Piece, "run", run)
    monkeypatch.setattr(piloting, "WORTH_SAVING", 0.0)
    return ran, stop


def test_a_stopped_pilot_goes_on_with_its_seed_and_gives_the_same_rows(tmp_path, pieces):
    ran, stop = pieces
    stop.append(9)
    with pytest.raises(KeyboardInterrupt):
        run_here(JOB, tmp_path / "cut")
    saved = sorted((tmp_path / "cut" / TRIALS).iterdir())
    assert len(saved) == len(ran) == 8
    saved[0].write_bytes(b"damaged")
    ran.clear()
    run = run_here(JOB, tmp_path / "cut")
    assert sum(number < 9 for number in ran) == 1 and not (tmp_path / "cut" / TRIALS).exists()
    assert_same_rows(run.folder, rows_in(run_here(JOB, tmp_path / "whole", seed=run.job["seed"]).folder))


def test_another_job_takes_nothing_from_a_stopped_pilot(tmp_path, pieces):
    ran, stop = pieces
    stop.append(9)
    with pytest.raises(KeyboardInterrupt):
        run_here(JOB, tmp_path, seed=1)
    ran.clear()
    run_here(JOB, tmp_path, seed=1, overrides={"model.beta": 0.6})
    assert set(range(1, 9)) <= set(ran)


def test_a_long_pilot_says_what_it_does_in_a_log(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(progress, "LINE_SECONDS", 0.0)
    monkeypatch.setattr(piloting, "TELL_SECONDS", 0.001)
    sym_dist.run(JOB, tmp_path, workers=0)
    assert "watching reference chains from unlike starts settle, after" in capsys.readouterr().err


def test_a_small_job_never_imports_ray(tmp_path):
    code = "import sys, sym_dist; assert sym_dist.run(*sys.argv[1:]).trusted and 'ray' not in sys.modules"
    python(code, job_file(tmp_path, JOB | {"seed": 1}), tmp_path / "run")


@pytest.mark.slow
@pytest.mark.skipif(context.usable_cores() < 2, reason="Ray would not pay")
def test_a_pilot_that_turns_to_ray_gives_the_same_rows(tmp_path):
    code = """
import sys, sym_dist
from sym_dist.engine import context, piloting, ray_pool
context.RAY_SECONDS = piloting.WORTH_A_TASK = 0
calls, real = [], ray_pool.RayPool.call
ray_pool.RayPool.call = lambda pool, what, *rest: calls.append(what) or real(pool, what, *rest)
sym_dist.run(*sys.argv[1:])
assert "a trial" in calls and "shard 0" in calls, calls
"""
    job = job_file(tmp_path, {"seed": 1, "model": JOB["model"]})
    python(code, job, tmp_path / "ray")
    assert_same_rows(tmp_path / "ray", rows_in(run_here(job, tmp_path / "here").folder))


def with_a_hasty_pilot(monkeypatch):
    def plan(problem, *arguments, real=Problem.plan):
        found, schedule = real(problem, *arguments), Schedule(2)
        return replace(found, schedule=schedule, second_path=replace(found.second, cooling=schedule, way_back=schedule))

    monkeypatch.setattr(Problem, "plan", plan)
    return {
        "seed": 1,
        "model": {"kind": "ising_lattice", "shape": [8, 8], "periodic": True, "beta": 0.44},
        "group": "none",
    }


def test_a_run_whose_weights_fail_begins_again_with_more_levels(tmp_path, monkeypatch):
    run = run_here(with_a_hasty_pilot(monkeypatch) | {"precision": {"log_z": 0.05}}, tmp_path)
    assert run.trusted and run.choices["levels"] in (8, 32, 128) and len(rows_in(tmp_path)) == run.summary.samples
    assert abs(run.estimates["log_z"].value - torus_log_z(8, 8, 0.44)) < 4 * run.estimates["log_z"].stderr < 0.3
    assert sym_dist.load(tmp_path).estimates == run.estimates


def test_levels_that_the_job_gives_stay_and_so_does_the_budget(tmp_path, monkeypatch):
    job = with_a_hasty_pilot(monkeypatch)
    given = run_here(job | {"path": {"levels": 2}}, tmp_path / "given")
    poor = run_here(job | {"budget": 5e6, "sampler": {"kind": "ais", "samples": 10_000}}, tmp_path / "poor")
    assert given.choices["levels"] == poor.choices["levels"] == 2
    assert "levels: auto" in " ".join(given.summary.warnings)
    assert "Raise budget" in " ".join(poor.summary.warnings) and "levels: auto" not in " ".join(poor.summary.warnings)
