"""Non-reversible parallel tempering. A chain is a ladder with one replica on each level.

A move sweeps every level, changes mode at t = 0, and offers swaps between neighbours: the even pairs and the odd
pairs in turn, so that a replica keeps its direction until a swap fails. A swap between t and t' is accepted with
exp((t' - t) (gap below - gap above)).
"""

import numpy as np

from sym_dist.samplers.markov import MarkovSampler
from sym_dist.samplers.stones import record_stones

UNSEEN, RISING, FALLING = 0, 1, 2


class ParallelTempering(MarkovSampler):
    def prepare(self) -> None:
        rungs = len(self.walk.schedule)
        self.memory["ladder"] = np.stack([self.memory["chains"]] * rungs)
        self.memory["headings"] = np.full((rungs, self.walk.width), UNSEEN, np.int8)

    def move(self, number: int) -> None:
        walk, ladder, headings = self.walk, self.memory["ladder"], self.memory["headings"]
        for level, t in enumerate(walk.schedule):
            if level > 0 or walk.plan.path == "symmetric":
                walk.bridge.sweep(ladder[level], t, walk.rng)
        ladder[0] = walk.path.mix(ladder[0], walk.rng)

        gaps = np.stack([walk.bridge.gap(states) for states in ladder])
        lows = np.arange(number % 2, len(ladder) - 1, 2)
        steps = np.diff(walk.schedule)[lows, None]
        swaps = walk.accept(steps * gaps[lows], steps * gaps[lows + 1])
        for low, swap in zip(lows, swaps, strict=True):
            below = ladder[low].copy()
            walk.system.copy(ladder[low], ladder[low + 1], swap)
            walk.system.copy(ladder[low + 1], below, swap)
        for carried in (gaps, headings):
            below, above = carried[lows], carried[lows + 1]
            carried[lows], carried[lows + 1] = np.where(swaps, above, below), np.where(swaps, below, above)

        self.memory["crossings"] += headings[0] == FALLING
        headings[0] = RISING
        headings[-1, headings[-1] == RISING] = FALLING
        self.memory["chains"], self.memory["gaps"] = ladder[-1], gaps
        if number >= 0:
            tried, accepted = np.zeros((2, len(ladder) - 1))
            tried[lows], accepted[lows] = walk.shard.replicas, swaps[:, : walk.shard.replicas].sum(axis=1)
            walk.record.count("swaps_tried", tried)
            walk.record.count("swaps_accepted", accepted)

    def measure(self, draw: int) -> None:
        gaps = self.memory["gaps"].T
        record_stones(self.walk, gaps, np.ones(gaps.shape, bool))
