"""The finite penalty that stands for a hard constraint while replicas move.

No answer depends on it, since a row in a forbidden state gets no weight. But under too low a penalty few rows are
allowed, and under too high a one the constraints freeze the replicas before the other terms have led them anywhere.
So it is the least at which a quick cooling ends in allowed states, plus a margin. It depends on the model alone.
"""

import numpy as np

from sym_dist.arrays import Ints
from sym_dist.models.factors.layout import Sweeper, TableSum, uniform_states
from sym_dist.models.factors.terms import Terms, softened, violations

LOWEST, MOST_TRIALS = 4.0, 8
REPLICAS, SWEEPS = 64, 256
FEW = 0.5
"""Violated tables for each replica."""
AS_FEW = 1.25
"""If every cooling leaves more than a few, those within this factor of the best are stuck rather than tempted."""
MARGIN = 10.0
"""It makes forbidden states 20,000 times rarer again, so that Markov chains and references hardly meet them."""


def choose_penalty(terms: Terms, sizes: Ints, sites: Ints) -> float:
    if not (counted := violations(terms)):
        return LOWEST + MARGIN
    # No violation can gain more than the whole range of the log density.
    highest = 4 * LOWEST + sum(float(np.ptp(table[table > -np.inf])) for table in terms.values())
    count, rng, left = TableSum(counted.items()), np.random.default_rng(0), {}
    for penalty in np.geomspace(LOWEST, highest, min(int(np.log2(highest / LOWEST)) + 1, MOST_TRIALS)).tolist():
        sweeper, states = Sweeper({}, softened(terms, penalty), sizes, sites), uniform_states(sizes, REPLICAS, rng)
        for t in np.geomspace(0.1 / penalty, 1, SWEEPS):
            sweeper.sweep(states, t, rng)
        left[penalty] = count(states).mean()
        if left[penalty] <= FEW:
            return float(penalty + MARGIN)
    return float(min(penalty for penalty in left if left[penalty] <= AS_FEW * min(left.values())) + MARGIN)
