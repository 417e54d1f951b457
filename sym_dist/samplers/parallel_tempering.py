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
        tried, accepted = np.zeros((2, len(ladder) - 1))
        for low in range(number % 2, len(ladder) - 1, 2):
            high, pair = low + 1, np.s_[low : low + 2]
            swap = walk.accept((walk.schedule[high] - walk.schedule[low]) * (gaps[low] - gaps[high]))
            below = ladder[low].copy()
            walk.system.copy(ladder[low], ladder[high], swap)
            walk.system.copy(ladder[high], below, swap)
            for carried in (gaps, headings):
                carried[pair] = np.where(swap, carried[pair][::-1], carried[pair])
            tried[low], accepted[low] = walk.shard.replicas, np.count_nonzero(swap[: walk.shard.replicas])

        self.memory["crossings"] += headings[0] == FALLING
        headings[0] = RISING
        headings[-1, headings[-1] == RISING] = FALLING
        self.memory["chains"], self.memory["gaps"] = ladder[-1], gaps
        if number >= 0:
            walk.record.count("swaps_tried", tried)
            walk.record.count("swaps_accepted", accepted)

    def measure(self) -> None:
        gaps = self.memory["gaps"].T
        record_stones(self.walk, gaps, np.ones(gaps.shape, bool))
