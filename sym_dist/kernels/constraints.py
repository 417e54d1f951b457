"""From a point of R^d to the values of constrained parameters, and gradients back again.

A *run* is a stretch of coordinates under one constraint. Its row of the table is (kind, values, lower, upper).

    BOUNDED   each value is x, lower + exp x, upper - exp x, or lower + (upper - lower) expit x
    ORDERED   the first value is bounded, and each other is the one before it plus exp x
    SIMPLEX   K values are the softmax of K - 1 coordinates and minus their sum, so relabelling is a linear map
"""

import math

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.kernels.compile import inline, kernel

BOUNDED, ORDERED, SIMPLEX = range(3)


@inline
def _bounded(x: float, lower: float, upper: float) -> tuple[float, float, float, float]:
    """The value, its slope, the log of the slope's size, and the slope of that."""
    if lower == -math.inf and upper == math.inf:
        return x, 1.0, 0.0, 0.0
    if lower == -math.inf or upper == math.inf:
        slope = math.exp(x) if upper == math.inf else -math.exp(x)
        return (lower if upper == math.inf else upper) + slope, slope, x, 1.0
    odds, width = math.exp(-abs(x)), upper - lower
    near = odds / (1 + odds)
    value = lower + width * near if x < 0 else upper - width * near
    log_slope = math.log(width) - abs(x) - 2 * math.log1p(odds)
    return value, width * near * (1 - near), log_slope, math.copysign(1 - 2 * near, -x)


@kernel
def constrain(x: Floats, table: Floats, values: Floats) -> float:
    """Fill `values`, and give the log of the Jacobian."""
    log_jacobian, at, to = 0.0, 0, 0
    for run in range(len(table)):
        kind, size = table[run, 0], int(table[run, 1])
        if kind == SIMPLEX:
            last, total = 0.0, 0.0
            for i in range(size - 1):
                values[to + i] = x[at + i]
                last -= x[at + i]
            values[to + size - 1] = top = last
            for i in range(to, to + size):
                top = max(top, values[i])
            for i in range(to, to + size):
                values[i] = math.exp(values[i] - top)
                total += values[i]
            for i in range(to, to + size):
                values[i] /= total
            log_jacobian += math.log(size) - size * (top + math.log(total))
        else:
            for i in range(size):
                lower = values[to + i - 1] if kind == ORDERED and i else table[run, 2]
                values[to + i], _, log_slope, _ = _bounded(x[at + i], lower, table[run, 3])
                log_jacobian += log_slope
        at, to = at + size - (kind == SIMPLEX), to + size
    return log_jacobian


@kernel
def constrain_all(points: Floats, table: Floats, values: Floats) -> Floats:
    log_jacobians = np.empty(len(points))
    for row in range(len(points)):
        log_jacobians[row] = constrain(points[row], table, values[row])
    return log_jacobians


@kernel
def pull_back(x: Floats, table: Floats, slopes: Floats) -> Floats:
    """The gradient in x, the Jacobian's included, from the `slopes` in the values."""
    gradient, values, at, to = np.empty(len(x)), np.empty(len(slopes)), 0, 0
    constrain(x, table, values)
    for run in range(len(table)):
        kind, size = table[run, 0], int(table[run, 1])
        if kind == SIMPLEX:
            shift, last = float(size), to + size - 1
            for i in range(to, to + size):
                shift += values[i] * slopes[i]
            for i in range(size - 1):
                gradient[at + i] = values[to + i] * (slopes[to + i] - shift) - values[last] * (slopes[last] - shift)
        else:
            pull = 0.0
            for i in range(size - 1, -1, -1):
                pull = slopes[to + i] + (pull if kind == ORDERED else 0.0)
                _, slope, _, bend = _bounded(x[at + i], 0.0 if kind == ORDERED and i else table[run, 2], table[run, 3])
                gradient[at + i] = pull * slope + bend
        at, to = at + size - (kind == SIMPLEX), to + size
    return gradient
