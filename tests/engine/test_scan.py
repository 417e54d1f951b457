import json

import jsonschema
import numpy as np
import pytest

import sym_dist
from sym_dist import InputError
from sym_dist.engine import tasks
from tests.engine.jobs import assert_same_rows, files_in, rows_in, run_here, small_job

BASE = small_job(samples=1500)
SCAN = BASE | {"scan": {"model.beta": [0.2, 0.5], "model.shape": [[3, 3], [4, 4]]}}


def test_each_point_is_the_run_of_its_own_job_and_all_load_as_one_table(tmp_path):
    run_here(SCAN, tmp_path / "scan")
    scan = sym_dist.load(tmp_path / "scan")
    alone = run_here(BASE, tmp_path / "alone", overrides={"model.beta": 0.5, "model.shape": [3, 3]})
    assert_same_rows(scan.runs[2].folder, rows_in(alone.folder))
    table = scan.estimates
    assert list(table) == ["model.beta", "model.shape", "estimate", "value", "stderr", "samples", "trusted"]
    assert len(table) == 4 * len(alone.estimates)
    row = table.groupby(["model.beta", "model.shape", "estimate"]).first().loc[0.5, (3, 3), "log_z_ratio"]
    assert (row.value, row.stderr) == (alone.estimates["log_z_ratio"].value, alone.estimates["log_z_ratio"].stderr)
    assert json.loads(json.dumps(scan.summary.to_json(), allow_nan=False))["complete"]
    assert sym_dist.status(scan.folder).state == "complete"


def test_a_scan_gains_values_without_redoing_its_points(tmp_path):
    job = BASE | {"seed": None}
    first = run_here(job | {"scan": {"model.beta": [0.5, 1.0]}}, tmp_path)
    before = files_in(tmp_path / "points")
    grown = run_here(job | {"scan": {"model.beta": np.array([0.25, 0.5, 1])}}, tmp_path)
    assert grown.points == [{"model.beta": beta} for beta in (0.25, 0.5, 1)]
    assert grown.runs[1].folder == first.runs[0].folder
    assert len({run.job["seed"] for run in grown.runs}) == 1
    after = files_in(tmp_path / "points")
    assert all(after[name] == content for name, content in before.items() if name.suffix in (".parquet", ".zip"))


def test_an_interrupted_scan_says_so_and_resumes(tmp_path, monkeypatch):
    real, pilots = tasks.pilot, iter(range(3))

    def pilot(shared):
        if next(pilots, None) is None:
            raise KeyboardInterrupt
        return real(shared)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(tasks, "pilot", pilot)
        run_here(SCAN, tmp_path / "cut")
    partial = sym_dist.load(tmp_path / "cut")
    assert None in partial.runs
    assert not partial.summary.complete
    assert "partial" in str(partial.summary)
    assert run_here(SCAN, tmp_path / "cut").estimates.equals(run_here(SCAN, tmp_path / "whole").estimates)


def test_a_scan_keeps_its_folder_to_itself(tmp_path):
    scan = run_here(BASE | {"scan": {"model.beta": [0.2, 0.5]}}, tmp_path)
    before = files_in(tmp_path)
    for job, out, complaint in [
        (BASE, tmp_path, "a scan"),
        (BASE, scan.runs[1].folder, "is a point of a scan"),
        (BASE | {"scan": {"model.beta": [0.2]}}, tmp_path, "gain values but not lose them"),
        (BASE | {"seed": 6, "scan": {"model.beta": [0.1, 0.2, 0.5]}}, tmp_path, "seed is 5 there"),
    ]:
        with pytest.raises(InputError, match=complaint):
            run_here(job, out)
    assert files_in(tmp_path) == before


@pytest.mark.parametrize(
    ("scan", "complaint"),
    [
        ([1, 2], "scan must give lists of values by key"),
        ({}, "scan must give lists of values by key"),
        ({"model.beta": 0.5}, "scan.model.beta must be a list"),
        ({"model.beta": []}, "scan.model.beta must be a list"),
        ({"model.beta": [0.5, 0.5]}, "lists a value twice"),
        ({"model.beta": [1, 1.0]}, "lists a value twice"),
        ({"model.beta": [0.5, -1]}, r"model.beta must be at least 0.*at model.beta=-1"),
        ({"model.betta": [0.5]}, "did you mean beta"),
        ({"model.field": [0, 1], "model.field.seed": [1]}, "lies within model.field"),
        ({"seed": list(range(200)), "model.field.seed": list(range(200))}, "40,000 points"),
    ],
)
def test_a_bad_scan_is_refused_before_any_point_runs(scan, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        run_here(BASE | {"scan": scan}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_scanned_key_is_set_through_the_scan():
    assert "6 points" in sym_dist.check(SCAN, overrides=["scan.model.beta=[0.1, 0.2, 0.3]"])
    with pytest.raises(InputError, match=r"set scan\.model\.beta to a list"):
        sym_dist.check(SCAN, overrides=["model.beta=0.3"])


def test_the_schema_knows_scans():
    job = {"model": BASE["model"], "scan": {"model.beta": [0.1], "model": {"coupling": [1, 2]}}}
    jsonschema.validate(job, sym_dist.schema())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(job | {"scan": {"model.beta": 0.1}}, sym_dist.schema())
