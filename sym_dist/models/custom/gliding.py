"""Scouting with gradients, for models of so many coordinates that slices would take too long.

Positions and gradients together show a mode's shape. If their covariances are X and G, the S for which S G S = X is
exactly the covariance of a Gaussian target, from any points that span the space, and it is the best Gaussian fit to any
other in Fisher's divergence.

Trajectories would amplify the last bits in which machines differ, so whatever one round hands on is rounded.
"""

import math

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Floats
from sym_dist.models.custom.density import TARGET, Density, Frame

WINDOWS, WINDOW = 10, 12
"""A lone chain fits its widths so many times, each after so many trajectories."""
DURATION = 3.0
SHORTEST = DURATION / 24
"""A step below this shortens the trajectory, in place of adding to its cost."""


def wander(density: Density, points: Floats, widths: Floats, rng: Generator) -> tuple[Floats, Floats]:
    """Move each chain by its own widths, and fit them to its track. Gives the log mass and log widths around each."""
    axes, steps = Frame.of(np.eye(points.shape[1])), np.full(len(points), 0.5)
    widths[:] = 1 / np.clip(np.nan_to_num(np.abs(density.gradients(points)), nan=1), 1e-10, 1e100) ** 0.5
    for _ in range(WINDOWS):
        places, slopes = _track(density, points, axes, widths, steps, rng, WINDOW, eagerness=2.0)
        with np.errstate(all="ignore"):
            fitted = np.sqrt(places.std(axis=0) / slopes.std(axis=0))
        moved = np.isfinite(fitted) & (places[0] != places[-1])
        fitted = np.where(moved, np.clip(fitted, widths / 100, widths * 100), widths)
        steps[moved.any(axis=1)] = np.maximum(steps, 0.1)[moved.any(axis=1)]
        widths[:] = coarse(fitted)
        points[:] = _on_grid(points, widths)
    return density.raw(points) + np.log(widths).sum(axis=1), np.log(widths)


def refit(density: Density, points: Floats, lines: Floats, rng: Generator) -> tuple[Floats, Floats]:
    """Move the chains along common lines. Gives better lines, and the centre of a Gaussian that fits all the chains."""
    count, dimension = points.shape
    frame, steps, length = Frame.of(lines), np.full(count, dimension**-0.25), max(12, math.ceil(4 * dimension / count))
    _track(density, points, frame, np.ones((1, dimension)), steps, rng, 4)
    places, slopes = _track(density, points, frame, np.ones((1, dimension)), steps, rng, length)
    slopes = np.nan_to_num(slopes, posinf=0, neginf=0)
    # About each chain's own means, since the chains may be in different modes.
    offsets, pulls = places - places.mean(axis=0), slopes - slopes.mean(axis=0)
    # Correlations are kept only if they predict the gradients of chains that had no part in the fit.
    fitting, testing = ((offsets[:, half::2], pulls[:, half::2]) for half in (0, 1))
    misfits = [_misfit(_fit(*fitting, dense), *testing) for dense in (False, True)]
    lines = _fit(offsets, pulls, dense=misfits[1] + 1 < misfits[0])
    spreads = np.sqrt((lines**2).sum(axis=0))
    points[:] = _on_grid(points, spreads)
    return lines, _on_grid(places.mean(axis=(0, 1)) + lines.T @ (lines @ slopes.mean(axis=(0, 1))), spreads)


def coarse(values: Floats) -> Floats:
    mantissas, exponents = np.frexp(values)
    return np.ldexp(np.round(mantissas * 2**10), exponents - 10)


def _on_grid(points: Floats, widths: Floats) -> Floats:
    unit = np.ldexp(1.0, np.frexp(widths)[1] - 18)
    return np.round(points / unit) * unit


def _track(
    density: Density,
    points: Floats,
    frame: Frame,
    widths: Floats,
    steps: Floats,
    rng: Generator,
    length: int,
    eagerness: float = 0.7,
) -> tuple[Floats, Floats]:
    """[time, chain, coordinate] of positions and of gradients. Each chain adapts its step as it goes."""
    places, slopes = np.empty((2, length, *points.shape))
    for time in range(length):
        shrunk = widths * np.minimum(steps / SHORTEST, 1)[:, None]
        chances = density.leap(points, TARGET[None], frame, shrunk, np.maximum(steps, SHORTEST), DURATION, rng)[0]
        steps[:] = coarse(np.minimum(steps * np.exp(eagerness * (chances - 0.7)), DURATION))
        places[time], slopes[time] = points, density.gradients(points)
    return places, slopes


def _fit(offsets: Floats, pulls: Floats, dense: bool) -> Floats:
    """Lines L, with S = L'L."""
    offsets, pulls = (values.reshape(-1, values.shape[-1]) for values in (offsets, pulls))
    spreads = coarse(np.sqrt((offsets.std(axis=0) + 1e-150) / (pulls.std(axis=0) + 1e-150)))
    if not dense:
        return np.diag(spreads)
    offsets, pulls = offsets / spreads, pulls * spreads
    root, inverse = _powers(pulls.T @ pulls, 0.5, -0.5)
    (middle,) = _powers(root @ (offsets.T @ offsets) @ root, 0.5)
    (lines,) = _powers(inverse @ middle @ inverse, 0.5)
    return np.round(lines * 2**22) / 2**22 * spreads


def _powers(matrix: Floats, *exponents: float) -> list[Floats]:
    values, vectors = np.linalg.eigh(matrix)
    values = np.maximum(values, 1e-12 * values[-1] + 1e-300)
    return [(vectors * values**exponent) @ vectors.T for exponent in exponents]


def _misfit(lines: Floats, offsets: Floats, pulls: Floats) -> float:
    offsets, pulls = (values.reshape(-1, len(lines)).T for values in (offsets, pulls))
    return float(((lines @ pulls + np.linalg.solve(lines.T, offsets)) ** 2).sum(axis=0).mean())
