"""Estimates and their standard errors, from a tally.

Every estimate is a smooth function of sums over bins of independent chains. Its error is the spread, over bins, of
each bin's influence on it (the delta method).

A spread cannot show what was never drawn, and anything with a probability of about 1 / ESS may have been missed.
So each error also includes what such an event would change. That is negligible until the spread vanishes.
"""

import math
from dataclasses import dataclass

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.samplers.plan import Plan
from sym_dist.samplers.tally import MARGINAL_BINS, Sum, Tally

WELL_SEEN = 100
"""Effective rows from which on an outcome counts as seen."""


@dataclass(frozen=True)
class Estimate:
    value: float
    stderr: float | None
    """None where there is no error bar to be had, as with a single chain."""

    def __str__(self) -> str:
        if not self.stderr:
            return f"{self.value:.6g}" + (" (no error bar)" if self.stderr is None else " ± 0")
        if 0 < abs(self.value) < self.stderr / 100:
            return f"{self.value:.1e} ± {self.stderr:.2g}"
        places = 1 - math.floor(math.log10(self.stderr))
        if 0 <= places <= 9:
            return f"{self.value:.{places}f} ± {self.stderr:.{places}f}"
        if -6 < places < 0:
            return f"{round(self.value, places):.0f} ± {round(self.stderr, places):.0f}"
        return f"{self.value:.9g} ± {self.stderr:.1e}"


def estimates(plan: Plan, tally: Tally) -> dict[str, Estimate]:
    if not effective_samples(tally):
        return {}
    return _log_constants(plan, tally) | {name: _mean(tally, name) for name in tally.named("mean")}


def effective_samples(tally: Tally) -> float:
    """(sum w)^2 / sum w^2 over rows, or 0 if none has any weight."""
    if "weight" not in tally.sums or not tally.sums["weight"].values.any():
        return 0.0
    return float(np.exp(2 * tally.sums["weight"].log_total() - tally.sums["weight_squared"].log_total()))


def effective_count(weights: Floats) -> Floats:
    """The same over the first axis of an array."""
    return weights.sum(axis=0) ** 2 / np.maximum((weights**2).sum(axis=0), 1e-300)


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


def marginals(tally: Tally, of_bits: bool = False) -> tuple[Floats, Floats | None]:
    """The weighted mean of each of the model's site values, and its error. Bits change by 1, however small a mean."""
    weight = tally.sums["weight"]
    weights = weight.values.reshape(-1, MARGINAL_BINS).sum(axis=0)
    means, influences = ratio(tally.sums["marginals"].in_units(weight.log_scale), weights[:, None])
    samples = effective_samples(tally)
    floor = 1 / samples if of_bits else unseen(means, influences, samples)
    return means, error(influences, int(np.count_nonzero(weights)), floor)


def unseen(means: Floats, influences: Floats, samples: float) -> Floats:
    """What an event of probability 1 / ESS may add to a mean, if it changes a value by 1.

    Values that are all far below 1, and well sampled, are taken to be in other units, and to change by less.
    """
    size = np.abs(means) + 10 * np.sqrt(samples * (influences**2).sum(axis=0))
    return np.where((size > 0) & (size < 1e-3) & (samples >= WELL_SEEN), size, 1.0) / samples


def unseen_of_events(chances: Floats, squares: Floats, samples: float) -> Floats:
    """What outcomes that were never drawn add to the errors. `squares` is each event's share of the squared weights.

    If the rarer outcome is well seen, that is one of its own effective rows. But one that is rarer than a few in ESS
    gets the whole floor, however many light rows show it: a heavy row could have strayed there, unseen.
    """
    rarer, share = np.minimum(chances, 1 - chances), np.where(chances < 0.5, squares, 1 - squares)
    seen = (samples * rarer >= 10) & (samples * rarer**2 >= WELL_SEEN * share)
    return np.where(seen, np.minimum(share / np.maximum(rarer, 1e-300), 1), 1) / samples


def _mean(tally: Tally, name: str) -> Estimate:
    weight, samples = tally.sums["weight"], effective_samples(tally)
    value, influences = ratio(tally.sums[f"mean/{name}"].in_units(weight.log_scale), weight.values)
    floor: Floats | float
    if name == "log_density":  # a state with probability 1 / ESS lies about log ESS below the usual ones
        floor = (1 + math.log(samples)) / samples
    elif f"event/{name}" in tally.sums:
        squares = tally.sums["weight_squared"]
        yes = tally.sums[f"event/{name}"].in_units(squares.log_scale).sum() / squares.values.sum()
        floor = unseen_of_events(value, yes, samples)
    elif name.startswith("magnetization"):  # in units of 1, however near 0 it stays
        floor = 1 / samples
    else:
        floor = unseen(value, influences, samples)
    return _estimate(value, error(influences, _bins(tally), floor))


def _log_constants(plan: Plan, tally: Tally) -> dict[str, Estimate]:
    """log(Z / Z_R) along the symmetric path, and log Z where the run reaches back to the base."""
    sums = tally.sums
    if plan.weighted:
        path = [(sums["weight"], sums.get("reference_weight", sums["rows"]))]
        leg = [(sums["reference_weight"], sums["rows"])] if plan.approach else []
    else:
        path = [(sums["stones_above"], sums["stones_below"])] if "stones_above" in sums else []
        leg = [(sums["leg"], sums["leg_chains"])] if "leg" in sums else []

    found = {}
    floor = 1 / effective_samples(tally)
    if path and plan.path == "symmetric":
        found["log_z_ratio"] = _log_product(path, 0.0, _bins(tally), floor)
        if plan.facts.flat:
            found["log_z_ratio"] = Estimate(0.0, 0.0)
    if (leg or plan.path == "temperature") and (path or not plan.measures_ratio):
        found["log_z"] = _log_product(leg + path, plan.facts.log_z_base, _bins(tally), floor)
    return {name: estimate for name, estimate in found.items() if estimate is not None}


def _log_product(factors: list[tuple[Sum, Sum]], constant: float, bins: int, floor: float) -> Estimate | None:
    """`constant` plus the log of a product of ratios of sums, or None if one of the sums is still empty."""
    value, influences = constant, np.zeros(len(factors[0][0].values))
    for pair in factors:
        for sign, term in zip((1, -1), pair, strict=True):
            totals = term.values.sum(axis=0)
            if not np.all(totals > 0):
                return None
            value += sign * float(np.sum(term.log_total()))
            influences += sign * (term.values / totals).reshape(len(influences), -1).sum(axis=1)
    return _estimate(value, error(influences, bins, floor))


def _bins(tally: Tally) -> int:
    return int(np.count_nonzero(tally.sums["rows"].values))


def _estimate(value: Floats | float, stderr: Floats | None) -> Estimate:
    return Estimate(float(value), None if stderr is None else float(stderr))
