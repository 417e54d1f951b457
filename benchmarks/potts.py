"""Sweeps of the Potts model on one core: the colour kernel against a plain scalar heat bath in Numba.

Run it as `python benchmarks/potts.py`. Both sample the same torus, so their mean log densities should agree.
"""

import math
import time
from collections.abc import Callable

import numba
import numpy as np

from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from tests.local import explored

SIDE, REPLICAS = 32, 512


@numba.njit
def scalar_sweeps(colours: np.ndarray, neighbours: np.ndarray, states: int, beta: float, sweeps: int) -> None:
    """One replica, one site at a time. Weights come from a table, so the loop calls no `exp`."""
    weight_of = np.exp(beta * np.arange(neighbours.shape[1] + 1))
    counts, reach = np.zeros(states, np.int64), np.empty(states)
    sites = np.arange(len(colours))
    checkerboard = np.argsort((sites // SIDE + sites) % 2, kind="mergesort")  # no update waits for the one before
    for _ in range(sweeps):
        for site in checkerboard:
            for k in range(neighbours.shape[1]):
                counts[colours[neighbours[site, k]]] += 1
            total = 0.0
            for colour in range(states):
                total += weight_of[counts[colour]]
                reach[colour], counts[colour] = total, 0
            ticket, chosen = total * np.random.random(), 0  # noqa: NPY002 (Numba's own generator is its fastest)
            for colour in range(states - 1):
                chosen += reach[colour] <= ticket
            colours[site] = chosen


def nanoseconds(work: Callable[[], None], updates: int) -> float:
    """For one site update: the best of five, after a call that compiles."""
    times = []
    for _ in range(6):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1e9 * min(times[1:]) / updates


def compare(states: int) -> str:
    beta = 0.9 * math.log(1 + math.sqrt(states))  # a little hotter than the transition
    rng = np.random.Generator(np.random.SFC64(1))
    model = {"kind": "potts_lattice", "shape": [SIDE, SIDE], "states": states, "beta": beta, "periodic": True}
    potts = Problem.load(Source.of({"model": model})).model
    system = explored(potts, potts.trivial_group())
    batch, bridge = system.random(REPLICAS, rng), system.bridge("base", "target")
    ours = nanoseconds(lambda: bridge.sweep(batch, 1.0, rng, 50), 50 * REPLICAS * SIDE**2)

    sites = np.arange(SIDE**2).reshape(SIDE, SIDE)
    neighbours = np.stack([np.roll(sites, step, axis).ravel() for step in (1, -1) for axis in (0, 1)], axis=1)
    colours = rng.integers(states, size=SIDE**2, dtype=np.uint8)
    scalar = nanoseconds(lambda: scalar_sweeps(colours, neighbours, states, beta, 2000), 2000 * SIDE**2)

    log_densities = []
    for _ in range(REPLICAS):
        scalar_sweeps(colours, neighbours, states, beta, 20)
        log_densities.append(beta * (colours[neighbours] == colours[:, None]).sum() / 2)
    means = f"{system.observe(batch)['log_density'].mean():.0f}, {np.mean(log_densities):.0f}"
    return f"| {states} | {ours:.2f} | {scalar:.2f} | {scalar / ours:.1f} | {means} |"


if __name__ == "__main__":
    print("| states | sym_dist, ns | scalar, ns | ratio | mean log densities |\n|---|---|---|---|---|")
    for count in (3, 4, 5, 10, 20):
        print(compare(count), flush=True)
