"""What the symmetry buys: the variance of `p_positive` times the site updates, so that lower is better.

    python -m benchmarks.symmetry [MODEL...]

Burn-in counts, and pilots do not. Each sampler on the symmetric path runs once, as its pilot tunes it. On the
temperature path each runs with several multiples of its pilot's levels, and keeps the best run that is trusted.
"""

import argparse
from dataclasses import replace
from typing import Any

from sym_dist.analysis.verdict import foreseen
from tests.local import Result, follow, prepare


def square(side: int) -> dict[str, Any]:
    return {"shape": [side, side], "field": {"kind": "sides", "noise": 0.5, "seed": 18}}


MODELS = {
    "n=16": square(16),
    "n=32": square(32),
    "example2": {"shape": [30, 32], "field": {"kind": "sides", "zero_mean": True}},
    "n=64": square(64),
}
CHAINS = {"chains": 512, "moves": 30_000}
SYMMETRIC = {
    "ais": {"samples": 1_000_000},
    "smc": {"samples": 1_000_000},
    "tempered_transitions": CHAINS,
    "parallel_tempering": CHAINS,
    "simulated_tempering": CHAINS,
    "metropolis": CHAINS,
}
TEMPERATURE = {
    "ais": ({"samples": 1024}, (0.5, 1)),
    "smc": ({"samples": 4096, "population": 128}, (0.25, 0.5, 1)),
    "parallel_tempering": ({"chains": 512, "moves": 20_000}, (1,)),
    "simulated_tempering": ({"chains": 512, "moves": 200_000}, (1,)),
}


def figure(result: Result) -> float | None:
    error = result.summary.estimates["p_positive"].stderr
    return error**2 * result.tally.total("site_updates") if result.summary.trusted and error else None


def measure(model: dict[str, Any], group: str, sampler: dict[str, Any], multiples: tuple[float, ...]) -> float | None:
    job = {"seed": 1, "model": {"kind": "ising_lattice", "beta": 0.8} | model, "group": group, "sampler": sampler}
    system, plan, _ = prepare(job)
    if foreseen(plan, plan.count, plan.moves) and plan.sampler not in ("ais", "smc"):  # no run would be trusted
        return None
    figures = []
    for multiple in multiples:
        schedule = replace(plan.schedule, levels=max(round(multiple * plan.schedule.levels), 1))
        result = follow(system, replace(plan, schedule=schedule))
        figures.append(figure(result))
        print(
            f"  {plan.path} {plan.sampler}, {schedule.levels} levels:",
            result.summary.estimates["p_positive"],
            figures[-1],
            flush=True,
        )
    return min(filter(None, figures), default=None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(MODELS), help=f"any of {', '.join(MODELS)}")
    table: dict[str, list[str]] = {}
    names = parser.parse_args().models
    for name in names:
        print(name, flush=True)
        model = MODELS[name]
        rivals = {kind: measure(model, "none", {"kind": kind} | size, m) for kind, (size, m) in TEMPERATURE.items()}
        best, rival = min((value, kind) for kind, value in rivals.items() if value)
        table.setdefault("best in temperature", []).append(f"{best:.2g} ({rival})")
        for kind, size in SYMMETRIC.items():
            value = measure(model, "double_flip", {"kind": kind} | size, (1,))
            table.setdefault(kind, []).append(f"{value:.2g} ({best / value:,.0f}x)" if value else "untrusted")
    print("\n| |", " | ".join(names), "|\n|---|" + "---|" * len(names))
    print(*(f"| {row} | {' | '.join(cells)} |" for row, cells in table.items()), sep="\n")


if __name__ == "__main__":
    main()
