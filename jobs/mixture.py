"""A mixture of three Gaussians, a, b and c, in equal shares. x holds the mean and the log deviation of each in turn.

The likelihood cannot tell the components apart, and their priors differ only slightly. So the posterior has 3! modes,
one for each labelling, with unequal masses.
"""

import math

import numpy as np

PRIOR_MEANS, MEAN_SPREAD = np.array([-1.0, 0.0, 1.5]), 4.0
PRIOR_LOG_DEVIATIONS, LOG_DEVIATION_SPREAD = np.array([-0.2, 0.0, 0.1]), 0.5
LOG_TWO_PI = math.log(2 * math.pi)


def log_prior(x):
    total = 0.0
    for k in range(3):
        total -= ((x[2 * k] - PRIOR_MEANS[k]) / MEAN_SPREAD) ** 2 / 2
        total -= ((x[2 * k + 1] - PRIOR_LOG_DEVIATIONS[k]) / LOG_DEVIATION_SPREAD) ** 2 / 2
    return total - 3 * (LOG_TWO_PI + math.log(MEAN_SPREAD * LOG_DEVIATION_SPREAD))


def log_likelihood(x, y):
    sharp_a, sharp_b, sharp_c = math.exp(-x[1]), math.exp(-x[3]), math.exp(-x[5])
    total = 0.0
    for value in y:
        a = -x[1] - ((value - x[0]) * sharp_a) ** 2 / 2
        b = -x[3] - ((value - x[2]) * sharp_b) ** 2 / 2
        c = -x[5] - ((value - x[4]) * sharp_c) ** 2 / 2
        top = max(a, b, c)  # taken out of the sum, which could otherwise underflow
        total += top + math.log(math.exp(a - top) + math.exp(b - top) + math.exp(c - top))
    return total - len(y) * (math.log(3) + LOG_TWO_PI / 2)


def log_density(x, y):
    return log_prior(x) + log_likelihood(x, y)


def labelling(x):
    """The components in order of their means, as a place in abc, acb, bac, bca, cab, cba."""
    a, b, c = x[0], x[2], x[4]
    if a <= min(b, c):
        return 0 if b <= c else 1
    if b <= c:
        return 2 if a <= c else 3
    return 4 if a <= b else 5


def lowest_mean(x):
    return min(x[0], x[2], x[4])


def mean_of_a(x):
    return x[0]
