"""Which of several groups serves a model best.

A batch is annealed to the target without weights, so that it lands in many modes. A group is judged by two figures:

- *spread*: the standard deviation of its gap near the reference, which is about the length of its path;
- *joins*: the share of the squared distance between the replicas' modes that the best group element removes.
  It is 1 if all modes found are images of each other, and 0 if the group leads nowhere new.

A distance between modes is the product of two differences between the same replicas, taken many sweeps apart.
Whatever sweeps change in that time averages out of the product, and only the lasting difference remains.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sym_dist.arrays import Array, Floats
from sym_dist.pilot.lab import FEWEST_REPLICAS, Lab
from sym_dist.pilot.spacing import survey, weighted_spread
from sym_dist.samplers.anneal import anneal
from sym_dist.samplers.schedule import Schedule
from sym_dist.samplers.shards import padded
from sym_dist.seam import States, System

JOINS_ENOUGH = 0.3
SETTLING_SWEEPS = 16
"""At the reference, for replicas to shed their local fit to the target."""
AS_GOOD = 1.25
"""Costs within this factor are not told apart, and the earlier, simpler group goes first."""


@dataclass(frozen=True)
class Rank:
    group: str
    spread: float
    joins: float | None
    """None if the pilot found a single mode."""
    helps: bool
    """Whether the group joins modes, by a path shorter than the one in temperature."""


def rank_groups(lab: Lab, systems: Mapping[str, System]) -> list[Rank]:
    """Best first. All the systems have the same model."""
    plain = next(iter(systems.values()))
    width = padded(FEWEST_REPLICAS, plain.lanes)
    length, earlier, later = _find_modes(lab, plain, width)
    halves = [np.split(plain.site_values(states), 2) for states in (earlier, later)]
    apart, lasting = _distances(*zip(*halves, strict=True))
    several_modes = lasting.mean() > max(4 * lasting.std() / np.sqrt(len(lasting)), 0.05 * apart.mean())

    ranks = []
    for name, system in systems.items():
        spread, joins = _spread(lab, system, later, width), None
        if several_modes:
            left = _left_apart(system, (earlier, later), (halves[0][0], halves[1][0]), width)
            joins = float(np.clip(1 - left.mean() / lasting.mean(), 0, 1))
        ranks.append(Rank(name, spread, joins, joins is not None and joins >= JOINS_ENOUGH and spread <= length))
    return _best_first(ranks)


def _find_modes(lab: Lab, system: System, width: int) -> tuple[float, States, States]:
    """The length of the temperature path, and one batch at the target at two times."""
    bridge = system.bridge("base", "target")
    found = survey(lab, system, bridge, system.random(width, lab.rng), width)
    sweeps = min(max(2 * system.sites, 256), max(lab.sweeps_allowed(width) // 4, 2))
    earlier = system.random(width, lab.rng)
    anneal(bridge, earlier, np.zeros(width), Schedule(sweeps, found.knots).points(), lab.rng)
    bridge.sweep(earlier, 1.0, lab.rng, sweeps // 4)
    later = earlier.copy()
    bridge.sweep(later, 1.0, lab.rng, sweeps // 2)
    lab.charge(width, 1.75 * sweeps)
    return found.length, earlier, later


def _spread(lab: Lab, system: System, states: States, width: int) -> float:
    bridge = system.bridge("reference", "target")
    if bridge.flat:
        return 0.0
    states = system.scramble(states, lab.rng)
    bridge.sweep(states, 0.0, lab.rng, SETTLING_SWEEPS)
    lab.charge(width, SETTLING_SWEEPS)
    return weighted_spread(bridge.gap(states), np.zeros(width))


def _left_apart(system: System, batches: tuple[States, States], first_half: tuple[Array, Array], width: int) -> Floats:
    """The lasting distance from each replica of the first half to the nearest image of its partner in the second."""
    nearest, left = np.full(width // 2, np.inf), np.zeros(width // 2)
    for which in range(system.images):
        images = [system.site_values(system.image(states, np.full(width, which)))[width // 2 :] for states in batches]
        apart, lasting = _distances(first_half, (images[0], images[1]))
        nearest, left = np.minimum(nearest, apart), np.where(apart < nearest, lasting, left)
    return left


def _distances(ones: tuple[Array, Array], others: tuple[Array, Array]) -> tuple[Floats, Floats]:
    """Given site values at both times: the squared distances at the earlier one, and the part of them that lasts."""
    earlier, later = (np.subtract(one, other, dtype=np.float32) for one, other in zip(ones, others, strict=True))
    return np.einsum("rf,rf->r", earlier, earlier).astype(float), np.einsum("rf,rf->r", earlier, later).astype(float)


def _best_first(ranks: list[Rank]) -> list[Rank]:
    def cost(rank: Rank) -> float:
        return (1 + rank.spread) / (0.01 + (rank.joins or 0)) ** 2

    ordered = sorted(ranks, key=lambda rank: (not rank.helps, cost(rank)))
    best = next(rank for rank in ranks if rank.helps == ordered[0].helps and cost(rank) <= AS_GOOD * cost(ordered[0]))
    return [best, *(rank for rank in ordered if rank is not best)]
