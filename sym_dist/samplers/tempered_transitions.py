"""Local sweeps at the target, with now and then a tempered transition through the start of the path."""

import numpy as np

from sym_dist.samplers.markov import MarkovSampler
from sym_dist.samplers.transitions import propose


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
        proposals, accepted, homeward = propose(walk, walk.bridge, walk.schedule, walk.path.jump)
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
