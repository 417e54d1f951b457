"""Sequential Monte Carlo, or population annealing: AIS with one more step.

Replicas come in populations, and a population whose weights have grown uneven is resampled. Its members are then
correlated. Populations stay independent, and so count as the chains.
"""

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.samplers.ais import Ais
from sym_dist.samplers.resampling import pooled, resample
from sym_dist.samplers.schedule import marks
from sym_dist.samplers.walk import Walk


class Smc(Ais):
    def __init__(self, walk: Walk) -> None:
        super().__init__(walk)
        plan, cooling = walk.plan, walk.plan.second_path and walk.plan.second.cooling
        self._approach_marks = set(marks(plan.approach.levels).tolist()) if plan.approach else set()
        self._cooling_marks = set(marks(cooling.levels)[:-1].tolist()) if cooling else set()
        for name in ("chain_ancestors", "ancestors"):
            self.memory.setdefault(name, np.arange(walk.width))
        self.memory.setdefault("resampled", np.zeros(walk.width, bool))

    def on_approach(self, level: int) -> None:
        if level in self._approach_marks:
            self._resample("chains", "chain_log_weights", "chain_ancestors", self.walk.shard.replicas)

    def on_path(self, active: int) -> None:
        memory = self.memory
        before = memory["log_weights"].copy()
        parents = self._resample("states", "log_weights", "ancestors", active)
        memory["resampled"] |= memory["log_weights"] != before
        with np.errstate(invalid="ignore"):  # a child inherits its parent's W, though not its weight
            memory["offsets"] = np.nan_to_num(memory["log_weights"] - (before - memory.get("offsets", 0.0))[parents])

    def on_cooling(self, active: int, level: int) -> None:
        if level in self._cooling_marks:
            self._resample("probes", "probe_log_weights", "ancestors", active)

    def set_out(self, from_chains: bool) -> None:
        self.memory["ancestors"] = self.memory["chain_ancestors"] if from_chains else np.arange(self.walk.width)
        self.memory["resampled"][:] = False

    def arrive(self, log_weights: Floats, arrivals: Floats, active: int) -> tuple[Floats, Floats]:
        """Resampling shares a population's weight out evenly, and so too the part of it that the reference gave."""
        walk, memory, entered = self.walk, self.memory, self.memory["chain_log_weights"]
        walk.record.add_families(memory["ancestors"][:active], log_weights[:active])
        highest = np.full(walk.width, -np.inf)
        np.maximum.at(highest, memory["ancestors"], arrivals)
        return pooled(entered, memory["resampled"], walk.plan.population, active), highest

    def _resample(self, states: str, log_weights: str, ancestors: str, active: int) -> Ints:
        walk, memory = self.walk, self.memory
        parents = resample(walk.system, memory[states], memory[log_weights], walk.rng, walk.plan.population, active)
        memory[ancestors] = memory[ancestors][parents]
        return parents
