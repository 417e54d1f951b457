"""Local sweeps at the target, with now and then a tempered transition: out to t = 0, a jump there, and home.

The move is accepted with the product of the annealing weights of both legs. For that to keep the target, the legs
must be mirror images, so the outward sweeps run in reverse order.
"""

import numpy as np

from sym_dist.samplers.anneal import anneal
from sym_dist.samplers.markov import MarkovSampler


class TemperedTransitions(MarkovSampler):
    def move(self, number: int) -> None:
        walk, chance = self.walk, self.walk.plan.jump_probability
        # The batch shares one coin, so the burn-in spaces its jumps evenly and cannot be unlucky as a whole.
        if (number * chance % 1 if number < 0 else walk.rng.random()) < chance:
            self.transition(burning_in=number < 0)
        else:
            walk.bridge.sweep(self.memory["chains"], 1.0, walk.rng)

    def transition(self, burning_in: bool) -> None:
        walk, chains = self.walk, self.memory["chains"]
        outward, homeward = np.zeros(walk.width), np.zeros(walk.width)
        proposals = chains.copy()
        anneal(walk.bridge, proposals, outward, walk.schedule[::-1], walk.rng, reverse=True)
        proposals = walk.path.jump(proposals, walk.rng)
        anneal(walk.bridge, proposals, homeward, walk.schedule, walk.rng)
        accepted = walk.accept(homeward, -outward)
        if burning_in:  # some sit out, or chains that accept every jump would change mode in step for ever
            accepted &= walk.rng.random(walk.width) < 0.75
        walk.system.copy(chains, proposals, accepted)
        self.memory["crossings"] += accepted

        if not burning_in:
            walk.record.count("jumps_tried", walk.shard.replicas)
            walk.record.count("jumps_accepted", accepted[: walk.shard.replicas].sum())
            if walk.plan.measures_ratio:  # from the base, the way home is an AIS trajectory
                walk.record.add_exp("stones_above", homeward[:, None])
                walk.record.add("stones_below", np.ones((walk.width, 1)))
