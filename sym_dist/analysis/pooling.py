"""Runs that differ in their seed, taken as one.

Rows pool when their weights are in the same units, that is, when they start from the same reference. The chains of
each run are numbered on from those of the one before, and its bins turn with them.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, combinations

import numpy as np

from sym_dist.analysis.verdict import foreseen
from sym_dist.errors import InputError
from sym_dist.runtime.plan import Plan
from sym_dist.runtime.shards import padded, split
from sym_dist.runtime.tally import Sum, Tally
from sym_dist.store.manifest import Manifest
from sym_dist.store.reader import Defined, StoredRun, holds


def check(runs: Sequence[StoredRun]) -> None:
    for one, other in combinations(runs, 2):
        if obstacle := _obstacle(one, other):
            raise InputError(f"cannot pool {one.folder} with {other.folder}: {obstacle}")


def first_chains(runs: Sequence[StoredRun]) -> list[int]:
    """The number that each run's chain 0 gets. It is even, since odd chains are those that started ordered."""
    return list(accumulate((padded(chain_count(run.manifest), 2) for run in runs[:-1]), initial=0))


def chain_count(manifest: Manifest) -> int:
    last = split(manifest.plan, manifest.rounds, manifest.moves)[-1]
    return last.first_chain + -(-last.replicas // manifest.plan.population)


def pooled_plan(runs: Sequence[StoredRun]) -> Plan:
    plans = [run.manifest.plan for run in runs]
    count, moves = sum(run.manifest.rounds[-1] for run in runs), min(run.manifest.moves for run in runs)
    return replace(
        max(plans, key=lambda plan: len(foreseen(plan, count, moves))),  # the one whose burn-in is most in doubt
        unlike_starts=any(plan.unlike_starts for plan in plans),
        store_states=all(plan.store_states for plan in plans),
        curve=plans[0].curve if len({plan.curve for plan in plans}) == 1 else (),
        marginals=all(plan.marginals for plan in plans),
        pilot_site_updates=sum(plan.pilot_site_updates for plan in plans),
        inherited_warnings=tuple(dict.fromkeys(warning for plan in plans for warning in plan.inherited_warnings)),
        supercooled=any(plan.supercooled for plan in plans),
        rounding=max(plan.rounding for plan in plans),
    )


def pooled_tally(runs: Sequence[StoredRun]) -> Tally:
    plans, pooled = [run.manifest.plan for run in runs], Tally()
    same_levels = len({plan.schedule for plan in plans}) == 1
    same_curve = len({plan.curve for plan in plans}) == 1
    for run, first in zip(runs, first_chains(runs), strict=True):
        for name, term in run.tally.sums.items():
            if name.startswith("curve") and not same_curve:
                continue
            if name.startswith("level_") and not same_levels:  # only the last level is common to all
                term = Sum(term.values[:, -1:], np.asarray(term.log_scale)[-1:])
            if name not in ("marginals", "family_weight_squared") or all(name in run.tally.sums for run in runs):
                pooled.add(name, Sum(np.roll(term.values, first, axis=0), term.log_scale))
        pooled.thermal = pooled.thermal or run.tally.thermal
        pooled.keep_largest(run.tally.largest)
    return pooled


def _share(one: StoredRun, other: StoredRun, of: Defined) -> bool:
    same_bits = one.manifest.fingerprints[of] == other.manifest.fingerprints[of]
    return same_bits or holds(one.folder, one.manifest, of, other.arrays(of))


def _obstacle(one: StoredRun, other: StoredRun) -> str | None:
    plan, theirs = one.manifest.plan, other.manifest.plan
    if not _share(one, other, "model"):
        return "they sample different models"
    if len({run.manifest.fingerprints.get("surroundings") for run in (one, other)} - {None}) > 1:
        return "what their code imports or reads differs, or cannot be compared"
    if plan.seed == theirs.seed:
        return f"both have seed {plan.seed}, so their chains are not independent; run one with another seed"
    if plan.path != theirs.path:
        return f"one takes the {plan.path} path and one the {theirs.path} path; give both the same path.kind"
    if not _share(one, other, "group"):
        return f"their groups ({plan.group}, {theirs.group}) differ, and so may their references; give both the same"
    if plan.sampler != theirs.sampler:
        return f"one uses {plan.sampler} and one {theirs.sampler}; give both the same sampler.kind"
    if plan.has_second_leg != theirs.has_second_leg:
        return "only one has a second leg, so the other may lack a mode; give both the same path.kind"
    if plan.weighted and bool(plan.initial_anneal) != bool(theirs.initial_anneal):
        return (
            "only one anneals from beta = 0 into the reference, so their weights are in different units; "
            "name log_z in the precision of both"
        )
    if plan.traits.ladder and plan.schedule != theirs.schedule:
        return "their ladders have different levels; give both the same path.levels and path.schedule"
    return None
