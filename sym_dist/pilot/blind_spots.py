"""Whether the symmetric path misses part of the target.

A mode that only the target has, such as a domain pinned by a strong field, is never visited from the reference, and
the weights look perfect. So scouts reach the target by the other road, from beta = 0, and then walk the symmetric
path backwards. That gives each the log weight W with which a trajectory would have arrived where it is, and a region
with a share m of the target gets a share m exp(log(Z / Z_R) - W) of the trajectories.
"""

import math

import numpy as np

from sym_dist.pilot.annealing import Trial
from sym_dist.pilot.lab import Lab
from sym_dist.pilot.spacing import survey, weighted_spread
from sym_dist.samplers.anneal import anneal
from sym_dist.samplers.schedule import Schedule
from sym_dist.samplers.tally import scaled
from sym_dist.seam import System

FEWEST_SCOUTS = 4


def missed_share(lab: Lab, system: System, trial: Trial, schedule: Schedule, samples: float) -> float:
    """The share of the target that a run like `trial`, of so many samples, expects to visit less than once."""
    width = lab.width_for(32 * system.sites, most=1024)
    scouts = system.random(width, lab.rng)
    # The check may cost about as much as the run itself, or a moment.
    affordable = max(samples * schedule.levels, lab.sweeps_allowed(1) / 64) / width
    survey(lab, system, system.bridge("base", "target"), scouts, width, affordable)
    weights, scale = scaled(trial.log_weights)
    if not weights.any():
        return 1.0

    # Scouts that were cooled too fast can be stuck far below the target's log density, where it has no mass.
    typical = np.where(weights > 0, system.observe(trial.states)["log_density"], 0)
    floor = np.average(typical, weights=weights) - 3 * weighted_spread(typical, trial.log_weights) - math.log(samples)
    plausible = system.observe(scouts)["log_density"] >= floor

    backwards = np.zeros(width)
    anneal(system.bridge("reference", "target"), scouts, backwards, schedule.points()[::-1], lab.rng, reverse=True)
    lab.charge(width, schedule.levels)
    log_visits = np.sort(backwards[plausible]) + scale + math.log(weights.mean() * samples / width)
    missed = np.count_nonzero(np.logaddexp.accumulate(log_visits) < 0)
    return missed / width if missed >= FEWEST_SCOUTS else 0.0
