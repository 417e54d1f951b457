"""Exact answers for continuous models, by quadrature and by transfer operator. They share no code with the package."""

import itertools
from functools import cache
from pathlib import Path

import numpy as np
from scipy import optimize, stats
from scipy.special import logsumexp, softmax

JOBS = Path(__file__).parents[2] / "jobs"


def well(x):
    """A skewed, tilted double well, with a second coordinate that leans on the first."""
    return 0.15 * x[0] ** 3 - 0.6 * x[0] - 4 * (x[0] ** 2 - 1) ** 2 - 2 * (x[1] - 0.8 * x[0] - 0.1) ** 2


def plane(reach=4.0, cells=600):
    """The centres of a grid that is symmetric about the origin, as [coordinate, cell], and a cell's side."""
    side = 2 * reach / cells
    line = (np.arange(cells) + 0.5) * side - reach
    return np.stack(np.meshgrid(line, line, indexing="ij")).reshape(2, -1), side


def on_plane(log_density, images=lambda x: [x, -x]):
    """`log_density` must take [coordinate, cell]."""
    x, side = plane()
    target, reference = log_density(x), np.mean([log_density(image) for image in images(x)], axis=0)
    chances = softmax(target)
    return {
        "log_z": logsumexp(target) + 2 * np.log(side),
        "log_z_ratio": logsumexp(target) - logsumexp(reference),
        "log_density": chances @ np.where(chances > 0, target, 0),
        "x_0": chances @ x[0],
        "x_1": chances @ x[1],
        "p_left": chances @ (x[0] < 0),
        "p_right": chances @ (x[0] > 0),
    }


def xy_ring(coupling, fields, cells=96):
    """For a periodic chain with `fields[site, axis]`, beta included."""
    angles = 2 * np.pi * np.arange(cells) / cells
    units = np.stack([np.cos(angles), np.sin(angles)])

    def log_z(coupling, fields):
        bond = np.exp(coupling * units.T @ units - abs(coupling)) * 2 * np.pi / cells
        steps = [np.exp(field @ units)[:, None] * bond for field in fields]
        return np.log(np.trace(np.linalg.multi_dot(steps))) + abs(coupling) * len(fields)

    def slope(of_coupling, of_fields, h=1e-5):
        ends = [log_z(coupling + step * of_coupling, fields + step * of_fields) for step in (h, -h)]
        return (ends[0] - ends[1]) / (2 * h)

    return {
        "log_z": log_z(coupling, fields),
        "log_z_ratio": log_z(coupling, fields) - log_z(coupling, 0 * fields),
        "log_density": slope(coupling, fields),
        "magnetization_x": slope(0, np.array([1, 0])) / len(fields),
        "magnetization_y": slope(0, np.array([0, 1])) / len(fields),
    }


@cache
def mixture(nodes=6):
    """The masses of the labellings of jobs/mixture.yaml, and log Z, by Gauss-Hermite quadrature about each mode."""
    y = np.loadtxt(JOBS / "mixture.csv", skiprows=2)

    def log_likelihood(x):
        """Of [..., component, (mean, log deviation)]."""
        densities = (np.exp(-(((v - x[..., 0]) * np.exp(-x[..., 1])) ** 2) / 2 - x[..., 1]) for v in y)
        return sum(np.log(density.mean(axis=-1) / np.sqrt(2 * np.pi)) for density in densities)

    def log_prior(x):
        return stats.norm.logpdf(x, [[-1, -0.2], [0, 0], [1.5, 0.1]], [4, 0.5]).sum(axis=(-1, -2))

    peak = optimize.minimize(lambda x: -log_likelihood(x.reshape(3, 2)), [-5, 0, 0, 0, 6, 0]).x.reshape(3, 2)
    spreads = 1.25 * np.stack([np.exp(peak[:, 1]), np.full(3, 0.5**0.5)], axis=1) / np.sqrt(len(y) / 3)
    places, weights = np.polynomial.hermite_e.hermegauss(nodes)
    picks = np.indices((nodes,) * 6).reshape(6, -1).T
    x = peak + spreads * places[picks].reshape(-1, 3, 2)
    shared = (np.log(weights) + places**2 / 2)[picks].sum(axis=1) + np.log(spreads).sum() + log_likelihood(x)
    # Labelling "bca" gives b the lowest cluster, and so gives a the cluster at the place of its letter.
    names = ["".join(order) for order in itertools.permutations("abc")]
    logs = [logsumexp(shared + log_prior(x[:, [name.index(letter) for letter in "abc"]])) for name in names]
    return {f"p_{name}": mass for name, mass in zip(names, softmax(logs), strict=True)} | {"log_z": logsumexp(logs)}
