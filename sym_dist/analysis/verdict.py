"""The warnings that make a run untrusted. Each gives a cause and a remedy; docs/warnings.md explains the limits."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sym_dist.analysis.estimates import effective_count
from sym_dist.samplers.plan import LADDERS, Plan
from sym_dist.samplers.tally import Tally

MIN_CHAINS = 20
MIN_EFFECTIVE_SAMPLES = 100
MIN_EVENNESS = 0.25
"""Of the weights of whole chains or populations."""
MAX_PARETO_K = 0.7
MAX_WEIGHT_SHARE = 0.1
"""Of the sum of squared weights. A tail whose largest weight is below this has been seen to its end."""
MAX_R_HAT = 1.1
MIN_CROSSINGS = 20
MIN_SWAP_RATE = 0.02


def objections(plan: Plan, tally: Tally, found: dict[str, Any]) -> Iterator[str]:
    """`found` is the run's diagnostics."""
    yield from plan.warnings
    if "effective_chains" not in found:
        yield "No row has any weight. If the run is complete, use more levels or, for a Markov chain, more moves."
        return
    if found["chains"] < MIN_CHAINS:
        more = "samples, or lower samples_per_chain or population" if plan.weighted else "chains"
        yield f"Error bars need {MIN_CHAINS} independent chains, not {found['chains']}. Ask for more {more}."
    elif found["equilibrium_z"] > 4.2 + 40 / found["chains"] and not plan.warnings:
        what = "reference chains" if plan.weighted else "chains"
        yield (
            f"The {what} were not in equilibrium: unlike starts, or early and late states, differ by "
            f"{found['equilibrium_z']:.1f} standard errors. Raise sampler.burn_in well above {plan.burn_in}."
        )
    yield from _against_weights(plan, tally, found) if plan.weighted else _against_chains(plan, tally, found)


def heavy_tailed(found: dict[str, Any]) -> bool:
    return (found.get("pareto_k") or 0) > MAX_PARETO_K and found["largest_weight_share"] > MAX_WEIGHT_SHARE


def _against_weights(plan: Plan, tally: Tally, found: dict[str, Any]) -> Iterator[str]:
    remedy = f"Use more than {plan.schedule.levels} levels (or levels: auto), a closer symmetry, or a larger budget."
    bins = np.count_nonzero(tally.sums["rows"].values)
    if plan.approach and effective_count(tally.sums["reference_weight"].values) < MIN_EVENNESS * bins:
        remedy = (
            f"They are so before the path begins, from the {plan.approach.levels:,} levels that lead from beta = 0 "
            f"to the reference. Raise budget well above {plan.budget:.2g} in a new run, or try smc."
        )
    if tally.total("rows") < MIN_EFFECTIVE_SAMPLES:
        yield f"Fewer than {MIN_EFFECTIVE_SAMPLES} samples cannot show whether the weights are sound. Ask for more."
    elif found["effective_samples"] < MIN_EFFECTIVE_SAMPLES:
        yield f"The weights are degenerate: all rows are worth {found['effective_samples']:.1f} samples. {remedy}"
    elif bins >= MIN_CHAINS and found["effective_chains"] < max(0.75 * MIN_CHAINS, min(MIN_EVENNESS * bins, 100)):
        yield f"The weights are degenerate: all chains are worth {found['effective_chains']:.1f}. {remedy}"
    elif heavy_tailed(found):
        yield f"The weights are heavy-tailed (Pareto k = {found['pareto_k']:.2f}), so errors are too small. {remedy}"


def _against_chains(plan: Plan, tally: Tally, found: dict[str, Any]) -> Iterator[str]:
    remedy = "Use more moves or more levels, a closer symmetry, or the ais sampler."
    if (found["r_hat"] or 0) > MAX_R_HAT and found["chains"] >= MIN_CHAINS:
        yield f"The chains disagree (R-hat = {found['r_hat']:.2f}): each saw too little of the target. {remedy}"
    crossings = int(max(tally.total("crossings"), found["mode_changes"]))
    if crossings < MIN_CROSSINGS:
        yield f"The chains never changed mode, or hardly: {crossings} times in all. {remedy}"
    if plan.sampler in LADDERS and min(found["swap_rates"]) < MIN_SWAP_RATE:
        yield f"Two levels hardly overlap: their swap rate is {min(found['swap_rates']):.2g}. Use more levels."
    for name in ("stones_above", "stones_below", "leg"):
        if name in tally.sums and found["chains"] >= MIN_CHAINS:
            worth = float(np.min(effective_count(tally.sums[name].values)))
            if worth < min(MIN_EVENNESS * found["chains"], 100):
                yield f"The weights behind log Z are degenerate: all chains are worth {worth:.1f}. {remedy}"
                return
