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
    spread = _if_frozen(sums, "log_density", math.hypot(depth, 1), 1.0)  # in an exponential tail, depth has variance 1
    yield "heat_capacity", _variance(sums, "log_density", floors, spread, distance).times(1 / sites)
    for name, prefix in (("abs_magnetization", ""), (STAGGERED, "staggered_")):
        if name in sums:
            distance = floors.distances.get(name, float(bool(floors.distances)))
            size = float(ratio(sums[name], sums["weight"])[0])
            yield name, mean_of(sums, name, floors, max(size, 1 - size), distance)
            flips = _if_frozen(sums, name, min(4 / sites, 1), 2 / sites)  # a spin or two turned over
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


def _if_frozen(sums: Mapping[str, Floats], name: str, distance: float, step: float) -> float:
    """How far off unseen states lie: at `distance` if nothing was seen to vary by a `step`.

    The more it varies, the more of its tail the rows have shown, and their own fourth moment then sets the floor.
    """
    mean, square = (ratio(sums[key], sums["weight"])[0] for key in (name, f"{name}^2"))
    return distance / math.sqrt(1 + 4 * max(float(square - mean**2), 0.0) / step**2)


def _variance(sums: Mapping[str, Floats], name: str, floors: Unseen, least: float, distance: float) -> Linearised:
    (mean, of_mean), (square, of_square) = (ratio(sums[key], sums["weight"]) for key in (name, f"{name}^2"))
    value, influences = square - mean**2, of_square - 2 * mean * of_mean
    floor = max(float(floors.of_means(value, influences, least**2)), floors.missed * distance**2)
    cancellation = math.sqrt(len(influences)) * math.ulp(float(square))
    return Linearised(max(float(value), 0.0), influences, floor + cancellation)
