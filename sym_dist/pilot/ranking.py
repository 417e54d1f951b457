"""Which of several groups serves a model best.

A batch is annealed to the target without weights, so that it lands in many modes. A group is judged by two figures:

- *spread*: the standard deviation of its gap over the orbits of that batch, which is about the length of its path;
- *joins*: how much of the distance between replicas that sweeps do not cross is crossed by the best group element.
  It is 1 if all modes found are images of each other, and 0 if the group leads nowhere new.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sym_dist.arrays import Array, Floats
from sym_dist.pilot.lab import Lab
from sym_dist.pilot.reference import from_base
from sym_dist.pilot.spacing import survey, weighted_spread
from sym_dist.samplers.schedule import Schedule
from sym_dist.seam import System

PAIRS = 128
JOINS_ENOUGH = 0.3


@dataclass(frozen=True)
class Rank:
    group: str
    spread: float
    joins: float | None
    """None if the pilot found a single mode."""
    helps: bool
    """Whether the group joins modes, by a path much shorter than the one in temperature."""


def rank_groups(lab: Lab, systems: Mapping[str, System]) -> list[Rank]:
    """Best first. All the systems have the same model."""
    plain = next(iter(systems.values()))
    annealer = from_base(lab, plain, "target")
    width, bridge = annealer.width, annealer.bridge
    found = survey(lab, plain, bridge, annealer.draw(), width)
    sweeps = int(np.clip(2 * plain.sites, 64, max(lab.sweeps_allowed(width) // 8, 1)))
    states = annealer.trial(Schedule(sweeps, found.knots)).states
    bridge.sweep(states, 1.0, lab.rng, sweeps // 2)
    later = states.copy()
    bridge.sweep(later, 1.0, lab.rng, sweeps // 2)
    lab.charge(width, sweeps)

    # Replica r is compared with replica r + PAIRS, and with its own later self.
    values = plain.site_values(states)
    apart = _distances(values[:PAIRS], values[PAIRS : 2 * PAIRS])
    uncrossed = apart - _distances(values[:PAIRS], plain.site_values(later)[:PAIRS])
    several_modes = uncrossed.mean() > max(4 * uncrossed.std() / np.sqrt(PAIRS), 0.05 * apart.mean())

    ranks = []
    for name, system in systems.items():
        images = [system.image(states, np.full(width, k)) for k in range(system.images)]
        gaps = np.concatenate([system.bridge("reference", "target").gap(image) for image in images])
        spread = weighted_spread(gaps, np.zeros(len(gaps)))
        joins = None
        if several_modes:
            nearest = np.min([_distances(values[:PAIRS], system.site_values(x)[PAIRS : 2 * PAIRS]) for x in images], 0)
            joins = float(np.clip((apart - nearest).mean() / uncrossed.mean(), 0, 1))
        helps = joins is not None and joins >= JOINS_ENOUGH and spread <= found.length
        ranks.append(Rank(name, spread, joins, helps))
    return sorted(ranks, key=lambda rank: (not rank.helps, (1 + rank.spread) / (0.01 + (rank.joins or 0)) ** 2))


def _distances(first: Array, second: Array) -> Floats:
    return ((first.astype(np.float32) - second) ** 2).sum(axis=1, dtype=float)
