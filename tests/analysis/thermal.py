"""Exact thermal estimates of small models, from their definitions."""

import numpy as np
from scipy.special import logsumexp, softmax

from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from tests import exact


def by_enumeration(keys):
    """`keys` is the `model` of a job, a square Ising lattice."""
    model, beta = Problem.load(Source.of({"model": keys})).model, keys["beta"]
    spins, log_densities, sites = exact.all_spins(model.sites), exact.log_densities(model), model.sites
    chances, hamiltonian = softmax(log_densities), -log_densities / beta
    found = {
        "log_z": logsumexp(log_densities),
        "free_energy": -logsumexp(log_densities) / (beta * sites),
        "entropy": -chances @ np.log(chances) / sites,
        "energy": chances @ hamiltonian / sites,
        "heat_capacity": beta**2 * (chances @ (hamiltonian - chances @ hamiltonian) ** 2) / sites,
        "magnetization": chances @ spins.mean(axis=1),
    }
    checkerboard = (-1.0) ** np.indices(keys["shape"]).sum(axis=0).ravel()
    for name, prefix, signs in (("abs", "", 1), ("staggered", "staggered_", checkerboard)):
        size = np.abs((spins * signs).mean(axis=1))
        found[f"{name}_magnetization"] = chances @ size
        found[f"{prefix}susceptibility"] = beta * sites * (chances @ (size - chances @ size) ** 2)
        found[f"{prefix}binder"] = 1 - chances @ size**4 / (3 * (chances @ size**2) ** 2)
    return found


def by_kaufman(side, beta):
    step, sites = 1e-4, side * side
    below, at, above = (exact.torus_log_z(side, side, beta + k * step) for k in (-1, 0, 1))
    return {
        "free_energy": -at / (beta * sites),
        "energy": -(above - below) / (2 * step * sites),
        "heat_capacity": beta**2 * (above - 2 * at + below) / (step**2 * sites),
    }
