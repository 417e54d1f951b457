"""From sums over bins of independent chains to a value and its error.

Every estimate is a smooth function of such sums. Its error is the spread, over bins, of each bin's influence on it
(the delta method).
"""

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.runtime.tally import Tally


def ratio(numerators: Floats, denominators: Floats) -> tuple[Floats, Floats]:
    """The ratio of the sums over bins, and each bin's influence on it."""
    total = denominators.sum(axis=0)
    value = numerators.sum(axis=0) / total
    return value, (numerators - value * denominators) / total


def error(influences: Floats, bins: int, floor: Floats | float = 0.0) -> Floats | None:
    """The standard error from the influences of `bins` bins; any further ones are empty."""
    if bins < 2:
        return None
    return np.sqrt((influences**2).sum(axis=0) * bins / (bins - 1) + floor**2)


def effective_count(weights: Floats) -> Floats:
    """(sum w)^2 / sum w^2 over the first axis."""
    return weights.sum(axis=0) ** 2 / np.maximum((weights**2).sum(axis=0), 1e-300)


def effective_rows(tally: Tally, squares: str = "weight_squared") -> float:
    """The same over rows, or 0 if none has any weight. It knows nothing of how rows are correlated."""
    if "weight" not in tally.sums or not tally.sums["weight"].values.any():
        return 0.0
    return float(np.exp(2 * tally.sums["weight"].log_total() - tally.sums[squares].log_total()))


def effective_draws(tally: Tally) -> float | None:
    """How many independent draws would give the errors that Markov chains give, in the worst column that varies."""
    rows, sizes = tally.sums["rows"].values, []
    pairs = {f"mean/{name}": f"square/{name}" for name in tally.named("mean")}
    # Chains that flip freely agree on the magnetization even if each keeps to its own size of it.
    if tally.total("moment_rows") == rows.sum():
        pairs["moment/abs_magnetization"] = "moment/abs_magnetization^2"
    for values, squares in pairs.items():
        mean, influences = ratio(tally.sums[values].values, rows)
        variance = tally.total(squares) / rows.sum() - mean**2
        stderr = error(influences, int(np.count_nonzero(rows)))
        if stderr and variance > 1e-12 * mean**2:
            sizes.append(float(variance / stderr**2))
    return min(sizes, default=None)
