"""The slice kernel again, in NumPy, for a log density that takes a batch: all brackets shrink at once."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Floats
from sym_dist.kernels.slices import MAX_SHRINKS, SPANNING, VAST


def sweep(
    points: Floats,
    log_density: Callable[[Floats, Floats], Floats],
    blends: Floats,
    lines: Floats,
    widths: Floats,
    spans: Floats,
    refuge: Floats,
    rng: Generator,
    times: int,
    reverse: bool,
    strict: bool,
) -> Floats | None:
    """As `kernels.slices.sweep`. It gives the point of any fault."""
    count, dimension = points.shape
    blends, widths = np.broadcast_to(blends, (count, 3)), np.broadcast_to(widths, points.shape)
    current = log_density(points, blends)
    if (outside := current == -np.inf).any():
        points[outside] = refuge
        current[outside] = log_density(points[outside], blends[outside])
    if strict and np.isnan(current).any():
        return np.array(points[np.isnan(current).argmax()])
    for line in [*range(dimension)[:: -1 if reverse else 1]] * times:
        levels, chances = current - rng.standard_exponential(count), 1 - rng.random(count)
        usual = np.maximum(3 * widths[:, line] / np.maximum(chances, 1 / 16), 4 * spans[line] * (chances < SPANNING))
        lengths = usual * np.maximum(VAST / chances, 1) ** 2
        left = -lengths * rng.random(count)
        right, waiting = left + lengths, np.arange(count)
        for _ in range(MAX_SHRINKS):
            steps = rng.uniform(left, right)
            trials = points[waiting] + steps[:, None] * lines[line]
            values = log_density(trials, blends[waiting])
            if strict and (faulty := np.isnan(values) & (np.abs(steps) <= usual[waiting])).any():
                return np.array(trials[faulty.argmax()])
            done = (values >= levels[waiting]) & (values > -np.inf)
            points[waiting[done]], current[waiting[done]] = trials[done], values[done]
            left, right = np.where(steps < 0, steps, left)[~done], np.where(steps < 0, right, steps)[~done]
            if not len(waiting := waiting[~done]):
                break
    return None
