"""From a request to a plan."""

from collections.abc import Mapping
from dataclasses import replace

from sym_dist.pilot.lab import Lab
from sym_dist.pilot.markov import plan_markov
from sym_dist.pilot.ranking import rank_groups
from sym_dist.pilot.request import Request
from sym_dist.pilot.tuner import Tuner
from sym_dist.pilot.weighted import Offer, offer_weighted
from sym_dist.samplers.plan import WEIGHTED, PathKind, Plan
from sym_dist.seam import System

NO_GROUP = "none"
TRY_SMC_BELOW = 0.15
"""AIS is simpler and easier to check, so SMC is tried only when the efficiency of AIS is this low."""


def make_plan(systems: Mapping[str, System], request: Request) -> Plan:
    """`systems` holds the model with each group that may be used, by the group's name."""
    lab = Lab(next(iter(systems.values())), request)
    routes, notes = _routes(lab, systems, request)
    tuners = [Tuner(lab, request, group, systems[group], path) for group, path in routes]
    if request.sampler is None or request.sampler in WEIGHTED:
        offers = _offers(tuners, request)
        plan = min(offers, key=lambda offer: (not offer.sound, offer.price)).plan
        notes += [_describe(offer) for offer in offers if len(offers) > 1]
    else:
        plan = plan_markov(tuners[0], request.sampler)
    return replace(plan, notes=(*notes, *plan.notes), pilot_site_updates=lab.site_updates)


def _routes(lab: Lab, systems: Mapping[str, System], request: Request) -> tuple[list[tuple[str, PathKind]], list[str]]:
    """The groups and paths worth a trial, the more promising first, and why."""
    must_be_symmetric = (
        request.path == "symmetric" or request.sampler == "metropolis" or "log_z_ratio" in request.precision
    )
    if len(systems) == 1:
        (group,) = systems
        return [(group, request.path or ("symmetric" if must_be_symmetric or group != NO_GROUP else "temperature"))], []
    if request.path == "temperature":
        return [(NO_GROUP, "temperature")], []
    best = rank_groups(lab, {name: system for name, system in systems.items() if name != NO_GROUP})[0]
    note = f"The best of {len(systems) - 1} groups is {best.group}, whose gap has a spread of {best.spread:.3g}."
    if must_be_symmetric:
        return [(best.group, "symmetric")], [note]
    if not best.helps:
        reason = "the pilot found a single mode" if best.joins is None else "none joins the modes by a short path"
        return [(NO_GROUP, "temperature")], [f"No symmetry helps: {reason}."]
    exact = systems[best.group].bridge("reference", "target").flat  # then the other path is this one, less the jumps
    return [(best.group, "symmetric")] if exact else [(best.group, "symmetric"), (NO_GROUP, "temperature")], [note]


def _offers(tuners: list[Tuner], request: Request) -> list[Offer]:
    offers: list[Offer] = []
    for tuner in tuners:
        # More levels than the best price so far would buy cannot win.
        sweep_price = tuner.system.sites * tuner.system.bridge("base", "target").effort
        most = min((offer.price / sweep_price for offer in offers if offer.sound), default=None)
        offers.append(offer_weighted(tuner, request.sampler or "ais", most))
        if offers[-1].sound and not offers[-1].dispensable:
            break
    if request.sampler is None:
        tuner, best = min(zip(tuners, offers, strict=False), key=lambda pair: (not pair[1].sound, pair[1].price))
        if not best.sound or best.efficiency < TRY_SMC_BELOW:
            offers.append(offer_weighted(tuner, "smc"))
    return offers


def _describe(offer: Offer) -> str:
    price = f"costs {offer.price:.2g} site updates per effective sample" if offer.sound else "showed too little overlap"
    return f"{offer.plan.sampler} on the {offer.plan.path} path {price}."
