"""Runs jobs in this process, with no Ray and no files, for the many tests that are about statistics."""

from dataclasses import dataclass, replace

import pandas as pd

from sym_dist.analysis.precision import next_round, unmet
from sym_dist.analysis.summary import Summary, summarise
from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from sym_dist.samplers.parts import run_part
from sym_dist.samplers.plan import Plan
from sym_dist.samplers.shards import split
from sym_dist.samplers.tally import Tally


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
        return abs(estimate.value - exact) / (estimate.stderr + 1e-9)


def prepare(job):
    """The system and the pilot's plan."""
    problem = Problem.load(job if isinstance(job, Source) else Source.of(job))
    plan, group = problem.pilot()
    return replace(problem, group=group).system(), plan, problem.job.precision


def follow(system, plan, precision=None):
    tally, parts, rounds, precision = Tally(), [], [plan.count], precision or {}
    while rounds[-1]:
        for shard in split(plan, rounds, plan.moves)[len(parts) :]:
            parts.append(run_part(system, plan, shard))
            tally.merge(parts[-1].tally)
        rounds.append(next_round(plan, tally, rounds[-1], plan.moves, precision))
    return Result(plan, tally, summarise(plan, tally, warnings=unmet(plan, tally, precision)), parts)


def run_here(job):
    return follow(*prepare(job))
