"""Figures that say how far a run can be believed. The verdict holds them against limits."""

import math
import warnings
from typing import Any

import numpy as np

from sym_dist.analysis.estimates import effective_count, effective_samples, error, ratio
from sym_dist.arrays import Floats
from sym_dist.samplers.plan import LADDERS, Plan
from sym_dist.samplers.tally import Tally


def diagnostics(plan: Plan, tally: Tally) -> dict[str, Any]:
    chains = int(tally.total("chains"))
    if not effective_samples(tally):
        return {"chains": chains}
    found = _of_weights(plan, tally) if plan.weighted else _of_chains(plan, tally, chains)
    return {"chains": chains, **found, "equilibrium_z": _equilibrium_z(plan, tally)}


def level_efficiencies(tally: Tally) -> Floats:
    """The paper's 1 / (1 + Var w) at each marked level."""
    log_sums, log_squares = (tally.sums[name].log_total() for name in ("level_weight", "level_weight_squared"))
    return np.exp(2 * log_sums - log_squares) / tally.total("rows")


def pareto_k(largest: Floats, count: float) -> float | None:
    """The shape of the tail of `count` weights, from the largest of their logs. Above 0.7, means do not converge."""
    tail = int(min(count / 5, 3 * math.sqrt(count), len(largest) - 1))
    weights = np.exp(np.sort(largest)[-tail - 1 :] - largest.max())
    if tail < 20 or weights[0] > 1 - 1e-9:
        return None
    from arviz_stats.base import array_stats

    # ArviZ fits the top fifth of a sample that it takes for nearly dependent, so the rest is filled in.
    sample = np.append(np.full(4 * tail, weights[0]), weights[1:])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ties among the weights divide by zero
        try:
            shape = float(array_stats.pareto_khat(sample[None], r_eff=1e-9, tail="right"))
        except ValueError:  # all of the tail is one value
            return None
    return shape if math.isfinite(shape) else None


def _of_weights(plan: Plan, tally: Tally) -> dict[str, Any]:
    rows, samples, by_bin = tally.total("rows"), effective_samples(tally), tally.sums["weight"].values
    if plan.approach or plan.population > 1:  # rows share their weights, so the tail to look at is that of the chains
        largest = np.log(by_bin[by_bin > 0])
        shape, share = pareto_k(largest, len(largest)), by_bin.max() ** 2 / (by_bin**2).sum()
    else:
        shape = pareto_k(tally.largest, rows)
        share = np.exp(2 * tally.largest.max() - tally.sums["weight_squared"].log_total())
    return {
        "efficiency": samples / rows,
        "effective_samples": samples,
        "effective_chains": float(effective_count(by_bin)),
        "largest_weight_share": float(share),
        "pareto_k": shape,
        "efficiency_by_level": level_efficiencies(tally).tolist(),
    }


def _of_chains(plan: Plan, tally: Tally, chains: int) -> dict[str, Any]:
    rows = tally.sums["rows"].values
    sizes = [_effective_draws(tally, name) for name in tally.named("mean")]
    draws = min((size for size in sizes if size is not None), default=None)
    found: dict[str, Any] = {
        "effective_samples": draws,
        "effective_chains": float(effective_count(rows)),
        # The variance of a chain's mean is that of a draw over its effective draws: R-hat, from sums alone.
        "r_hat": draws and 1 / math.sqrt(max(1 - chains / draws, 1e-6)),
        "mode_changes": int(tally.total("mode_changes")),
    }
    if plan.sampler in LADDERS:
        tried, accepted = (tally.sums[name].values[0] for name in ("swaps_tried", "swaps_accepted"))
        rates = accepted / np.maximum(tried, 1)
        found |= {"swap_rates": rates.tolist(), "barrier": float((1 - rates).sum())}
        found["round_trips"] = int(tally.total("crossings"))
    else:
        found["jumps"] = int(tally.total("jumps_accepted"))
        found["jump_acceptance"] = found["jumps"] / max(tally.total("jumps_tried"), 1)
    return found


def _effective_draws(tally: Tally, name: str) -> float | None:
    """How many independent draws would give the error that the chains give. None for a constant."""
    rows = tally.sums["rows"].values
    mean, influences = ratio(tally.sums[f"mean/{name}"].values, rows)
    variance = tally.total(f"square/{name}") / rows.sum() - mean**2
    stderr = error(influences, int(np.count_nonzero(rows)))
    if not stderr or variance <= 1e-12 * mean**2:
        return None
    return float(variance / stderr**2)


def _equilibrium_z(plan: Plan, tally: Tally) -> float:
    """The largest difference, in standard errors, between early and late states or between the two starts."""
    sums, pairs = tally.sums, []
    if plan.weighted:
        stages = [
            {name: (term.values, sums[f"{when}_chains"].values) for name, term in tally.named(when).items()}
            for when in ("first", "last")
        ]
    else:
        rows, early_rows = sums["rows"].values, sums["early_rows"].values
        early = {name: (term.values, early_rows) for name, term in tally.named("early").items()}
        stages = [early, {name: (sums[f"mean/{name}"].values - x, rows - early_rows) for name, (x, _) in early.items()}]
    pairs += [(stages[0][name], stages[1][name]) for name in stages[1]]
    if plan.unlike_starts:
        odd = np.arange(len(sums["rows"].values)) % 2
        for values, counts in stages[0].values():
            pairs.append(((values * odd, counts * odd), (values * (1 - odd), counts * (1 - odd))))
    return max((_z_score(*pair) for pair in pairs), default=0.0)


def _z_score(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> float:
    bins = min(int(np.count_nonzero(counts)) for _, counts in (first, second))
    if bins < 2 or not np.isfinite(first[0] + second[0]).all():
        return 0.0
    (one, one_influences), (other, other_influences) = ratio(*first), ratio(*second)
    stderr = error(one_influences - other_influences, bins, 1e-9 * (1 + abs(float(one))))
    return float(abs(one - other) / stderr)  # type: ignore[operator]
