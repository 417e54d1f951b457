"""Small jobs, and the checks that many tests make on their results."""

import numpy as np

from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from tests.local import explored

WITH_PATHS = ["ais", "smc", "tempered_transitions", "parallel_tempering", "simulated_tempering"]
METHODS = [(sampler, path) for sampler in WITH_PATHS for path in ("symmetric", "temperature")]
METHODS.append(("metropolis", "symmetric"))


def side(x):
    return x[0] > 0


SIDES = {"mode": side, "modes": ["left", "right"]}


def custom(source, dimension, group="none", sampler="ais", path="auto", **keys):
    model = {"kind": "custom", "source": source, "dimension": dimension, **keys}
    return {"seed": 1, "model": model, "group": group, "path": path, "sampler": sized(sampler)}


def sized(sampler):
    if sampler in ("auto", "ais", "smc"):
        return {"kind": sampler, "samples": 8192}
    jumps = {"jump_probability": 0.2} if sampler == "tempered_transitions" else {}
    return {"kind": sampler, "chains": 64, "moves": 600, **jumps}


def load(job):
    return Problem.load(Source.of(job))


def system_of(job):
    problem = load(job)
    (group,) = problem.candidates().values()
    return explored(problem.model, group)


def z_scores(differences):
    """Of the means of independent differences, along the last axis."""
    return np.abs(differences.mean(axis=-1)) / differences.std(axis=-1) * np.sqrt(differences.shape[-1])
