"""Models whose parts can flip on their own, for tests and benchmarks of learnt groups."""

import numpy as np

from sym_dist.models.lattice import geometry


def as_job(bonds: np.ndarray, couplings: np.ndarray, fields: np.ndarray) -> dict:
    matrix = np.diag(fields)
    np.add.at(matrix, tuple(bonds.T), couplings)
    np.add.at(matrix, tuple(bonds.T[::-1]), couplings)
    return {"kind": "graph", "data": matrix}


def patches(count: int, side: int, seed: int) -> dict:
    """Cold square patches in a row, each tied to the next by three weak bonds, in a weak random field."""
    rng, size = np.random.default_rng(seed), side * side
    inner = np.concatenate([geometry.bonds((side, side), False) + patch * size for patch in range(count)])
    ends = (size * np.arange(count - 1)[:, None] + size - side + np.array([1, side // 2, side - 2])).ravel()
    ties = np.stack([ends, ends + side], axis=1)
    couplings = np.append(np.full(len(inner), 0.8), rng.normal(0, 0.2, len(ties)))
    return as_job(np.concatenate([inner, ties]), couplings, rng.normal(0, 0.6 / side, count * size))


def hopfield(sites: int, patterns: int, seed: int) -> dict:
    rng = np.random.default_rng(seed)
    memories = rng.choice([-1.0, 1.0], (patterns, sites))
    matrix = 2.0 * memories.T @ memories / sites
    np.fill_diagonal(matrix, rng.normal(0, 0.5 / sites**0.5, sites))
    return {"kind": "graph", "data": matrix}


def trained_machine(seed: int, pieces: int = 4, width: int = 12, hidden: int = 16) -> dict:
    """A restricted Boltzmann machine, trained by contrastive divergence on noisy bars that are on or off."""
    rng, visible = np.random.default_rng(seed), pieces * width
    weights, biases = rng.normal(0, 0.05, (visible, hidden)), np.zeros(visible)

    def draw(fields: np.ndarray) -> np.ndarray:
        return np.where(rng.uniform(-1, 1, fields.shape) < np.tanh(fields), 1.0, -1.0)

    for _ in range(1500):
        seen = draw(1.5 * np.repeat(draw(np.full((128, pieces), 0.2)), width, axis=1))
        dreamt = draw(draw(seen @ weights) @ weights.T + biases)
        weights += 0.02 * (seen.T @ np.tanh(seen @ weights) - dreamt.T @ np.tanh(dreamt @ weights)) / 128
        biases += 0.02 * (seen - dreamt).mean(axis=0)
    bonds = np.argwhere(np.ones(weights.shape)) + np.array([0, visible])
    return as_job(bonds, weights.ravel(), np.append(biases, np.zeros(hidden)))
