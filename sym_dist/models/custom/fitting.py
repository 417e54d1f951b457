"""Fits a mixture to a target, by population Monte Carlo: draw from it, weigh the draws, and fit it to those again.

It begins from the scouts' points. The seed is fixed, and no estimate is made from these draws.
"""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.cluster.vq import kmeans2
from scipy.special import softmax

from sym_dist.arrays import Floats
from sym_dist.groups.mixture import Mixture
from sym_dist.models.custom.base import MAX_MODES, Mode

MAX_DIMENSION = 128
PARTS_OF_A_MODE = 4
DRAWS, ROUNDS, STEPS = 2**14, 6, 2
SWEEPS = 12
"""From the scouts' points, to gather enough for a first fit."""
WIDE_SHARE = 0.2
SPARE_SHARE = 0.1
"""Is spread evenly over the parts, so that a light mode is still drawn, and still fitted."""


def fit_mixture(
    modes: list[Mode], log_density: Callable[[Floats], Floats], sweep: Callable[[Floats, Generator], None]
) -> Mixture | None:
    """None if the weights are too poor to fit to."""
    rng, dimension = np.random.default_rng(0), len(modes[0].widths)
    if dimension > MAX_DIMENSION:
        return None
    count = max(DRAWS, 4 * dimension**2)
    mixture = _first_fit(modes, sweep, rng, max(count // (2 * dimension**2), 1))
    for _ in range(ROUNDS):
        points = (wide := _with_wide_parts(mixture)).draw(rng.random(count), rng)
        log_weights = np.nan_to_num(log_density(points) - wide.log_density(points), nan=-np.inf, neginf=-np.inf)
        # Truncation (Ionides 2008) keeps a few heavy draws from collapsing a part onto themselves.
        ceiling = np.sort(log_weights)[-int(count**0.5)]
        if not np.isfinite(ceiling):
            return None
        mixture = _refit(mixture, points, softmax(np.minimum(log_weights, ceiling)))
    return _with_wide_parts(mixture)


def _with_wide_parts(mixture: Mixture) -> Mixture:
    """Each part gets a wider twin, for shoulders of the target that are too light to have been fitted."""
    shares = np.append((1 - WIDE_SHARE) * mixture.shares, WIDE_SHARE * mixture.shares)
    wider = mixture.lines * (1 + 3 / np.sqrt(mixture.centres.shape[1]))
    return Mixture(shares, np.vstack([mixture.centres] * 2), np.vstack([mixture.lines, wider]))


def _first_fit(modes: list[Mode], sweep: Callable[[Floats, Generator], None], rng: Generator, most: int) -> Mixture:
    """A few parts for each mode. If the scouts' modes are too many, as along a curved ridge, they count as one."""
    each = max(256 // len(modes), 4) if len(modes) <= MAX_MODES else 0
    groups = [np.resize(mode.points, (each or len(mode.points), len(mode.widths))) for mode in modes]
    owners, points = np.repeat(np.arange(len(modes)) * bool(each), list(map(len, groups))), np.vstack(groups)
    history = []
    for _ in range(max(SWEEPS, points.shape[1] // 2)):
        sweep(points, rng)
        history.append(points.copy())
    points, owners = np.vstack(history), np.tile(owners, len(history))
    widths = np.array([mode.widths for mode in modes])
    parts = max(min(MAX_MODES, most) // (owners.max() + 1), 1)
    centres, lines = [], []
    for owner in range(owners.max() + 1):
        own, unit = points[owners == owner], widths[owner] if each else np.median(widths, axis=0)
        with warnings.catch_warnings(action="ignore"):  # an empty cluster is left out below
            labels = kmeans2(own / unit, min(parts, PARTS_OF_A_MODE) if each else parts, minit="++", rng=rng)[1]
        for members in (own[labels == label] for label in np.unique(labels)):
            offsets = members - members.mean(axis=0)
            centres.append(members.mean(axis=0))
            lines.append(_root((offsets.T @ offsets + np.diag(unit**2) * 2) / (len(members) + 2)))
    mixture = Mixture(np.full(len(centres), 1 / len(centres)), np.array(centres), np.array(lines))
    return _refit(mixture, points, np.full(len(points), 1 / len(points)))


def _refit(mixture: Mixture, points: Floats, weights: Floats) -> Mixture:
    """Steps of expectation-maximisation. A part that has few draws keeps most of what it was."""
    points, weights = points[weights > 0], weights[weights > 0]
    for _ in range(STEPS):
        owned = softmax(mixture.by_part(points), axis=0) * weights
        shares, centres, lines = owned.sum(axis=1), mixture.centres.copy(), mixture.lines.copy()
        for part in np.flatnonzero(shares > 1e-100):
            some = np.flatnonzero(owned[part] > 1e-4 * owned[part].max())
            own = owned[part, some] / owned[part, some].sum()
            trust = 1 / (1 + (points.shape[1] + 2) * (own @ own))
            centres[part] += trust * (own @ points[some] - centres[part])
            offsets = (points[some] - centres[part]) * np.sqrt(own)[:, None]
            lines[part] = _root(trust * offsets.T @ offsets + (1 - trust) * lines[part].T @ lines[part])
        mixture = Mixture((1 - SPARE_SHARE) * shares / shares.sum() + SPARE_SHARE / len(shares), centres, lines)
    return mixture


def _root(covariance: Floats) -> Floats:
    return np.asarray(np.linalg.cholesky(covariance + 1e-12 * np.diag(covariance.diagonal())).T, float)
