"""Runs jobs in this process, with no Ray and no files, for the many tests that are about statistics."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import softmax

from sym_dist.analysis.precision import next_round, second_attempt, unmet
from sym_dist.analysis.summary import Summary, summarise
from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from sym_dist.runtime import parts as _parts
from sym_dist.runtime.bridge import ExploredSystem
from sym_dist.runtime.plan import Plan
from sym_dist.runtime.shards import split
from sym_dist.runtime.tally import Tally
from sym_dist.samplers import SAMPLERS


@dataclass
class Result:
    plan: Plan
    tally: Tally
    summary: Summary
    parts: list

    @property
    def rows(self):
        frames = [pd.DataFrame({k: v for k, v in part.columns.items() if k != "state"}) for part in self.parts]
        return pd.concat(frames, ignore_index=True)

    def z(self, name, exact):
        """How many standard errors an estimate lies from the exact answer."""
        estimate = self.summary.estimates[name]
        if estimate.stderr == 0:  # an exact zero, to which the sums behind `exact` come only nearly
            return 0.0 if abs(estimate.value - exact) < 1e-12 else math.inf
        return abs(estimate.value - exact) / estimate.stderr

    def spread(self, name):
        """The standard deviation of a column under the target."""
        rows = self.rows[self.rows["log_weight"] > -np.inf]
        values, weights = rows[name].astype(float), softmax(rows["log_weight"])
        return math.sqrt(weights @ (values - weights @ values) ** 2)


def assert_right(result, answers, at_least=2):
    """Trusted, and within four standard errors wherever the answer is known. Errors may not buy that by being wide."""
    found = {name: estimate for name, estimate in result.summary.estimates.items() if name in answers}
    assert result.summary.warnings == [], result.summary.warnings
    assert len(found) >= at_least
    assert max(result.z(name, answers[name]) for name in found) < 4, (result.summary, answers)
    unseen = result.summary.diagnostics["unseen_mass"]
    assert unseen < 0.03
    for name, estimate in found.items():
        if name.startswith(("log_z", "log_density", "p_", "magnetization")):
            scale = 1 if name.startswith("log_z") else max(result.spread(name), 0.25 if name != "log_density" else 1)
        elif name in result.parts[0].columns:  # in the user's units
            scale = result.spread(name)
        else:  # a thermal estimate, whose width the tests of coverage bound
            continue
        assert estimate.stderr < 0.08 * scale + unseen, (name, estimate, scale)


def run_part(system, plan, *arguments, **options):
    return _parts.run_part(SAMPLERS[plan.sampler], system, plan, *arguments, **options)


def explored(model, group):
    """The model with a group and its first explorer."""
    return ExploredSystem(model.system(group), {kind.name: kind for kind in model.explorers()})


def prepare(job):
    """The system and the pilot's plan."""
    problem = Problem.load(job if isinstance(job, Source) else Source.of(job))
    plan, group = problem.pilot()
    return problem.system(group).using(plan.explorers), plan, problem.job.precision


def follow(system, plan, precision=None):
    tally, parts, rounds, precision = Tally(), [], [plan.count], precision or {}
    while rounds[-1]:
        for shard in split(plan, rounds, plan.moves)[len(parts) :]:
            parts.append(run_part(system, plan, shard))
            tally.merge(parts[-1].tally)
        if longer := second_attempt(plan, tally, precision):
            return follow(system, longer, precision)
        rounds.append(next_round(plan, tally, rounds[-1], plan.moves, precision))
    return Result(plan, tally, summarise(plan, tally, warnings=unmet(plan, tally, precision)), parts)


def run_here(job):
    return follow(*prepare(job))
