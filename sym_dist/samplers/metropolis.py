"""Local sweeps, with the bare group move as a proposal. Since E_R(gs) = E_R(s), E(gs) - E(s) is the change in gap."""

from sym_dist.samplers.markov import MarkovSampler


class Metropolis(MarkovSampler):
    def move(self, number: int) -> None:
        walk, chains = self.walk, self.memory["chains"]
        walk.bridge.sweep(chains, 1.0, walk.rng)
        if walk.path.images == 1:
            return
        # Only half propose, or chains that accept every jump would change mode in step for ever.
        tried = walk.rng.random(walk.width) < 0.5
        proposals = walk.path.jump(chains, walk.rng)
        accepted = tried & walk.accept(walk.bridge.gap(proposals), walk.bridge.gap(chains))
        walk.system.copy(chains, proposals, accepted)
        self.memory["crossings"] += accepted
        if number >= 0:
            walk.record.count("jumps_tried", tried[: walk.shard.replicas].sum())
            walk.record.count("jumps_accepted", accepted[: walk.shard.replicas].sum())
