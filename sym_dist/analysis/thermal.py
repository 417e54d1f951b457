"""What physicists publish, from the sums of `runtime.moments`. With N sites, log density E and magnetization m:

    energy = -<E> / (beta N)        heat_capacity = Var(E) / N
    susceptibility = beta N Var(|m|)        binder = 1 - <m^4> / (3 <m^2>^2)

Each is a smooth function of ratios of sums, so a bin's influence on it follows by the chain rule. The floors are those
of `unseen`: states of total probability p, at a distance d from the mean, move a mean by p d and a variance by p d^2.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sym_dist.analysis.sums import ratio
from sym_dist.analysis.unseen import Unseen
from sym_dist.arrays import Floats
from sym_dist.interfaces import Thermal
from sym_dist.runtime.moments import STAGGERED


class Linearised(NamedTuple):
    """An estimate, the influence of each bin on it, and the floor of its error."""

    value: float
    influences: Floats
    floor: float

    def times(self, factor: float) -> "Linearised":
        return Linearised(self.value * factor, self.influences * factor, self.floor * abs(factor))

    def plus(self, other: "Linearised") -> "Linearised":
        return Linearised(self.value + other.value, self.influences + other.influences, self.floor + other.floor)


def observables(thermal: Thermal, sums: Mapping[str, Floats], floors: Unseen) -> Iterator[tuple[str, Linearised]]:
    """`sums` are by bin, and all in the same units."""
    beta, sites = thermal.beta, thermal.sites
    depth = 1 - math.log(min(floors.mass, 1))  # a state with probability p lies about -log p below the usual ones
    distance = floors.distances.get("log_density", 0.0)
    if beta:
        yield "energy", mean_of(sums, "log_density", floors, depth, distance).times(-1 / (beta * sites))
    spread = math.hypot(depth, 1)  # in an exponential tail, that depth has a variance of 1
    yield "heat_capacity", _variance(sums, "log_density", floors, spread, distance).times(1 / sites)
    for name, prefix in (("abs_magnetization", ""), (STAGGERED, "staggered_")):
        if name in sums:
            distance = floors.distances.get(name, float(bool(floors.distances)))
            yield name, mean_of(sums, name, floors, 1.0, distance)
            flips = min(4 / sites, 1)  # where nothing was seen to vary, unseen states have a spin or two turned over
            yield f"{prefix}susceptibility", _variance(sums, name, floors, flips, distance).times(beta * sites)
            if sums[f"{name}^2"].any():
                yield f"{prefix}binder", binder(sums[f"{name}^2"], sums[f"{name}^4"], sums["weight"], floors)


def binder(squares: Floats, fourths: Floats, weights: Floats, floors: Unseen) -> Linearised:
    (second, of_second), (fourth, of_fourth) = ratio(squares, weights), ratio(fourths, weights)
    value = 1 - fourth / (3 * second**2)
    influences = (2 * fourth / second * of_second - of_fourth) / (3 * second**2)
    least = float(1 - value)  # what unseen states with no order would do, for each unit of their probability
    return Linearised(float(value), influences, float(floors.of_means(value, influences, least)))


def mean_of(sums: Mapping[str, Floats], name: str, floors: Unseen, least: float, distance: float) -> Linearised:
    value, influences = ratio(sums[name], sums["weight"])
    floor = max(float(floors.of_means(value, influences, least)), floors.missed * distance)
    return Linearised(float(value), influences, floor)


def _variance(sums: Mapping[str, Floats], name: str, floors: Unseen, least: float, distance: float) -> Linearised:
    (mean, of_mean), (square, of_square) = (ratio(sums[key], sums["weight"]) for key in (name, f"{name}^2"))
    value, influences = square - mean**2, of_square - 2 * mean * of_mean
    floor = max(float(floors.of_means(value, influences, least**2)), floors.missed * distance**2)
    cancellation = math.sqrt(len(influences)) * math.ulp(float(square))
    return Linearised(max(float(value), 0.0), influences, floor + cancellation)
