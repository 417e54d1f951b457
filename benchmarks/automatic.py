"""The CPU time of the automatic plan, against the quickest that a job can force, to one precision and trusted.

python -m benchmarks.automatic

A forced run is stopped once it has taken as long as the best so far.
"""

import contextlib
import subprocess

from benchmarks.commands import timed
from benchmarks.first_release import example_1
from tests import patches


def lattice(kind: str, side: int, beta: float, **keys: object) -> dict:
    return {"kind": f"{kind}_lattice", "shape": [side, side], "beta": beta, "periodic": True, **keys}


SIGNS, GAUSSIAN = {"kind": "plus_minus", "seed": 1}, {"kind": "gaussian", "seed": 1}
JOBS = {
    "Example 1": (example_1(32)["model"], "p_positive", 0.001),
    "Critical Ising, 64 x 64": (lattice("ising", 64, 0.4406868), "log_density", 0.5),
    "Ordered Ising in a field, 48 x 48": (lattice("ising", 48, 0.6, field=4e-4), "p_positive", 0.001),
    "Hot Ising, 48 x 48": (lattice("ising", 48, 0.3), "log_z", 0.02),
    "±J glass, 12 x 12": (lattice("ising", 12, 2.0, coupling=SIGNS), "log_density", 0.008),
    "Gaussian glass, 10 x 10": (lattice("ising", 10, 2.0, coupling=GAUSSIAN), "log_z", 0.005),
    "Three-state Potts, 16 x 16": (lattice("potts", 16, 1.3, states=3, field=[0.004, 0, 0]), "p_majority_0", 0.002),
    "XY in a field, 12 x 12": (lattice("xy", 12, 1.5, field=0.005), "magnetization_x", 0.003),
    "Four patches of 144": (patches.patches(4, 12, 1), "magnetization", 0.001),
    "Hopfield network, 100 spins": (patches.hopfield(100, 3, 1), "p_positive", 0.003),
}
FORCED = [
    {"sampler": sampler, "path": path}
    for path in ("symmetric", "temperature")
    for sampler in ("ais", "smc", {"kind": "parallel_tempering", "moves": 1000})
]


def main() -> None:
    print("| Model | Estimate | Automatic | Seconds | Quickest forced | Ratio |\n|---|---|---|---|---|---|")
    for label, (model, name, error) in JOBS.items():
        job = {"model": model, "precision": {name: error}}
        own = timed(job)
        best, winner = own.seconds, "none quicker"
        for forced in FORCED:
            with contextlib.suppress(subprocess.TimeoutExpired):
                if (run := timed(job | forced, limit=best)).summary["trusted"] and run.seconds < best:
                    best, winner = run.seconds, f"{run.plan['sampler']}, {run.plan['path']}"
        plan = f"{own.plan['sampler']}, {own.plan['path']}" + ", not trusted" * (not own.summary["trusted"])
        print(f"| {label} | {name} | {plan} | {own.seconds:.1f} | {winner} | {own.seconds / best:.1f} |", flush=True)


if __name__ == "__main__":
    main()
