"""Plans for the Markov chain samplers, whose burn-in is tested with their own moves."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from sym_dist.algorithms.markov import MarkovSampler
from sym_dist.arrays import Floats
from sym_dist.pilot import second_path
from sym_dist.pilot.checks.equilibrium import Watch
from sym_dist.pilot.context import PilotContext
from sym_dist.pilot.request import DEFAULT_CHAINS
from sym_dist.pilot.tuner import Tuner
from sym_dist.pilot.tuning.reference import max_burn_in
from sym_dist.pilot.tuning.spacing import level_log_z
from sym_dist.pilot.work import Findings
from sym_dist.runtime.bridge import ExploredSystem
from sym_dist.runtime.context import Context
from sym_dist.runtime.plan import Plan, SecondPath
from sym_dist.runtime.schedule import Schedule
from sym_dist.runtime.shards import Shard, site_updates, sweeps_per_move
from sym_dist.samplers import SAMPLERS

FEWEST_ROWS, MOST_ROWS = 100, 2000
"""Automatic thinning leaves a chain a number of rows in this range, if it has that many moves."""
BASE_VISITS = 32
"""The fewest that each chain tries on a second leg. About half pass, and R-hat asks for 6."""
WANDERERS_VISITS = 80
"""For a chain whose changing level hides from the pilot how slowly it changes mode."""
FEWEST_LOOKS = 4
_SEEN = "statistic/"


def plan_markov(tuner: Tuner, sampler: str) -> Plan:
    request = tuner.request
    plan = _choose_levels(tuner, sampler)
    plan = replace(plan, count=request.count or DEFAULT_CHAINS, moves=request.moves)
    plan = replace(plan, jump_probability=request.jump_probability if plan.traits.transitions else 0.0)
    if request.wants_log_z and plan.path == "symmetric":
        leg = tuner.annealed_in()[1]
        plan = replace(plan, initial_anneal=leg.schedule, supercooled=leg.supercooled)
    if plan.path == "temperature":
        return _started(tuner, plan)

    trial = tuner.annealer().trial(plan.schedule) if plan.traits.transitions else tuner.annealing()
    sweeps = site_updates(plan, plan.count, plan.moves) / plan.facts.sites
    found = second_path.Search(SecondPath(Schedule(1), 0, trial.schedule, trial.log_ratio, cutoff=trial.highest), 0.0)
    if not plan.facts.flat:
        start = (
            tuner.swept_in.watch.equilibration.watched / 2
            if tuner.sweeps_suffice
            else tuner.annealed_in()[1].schedule.levels
        )
        found = second_path.search(tuner, trial, start, max(request.draws(8 * plan.count), 8 * plan.count), sweeps)
    if not found.efficiency:
        alone = _started(tuner, plan)
        assert alone.equilibration
        if not alone.equilibration.settled and request.burn_in is None:
            found = second_path.add_leg(tuner, found, math.inf)
        if not found.efficiency:
            return alone if plan.facts.flat else _probed(tuner, alone, found.path)
    visits = (WANDERERS_VISITS if plan.traits.wanders else BASE_VISITS) * _looks(plan)
    started = _started(tuner, _with_second_leg(tuner, plan, found, visits))
    # A chain should have as many visits as it took the pilot's chains to settle and forget.
    seen, interval = started.equilibration, started.second.leg_interval
    if seen and seen.settled and seen.watched > 1.5 * plan.moves:
        more = _with_second_leg(tuner, plan, found, seen.watched / interval)
        started = _started(tuner, more) if more.second.leg_interval < interval else started
    return _probed(tuner, started, started.second)


def plan_ladder(tuner: Tuner, sampler: str, sweeps: float) -> Plan | None:
    """For a job that leaves the sampler open. None if the ladder does not settle in so many sweeps of all replicas."""
    plan = replace(_choose_levels(tuner, sampler), count=DEFAULT_CHAINS)
    plan = _settle(tuner, plan, sweeps)
    if not (seen := plan.equilibration) or not seen.settled:
        return None
    burn_in = seen.burn_in(4 * plan.count)
    plan = replace(plan, burn_in=burn_in, moves=max(4 * burn_in, FEWEST_ROWS), relaxation_time=seen.relaxation_time)
    thin = _thin(plan, seen.relaxation_time)
    return replace(plan, unlike_starts=True, thin=thin, early_draws=plan.moves // thin // 4)


def _started(tuner: Tuner, plan: Plan) -> Plan:
    """With a start, a burn-in and thinning."""
    request, plan = tuner.request, _settle(tuner, plan)
    assert plan.equilibration
    if not plan.equilibration.settled and request.burn_in is None and not plan.initial_anneal:
        note = "Random starts did not settle, so chains start annealed."
        plan = _settle(tuner, replace(plan, initial_anneal=tuner.annealed_in()[1].schedule, notes=(*plan.notes, note)))
    seen = plan.equilibration
    assert seen
    automatic = seen.burn_in(4 * plan.count) if seen.settled else seen.watched
    thin = request.thin or _thin(plan, seen.relaxation_time)
    return replace(
        plan,
        burn_in=automatic if request.burn_in is None else request.burn_in,
        relaxation_time=seen.relaxation_time if request.burn_in is None else 0.0,
        unlike_starts=request.burn_in is None,
        thin=thin,
        early_draws=plan.moves // thin // 4,
    )


def _with_second_leg(tuner: Tuner, plan: Plan, found: second_path.Search, wanted: float) -> Plan:
    """The leg gets as much work as the sampler's own moves, or within the budget more, if that is too few visits."""
    cost = 2 * found.path.cooling.levels
    affordable = plan.budget / 2 / (plan.count * plan.facts.sites * cost)
    visits = max(min(wanted, affordable), plan.moves * sweeps_per_move(plan) / cost, 1)
    path = replace(found.path, leg_interval=max(int(plan.moves / visits), 1))
    cause = "misses states that probes found" if found.strays else "does not join all the modes"
    plan = replace(plan, second_path=path, notes=(f"The symmetric path {cause}, so chains also visit beta = 0.",))
    if not plan.measures_ratio:
        return replace(plan, initial_anneal=None, supercooled=False)
    initial_anneal = tuner.annealed_in()[1]  # for log Z_R
    return replace(plan, initial_anneal=initial_anneal.schedule, supercooled=initial_anneal.supercooled)


