"""From a request to a plan."""

from collections.abc import Mapping
from dataclasses import replace

from sym_dist.pilot.context import PilotContext
from sym_dist.pilot.markov import plan_markov
from sym_dist.pilot.request import Request
from sym_dist.pilot.tuner import Tuner
from sym_dist.pilot.tuning.explorers import choose_explorers
from sym_dist.pilot.tuning.ranking import rank_groups
from sym_dist.pilot.weighted import Candidate, plan_weighted
from sym_dist.runtime.bridge import ExploredSystem
from sym_dist.runtime.plan import PathKind, Plan
from sym_dist.runtime.traits import Traits
from sym_dist.samplers import SAMPLERS

NO_GROUP = "none"
TRY_SMC_BELOW = 0.15
"""AIS is simpler and easier to check, so SMC is tried only when the efficiency of AIS is this low."""


def make_plan(systems: Mapping[str, ExploredSystem], request: Request) -> Plan:
    """`systems` holds the model with each group that may be used, by the group's name."""
    pilot = PilotContext(next(iter(systems.values())), request)
    chosen = choose_explorers(pilot, next(iter(systems.values())), request)
    systems = {name: system.using(chosen) for name, system in systems.items()}
    routes, notes = _routes(pilot, systems, request)
    tuners = [Tuner(pilot, request, group, systems[group], path) for group, path in routes]
    if request.sampler is None or request.traits.weighted:
        candidates = _candidates(tuners, request)
        plan = min(candidates, key=lambda candidate: (not candidate.sound, candidate.cost)).plan
        notes += [_describe(candidate) for candidate in candidates if len(candidates) > 1]
    else:
        plan = plan_markov(tuners[0], request.sampler)
    return replace(plan, notes=(*notes, *plan.notes), pilot_site_updates=pilot.site_updates)


def _routes(
    pilot: PilotContext, systems: Mapping[str, ExploredSystem], request: Request
) -> tuple[list[tuple[str, PathKind]], list[str]]:
    """The groups and paths worth a trial, the more promising first, and why."""
    must_be_symmetric = (
        request.path == "symmetric" or not request.traits.takes_path or "log_z_ratio" in request.precision
    )
    if len(systems) == 1:
        (group,) = systems
        return [(group, request.path or ("symmetric" if must_be_symmetric or group != NO_GROUP else "temperature"))], []
    if request.path == "temperature":
        return [(NO_GROUP, "temperature")], []
    best = rank_groups(pilot, {name: system for name, system in systems.items() if name != NO_GROUP})[0]
    note = f"The best of {len(systems) - 1} groups is {best.group}, whose gap has a spread of {best.spread:.3g}."
    if must_be_symmetric:
        return [(best.group, "symmetric")], [note]
    if not best.helps:
        reason = "the pilot found a single mode" if best.joins is None else "none joins the modes by a short path"
        return [(NO_GROUP, "temperature")], [f"No symmetry helps: {reason}."]
    exact = systems[best.group].bridge("reference", "target").flat  # then the other path is this one, less the jumps
    return [(best.group, "symmetric")] if exact else [(best.group, "symmetric"), (NO_GROUP, "temperature")], [note]


def _candidates(tuners: list[Tuner], request: Request) -> list[Candidate]:
    candidates: list[Candidate] = []
    for tuner in tuners:
        # More levels than the least cost so far would buy cannot win.
        sweep_cost = tuner.system.sites * tuner.system.bridge("base", "target").effort
        most = min((candidate.cost / sweep_cost for candidate in candidates if candidate.sound), default=None)
        candidates.append(plan_weighted(tuner, request.sampler or _weighted(resamples=False), most))
        if candidates[-1].sound and not candidates[-1].dispensable:
            break
    if request.sampler is None:
        tuner, best = min(zip(tuners, candidates, strict=False), key=lambda pair: (not pair[1].sound, pair[1].cost))
        if not best.sound or best.efficiency < TRY_SMC_BELOW:
            candidates.append(plan_weighted(tuner, _weighted(resamples=True)))
    return candidates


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
