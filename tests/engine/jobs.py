"""Small jobs, and the rows that they must give however they are run."""

import json
from pathlib import Path

import pandas as pd

import sym_dist

MODEL = {"kind": "ising_lattice", "shape": [4, 4], "beta": 0.5, "field": {"kind": "sides", "noise": 0.5, "seed": 3}}
SAMPLERS = {
    "ais": {"samples": 12_001, "samples_per_chain": 6, "burn_in": 40, "thin": 3},
    "smc": {"samples": 6000, "samples_per_chain": 4, "population": 32, "burn_in": 40, "thin": 3},
    "tempered_transitions": {"chains": 600, "moves": 24, "burn_in": 10, "thin": 2, "jump_probability": 0.2},
    "parallel_tempering": {"chains": 600, "moves": 24, "burn_in": 10, "thin": 2},
    "simulated_tempering": {"chains": 600, "moves": 60, "burn_in": 10, "thin": 2},
    "metropolis": {"chains": 600, "moves": 24, "burn_in": 10, "thin": 2},
}


def small_job(kind="ais", **sampler):
    job = {"seed": 5, "model": MODEL, "group": "double_flip", "sampler": {"kind": kind} | SAMPLERS[kind] | sampler}
    return job if kind == "metropolis" else job | {"path": {"kind": "symmetric", "levels": 4}}


def job_file(folder, job=None, name="job.json"):
    path = Path(folder, name)
    path.write_text(json.dumps(job or small_job()))
    return path


def run_here(job, out, **options):
    return sym_dist.run(job, out, workers=0, progress=False, **options)


def rows_in(folder):
    """As a user without this package reads them."""
    return pd.read_parquet(f"{folder}/samples")


def assert_same_rows(folder, expected):
    pd.testing.assert_frame_equal(rows_in(folder), expected, check_exact=True)
    run = sym_dist.load(folder)
    assert run.summary.complete
    assert run.summary.samples == len(expected)


def assert_sound_so_far(folder, expected):
    """Each row that pandas sees is one of the expected ones, and is there once."""
    rows = rows_in(folder)
    assert 0 < len(rows) < len(expected)
    assert not rows.duplicated(["chain", "draw"]).any()
    assert len(rows.merge(expected)) == len(rows)


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
