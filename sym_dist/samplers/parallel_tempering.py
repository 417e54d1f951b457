"""Non-reversible parallel tempering. A chain is a ladder with one replica on each level.

A move sweeps every level, changes mode at t = 0, and offers swaps between neighbours: the even pairs and the odd
pairs in turn, so that a replica keeps its direction until a swap fails. A swap between t and t' is accepted with
exp((t' - t) (gap below - gap above)).
"""

import numpy as np

from sym_dist.algorithms.markov import MarkovSampler
from sym_dist.algorithms.stepping_stone import record_stepping_stones
from sym_dist.runtime.traits import Traits
from sym_dist.samplers.curves import CurveKeeper

UNSEEN, RISING, FALLING = 0, 1, 2


class ParallelTempering(MarkovSampler):
    """A ladder of replicas that swap levels."""

    name = "parallel_tempering"
    traits = Traits(ladder=True, replica_per_level=True)

    def prepare(self) -> None:
        levels = len(self.context.schedule)
        self.state["ladder"] = np.stack([self.state["chains"]] * levels)
        self.state["headings"] = np.full((levels, self.context.width), UNSEEN, np.int8)

    def move(self, number: int) -> None:
        context, ladder, headings = self.context, self.state["ladder"], self.state["headings"]
        for level, t in enumerate(context.schedule):
            if level > 0 or context.plan.path == "symmetric":
                context.bridge.sweep(ladder[level], t, context.rng)
        ladder[0] = context.path.mix(ladder[0], context.rng)

        gaps = np.stack([context.bridge.gap(states) for states in ladder])
        lows = np.arange(number % 2, len(ladder) - 1, 2)
        steps = np.diff(context.schedule)[lows, None]
        swaps = context.accept(steps * gaps[lows], steps * gaps[lows + 1])
        for low, swap in zip(lows, swaps, strict=True):
            below = ladder[low].copy()
            context.system.copy(ladder[low], ladder[low + 1], swap)
            context.system.copy(ladder[low + 1], below, swap)
        for carried in (gaps, headings):
            below, above = carried[lows], carried[lows + 1]
            carried[lows], carried[lows + 1] = np.where(swaps, above, below), np.where(swaps, below, above)

        self.state["crossings"] += headings[0] == FALLING
        headings[0] = RISING
        headings[-1, headings[-1] == RISING] = FALLING
        self.state["chains"], self.state["gaps"] = ladder[-1], gaps
        if number >= 0:
            tried, accepted = np.zeros((2, len(ladder) - 1))
            tried[lows], accepted[lows] = context.shard.replicas, swaps[:, : context.shard.replicas].sum(axis=1)
            context.record.count("swaps_tried", tried)
            context.record.count("swaps_accepted", accepted)

    def measure(self, draw: int) -> None:
        gaps = self.state["gaps"].T
        record_stepping_stones(self.context, gaps, np.ones(gaps.shape, bool))
        if self.context.plan.curve:
            curve = CurveKeeper(self.context)
            for level in curve.levels:
                curve.keep(self.state["ladder"][level], level, 0.0, self.context.shard.replicas)
