"""How chains get into the reference: by plain sweeps if those settle, and else by annealing with weights."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sym_dist.pilot.annealing import Annealer, Trial
from sym_dist.pilot.equilibrium import Trace, settle
from sym_dist.pilot.lab import Lab
from sym_dist.pilot.spacing import survey
from sym_dist.samplers.measurements import Equilibration
from sym_dist.samplers.resampling import resample
from sym_dist.samplers.starts import invariants
from sym_dist.seam import End, States, System

TRIALS_FOR_SWEEPS = 4
"""The test of plain sweeps may spend as much as this many trials. On a large lattice nothing else will do."""


@dataclass
class Pool:
    """A batch of reference chains, from which trials launch."""

    lab: Lab
    system: System
    states: States
    width: int

    def sweep(self, sweeps: int) -> None:
        for done in range(0, sweeps, 64):
            self.system.bridge("reference", "target").sweep(self.states, 0.0, self.lab.rng, min(64, sweeps - done))
        self.lab.charge(self.width, sweeps)

    def draw(self) -> States:
        return self.system.scramble(self.states, self.lab.rng)


def patience(system: System) -> int:
    """Sweeps after which plain sweeps are given up. Domains on a lattice coarsen in about as many as it has sites."""
    return max(32 * system.sites, 8192)


def sweep_in(lab: Lab, system: System, limit: int, most: int) -> tuple[Pool, Equilibration, Trace]:
    width = lab.width_for(limit / 4, most)
    pool = Pool(lab, system, system.random(width, lab.rng), width)
    system.copy(pool.states, system.ordered(width, lab.rng), np.arange(width) % 2 == 1)
    limit = min(limit, TRIALS_FOR_SWEEPS * lab.sweeps_allowed(width))
    return pool, *settle(pool.sweep, lambda: invariants(system, pool.draw(), width), limit)


def from_base(lab: Lab, system: System, end: End) -> Annealer:
    width = lab.width_for(32 * system.sites, most=512)  # these trials are long, and run on one core
    return Annealer(lab, system, "base", end, partial(system.random, width, lab.rng), width)


def anneal_in(lab: Lab, system: System, end: End, resampling: bool, most: float) -> tuple[Pool, Trial]:
    annealer = from_base(lab, system, end)
    trial = annealer.tune(survey(lab, system, annealer.bridge, annealer.draw(), annealer.width), None, resampling, most)
    width, states = annealer.width, trial.states.copy()
    resample(system, states, trial.log_weights.copy(), lab.rng, width, width, threshold=1.0)
    return Pool(lab, system, states, width), trial
