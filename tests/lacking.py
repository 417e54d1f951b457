"""Random models with a mode that the reference of their natural group lacks, each with exact answers.

In all of them a field holds a part of the model against its ties to the rest. The orbit average has no field.
"""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy import stats
from scipy.special import gammaln, logsumexp, softmax

from sym_dist.models.lattice import geometry
from tests import exact
from tests.models.enumeration import Factors, load


@dataclass(frozen=True)
class Case:
    model: dict
    group: str
    """The one that a user would name."""
    answers: dict


def _answers(log_densities, reference, log_counts, **columns):
    log_z = logsumexp(log_densities + log_counts)
    chances = softmax(log_densities + log_counts)
    means = {name: chances @ values for name, values in (columns | {"log_density": log_densities}).items()}
    return means | {"log_z": log_z, "log_z_ratio": log_z - logsumexp(reference + log_counts)}


def islands(rng, folder, count=None, lean=None, tie=None):
    """A fully connected mainland and one to three islands. The higher `lean`, the more go their own way."""
    count = count or int(rng.integers(1, 4))
    sizes = np.append(rng.integers(16, 24), rng.integers(8, 13, count))
    ties = rng.uniform(5, 11, count) if tie is None else np.full(count, tie)
    couplings = np.diag(rng.uniform(3, 5, count + 1) / sizes)
    couplings[0, 1:] = couplings[1:, 0] = ties / sizes[0] / sizes[1:]
    pulls = ties + (rng.normal(-0.5, 1.5, count) if lean is None else lean)
    fields = np.append(pulls.sum() + rng.normal(0, 1), -pulls) / sizes

    ups = np.array(list(product(*(range(size + 1) for size in sizes))))
    totals = 2 * ups - sizes
    reference = (np.einsum("ia,ab,ib->i", totals, couplings, totals) - sizes @ np.diag(couplings)) / 2
    log_counts = (gammaln(sizes + 1) - gammaln(ups + 1) - gammaln(sizes - ups + 1)).sum(axis=1)
    columns = {"magnetization": totals.sum(axis=1) / sizes.sum(), "p_positive": totals.sum(axis=1) > 0}
    owners = np.repeat(np.arange(count + 1), sizes)
    matrix = couplings[np.ix_(owners, owners)]
    np.fill_diagonal(matrix, fields[owners])
    answers = _answers(reference + totals @ fields, reference, log_counts, **columns)
    return Case({"kind": "graph", "data": matrix}, "spin_flip", answers)


def pinned_corner(rng, folder):
    """A cold lattice whose field holds one corner down, about as strongly as the wall round it pulls it up."""
    shape, (rows, columns) = (int(rng.integers(10, 17)), 8), rng.integers(3, 6, 2)
    beta = float(rng.choice([0.9, 1.2, 1.6]))
    pull = rows + columns + rng.normal(-0.5, 1) / beta
    field = np.full(shape, (pull + rng.normal(0, 1) / beta) / (np.prod(shape) - rows * columns))
    field[:rows, :columns] = -pull / (rows * columns)
    np.save(folder / "field.npy", field)
    source = {"kind": "file", "path": str(folder / "field.npy")}
    model = {"kind": "ising_lattice", "shape": list(shape), "beta": beta, "field": source}
    answers = exact.strip_answers(load({"model": model}).model, 8)
    reference = exact.Ising.from_bonds(geometry.bonds(shape, False), beta, np.zeros(field.size))
    return Case(model, "spin_flip", answers | {"log_z_ratio": answers["log_z"] - exact.strip_log_z(reference, 8)})


def potts_island(rng, folder):
    """Two fully connected groups of sites with three colours, whose fields favour different ones."""
    sizes = int(rng.integers(10, 16)), int(rng.integers(6, 10))
    tie, own = rng.uniform(10, 16), rng.uniform(7, 10, 2) / sizes
    fields = np.eye(3)[:2] * ((tie + rng.normal(0, 2, 2)) / sizes)[:, None]
    couplings = np.where(np.eye(2), own, tie / np.prod(sizes))
    owners = np.repeat([0, 1], sizes)
    terms = [((site,), np.exp(fields[owner])) for site, owner in enumerate(owners)]
    pairs = combinations(range(len(owners)), 2)
    terms += [((i, j), np.exp(couplings[owners[i], owners[j]] * np.eye(3))) for i, j in pairs]

    splits = [[(a, b, size - a - b) for a in range(size + 1) for b in range(size + 1 - a)] for size in sizes]
    counts = np.array(list(product(*splits)))  # [class of states, group, colour]
    bonds = (np.einsum("iac,ab,ibc->i", counts, couplings, counts) - own @ sizes) / 2
    log_counts = gammaln(np.add(sizes, 1)).sum() - gammaln(counts + 1).sum(axis=(1, 2))
    totals = counts.sum(axis=1)
    columns = {"p_majority_0": totals[:, 0] > totals[:, 1:].max(axis=1)}
    answers = _answers(
        bonds + (counts * fields).sum(axis=(1, 2)), bonds + fields.mean(axis=1) @ sizes, log_counts, **columns
    )
    return Case(Factors([3] * len(owners), terms).job(folder)["model"], "color_permutations", answers)


def _gaussians(x, centres, widths, log_peaks):
    total = -np.inf
    for k in range(len(log_peaks)):
        own = log_peaks[k]
        for i in range(len(x)):
            own -= ((x[i] - centres[k, i]) / widths[k, i]) ** 2 / 2
        total = np.logaddexp(total, own)
    return total


def mixture(centres, widths, log_masses, group, **keys):
    log_peaks = log_masses + stats.norm.logpdf(0, scale=widths).sum(axis=1)
    data = {"centres": centres, "widths": widths, "log_peaks": log_peaks}
    model = {"kind": "custom", "source": _gaussians, "dimension": centres.shape[1], "data": data, **keys}
    return Case(model, group, {"log_z": logsumexp(log_masses), "x_0": softmax(log_masses) @ centres[:, 0]})


def lone_gaussian(rng, folder):
    """Two modes that a sign flip exchanges, and a third that has no image."""
    dimension = int(rng.integers(2, 5))
    pair, lone = rng.normal(0, 1, (2, dimension))
    lone -= pair * (pair @ lone) / (pair @ pair)
    pair, lone = (way / np.linalg.norm(way) * rng.uniform(6, 10) for way in (pair, lone))
    widths = np.exp(np.append([0, 0], rng.normal(-0.3, 0.4)))[:, None] * np.ones(dimension)
    return mixture(np.array([pair, -pair, lone]), widths, rng.normal([0, 0, -2], [1, 1, 2]), "sign_flip")


FAMILIES = [islands, pinned_corner, potts_island, lone_gaussian]
SAMPLERS = ["ais", "smc", "tempered_transitions", "parallel_tempering", "simulated_tempering", "metropolis"]


def job_for(case, sampler, seed=1):
    """As a user would write it: a model, its group and a sampler."""
    slow = case.model["kind"] == "custom"
    size = {} if sampler in SAMPLERS[:2] else {"chains": 128 if slow else 512, "moves": 2000}
    keys = {"group": case.group, "sampler": {"kind": sampler, **size}, "budget": 2e8 if slow else 2e11}
    return {"seed": seed, "model": case.model} | keys