def _probed(tuner: Tuner, plan: Plan, path: SecondPath) -> Plan:
    """The chains' own looks along the way back get half as much work as the probes."""
    per_chain = max(plan.moves * sweeps_per_move(plan), tuner.pilot.moment / 2 / plan.count)
    rows = math.ceil(plan.moves / plan.thin * path.way_back.levels / (per_chain * second_path.SHARE_OF_WORK / 2))
    path = replace(path, rows_per_look=max(min(rows, plan.moves // plan.thin // (FEWEST_LOOKS * _looks(plan))), 1))
    return second_path.with_probes(tuner, plan, path)


def _choose_levels(tuner: Tuner, sampler: str) -> Plan:
    request, traits = tuner.request, SAMPLERS[sampler].traits
    if not traits.takes_path and not request.wants_log_z:
        return tuner.draft(sampler, Schedule(1))
    if not traits.ladder:
        return tuner.draft(sampler, tuner.fixed_schedule() or tuner.annealing().schedule)
    ladder = tuner.fixed_schedule()
    if ladder is None:
        found = tuner.survey().ladder()
        ladder = replace(request.spacing or found, levels=request.levels or found.levels)
    if traits.replica_per_level:
        return tuner.draft(sampler, ladder)
    trials = tuner.annealer()
    log_z = level_log_z(tuner.pilot, trials.start, trials.draw(), trials.width, ladder, tuner.survey().length)
    return replace(tuner.draft(sampler, ladder), level_log_z=log_z)


def _settle(tuner: Tuner, plan: Plan, sweeps: float = math.inf) -> Plan:
    """With the findings of a test of equilibrium."""
    pilot, burn_in, cost = tuner.pilot, tuner.request.burn_in, sweeps_per_move(plan)
    limit = max(max_burn_in(tuner.system), 2 * plan.moves) if burn_in is None else max(8 * burn_in, plan.moves, 64)
    unit = plan.second.leg_interval * _looks(plan) if plan.has_second_leg else 1
    width = pilot.width_for(limit * cost, most=1024)
    allowed = int(min(pilot.sweeps_allowed(width), sweeps / width) / cost)
    limit = min(limit, allowed)
    if plan.has_second_leg:
        limit = max(limit, int(np.clip(8 * allowed, BASE_VISITS * unit, 4 * BASE_VISITS * unit)))
    chains = _Chains(pilot, replace(plan, unlike_starts=True), width, pilot.batches(width, limit * cost / 64))
    watch = Watch(chains.advance, chains.statistics, unit).until(limit)
    rounding = max(tuner.system.rounding(state["chains"]) for state in chains.states)
    return replace(plan, equilibration=watch.equilibration, equilibration_trace=watch.trace, rounding=rounding)


class _Chains:
    """Batches of a sampler's chains, in their burn-in."""

    def __init__(self, pilot: PilotContext, plan: Plan, width: int, batches: int) -> None:
        self._pilot, self._plan, self._width, self._done = pilot, plan, width // batches, 0
        self.states: list[Findings] = [{}] * batches

    def advance(self, moves: int) -> None:
        self._pilot.tell(f"watching chains of {self._plan.sampler} from unlike starts settle")
        sweeps, task = moves * sweeps_per_move(self._plan), (self._plan, self._width, self._done, moves)
        waits = [self._pilot.start(_move, self._width, sweeps, state, *task) for state in self.states]
        self.states, self._done = [wait() for wait in waits], self._done + moves

    def statistics(self) -> dict[str, Floats]:
        names = [name for name in self.states[0] if name.startswith(_SEEN)]
        return {name.removeprefix(_SEEN): np.concatenate([state[name] for state in self.states]) for name in names}


def _move(
    system: ExploredSystem, rng: Generator, state: Findings, plan: Plan, width: int, done: int, moves: int
) -> Findings:
    context = Context(system, plan, Shard(0, 0, width), rng)
    context.state.update({name: values.copy() for name, values in state.items()})
    sampler = SAMPLERS[plan.sampler](context)
    assert isinstance(sampler, MarkovSampler)
    if not done:
        sampler.start()
    for number in range(done, done + moves):
        sampler.step(number - 2**40)
    seen = {_SEEN + name: values for name, values in sampler.statistics().items()}
    return context.state | seen | {"sweeps": np.array(context.site_updates / system.updates / width)}


def _looks(plan: Plan) -> int:
    """A chain that wanders is found at the target only once in so many looks."""
    return plan.schedule.levels + 1 if plan.traits.wanders else 1


def _thin(plan: Plan, relaxation_time: float) -> int:
    """Several rows in a relaxation time."""
    wanted = max(relaxation_time / 4, plan.moves / MOST_ROWS)
    return max(math.floor(min(wanted, plan.moves / FEWEST_ROWS) / _looks(plan)), 1)
