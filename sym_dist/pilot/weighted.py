"""Plans for AIS and SMC."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from sym_dist.pilot.annealing import Trial
from sym_dist.pilot.blind_spots import missed_share
from sym_dist.pilot.launches import choose_shares, choose_thin
from sym_dist.pilot.request import DEFAULT_CHAINS, DEFAULT_SAMPLES
from sym_dist.pilot.tuner import Tuner
from sym_dist.samplers.plan import Plan, Sampler
from sym_dist.samplers.shards import site_updates

MOST_CHAINS = 2**23
"""A huge run makes its chains longer from here on, and so its shards: each costs the driver the same."""
POPULATIONS = 64
SMALLEST_POPULATION, LARGEST_POPULATION = 64, 4096


@dataclass(frozen=True)
class Offer:
    plan: Plan
    efficiency: float
    """Of the weights, as far as the pilot could tell."""
    sound: bool
    """Whether the trials had enough effective samples for that figure to mean something."""

    @property
    def price(self) -> float:
        """Variance times work: site updates for one effective sample, allowing for the kernel's effort."""
        plan = self.plan
        shared = plan.samples_per_chain if plan.approach and plan.wants_log_z else 1  # one approach, one error
        return site_updates(plan, plan.count, 0) / plan.count * shared / self.efficiency * plan.facts.effort


def offer_weighted(tuner: Tuner, sampler: Sampler, most_levels: float | None = None) -> Offer:
    request, resampling = tuner.request, sampler == "smc"
    trial = tuner.annealing(resampling, most_levels)
    plan = replace(tuner.draft(sampler, trial.schedule), thin=0)
    efficiency, sound = trial.efficiency, trial.measurable
    if tuner.path == "symmetric":
        plan = _enter_reference(tuner, plan, resampling)
        if plan.approach:
            approach = tuner.annealed_in(resampling)[1]
            efficiency, sound = efficiency * approach.efficiency, sound and approach.measurable
            plan = replace(plan, warnings=approach.warnings)
    plan = replace(plan, warnings=plan.warnings or trial.warnings)

    orbits = request.count and request.count // (request.samples_per_chain or plan.facts.images)
    population = request.population or _population(orbits, efficiency) if resampling else 1
    chains = POPULATIONS * population if resampling else DEFAULT_CHAINS
    enough = chains * (request.samples_per_chain or plan.facts.images) if resampling else chains
    count = request.count or (None if request.precision else max(DEFAULT_SAMPLES, enough))
    per_chain = request.samples_per_chain or _samples_per_chain(plan, count, chains)
    plan = replace(plan, population=population, samples_per_chain=per_chain, count=count or chains * per_chain)
    if request.count is None:
        plan = _within(plan, plan.budget * (1 / 8 if sound else 1 / 16), may_shrink=request.population is None)
    notes = (*plan.notes, f"A trial of {trial.schedule.levels} levels had efficiency {trial.efficiency:.2f}.")
    warnings = plan.warnings
    if tuner.path == "symmetric":
        warnings += (*tuner.system.caveats(trial.states), *_blind_spots(tuner, plan, trial, efficiency))
    return Offer(replace(plan, notes=notes, warnings=warnings), efficiency, sound and not warnings)


def _within(plan: Plan, work: float, may_shrink: bool) -> Plan:
    """A size that nobody asked for is cut to the work allowed, but not below what an error bar needs."""
    affordable = int(plan.count * work / site_updates(plan, plan.count, 0)) // plan.samples_per_chain
    population, chains = plan.population, POPULATIONS // 2 if plan.sampler == "smc" else DEFAULT_CHAINS // 2
    while may_shrink and population > SMALLEST_POPULATION and chains * population > affordable:
        population //= 2
    replicas = max(affordable // population, chains) * population
    return replace(plan, population=population, count=min(plan.count, replicas * plan.samples_per_chain))


def _blind_spots(tuner: Tuner, plan: Plan, trial: Trial, efficiency: float) -> Iterator[str]:
    if plan.facts.flat or plan.warnings:
        return
    samples = max(plan.count, *(error**-2 for error in tuner.request.precision.values()), 100)
    # Resampling makes up for a schedule that is too short for single trajectories, but finds no mode.
    levels = plan.schedule.levels
    schedule = replace(plan.schedule, levels=max(min(8 * levels, 8192), levels) if plan.sampler == "smc" else levels)
    missed = missed_share(tuner.lab, tuner.system, trial, schedule, samples)
    if missed > 1.5 / math.sqrt(samples * efficiency):
        yield (
            f"The symmetric path seems to miss {missed:.0%} of the target: states found by cooling from beta = 0 "
            "are out of its reach. Use more levels, or path.kind: temperature."
        )


def _enter_reference(tuner: Tuner, plan: Plan, resampling: bool) -> Plan:
    request = tuner.request
    if tuner.sweeps_suffice:
        settling = tuner.swept_in[1]
        draws = max(request.count or DEFAULT_SAMPLES, *(error**-2 for error in request.precision.values()), 1)
        burn_in = settling.burn_in(draws) if request.burn_in is None else request.burn_in
        plan = replace(plan, burn_in=burn_in, unlike_starts=request.burn_in is None, settling=settling.trace)
        plan = replace(plan, warnings=settling.objections("reference", burn_in, draws))
        decay_time = settling.decay_time
        plan = replace(plan, decay_time=decay_time if request.burn_in is None else 0.0)
    else:
        approach = tuner.annealed_in(resampling)[1]
        reason = "log Z needs that leg" if request.wants_log_z else "plain sweeps did not settle"
        note = f"Chains anneal into the reference, since {reason}; a trial had efficiency {approach.efficiency:.2f}."
        trace = () if request.wants_log_z else tuner.swept_in[1].trace
        plan = replace(plan, approach=approach.schedule, burn_in=request.burn_in or 0, notes=(note,), settling=trace)
        decay_time = approach.schedule.levels / 16

    pool, annealer = tuner.pool(resampling), tuner.annealer(resampling)
    if request.allocate:
        plan = replace(plan, shares=choose_shares(pool, annealer, plan.schedule))
    if (request.samples_per_chain or math.inf) > plan.facts.images:
        plan = replace(plan, thin=request.thin or choose_thin(pool, annealer, plan.schedule, decay_time))
    return plan


def _samples_per_chain(plan: Plan, count: int | None, chains: int) -> int:
    """Whole orbits, until the start is a fifth of a chain's work, but never so many that chains become few.

    The approach alone decides the error of log Z, so then the launches get the fifth.
    """
    start = plan.burn_in + (plan.approach.levels if plan.approach else 0)
    launch = plan.facts.images * plan.schedule.levels + plan.thin
    launches = start / launch * (1 / 4 if plan.wants_log_z else 4)
    if count is not None:
        if count < 2 * plan.facts.images * 32:
            return 1
        orbits = count / plan.facts.images
        launches = min(max(launches, orbits / MOST_CHAINS), orbits / chains)
    return plan.facts.images * max(min(math.ceil(launches), 512), 1)


def _population(replicas: int | None, efficiency: float) -> int:
    """Large enough that several families survive in each, if there are replicas for that many populations."""
    wanted = 2 ** math.ceil(math.log2(min(max(16 / efficiency, SMALLEST_POPULATION), LARGEST_POPULATION)))
    return wanted if replicas is None else min(wanted, 2 ** int(math.log2(max(replicas / POPULATIONS, 2))))
