"""Tests of a model, its groups and its explorers against the rules that keep a run's answers right.

They need no exact answer. Draws from the base are exact, and rejection or weights carry them to any level. If a sweep
K keeps that level, then for any two features f and g of a state s, under those weights,

    E[f(Ks)] = E[f(s)]                      and if K' is its time reversal,        E[f(s) g(Ks)] = E[g(s) f(K's)].
"""

import os
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from sym_dist.algorithms.anneal import anneal
from sym_dist.arrays import Floats
from sym_dist.interfaces import End, States
from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from sym_dist.runtime.bridge import Choice, ExploredSystem
from sym_dist.runtime.shards import padded
from sym_dist.runtime.tally import scaled

LIMIT = 5.0
"""Standard errors. A sound model passes each comparison but once in 1.7 million."""
FEATURES = 6
LEVELS = 16
ROUNDS = 32
FEW = 512
"""Replicas for the rules that hold state by state."""


def check_model(job: str | os.PathLike[str] | Mapping[str, Any], *, replicas: int = 2**16) -> None:
    """Raise an `AssertionError` that names each rule which the job's model, groups or explorers break.

    Give a small, warm and lopsided instance: a few sites, and terms near 1. With `group: auto`, every candidate is
    checked. So is every explorer, with each of its tunings, unless the job names some.
    """
    problem, rng = Problem.load(Source.of(job)), np.random.default_rng(0)
    faults: list[str] = []
    for name, group in problem.candidates().items():
        system = problem.system(group)
        width = padded(replicas, system.lanes)
        found = [*_of_states(problem, system, rng), *_of_reference(system, width, rng)]
        for explorer in problem.job.explorers or system.kinds:
            for tuning in system.kinds[explorer].tunings(system.system) or [()]:
                chosen = Choice(explorer, tuple(tuning))
                found += [f"{explorer} {fault}" for fault in _of_explorer(system, chosen, width, rng)]
        faults += [f"With the group {name}, {fault}." for fault in dict.fromkeys(found)]
    if faults:
        raise AssertionError("\n".join(faults))


def _of_states(problem: Problem, system: ExploredSystem, rng: Generator) -> Iterator[str]:
    count = padded(FEW, system.lanes)
    states, others = system.random(count, rng), system.random(count, rng)
    values = system.site_values(states).copy()
    named = set(problem.model.observables)
    if {key if key in named else key.partition("[")[0] for key in system.observe(states)} != named:
        yield "the keys of System.observe are not Model.observables"
    if not _close(problem.job.model.decoder(problem.model.arrays()).site_values(system.pack(states)), values, 1e-5):
        yield "the decoder does not give the site values back from what System.pack stored"
    if not _close(system.site_values(system.image(states, np.zeros(count, int))), values, 1e-5):
        yield "image 0 is not the identity"
    chosen, parents = np.arange(count) % 3 == 0, np.arange(count) // 2 * 2
    expected = np.where(chosen[:, None], system.site_values(others), values)[parents]
    system.copy(states, others, chosen)
    system.select_ancestors(states, parents)
    if not np.array_equal(system.site_values(states), expected):
        yield "copy or select_ancestors does not move whole replicas"


def _of_reference(system: ExploredSystem, width: int, rng: Generator) -> Iterator[str]:
    def gap(states: States, start: End, end: End) -> Floats:
        return system.system.gap(states, start, end)

    def reference(states: States) -> Floats:
        return system.observe(states)["log_density"] - gap(states, "reference", "target")

    def mean_gap(states: States) -> Floats:
        """An unbiased estimate of its mean over the orbit, so that the product of two estimates the square."""
        turned = system.random_image(states, rng)
        images = (system.image(turned, np.full(width, which)) for which in range(system.images))
        return np.mean([gap(image, "reference", "target") for image in images], axis=0)

    states = _draws(system, "base", "target", 0.5, width, rng)[0]
    if not _close(gap(states, "base", "reference") + gap(states, "reference", "target"), gap(states, "base", "target")):
        yield "the gaps from the base to the reference and on to the target do not add up"
    images = [system.image(states, np.full(width, which)) for which in range(system.images)]
    moved = [*images, system.random_image(states, rng), system.jump(states, rng)]
    if not all(_close(reference(image), reference(states)) for image in moved):
        yield "the reference changes under the group"
    elif _differs((mean_gap(states) * mean_gap(states))[None], np.ones(width)):
        yield "the reference is not the mean of the log density over the orbit"
    ends: list[End] = ["base", "reference", "target"]
    if any(system.system.is_flat(*pair) and not _close(gap(states, *pair), 0) for pair in product(ends, ends)):
        yield "is_flat is true of a gap that is not zero"


