"""Local sweeps at the target, with now and then a tempered transition through the start of the path."""

import numpy as np

from sym_dist.algorithms.markov import MarkovSampler
from sym_dist.algorithms.transitions import propose
from sym_dist.runtime.traits import Traits


class TemperedTransitions(MarkovSampler):
    """Local sweeps, and now and then a tempered transition through the start of the path."""

    name = "tempered_transitions"
    traits = Traits(transitions=True)

    def move(self, number: int) -> None:
        context, chance = self.context, self.context.plan.jump_probability
        # The batch shares one coin, so the burn-in spaces its jumps evenly and cannot be unlucky as a whole.
        if (number * chance % 1 if number < 0 else context.rng.random()) < chance:
            self.transition(burning_in=number < 0)
        else:
            context.bridge.sweep(self.state["chains"], 1.0, context.rng)

    def transition(self, burning_in: bool) -> None:
        context, chains = self.context, self.state["chains"]
        proposals, accepted, homeward = propose(context, context.bridge, context.schedule, context.path.jump)
        if burning_in:  # some sit out, or chains that accept every jump would change mode in step for ever
            accepted &= context.rng.random(context.width) < 0.75
        context.system.copy(chains, proposals, accepted)
        self.state["crossings"] += accepted

        if not burning_in:
            context.record.count("jumps_tried", context.shard.replicas)
            context.record.count("jumps_accepted", accepted[: context.shard.replicas].sum())
            if context.plan.measures_ratio:  # from the base, the way home is an AIS trajectory
                context.record.add_exp("stones_above", homeward[:, None])
                context.record.add("stones_below", np.ones((context.width, 1)))
