"""How chains get into the reference: by plain sweeps if those settle, and else by annealing with weights."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sym_dist.algorithms.resampling import resample
from sym_dist.algorithms.starts import invariants
from sym_dist.interfaces import End, States
from sym_dist.pilot.checks.equilibrium import Trace, settle
from sym_dist.pilot.context import PilotContext
from sym_dist.pilot.tuning.annealing import Annealer, Trial
from sym_dist.pilot.tuning.spacing import survey
from sym_dist.runtime.bridge import ExploredSystem
from sym_dist.runtime.measurements import Equilibration

TRIALS_FOR_SWEEPS = 4
"""The test of plain sweeps may spend as much as this many trials. On a large lattice nothing else will do."""


@dataclass
class ReferenceChains:
    """A batch of reference chains, from which trials launch."""

    pilot: PilotContext
    system: ExploredSystem
    states: States
    width: int

    def sweep(self, sweeps: int) -> None:
        for done in range(0, sweeps, 64):
            self.system.bridge("reference", "target").sweep(self.states, 0.0, self.pilot.rng, min(64, sweeps - done))
        self.pilot.charge(self.width, sweeps)

    def draw(self) -> States:
        return self.system.random_image(self.states, self.pilot.rng)


def max_burn_in(system: ExploredSystem) -> int:
    """Sweeps after which plain sweeps are given up. Domains on a lattice coarsen in about as many as it has sites."""
    return max(32 * system.sites, 8192)


def sweep_in(
    pilot: PilotContext, system: ExploredSystem, limit: int, most: int
) -> tuple[ReferenceChains, Equilibration, Trace]:
    width = pilot.width_for(limit / 4, most)
    chains = ReferenceChains(pilot, system, system.random(width, pilot.rng), width)
    system.copy(chains.states, system.ordered(width, pilot.rng), np.arange(width) % 2 == 1)
    limit = min(limit, TRIALS_FOR_SWEEPS * pilot.sweeps_allowed(width))
    return chains, *settle(chains.sweep, lambda: invariants(system, chains.draw(), width), limit)


def from_base(pilot: PilotContext, system: ExploredSystem, end: End) -> Annealer:
    width = pilot.width_for(32 * system.sites, most=512)  # these trials are long, and run on one core
    return Annealer(pilot, system, "base", end, partial(system.random, width, pilot.rng), width)


def anneal_in(
    pilot: PilotContext, system: ExploredSystem, end: End, resampling: bool, most: float
) -> tuple[ReferenceChains, Trial]:
    annealer = from_base(pilot, system, end)
    trial = annealer.tune(
        survey(pilot, system, annealer.bridge, annealer.draw(), annealer.width), None, resampling, most
    )
    width, states = annealer.width, trial.states.copy()
    resample(system, states, trial.log_weights.copy(), pilot.rng, width, width, threshold=1.0)
    return ReferenceChains(pilot, system, states, width), trial