def _of_explorer(system: ExploredSystem, chosen: Choice, width: int, rng: Generator) -> Iterator[str]:
    own, routes = system.using([chosen]), [("base", "target"), ("reference", "target")][: 1 + (system.images > 1)]
    start: Any
    end: Any
    for (start, end), t in product(routes, (0.3, 1.0)):
        states, weights = _draws(system, start, end, t, width, rng)
        before, after, back = _features(system, states), states.copy(), states.copy()
        bridge, seed = own.bridge(start, end), rng.integers(2**63)
        bridge.sweep(after, t, np.random.default_rng(seed))
        bridge.sweep(back, t, np.random.default_rng(seed), 1, True)  # with the same choices for the whole batch
        forwards, backwards = _features(system, after), _features(system, back)
        if _differs(np.vstack([forwards - before, backwards - before, forwards**2 - before**2]), weights):
            yield f"does not keep the distribution between the {start} and the {end}"
        elif _differs((before[:, None] * forwards - before * backwards[:, None]).reshape(-1, width), weights):
            yield "is not reversed in time by reverse=True"
        again = states.copy()
        bridge.sweep(again, t, np.random.default_rng(seed))
        if not np.array_equal(again, after):
            yield "depends on more than the states and the generator"
        if system.kinds[chosen.name].takes_own_t:
            even = np.arange(width) % 2 == 0
            bridge.sweep(states, np.where(even, t, 1 - t), rng)
            if _differs(_features(system, states) - before, weights * even):
                yield "does not keep the distribution when each replica has its own t"


def _draws(system: ExploredSystem, start: End, end: End, t: float, width: int, rng: Generator) -> tuple[States, Floats]:
    """Weighted draws from a level: by rejection if that leaves enough, since a faulty sweep hides its own traces."""
    states, weights, ceiling = system.random(width, rng), np.zeros(width), None
    for _ in range(ROUNDS):
        fresh = system.random(width, rng)
        log_odds = system.system.gap(fresh, "base", start) + t * system.system.gap(fresh, start, end)
        ceiling = np.quantile(log_odds, 0.998, method="lower") if ceiling is None else ceiling
        taken = (weights == 0) & (log_odds - ceiling > -rng.standard_exponential(width))
        system.copy(states, fresh, taken)
        weights[taken] = np.exp(np.maximum(log_odds[taken] - ceiling, 0))
    if weights.sum() ** 2 > width / 4 * (weights**2).sum():
        return states, weights
    states, log_weights = system.random(width, rng), np.zeros(width)
    if start != "base":
        anneal(system.bridge("base", start), states, log_weights, np.linspace(0, 1, LEVELS + 1), rng)
    anneal(system.bridge(start, end), states, log_weights, np.linspace(0, t, LEVELS + 1), rng)
    return states, scaled(log_weights)[0]


def _features(system: ExploredSystem, states: States) -> Floats:
    """[feature, replica]. Neighbouring sites show the order of a sweep."""
    values = system.site_values(states)[:, :FEATURES].T
    return np.nan_to_num(np.vstack([values, *system.observe(states).values()]).astype(float), neginf=0.0)


def _differs(differences: Floats, weights: Floats) -> bool:
    """Whether any row's weighted mean is not zero."""
    terms = np.nan_to_num(differences, posinf=0.0, neginf=0.0) * weights
    return bool(
        np.any(np.abs(terms.mean(axis=1)) > LIMIT * terms.std(axis=1) / np.sqrt(len(weights)) + 1e-6 * weights.mean())
    )


def _close(one: Any, other: Any, tolerance: float = 1e-4) -> bool:
    """Where both are finite. The tolerance leaves room for float32."""
    one, other = np.broadcast_arrays(np.asarray(one, float), other)
    finite = np.isfinite(one) & np.isfinite(other)
    return bool(np.allclose(one[finite], other[finite], tolerance, tolerance))
