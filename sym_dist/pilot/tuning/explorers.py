"""Which explorers to use. The model's first is always among them, and the pilot may add one of the others to it.

Each choice anneals a batch from the base at the same cost, and the one that comes nearest to log Z wins. The shortfall
of the mean log weight is half its variance, so that is the least variance times work.
"""

from itertools import product

import numpy as np

from sym_dist.algorithms.anneal import anneal
from sym_dist.pilot.context import FEWEST_REPLICAS, PilotContext
from sym_dist.pilot.request import Request
from sym_dist.pilot.tuning.spacing import survey
from sym_dist.runtime.bridge import Choice, ExploredSystem
from sym_dist.runtime.schedule import Schedule
from sym_dist.runtime.shards import padded


def options(system: ExploredSystem, request: Request) -> list[tuple[Choice, ...]]:
    """The simplest first."""

    def tuned(name: str) -> list[Choice]:
        return [Choice(name, tuple(tuning)) for tuning in system.kinds[name].tunings(system.system)]

    if request.explorers:
        return list(product(*map(tuned, request.explorers)))
    first, *others = (name for name, kind in system.kinds.items() if kind.takes_own_t or not request.traits.wanders)
    alone = [(choice,) for choice in tuned(first)]
    return alone + [(*alone[0], choice) for name in others for choice in tuned(name)]


def choose_explorers(pilot: PilotContext, system: ExploredSystem, request: Request) -> tuple[Choice, ...]:
    candidates = options(system, request)
    if len(candidates) == 1:
        return candidates[0]
    width, bridges = (
        padded(FEWEST_REPLICAS, system.lanes),
        [system.using(c).bridge("base", "target") for c in candidates],
    )
    found = survey(pilot, system, bridges[0], system.random(width, pilot.rng), width)
    levels = min(max(4 * found.length**2, 64), pilot.sweeps_allowed(width) / len(candidates))
    scores = []
    for bridge in bridges:
        schedule = Schedule(max(round(levels * bridges[0].effort / bridge.effort), 2), found.knots)
        log_weights = np.zeros(width)
        anneal(bridge, system.random(width, pilot.rng), log_weights, schedule.points(), pilot.rng)
        pilot.charge(width, schedule.levels)
        scores.append(np.median(log_weights))
    return candidates[int(np.argmax(scores))]
