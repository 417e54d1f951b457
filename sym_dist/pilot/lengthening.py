"""A longer path, for a run whose weights turn out worse than the pilot's trials showed."""

from dataclasses import replace

from sym_dist.pilot.tuning.annealing import MAX_LEVELS
from sym_dist.runtime.plan import Plan
from sym_dist.runtime.schedule import Schedule
from sym_dist.runtime.shards import site_updates

FACTOR = 4
GAIN = 1.5
"""Unless the last lengthening raised the efficiency by this factor, it is not the levels that the weights lack."""


def lengthened(plan: Plan, efficiency: float, spent: float, share: float, before_the_path: bool) -> Plan | None:
    """The plan with which to begin again, after `spent` site updates. None if that cannot help.

    All attempts together may take a `share` of the budget. `efficiency` is 0 if it was too low to measure.
    """
    if not plan.provisional or plan.supercooled or efficiency < GAIN * plan.former_efficiency:
        return None
    second, longer = plan.second_path, plan
    if before_the_path and plan.initial_anneal:
        longer = replace(plan, initial_anneal=_longer(plan.initial_anneal))
    elif plan.own_levels:
        schedule = _longer(plan.schedule)
        if second:
            cooling = _longer(second.cooling) if plan.has_second_leg or plan.path == "temperature" else second.cooling
            second = replace(second, cooling=cooling, way_back=schedule)
        longer = replace(plan, schedule=schedule, second_path=second)
    spent += plan.pilot_site_updates
    if longer == plan or site_updates(longer, plan.count, 0) > share * plan.budget - spent:
        return None
    note = "The weights of an attempt were too uneven, so the run began again with four times the levels."
    return replace(
        longer,
        salt=plan.salt + 1,
        former_efficiency=efficiency,
        pilot_site_updates=int(spent),
        notes=(*plan.notes, note),
    )


def _longer(schedule: Schedule) -> Schedule:
    return replace(schedule, levels=min(FACTOR * schedule.levels, MAX_LEVELS))
