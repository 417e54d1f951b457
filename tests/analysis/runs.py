"""Small jobs whose answers are known by enumeration."""

import shutil
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import softmax

import sym_dist
from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from tests import exact

LATTICE = {"kind": "ising_lattice", "shape": [3, 4], "beta": 0.5, "field": {"kind": "sides", "noise": 0.7, "seed": 3}}
SAMPLERS = {
    "ais": {"samples": 30_000, "samples_per_chain": 12},
    "smc": {"samples": 8192, "population": 16},
    "tempered_transitions": {"chains": 200, "moves": 150, "thin": 1, "jump_probability": 0.1},
    "parallel_tempering": {"chains": 64, "moves": 100},
    "simulated_tempering": {"chains": 64, "moves": 400},
    "metropolis": {"chains": 64, "moves": 200},
}
SOURCE = """
import os

def log_density(x):
    return -0.5 * (x[0] - 1) ** 2 - 2 * (x[1] + 2) ** 2 if x[0] < 1 else -float("inf")

if "FORBID_SOURCE" in os.environ:
    raise SystemError("the source was run")
"""
LABELS = ["<img src=x onerror=alert(1)>", r"$\broken{$", ("a", 1)]
FIELDS = [0.3, -0.8, 0.1]


def job(sampler="ais", **more):
    return {
        "seed": 1,
        "model": LATTICE,
        "group": {"kind": "double_flip"},
        "path": {"kind": "symmetric", "levels": 3},
        "sampler": {"kind": sampler, **SAMPLERS[sampler]},
        "store_states": True,
    } | more


def run_here(job, folder, **overrides):
    return sym_dist.run(job, folder, overrides=overrides, workers=0, progress=False)


def other_job(name, folder):
    """Models other than a lattice of spins, each with independent variables so that its means are plain."""
    if name == "graph":
        import dimod

        model = {"kind": "graph", "data": dimod.BQM(dict(zip(LABELS, FIELDS, strict=True)), {}, 0.0, "BINARY")}
    elif name == "potts":
        model = {"kind": "potts_lattice", "shape": [2, 3], "states": 3, "beta": 1.0, "coupling": 0.0, "field": FIELDS}
    elif name == "xy":
        field = {"kind": "vector", "x": 0.0, "y": 0.7}
        model = {"kind": "xy_lattice", "shape": [2, 3], "beta": 1.0, "coupling": 0.0, "field": field}
    else:
        (folder / "density.py").write_text(SOURCE)
        model = {"kind": "custom", "source": str(folder / "density.py"), "dimension": 2}
    return job(model=model, group={"kind": "none"}, path={"kind": "temperature", "levels": 8}, marginals=True) | {
        "sampler": {"kind": "ais", "samples": 4000}
    }


def without_shards(run, folder, keep):
    """A copy of the run that has only these shards."""
    shutil.copytree(run.folder, folder)
    for file in [*folder.glob("shards/*"), *folder.glob("samples/*")]:
        if int(file.name[:7]) not in keep:
            file.unlink()
    return sym_dist.load(folder)


@cache
def truth():
    """Every state of LATTICE, as (spins, rows with the columns of a run and exact weights)."""
    model = Problem.load(Source.of(job())).model
    spins, log_density = exact.all_spins(model.sites), exact.log_densities(model)
    columns = {"log_density": log_density, "magnetization": spins.mean(axis=1), "p_positive": spins.sum(axis=1) > 0}
    return spins, pd.DataFrame(columns | {"weight": softmax(log_density)})


def worst_z(table, expected, column="value"):
    return np.max(np.abs(table[column].to_numpy() - np.asarray(expected)) / table["stderr"].to_numpy())
