"""Variance times CPU time for the mean log density, against other Ising codes. Lower is better.

python -m benchmarks.time_to_answer [CASE...]

sym_dist's time is that of the whole command, with start-up, pilot and burn-in, after a first call has filled the
kernels' cache. The peers get their best method, and neither their start-up nor their burn-in is counted.
"""

import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import mcising
import numpy as np
import peapods

from benchmarks.commands import timed
from sym_dist.models.lattice import geometry
from tests.patches import as_job

PEER_SECONDS = 4.0
GLASS = np.random.default_rng(1).choice([-1.0, 1.0], (16, 16, 2))
CASES: dict[str, tuple[list[int], float, float]] = {
    "critical": ([128, 128], 0.4406867935, 1.0),
    "cubic": ([32, 32, 32], 0.221654, 1.0),
    "glass": ([16, 16], 2.0, 0.008),
}
"""The shape, beta, and the standard error to reach."""


def ours(name: str, **more: Any) -> tuple[float, float, float]:
    """The mean, its variance and the CPU seconds."""
    shape, beta, error = CASES[name]
    model: dict[str, Any] = {"kind": "ising_lattice", "shape": shape, "beta": beta, "periodic": True}
    if name == "glass":
        model = as_job(geometry.bonds((16, 16), True), beta * GLASS.transpose(2, 0, 1).ravel(), np.zeros(256))
    run = timed({"model": model, "precision": {"log_density": error}} | more, limit=200)
    assert more or run.summary["trusted"], run.summary["warnings"]
    return run.value("log_density"), run.stderr("log_density") ** 2, run.seconds


def by_batches(batch: Callable[[], float]) -> tuple[float, float, float]:
    """Each batch is many autocorrelation times long. The first few are the burn-in."""
    for _ in range(8):
        batch()
    start, means = time.process_time(), []
    while time.process_time() - start < PEER_SECONDS or len(means) < 48:
        means.append(batch())
    return float(np.mean(means)), float(np.var(means, ddof=1) / len(means)), time.process_time() - start


def peers(name: str) -> Iterator[tuple[str, tuple[float, float, float]]]:
    shape, beta, _ = CASES[name]
    sites = int(np.prod(shape))

    def of_peapods(model: Any, sweeps: int, **options: Any) -> Callable[[], float]:
        def batch() -> float:
            model.sample(sweeps, warmup_ratio=0.0, sequential=True, **options)
            return beta * sites * abs(float(model.energies_avg[0]))

        return batch

    if name == "glass":
        for count in (4, 8):
            model = peapods.Ising(shape, GLASS, np.geomspace(1 / beta, 1.6, count), n_replicas=2)
            batch = of_peapods(model, 2000, pt_interval=1, overlap_cluster_update_interval=1)
            yield f"peapods, {count} temperatures with Houdayer's move", by_batches(batch)
        return
    for mode in ("wolff", "sw"):
        model = peapods.Ising(shape, temperatures=np.array([1 / beta]))
        yield f"peapods, {mode}", by_batches(of_peapods(model, 120, cluster_update_interval=1, cluster_mode=mode))
    for method, interval, count in (("wolff", 2 if len(shape) == 2 else 16, 150), ("swendsen_wang", 1, 120)):
        simulation = mcising._core.IsingSimulation(
            shape[0], 1.0, 0, 0, 0, 1, method, "square" if len(shape) == 2 else "cubic"
        )
        simulation.set_spins(np.ones_like(simulation.get_spins()))

        def batch(simulation: Any = simulation, interval: int = interval, count: int = count) -> float:
            found = simulation.production_sweeps(count, interval, temperature=1 / beta, store_configs=False)
            return -beta * sites * float(np.mean(found["energies"]))

        yield f"mcising, {method}", by_batches(batch)


def main() -> None:
    print("| Case | Code | Mean | CPU seconds | Variance x seconds | Over sym_dist's |\n|---|---|---|---|---|---|")
    ours("glass", budget=1e9, explorer=["heat_bath", "clusters", "trees"])
    for name in sys.argv[1:] or CASES:
        own = ours(name)
        for code, (mean, variance, seconds) in [("sym_dist", own), *peers(name)]:
            figures = f"{mean:.3f} ± {variance**0.5:.2g} | {seconds:.1f} | {variance * seconds:.3g}"
            print(f"| {name} | {code} | {figures} | {variance * seconds / own[1] / own[2]:.2g} |", flush=True)


if __name__ == "__main__":
    main()
