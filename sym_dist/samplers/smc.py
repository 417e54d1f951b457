"""Sequential Monte Carlo, or population annealing: AIS with one more step.

Replicas come in populations, and a population whose weights have grown uneven is resampled. Its members are then
correlated. Populations stay independent, and so count as the chains.
"""

import numpy as np

from sym_dist.algorithms.resampling import pooled, resample
from sym_dist.arrays import Floats, Ints
from sym_dist.runtime.context import Context
from sym_dist.runtime.schedule import marks
from sym_dist.runtime.traits import Traits
from sym_dist.samplers.ais import Ais


class Smc(Ais):
    """AIS with resampling, in independent populations."""

    name = "smc"
    traits = Traits(weighted=True, resamples=True)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        plan, cooling = context.plan, context.plan.second_path and context.plan.second.cooling
        self._initial_marks = set(marks(plan.initial_anneal.levels).tolist()) if plan.initial_anneal else set()
        self._cooling_marks = set(marks(cooling.levels)[:-1].tolist()) if cooling else set()
        for name in ("chain_ancestors", "ancestors"):
            self.state.setdefault(name, np.arange(context.width))
        self.state.setdefault("resampled", np.zeros(context.width, bool))

    def on_initial_anneal(self, level: int) -> None:
        if level in self._initial_marks:
            self._resample("chains", "chain_log_weights", "chain_ancestors", self.context.shard.replicas)

    def on_path(self, active: int) -> None:
        state = self.state
        before = state["log_weights"].copy()
        parents = self._resample("states", "log_weights", "ancestors", active)
        state["resampled"] |= state["log_weights"] != before
        with np.errstate(invalid="ignore"):  # a child inherits its parent's W, though not its weight
            state["offsets"] = np.nan_to_num(state["log_weights"] - (before - state.get("offsets", 0.0))[parents])

    def on_cooling(self, active: int, level: int) -> None:
        if level in self._cooling_marks:
            self._resample("probes", "probe_log_weights", "ancestors", active)

    def set_out(self, from_chains: bool) -> None:
        self.state["ancestors"] = self.state["chain_ancestors"] if from_chains else np.arange(self.context.width)
        self.state["resampled"][:] = False

    def arrive(self, log_weights: Floats, arrivals: Floats, active: int) -> tuple[Floats, Floats]:
        """Resampling shares a population's weight out evenly, and so too the part of it that the reference gave."""
        context, state, entered = self.context, self.state, self.state["chain_log_weights"]
        context.record.add_families(state["ancestors"][:active], log_weights[:active])
        highest = np.full(context.width, -np.inf)
        np.maximum.at(highest, state["ancestors"], arrivals)
        return pooled(entered, state["resampled"], context.plan.population, active), highest

    def _resample(self, states: str, log_weights: str, ancestors: str, active: int) -> Ints:
        context, state = self.context, self.state
        parents = resample(
            context.system, state[states], state[log_weights], context.rng, context.plan.population, active
        )
        state[ancestors] = state[ancestors][parents]
        return parents
