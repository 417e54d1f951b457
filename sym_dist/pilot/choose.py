"""From a request to a plan."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sym_dist.pilot import fitted
from sym_dist.pilot.context import FEWEST_REPLICAS, PilotContext
from sym_dist.pilot.markov import plan_ladder, plan_markov
from sym_dist.pilot.request import DEFAULT_SAMPLES, Request
from sym_dist.pilot.tuner import Tuner
from sym_dist.pilot.tuning.ranking import Groups, rank_groups
from sym_dist.pilot.tuning.spacing import weighted_spread
from sym_dist.pilot.weighted import Candidate, plan_weighted
from sym_dist.pilot.work import Runner
from sym_dist.runtime.bridge import ExploredSystem
from sym_dist.runtime.plan import PathKind, Plan
from sym_dist.runtime.shards import padded, site_updates
from sym_dist.runtime.traits import Traits
from sym_dist.samplers import SAMPLERS

NO_GROUP = "none"
TRY_SMC_BELOW = 0.15
"""AIS is simpler and easier to check, so SMC is tried only when the efficiency of AIS is this low."""


def make_plan(systems: Groups, request: Request, runner: Runner | None = None) -> Plan:
    pilot = PilotContext(systems[next(iter(systems))], request, runner)
    system = systems.fitted() if fitted.suits(request) else None
    if system and (plan := fitted.plan_fitted(pilot, request, system, _weighted(resamples=False))):
        return replace(plan, pilot_site_updates=pilot.site_updates)
    cooling = _least_cooling(pilot, systems[NO_GROUP]) if len(systems) > 1 else 0.0
    tuners, notes = _tuners(pilot, systems, request, cooling)
    if request.sampler is None or request.traits.weighted:
        candidates = _candidates(tuners, request, cooling)
        best = min(candidates, key=lambda candidate: (not candidate.sound, candidate.cost))
        if all(candidate.hopeless for candidate in candidates):  # the user should hear that soon
            best = min(candidates, key=lambda candidate: site_updates(candidate.plan, candidate.plan.count, 0))
        plan = _cheaper_ladder(pilot, systems, request, best) or best.plan
        notes += [_describe(candidate) for candidate in candidates if len(candidates) > 1]
    else:
        plan = plan_markov(next(tuners), request.sampler)
    return replace(plan, notes=(*notes, *plan.notes), pilot_site_updates=pilot.site_updates)


def _tuners(
    pilot: PilotContext, systems: Groups, request: Request, cooling: float
) -> tuple[Iterator[Tuner], list[str]]:
    """For the routes worth a trial, each made only if it is asked for, and why."""
    # Where cooling takes long, the run does without a log Z that nobody asked for.
    costly = cooling * request.draws(DEFAULT_SAMPLES, {"log_density": cooling**0.5}) > pilot.unnoticed
    costly = costly and len(systems) > 1 and request.path != "temperature" and not request.wants_log_z
    exact = (name for name in systems if name != NO_GROUP and systems[name].system.is_flat("reference", "target"))
    if costly and (group := next(exact, None)):
        tuner = Tuner(pilot, request, group, systems[group], "symmetric", briefly=True)
        if tuner.sweeps_suffice:
            return iter([tuner]), [f"The group {group} is an exact symmetry, and with it the chains soon settle."]
    routes, notes = _routes(pilot, systems, request)
    if costly and routes == [(NO_GROUP, "temperature")]:
        tuner = Tuner(pilot, request, NO_GROUP, systems[NO_GROUP], "symmetric", briefly=True)
        if tuner.sweeps_suffice:
            return iter([tuner]), [*notes, "Chains from unlike starts soon agree, so the run needs no path."]
    return (Tuner(pilot, request, group, systems[group], path) for group, path in routes), notes


def _least_cooling(pilot: PilotContext, system: ExploredSystem) -> float:
    """Roughly the fewest sweeps for an effective sample on the temperature path: e times the square of its length.

    The gap's spread at the base gives the length, but on a cold model the spins freeze long before the end.
    """
    width = padded(FEWEST_REPLICAS, system.lanes)
    gaps = system.bridge("base", "target").gap(system.random(width, pilot.rng))
    return math.e * min(weighted_spread(gaps, np.zeros(width)) ** 2, system.sites / 2)


def _routes(pilot: PilotContext, systems: Groups, request: Request) -> tuple[list[tuple[str, PathKind]], list[str]]:
    """The groups and paths worth a trial, the more promising first, and why."""
    must_be_symmetric = (
        request.path == "symmetric" or not request.traits.takes_path or "log_z_ratio" in request.precision
    )
    if len(systems) == 1:
        (group,) = systems
        return [(group, request.path or ("symmetric" if must_be_symmetric or group != NO_GROUP else "temperature"))], []
    if request.path == "temperature":
        return [(NO_GROUP, "temperature")], []
    best = rank_groups(pilot, systems, [name for name in systems if name != NO_GROUP])[0]
    note = f"The best of {len(systems) - 1} groups is {best.group}, whose gap has a spread of {best.spread:.3g}."
    if must_be_symmetric:
        return [(best.group, "symmetric")], [note]
    if not best.helps:
        reason = "the pilot found a single mode" if best.joins is None else "none joins the modes by a short path"
        return [(NO_GROUP, "temperature")], [f"No symmetry helps: {reason}."]
    exact = systems[best.group].bridge("reference", "target").flat  # then the other path is this one, less the jumps
    return [(best.group, "symmetric")] if exact else [(best.group, "symmetric"), (NO_GROUP, "temperature")], [note]


def _candidates(routes: Iterator[Tuner], request: Request, cooling: float) -> list[Candidate]:
    tried: list[tuple[Tuner, Candidate]] = []

    def best() -> tuple[Tuner, Candidate]:
        return min(tried, key=lambda pair: (not pair[1].sound, pair[1].cost))

    def try_resampling(tuner: Tuner) -> None:
        if request.sampler is None and not any(own is tuner and one.plan.traits.resamples for own, one in tried):
            tried.append((tuner, plan_weighted(tuner, _weighted(resamples=True))))

    for tuner in routes:
        # More levels than the least cost so far would buy cannot win.
        effort = tuner.system.bridge("base", "target").effort
        sweep_cost = tuner.system.updates * effort
        most = best()[1].cost / sweep_cost if tried and best()[1].sound else None
        tried.append((tuner, plan_weighted(tuner, request.sampler or _weighted(resamples=False), most)))
        if not best()[1].sound and tried[-1][1].cooling > cooling:  # the other path would be dearer to try than this
            try_resampling(tuner)
        # The temperature path is not worth its trials if it cannot win, or if nobody would notice.
        latest = tried[-1][1]
        enough = tuner.system.sites * effort * max(cooling, latest.cooling)
        enough = max(enough, sweep_cost * tuner.pilot.unnoticed / tuner.draws)
        # Nor should the cost of a log Z that comes unasked take the modes' masses off the symmetric path.
        unasked = request.statistical and "log_z" not in request.precision and not latest.plan.has_second_leg
        if latest.sound and (not latest.dispensable or latest.cost < enough or unasked):
            break
    if not best()[1].sound or best()[1].efficiency < TRY_SMC_BELOW:
        try_resampling(best()[0])
    if not best()[1].sound:
        try_resampling(tuner)
    return [candidate for _, candidate in tried]


def _cheaper_ladder(pilot: PilotContext, systems: Groups, request: Request, rival: Candidate) -> Plan | None:
    """Annealing pays for the whole way from the base with every draw, and a ladder only with every round trip.

    It is tried where that way is most of a long run, and the job asks for a precision and not for rows.
    """
    plan, rows_are_open = rival.plan, not (request.sampler or request.count or request.samples_per_chain)
    if not request.precision or not rows_are_open or NO_GROUP not in systems or not rival.dispensable:
        return None
    if (
        request.path == "symmetric"
        or "log_z_ratio" in request.precision
        or request.levels
        or request.burn_in is not None
    ):
        return None
    if plan.path == "symmetric" and not plan.initial_anneal:
        return None
    # The rows of one chain share its valley.
    per_draw = site_updates(plan, plan.count, 0) / plan.count * plan.samples_per_chain / rival.efficiency
    work = max(per_draw * rival.draws, site_updates(plan, plan.count, 0))
    system = systems[NO_GROUP].using(plan.explorers)
    if work / system.updates < 2 * pilot.using(system).unnoticed:
        return None
    name = next(name for name, sampler in SAMPLERS.items() if sampler.traits.replica_per_level)
    tuner = Tuner(
        pilot, replace(request, explorers=(plan.explorers[0].name,)), NO_GROUP, systems[NO_GROUP], "temperature"
    )
    ladder = plan_ladder(tuner, name, work / 8 / tuner.system.updates)
    if ladder is None:
        return None
    # Each stone adds about 0.64 to the variance of log Z, and a chain is worth a draw in two relaxation times.
    draws = rival.draws * (1 + 0.64 * ladder.schedule.levels * request.wants_log_z)
    chains = max(draws * 2 * ladder.relaxation_time / ladder.moves, ladder.count)
    if site_updates(ladder, int(chains), ladder.moves) >= work:
        return None
    return replace(ladder, notes=(f"{name} should reach the precision with less work than annealing.",))


def _weighted(resamples: bool) -> str:
    wanted = Traits(weighted=True, resamples=resamples)
    return next(name for name, sampler in SAMPLERS.items() if sampler.traits == wanted)


def _describe(candidate: Candidate) -> str:
    cost = (
        f"costs {candidate.cost:.2g} site updates per effective sample"
        if candidate.sound
        else "showed too little overlap"
    )
    return f"{candidate.plan.sampler} on the {candidate.plan.path} path {cost}."
