"""The XY kernel against a plain scalar one in Numba, in site updates per second on one core.

    python benchmarks/xy.py

Both make Metropolis sweeps over a 32 x 32 torus, with steps of about the same length. The plain kernel is timed in two
forms: on angles, as it is usually written, and with each site's cosine and sine kept, as ours does.
"""

import math
import time
from collections.abc import Callable

import numba
import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from tests.local import explored

SIDE, BETA, FIELD, STEP = 32, 1.1, 0.05, 1.9
REPLICAS, SWEEPS = 256, 20


@numba.njit(fastmath=True)
def sweep_angles(angles: Floats, neighbours: Ints, rng: np.random.Generator, times: int) -> None:
    for a in angles:
        for _ in range(times):
            for site in range(len(a)):
                old = a[site]
                new = old + STEP * (2 * rng.random() - 1)
                gain = FIELD * (math.cos(new) - math.cos(old))
                for k in range(4):
                    other = a[neighbours[site, k]]
                    gain += math.cos(new - other) - math.cos(old - other)
                if gain > 0 or rng.random() < math.exp(BETA * gain):
                    a[site] = new


@numba.njit(fastmath=True)
def sweep_vectors(angles: Floats, neighbours: Ints, rng: np.random.Generator, times: int) -> None:
    for a in angles:
        cos, sin = np.cos(a), np.sin(a)
        for _ in range(times):
            for site in range(len(a)):
                x, y = FIELD, 0.0
                for k in range(4):
                    x, y = x + cos[neighbours[site, k]], y + sin[neighbours[site, k]]
                new = a[site] + STEP * (2 * rng.random() - 1)
                c, s = math.cos(new), math.sin(new)
                gain = x * (c - cos[site]) + y * (s - sin[site])
                if gain > 0 or rng.random() < math.exp(BETA * gain):
                    a[site], cos[site], sin[site] = new, c, s


def rate(sweep: Callable[[], None]) -> float:
    """The best of five, after a call that compiles."""
    sweep()
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        sweep()
        seconds.append(time.perf_counter() - start)
    return REPLICAS * SWEEPS * SIDE**2 / min(seconds)


def main() -> None:
    rng = np.random.default_rng(1)
    job = {"model": {"kind": "xy_lattice", "shape": [SIDE, SIDE], "periodic": True, "beta": BETA, "field": FIELD}}
    model = Problem.load(Source.of(job)).model
    system = explored(model, model.trivial_group())
    bridge, states = system.bridge("base", "target"), system.ordered(REPLICAS, rng)
    ours = rate(lambda: bridge.sweep(states, 1.0, rng, SWEEPS))
    print(f"{'kernel':<28}{'updates/s':>10}{'ours is':>9}  mean log density")
    report("sym_dist", ours, ours, bridge.gap(states))

    sites = np.arange(SIDE**2).reshape(SIDE, SIDE)
    neighbours = np.stack([np.roll(sites, by, axis).ravel() for axis in (0, 1) for by in (1, -1)], axis=1)
    for name, kernel in (("plain, angles", sweep_angles), ("plain, cosines and sines", sweep_vectors)):
        a = np.zeros((REPLICAS, SIDE**2))
        speed = rate(lambda: kernel(a, neighbours, rng, SWEEPS))  # noqa: B023
        bonds = np.cos(a[:, :, None] - a[:, neighbours[:, ::2]]).sum(axis=(1, 2))
        report(name, speed, ours, BETA * (bonds + FIELD * np.cos(a).sum(axis=1)))


def report(name: str, speed: float, ours: float, log_densities: Floats) -> None:
    error = log_densities.std() / math.sqrt(len(log_densities))
    print(f"{name:<28}{speed:>10.3g}{ours / speed:>8.1f}x  {log_densities.mean():.1f} ± {error:.1f}")


if __name__ == "__main__":
    main()
