"""Plans for the Markov chain samplers, whose burn-in is tested with their own moves."""

import math
from dataclasses import replace

from sym_dist.pilot.equilibrium import Settling, settle
from sym_dist.pilot.reference import patience
from sym_dist.pilot.request import DEFAULT_CHAINS
from sym_dist.pilot.spacing import level_log_z
from sym_dist.pilot.tuner import Tuner
from sym_dist.samplers.parts import MARKOV_SAMPLERS
from sym_dist.samplers.plan import LADDERS, Plan, Sampler
from sym_dist.samplers.schedule import Schedule
from sym_dist.samplers.shards import Shard, sweeps_per_move
from sym_dist.samplers.walk import Walk

FEWEST_ROWS, MOST_ROWS = 100, 2000
"""Automatic thinning leaves a chain a number of rows in this range, if it has that many moves."""


def plan_markov(tuner: Tuner, sampler: Sampler) -> Plan:
    request = tuner.request
    plan = _choose_levels(tuner, sampler)
    plan = replace(plan, count=request.count or DEFAULT_CHAINS, moves=request.moves)
    plan = replace(plan, jump_probability=request.jump_probability if sampler == "tempered_transitions" else 0.0)
    if request.wants_log_z and plan.path == "symmetric":
        leg = tuner.annealed_in()[1]
        plan = replace(plan, approach=leg.schedule, warnings=leg.warnings)

    settling, caveats = _settle(tuner, plan)
    if not settling.settled and request.burn_in is None and not plan.approach:
        note = "Random starts did not settle, so chains start annealed."
        plan = replace(plan, approach=tuner.annealed_in()[1].schedule, notes=(note,))
        settling, caveats = _settle(tuner, plan)

    burn_in = settling.burn_in(4 * plan.count) if request.burn_in is None else request.burn_in
    if not settling.settled and request.burn_in is None:
        burn_in = settling.watched
    # A bias at the start is spread over the whole chain, so long chains forgive more of it.
    draws = plan.count / max(plan.moves / settling.decay_time, 1)
    thin = request.thin or _thin(plan, settling.decay_time)
    return replace(
        plan,
        burn_in=burn_in,
        decay_time=settling.decay_time if request.burn_in is None else 0.0,
        unlike_starts=request.burn_in is None,
        thin=thin,
        early_draws=plan.moves // thin // 4,
        warnings=(*settling.objections("chains", burn_in, draws), *caveats, *plan.warnings),
        settling=settling.trace,
    )


def _choose_levels(tuner: Tuner, sampler: Sampler) -> Plan:
    request = tuner.request
    if sampler == "metropolis" and not request.wants_log_z:
        return tuner.draft(sampler, Schedule(1))
    if sampler not in LADDERS:
        return tuner.draft(sampler, tuner.fixed_schedule() or tuner.annealing().schedule)
    ladder = tuner.fixed_schedule()
    if ladder is None:
        found = tuner.survey().ladder()
        ladder = replace(request.spacing or found, levels=request.levels or found.levels)
    if sampler == "parallel_tempering":
        return tuner.draft(sampler, ladder)
    trials = tuner.annealer()
    log_z = level_log_z(
        tuner.lab, tuner.system, trials.bridge, trials.draw(), trials.width, ladder, tuner.survey().length
    )
    return replace(tuner.draft(sampler, ladder), level_log_z=log_z)


def _settle(tuner: Tuner, plan: Plan) -> tuple[Settling, list[str]]:
    lab, burn_in, cost = tuner.lab, tuner.request.burn_in, sweeps_per_move(plan)
    limit = max(patience(tuner.system), 2 * plan.moves) if burn_in is None else max(8 * burn_in, plan.moves, 64)
    width = lab.width_for(limit * cost, most=1024)
    walk = Walk(tuner.system, replace(plan, unlike_starts=True), Shard(0, 0, width), lab.rng)
    sampler = MARKOV_SAMPLERS[plan.sampler](walk)
    sampler.start()
    numbers = iter(range(-(2**40), 0))

    def advance(moves: int) -> None:
        for _ in range(moves):
            sampler.move(next(numbers))

    settling = settle(advance, sampler.statistics, min(limit, int(lab.sweeps_allowed(width) / cost)))
    lab.site_updates += walk.site_updates
    return settling, tuner.system.caveats(walk.memory["chains"]) if plan.path == "symmetric" else []


def _thin(plan: Plan, decay_time: float) -> int:
    """Several rows in a decay time. Simulated tempering finds a chain at the target only once in so many looks."""
    looks = plan.schedule.levels + 1 if plan.sampler == "simulated_tempering" else 1
    wanted = max(decay_time / 4, plan.moves / MOST_ROWS)
    return max(math.floor(min(wanted, plan.moves / FEWEST_ROWS) / looks), 1)
