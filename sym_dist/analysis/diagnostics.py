"""Figures that say how far a run can be believed. The verdict holds them against limits."""

import math
from typing import Any

import numpy as np

from sym_dist.analysis.sums import effective_count, effective_draws, effective_rows, error, ratio
from sym_dist.analysis.unseen import has_unit_scale, unseen
from sym_dist.arrays import Floats
from sym_dist.limits import MAX_PARETO_K, MAX_WEIGHT_SHARE
from sym_dist.runtime.plan import Plan
from sym_dist.runtime.tally import Tally


def diagnostics(plan: Plan, tally: Tally) -> dict[str, Any]:
    chains = int(tally.total("chains"))
    if not effective_rows(tally):
        return {"chains": chains}
    found = _of_weights(plan, tally) if plan.weighted else _of_chains(plan, tally, chains)
    floors = unseen(plan, tally)
    found |= {"independent_chances": floors.chances, "missed_mass": floors.found, "unseen_mass": floors.mass}
    found["heavy_tails"] = [name for name in tally.named("mean") if _has_heavy_tail(tally, name)]
    return {"chains": chains, **found, "rounding": floors.rounding, "equilibrium_z": _equilibrium_z(plan, tally)}


def level_efficiencies(tally: Tally) -> Floats:
    """The paper's 1 / (1 + Var w) at each marked level."""
    if "level_weight" not in tally.sums:
        return np.empty(0)
    log_sums, log_squares = (tally.sums[name].log_total() for name in ("level_weight", "level_weight_squared"))
    return np.exp(2 * log_sums - log_squares) / trajectories(tally)


def trajectories(tally: Tally) -> float:
    """The rows that came along the path, and not by a second leg."""
    return tally.total("rows") - tally.total("leg_rows")


def pareto_k(largest: Floats, count: float) -> float | None:
    """The shape of the tail of `count` weights, from the largest of their logs. Above 0.7, means do not converge."""
    tail = int(min(count / 5, 3 * math.sqrt(count), len(largest) - 1))
    weights = np.exp(np.sort(largest)[-tail - 1 :] - largest.max())
    if tail < 20 or weights[0] > 1 - 1e-9:
        return None
    with np.errstate(all="ignore"):  # ties among the weights divide by zero
        shape = _generalised_pareto_shape(weights[1:] - weights[0])
    return shape if math.isfinite(shape) else None


def _generalised_pareto_shape(excesses: Floats) -> float:
    """Of sorted values, by Zhang and Stephens's posterior mean, with the weak prior of Vehtari et al. towards 1/2.

    ArviZ gives the same, and a test holds that. But importing it would add over a second to every command.
    """
    count, points = len(excesses), 30 + math.isqrt(len(excesses))
    steps = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    rates = 1 / excesses[-1] + steps / (3 * excesses[int(count / 4 + 0.5) - 1])
    shapes = np.log1p(-rates[:, None] * excesses).mean(axis=1)
    log_likelihoods = count * (np.log(-rates / shapes) - shapes - 1)
    chances = np.exp(log_likelihoods - log_likelihoods.max())
    shape = np.log1p(-(chances @ rates) / chances.sum() * excesses).mean()
    return float((count * shape + 5) / (count + 10))


def _has_heavy_tail(tally: Tally, name: str) -> bool:
    """Whether the chains' influences on a mean fail the test that weights must pass. A model's own are bounded."""
    if name == "log_density" or has_unit_scale(tally, name):
        return False
    weight = tally.sums["weight"]
    sizes = np.abs(ratio(tally.sums[f"mean/{name}"].in_units(weight.log_scale), weight.values)[1])
    sizes = sizes[sizes > 0]
    if not len(sizes) or sizes.max() ** 2 <= MAX_WEIGHT_SHARE * (sizes**2).sum():
        return False
    return (pareto_k(np.log(sizes), len(sizes)) or 0) > MAX_PARETO_K


def _of_weights(plan: Plan, tally: Tally) -> dict[str, Any]:
    rows, samples, by_bin = tally.total("rows"), effective_rows(tally), tally.sums["weight"].values
    if (
        plan.initial_anneal or plan.population > 1
    ):  # rows share their weights, so the tail to look at is that of the chains
        largest = np.log(by_bin[by_bin > 0])
        shape, share = pareto_k(largest, len(largest)), by_bin.max() ** 2 / (by_bin**2).sum()
    else:
        shape = pareto_k(tally.largest, rows)
        share = np.exp(2 * tally.largest.max() - tally.sums["weight_squared"].log_total())
    return {
        "efficiency": samples / rows,
        "effective_samples": samples,
        "effective_rows": samples,
        "effective_chains": float(effective_count(by_bin)),
        "largest_weight_share": float(share),
        "pareto_k": shape,
        "efficiency_by_level": level_efficiencies(tally).tolist(),
    }


def _of_chains(plan: Plan, tally: Tally, chains: int) -> dict[str, Any]:
    rows, draws = tally.sums["rows"].values, effective_draws(tally)
    found: dict[str, Any] = {
        "effective_samples": draws,
        "effective_draws": draws,
        "effective_chains": float(effective_count(rows)),
        # The variance of a chain's mean is that of a draw over its effective draws: R-hat, from sums alone.
        "r_hat": draws and 1 / math.sqrt(max(1 - chains / draws, 1e-6)),
        "mode_changes": int(tally.total("mode_changes")),
    }
    if plan.traits.ladder:
        tried, accepted = (tally.sums[name].values[0] for name in ("swaps_tried", "swaps_accepted"))
        rates = accepted / np.maximum(tried, 1)
        found |= {"swap_rates": rates.tolist(), "barrier": float((1 - rates).sum())}
        found["round_trips"] = int(tally.total("crossings"))
    else:
        found["jumps"] = int(tally.total("jumps_accepted"))
        found["jump_acceptance"] = found["jumps"] / max(tally.total("jumps_tried"), 1)
    return found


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
