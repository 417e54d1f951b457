"""Local sweeps, with the bare group move as a proposal. Since E_R(gs) = E_R(s), E(gs) - E(s) is the change in gap."""

from sym_dist.algorithms.markov import MarkovSampler
from sym_dist.runtime.traits import Traits


class Metropolis(MarkovSampler):
    """Local sweeps, and the bare group move as a proposal. It takes no path."""

    name = "metropolis"
    traits = Traits(takes_path=False)

    def move(self, number: int) -> None:
        context, chains = self.context, self.state["chains"]
        context.bridge.sweep(chains, 1.0, context.rng)
        if context.path.images == 1 and not context.system.tilt:
            return
        # Only half propose, or chains that accept every jump would change mode in step for ever.
        tried = context.rng.random(context.width) < 0.5
        proposals = context.path.jump(chains, context.rng)
        accepted = tried & context.accept(context.bridge.gap(proposals), context.bridge.gap(chains))
        context.system.copy(chains, proposals, accepted)
        self.state["crossings"] += accepted
        if number >= 0:
            context.record.count("jumps_tried", tried[: context.shard.replicas].sum())
            context.record.count("jumps_accepted", accepted[: context.shard.replicas].sum())
