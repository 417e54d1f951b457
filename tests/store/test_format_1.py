"""tests/data/format_1 was written by the first release. Every later one must read it: never make it again.

It has a run of every family of model and every sampler, a scan, their jobs, and what that release said of each.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sym_dist
from tests.engine.jobs import files_in, rows_in, run_here

DATA = Path(__file__).parents[1] / "data" / "format_1"
SAID = json.loads((DATA / "summaries.json").read_text())
RUNS = [name for name in SAID if name != "scan"]


def first_run(result):
    return result.runs[0] if isinstance(result, sym_dist.Scan) else result


def test_it_opens_unchanged_and_its_estimates_are_those_of_its_rows():
    before = files_in(DATA / "small")
    run, rows = sym_dist.load(DATA / "small"), rows_in(DATA / "small")
    assert run.summary.complete
    assert run.summary.samples == len(run.samples()) == len(rows) == 200
    assert run.job["model"]["shape"] == [3, 3]
    weights = np.exp(rows.log_weight)
    assert run.estimates["log_z_ratio"].value == pytest.approx(np.log(weights.mean()))
    assert run.estimates["p_positive"].value == pytest.approx(np.average(rows.p_positive, weights=weights))
    assert files_in(DATA / "small") == before


@pytest.mark.parametrize("name", SAID)
def test_every_kind_of_run_keeps_its_values_and_its_verdict(name):
    run = first_run(sym_dist.load(DATA / name))
    assert (run.trusted, run.summary.samples) == (SAID[name]["trusted"], SAID[name]["samples"])
    assert {key: run.estimates[key].value for key in SAID[name]["estimates"]} == pytest.approx(SAID[name]["estimates"])
    assert not run.job["store_states"] or len(run.states()) == run.summary.samples


@pytest.mark.parametrize("name", ["ais", "parallel_tempering", "potts", "xy", "custom", "uai", "scan"])
def test_every_kind_of_run_has_a_report(name, tmp_path):
    assert "<img" in sym_dist.load(DATA / name).report(tmp_path / "report.html").read_text()


@pytest.mark.parametrize("name", SAID)
def test_the_job_returns_its_finished_run(name, tmp_path):
    folder = shutil.copytree(DATA / name, tmp_path / name)
    run = first_run(run_here(DATA / f"jobs/{name}.json", folder))
    pd.testing.assert_frame_equal(run.samples(), first_run(sym_dist.load(DATA / name)).samples())
    assert run.trusted == SAID[name]["trusted"]


@pytest.mark.parametrize("name", RUNS)
def test_a_lost_shard_is_made_again_as_it_was(name, tmp_path):
    folder = shutil.copytree(DATA / name, tmp_path / name)
    max(folder.glob("shards/*")).unlink()
    run_here(DATA / f"jobs/{name}.json", folder)
    if name == "custom":  # its slices have changed, so the rows are other draws from the same plan
        found, before = (sym_dist.load(run).estimates["log_z_ratio"] for run in (folder, DATA / name))
        assert 0 < abs(found.value - before.value) < 4 * np.hypot(found.stderr, before.stderr)
        return
    differ = ["reference_log_weight"] * (name == "smc")
    pd.testing.assert_frame_equal(*(rows_in(run).drop(columns=differ) for run in (folder, DATA / name)))


@pytest.mark.parametrize(("name", "key", "size"), [("ais", "samples", 1000), ("parallel_tempering", "moves", 800)])
def test_it_grows_and_pools_with_a_new_run(name, key, size, tmp_path):
    job, folder = DATA / f"jobs/{name}.json", shutil.copytree(DATA / name, tmp_path / name)
    grown = run_here(job, folder, overrides={f"sampler.{key}": size})
    assert grown.trusted and grown.summary.samples > SAID[name]["samples"]
    if name == "ais":
        assert grown.pool(run_here(job, tmp_path / "new", seed=2)).summary.samples == 1256
