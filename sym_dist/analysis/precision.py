"""Growing a run, round by round, until its standard errors are as small as the job asks."""

import math
from collections.abc import Mapping

from sym_dist.analysis.diagnostics import diagnostics
from sym_dist.analysis.estimates import estimates, marginals
from sym_dist.analysis.sums import effective_rows
from sym_dist.analysis.unseen import unseen
from sym_dist.analysis.verdict import heavy_tailed, is_uneven_before_the_path, weights_fail
from sym_dist.limits import MIN_EFFECTIVE_ROWS
from sym_dist.pilot.lengthening import lengthened
from sym_dist.runtime.plan import Plan
from sym_dist.runtime.shards import padded, site_updates
from sym_dist.runtime.tally import BINS, Tally

MAX_GROWTH = 8
MARGIN = 1.25
"""Aiming past the goal makes it rare to stop only because an error bar came out small by luck."""
HOPELESS = 2
"""A run that would need this many budgets stops at once."""
COLLAPSED = 10
"""So does one that has grown and is still worth fewer samples than this."""


def next_round(plan: Plan, tally: Tally, count: int, moves: int, precision: Mapping[str, float]) -> int | None:
    """The next total of samples or chains, given a finished run of `count`. None if it is precise, or out of budget."""
    need = MARGIN * count * max(_shortfalls(plan, tally, precision).values(), default=0.0)
    young = count < MAX_GROWTH * plan.count
    if precision and young and not need and heavy_tailed(diagnostics(plan, tally)):
        need = 3 * count  # the error bars are in doubt, and a small run can misjudge its tail
    if not need or (not young and effective_rows(tally) < COLLAPSED):
        return None
    left = plan.budget - plan.pilot_site_updates - tally.total("site_updates")
    step = plan.samples_per_chain * padded(plan.population, plan.facts.lanes)
    affordable = int(left / site_updates(plan, step, moves)) * step
    if affordable <= 0 or need > HOPELESS * (count + affordable):
        return None
    return count + min(padded(math.ceil(min(need, MAX_GROWTH * count)) - count, step), affordable)


def second_attempt(plan: Plan, tally: Tally, precision: Mapping[str, float]) -> Plan | None:
    """The plan with which a run should begin again after this round, if its weights have failed."""
    if not plan.provisional or not weights_fail(plan, tally, found := diagnostics(plan, tally)):
        return None
    efficiency = min(
        found["effective_rows"] / tally.total("rows"), found["effective_chains"] / min(found["chains"], BINS)
    )
    efficiency *= found["effective_rows"] >= MIN_EFFECTIVE_ROWS  # fewer do not show how poor they are
    share = 1 if precision else 1 / 4  # the rest is for a precision, should one be asked later
    return lengthened(plan, efficiency, tally.total("site_updates"), share, is_uneven_before_the_path(plan, tally))


def unmet(plan: Plan, tally: Tally, precision: Mapping[str, float]) -> list[str]:
    """Warnings for a run that has stopped growing."""
    work = tally.total("site_updates")
    return [
        f"The precision of {precision[name]:g} for {name} was not met: it needs about {work * factor:.1g} site "
        f"updates or more, and the budget is {plan.budget:.2g}. Raise budget and run again, or ask for less."
        for name, factor in _shortfalls(plan, tally, precision).items()
    ]


def _shortfalls(plan: Plan, tally: Tally, precision: Mapping[str, float]) -> dict[str, float]:
    """How many times larger the run must be, for each estimate that is not yet precise."""
    found = {name: estimate.stderr for name, estimate in estimates(plan, tally).items()}
    if found and "marginals" in precision and "marginals" in tally.sums:
        stderrs = marginals(plan, tally)[1]
        found["marginals"] = None if stderrs is None else float(stderrs.max())
    errors = {name: found.get(name) for name in precision}
    floor = unseen(plan, tally).mass if found else 0.0
    factors = {name: MAX_GROWTH if e is None else _growth(e, floor, precision[name]) for name, e in errors.items()}
    return {name: factor for name, factor in factors.items() if factor > 1}


def _growth(stderr: float, floor: float, goal: float) -> float:
    """The k at which spread^2 / k + floor^2 / k^2 is the square of the goal."""
    floor = min(floor, stderr) / goal
    variance = (stderr / goal) * (stderr / goal) - floor * floor
    return variance / 2 + math.hypot(variance / 2, floor)
