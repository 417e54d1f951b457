"""Error in the labelling masses of jobs/mixture.yaml against CPU time, beside emcee and particles.

    python -m benchmarks.mixture sym_dist emcee emcee_relabelling particles

particles needs NumPy 1, so give it an environment of its own: `pip install particles numba`.

Every method evaluates the same compiled log density on one core, and compilation is not timed. The error is the root
mean square over the six masses and the seeds, against quadrature. The peers are given what would help a careful user:

- emcee starts with walkers in all six modes, so it needs no search and little burn-in, and a third of its moves are
  the whole differences between walkers that leap between modes;
- emcee_relabelling also knows the symmetry, as a Metropolis move that permutes the components;
- particles runs waste-free adaptive tempering from the prior, with steps scaled to one mode. Its default scales them to
  the whole population, which spans all six, and then hardly any are accepted.
"""

import itertools
import runpy
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numba
import numpy as np

from tests.continuous import exact

SEEDS = range(1, 5)
ORDERS = np.array(list(itertools.permutations(range(3))))
NAMES = [f"p_{''.join(order)}" for order in itertools.permutations("abc")]

Y = np.loadtxt(exact.JOBS / "mixture.csv", skiprows=2)
MODEL = runpy.run_path(str(exact.JOBS / "mixture.py"))
log_prior, log_likelihood, labelling = (
    numba.njit(MODEL[name]) for name in ("log_prior", "log_likelihood", "labelling")
)

Results = Iterator[tuple[str, float, np.ndarray]]
"""A setting, its CPU seconds, and the masses that it found."""


@numba.njit
def log_likelihoods(points: np.ndarray) -> np.ndarray:
    return np.array([log_likelihood(x, Y) for x in points])


@numba.njit
def log_priors(points: np.ndarray) -> np.ndarray:
    return np.array([log_prior(x) for x in points])


@numba.njit
def masses(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.bincount(np.array([labelling(x) for x in points]), weights, 6) / weights.sum()


def run_sym_dist(seed: int) -> Results:
    from sym_dist.job.problem import Problem
    from sym_dist.job.source import Source
    from sym_dist.models.custom.scouting import scout
    from tests.local import follow, run_here

    source = Source.of(exact.JOBS / "mixture.yaml").override({"seed": seed})
    if seed == SEEDS[0]:
        small = {"sampler": {"kind": "metropolis", "chains": 32, "moves": 1, "burn_in": 1}, "budget": 1e4}
        run_here(source.override(small))  # compiles
    scout.cache_clear()
    start, problem = time.process_time(), Problem.load(source)
    plan, group = problem.pilot()
    system, pilot = problem.system(group), time.process_time() - start
    for samples in (3_000, 12_000):
        start = time.process_time()
        found = follow(system, replace(plan, count=samples)).summary.estimates
        seconds = pilot + time.process_time() - start
        yield f"{samples:,} samples", seconds, np.array([found[name].value for name in NAMES])
    yield "of which the pilot", pilot, np.full(6, np.nan)


def run_emcee(seed: int, relabelling: bool) -> Results:
    import emcee

    def relabel(points: np.ndarray, random: Any) -> tuple[np.ndarray, np.ndarray]:
        orders = ORDERS[random.randint(1, 6, len(points))]
        return np.take_along_axis(points.reshape(-1, 3, 2), orders[..., None], 1).reshape(-1, 6), np.zeros(len(points))

    walkers, rng = 384, np.random.default_rng(seed)
    peak = np.array([[-5, -0.5], [0, 0], [6, 0.2]])
    first = peak[ORDERS[np.arange(walkers) % 6]].reshape(-1, 6) + 0.15 * rng.standard_normal((walkers, 6))
    local = emcee.moves.GaussianMove(0.15**2)
    leap = emcee.moves.MHMove(relabel) if relabelling else emcee.moves.DEMove(gamma0=1.0)
    moves = [(local, 2 / 3), (leap, 1 / 3)]
    for steps in (2_000, 8_000):
        start = time.process_time()
        sampler = emcee.EnsembleSampler(
            walkers, 6, lambda x: log_priors(x) + log_likelihoods(x), moves=moves, vectorize=True
        )
        sampler.random_state = np.random.RandomState(seed).get_state()
        sampler.run_mcmc(first, steps)
        points = sampler.get_chain(discard=steps // 10, flat=True)
        found = masses(points, np.ones(len(points)))
        yield f"{walkers} walkers, {steps:,} steps", time.process_time() - start, found


def run_particles(seed: int) -> Results:
    import particles
    from particles import distributions, smc_samplers

    class Mixture(smc_samplers.StaticModel):
        def loglik(self, theta: np.ndarray, t: None = None) -> np.ndarray:
            return log_likelihoods(np.ascontiguousarray(theta["x"]))

    class StepsWithinMode(smc_samplers.ArrayRandomWalk):
        def calibrate(self, weights: np.ndarray, population: Any) -> None:
            components = population.theta["x"].reshape(-1, 3, 2)
            in_order = np.take_along_axis(components, components[..., :1].argsort(axis=1), 1)
            variances = np.cov(in_order.reshape(-1, 6).T, aweights=weights).diagonal().reshape(3, 2).mean(axis=0)
            population.shared["chol_cov"] = np.diag(np.tile(2 * np.sqrt(variances / 6), 3))

    centres = np.stack([MODEL["PRIOR_MEANS"], MODEL["PRIOR_LOG_DEVIATIONS"]], axis=1).ravel()
    spreads = np.tile([MODEL["MEAN_SPREAD"], MODEL["LOG_DEVIATION_SPREAD"]], 3)
    prior = distributions.StructDist({"x": distributions.MvNormal(loc=centres, cov=np.diag(spreads**2))})
    np.random.seed(seed)  # noqa: NPY002
    for chains, length in ((2_000, 40), (2_000, 120)):
        start = time.process_time()
        move = smc_samplers.MCMCSequenceWF(StepsWithinMode(), length)
        run = particles.SMC(smc_samplers.AdaptiveTempering(Mixture(prior=prior), len_chain=length, move=move), N=chains)
        run.run()
        found = masses(np.ascontiguousarray(run.X.theta["x"]), run.W)
        yield f"{chains:,} chains of {length}", time.process_time() - start, found


METHODS: dict[str, Callable[[int], Results]] = {
    "sym_dist": run_sym_dist,
    "emcee": partial(run_emcee, relabelling=False),
    "emcee_relabelling": partial(run_emcee, relabelling=True),
    "particles": run_particles,
}


def main() -> None:
    truth = np.array([exact.mixture(nodes=9)[name] for name in NAMES])
    masses(np.zeros((1, 6)), np.exp(log_priors(np.zeros((1, 6))) + 0 * log_likelihoods(np.zeros((1, 6)))))  # compiles
    print(f"{'method':<19}{'setting':<28}{'CPU s':>7}{'error':>10}{'error^2 x s':>13}")
    for method in sys.argv[1:]:
        for runs in zip(*(list(METHODS[method](seed)) for seed in SEEDS), strict=True):
            settings, seconds, found = zip(*runs, strict=True)
            time_each, square = np.mean(seconds), np.mean((np.array(found) - truth) ** 2)
            figures = f"{np.sqrt(square):>10.2g}{square * time_each:>13.2g}" if np.isfinite(square) else ""
            print(f"{method:<19}{settings[0]:<28}{time_each:>7.1f}{figures}", flush=True)


if __name__ == "__main__":
    main()
