"""Variance times CPU time against the first release, with only the model given.

python -m benchmarks.first_release [paper] [example1] [learning]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML

from benchmarks.commands import ROOT, first_release, timed
from sym_dist.models.lattice import geometry
from tests import patches


def example_1(side: int) -> dict:
    field = {"kind": "sides", "noise": 0.5, "seed": 18}
    return {"model": {"kind": "ising_lattice", "shape": [side, side], "beta": 0.8, "field": field}}


def compare(label: str, job: dict, name: str, old: Path) -> None:
    now, then = timed(job), timed(job, old)
    ratios = f"{then.cost(name) / now.cost(name):.2g} | {now.seconds / then.seconds:.2f}"
    print(f"| {label} | {now.plan['group']} | {now.shown(name)} | {then.shown(name)} | {ratios} |", flush=True)


def paper(old: Path) -> None:
    for name in ("example1_ais", "example1_tt", "example2_ais", "example2_tt"):
        compare(name, YAML(typ="safe").load(ROOT / "jobs" / f"{name}.yaml"), "p_positive", old)


def example1(old: Path) -> None:
    for side in (64, 128):
        compare(f"Example 1 at n = {side}", example_1(side), "log_z_ratio", old)


def learning(old: Path) -> None:
    rng = np.random.default_rng(1)
    bonds = geometry.bonds((16, 16), False)
    models = {
        "3 patches of 400": patches.patches(3, 20, 1),
        "5 patches of 324": patches.patches(5, 18, 1),
        "8 patches of 256": patches.patches(8, 16, 1),
        "Hopfield network, 200 spins and 3 patterns": patches.hopfield(200, 3, 1),
        "Trained restricted Boltzmann machine, 64 spins": patches.trained_machine(1),
        "Random field, 16 x 16": patches.as_job(bonds, np.full(len(bonds), 0.7), rng.normal(0, 0.25, 256)),
    }
    for label, model in models.items():
        compare(label, {"model": model}, "magnetization", old)


def main() -> None:
    print("| Model | Group | Now | First release | Gain | Time, over its |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        old = first_release(Path(folder))
        for code in (ROOT, old):  # to fill the kernels' caches
            timed(example_1(8), code), timed({"model": patches.patches(2, 6, 1)}, code)
        for name in sys.argv[1:] or ("paper", "example1", "learning"):
            {"paper": paper, "example1": example1, "learning": learning}[name](old)


if __name__ == "__main__":
    main()
