"""How many levels to anneal through.

The variance of the log weights falls as 1 / levels, and the work for one effective sample is least where it is about
1. The pilot doubles the levels until the weights are that even, or until more levels no longer pay. Each trial also
moves levels toward the stretches that added most variance, which is where the sweeps fell behind.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from sym_dist.algorithms.anneal import anneal
from sym_dist.algorithms.resampling import resample
from sym_dist.arrays import Floats
from sym_dist.interfaces import End, States
from sym_dist.limits import BRIEFLY
from sym_dist.pilot.checks import supercooling
from sym_dist.pilot.context import PilotContext
from sym_dist.pilot.tuning.spacing import STRETCHES, Survey, equalise, survey, weighted_spread
from sym_dist.pilot.work import Findings
from sym_dist.runtime.bridge import Bridge, ExploredSystem
from sym_dist.runtime.schedule import Schedule, marks
from sym_dist.runtime.tally import scaled

MIN_LEVELS, MAX_LEVELS = 8, 2**20
GOOD_ENOUGH = {False: 0.45, True: 0.2}
"""The efficiency to aim for, without and with resampling."""
HOPELESS_VARIANCE = {False: 4, True: 20}
"""The search gives up when even the most levels it may use would leave more variance than this."""
MEASURABLE = 40
"""Effective samples below which a trial's efficiency is itself mostly noise."""
UNHURRIED = 8
"""Levels for each sweep that an ordered start lingers. One or fewer earn a warning."""


@dataclass(frozen=True)
class Trial:
    schedule: Schedule
    states: States
    log_weights: Floats
    efficiency: float
    """Effective samples per replica. After resampling, all descendants of a replica count as one."""
    ceiling: float
    """The share of replicas that began inside the support. No number of levels lifts the efficiency above it."""
    variances: Floats
    """What each stretch added to the variance of the log weights."""
    lingering: float
    """How long an ordered start stays beyond the reach of the trial; see `supercooling`."""
    supercooled: bool
    highest: float
    """The highest log weight, as it would be without resampling."""

    @property
    def log_ratio(self) -> float:
        weights, scale = scaled(self.log_weights)
        return float(scale + np.log(weights.mean())) if weights.any() else 0.0

    @property
    def measurable(self) -> bool:
        return self.efficiency * len(self.log_weights) >= MEASURABLE and not self.supercooled


@dataclass(frozen=True)
class Annealer:
    pilot: PilotContext
    system: ExploredSystem
    start: End
    end: End
    draw: Callable[[], States]
    """A fresh batch at t = 0."""
    width: int

    @property
    def bridge(self) -> Bridge:
        return self.system.bridge(self.start, self.end)

    @cached_property
    def _ordered(self) -> supercooling.OrderedStart:
        return supercooling.OrderedStart(self.pilot, self.system, self.end)

    def survey(self, sweeps: float = np.inf) -> Survey:
        return survey(self.pilot.using(self.system), self.start, self.end, self.draw(), self.width, sweeps)

    def trial(self, schedule: Schedule, resampling: bool = False, states: States | None = None) -> Trial:
        return self.begin(schedule, resampling, states)()

    def begin(self, schedule: Schedule, resampling: bool = False, states: States | None = None) -> Callable[[], Trial]:
        """Start a trial, beside any others. What is returned waits for it."""
        states, pilot = self.draw() if states is None else states, self.pilot.using(self.system)
        route = (self.start, self.end, schedule, resampling)
        if resampling:
            wait = pilot.start(_anneal, self.width, schedule.levels, states, self.width, *route)
        else:
            wait = pilot.start_batches(_anneal, states, self.width, schedule.levels, *route)

        def finish() -> Trial:
            pilot.tell(f"annealing from the {self.start} to the {self.end} in {schedule.levels:,} levels")
            found = wait()
            states, log_weights = found["states"].copy(), found["log_weights"]
            shares = np.bincount(found["families"], scaled(log_weights)[0]) if resampling else scaled(log_weights)[0]
            efficiency = float(shares.sum() ** 2 / (shares**2).sum() if shares.any() else 1) / self.width
            lingering = 0 if self.bridge.flat else self._ordered.lingers(states, schedule.levels)
            supercooled = lingering >= max(schedule.levels, BRIEFLY) if self.start == "base" else math.isinf(lingering)
            findings = (efficiency, float(found["inside"].mean()), found["variances"].mean(axis=0), lingering)
            return Trial(schedule, states, log_weights, *findings, supercooled, float(found["highest"].max()))

        return finish

    def tune(
        self,
        found: Survey,
        spacing: Schedule | None,
        resampling: bool,
        most: float = MAX_LEVELS,
        overhead: float = np.inf,
    ) -> Trial:
        """The trial that the search settles on. A given `spacing` is kept.

        `overhead` is the sweeps that a row costs besides its levels.
        """
        if self.bridge.flat:
            return self.trial(Schedule(1))
        most = max(min(most, MAX_LEVELS, self.pilot.sweeps_allowed(self.width)), MIN_LEVELS)
        # From the base, even a short path needs some levels in which to find the modes.
        least = MIN_LEVELS if self.start == "base" else int(np.clip(overhead, 2, MIN_LEVELS))
        levels = int(np.clip(2 ** np.ceil(np.log2(found.length**2 + 1)), least, most))
        trials = [self.trial(replace(spacing or Schedule(1, found.knots), levels=levels), resampling)]
        while 1.5 * levels <= most:
            trial = trials[-1]
            if trial.efficiency >= GOOD_ENOUGH[resampling] * trial.ceiling and not self._is_hasty(trial):
                break
            if len(trials) > 1 and all(t.measurable and not self._is_hasty(t) for t in trials[-2:]):
                before, now = ((overhead + t.schedule.levels) / t.efficiency for t in trials[-2:])
                if now > before and levels > overhead / 2:  # else that is noise, and more levels cost next to nothing
                    return trials[-2]
            if len(trials) > 2 and trials[-3].measurable and not any(map(self._is_hasty, trials[-3:])):
                # What is left may be the modes' own imbalance. Poor weights are worth more work to mend than fair ones.
                gain = 2 if trials[-2].efficiency > GOOD_ENOUGH[resampling] / 2 else 1.3
                if trial.efficiency < gain * trials[-3].efficiency:
                    return trials[-2]
            variance = 0 if trial.measurable else trial.variances.sum()
            if len(trials) > 1 and variance * levels / most > HOPELESS_VARIANCE[resampling]:
                break
            levels = int(min(levels * (4 if variance > 4 else 2), most))
            trials.append(self.trial(replace(spacing or respace(trial), levels=levels), resampling))
        return trials[-1]

    def _is_hasty(self, trial: Trial) -> bool:
        """Reference chains have had a burn-in to find an ordered phase in. From the base there is only the trial."""
        return trial.supercooled or (self.start == "base" and trial.schedule.levels < UNHURRIED * trial.lingering)


def _anneal(
    system: ExploredSystem,
    rng: Generator,
    states: States,
    width: int,
    start: End,
    end: End,
    schedule: Schedule,
    resampling: bool,
) -> Findings:
    bridge, states, log_weights, before = system.bridge(start, end), states.copy(), np.zeros(width), np.zeros(width)
    families, offsets, variances, inside = np.arange(width), np.zeros(width), [], bridge.gap(states) > -np.inf
    ends, checks = set(marks(schedule.levels, STRETCHES).tolist()), set(marks(schedule.levels).tolist())

    def on_level(level: int) -> None:
        nonlocal families, before, offsets
        if level in ends:
            # Only the leaders count. Replicas that are stuck lose weight all the way, and no level there helps.
            leaders = before >= np.partition(before, 3 * (width - 1) // 4)[3 * (width - 1) // 4]
            with np.errstate(invalid="ignore"):  # a replica outside the support stays at minus infinity
                variances.append(weighted_spread(log_weights - before, np.where(leaders, 0, -np.inf)) ** 2)
            before = log_weights.copy()
        if resampling and level in checks and level < schedule.levels:
            old = log_weights.copy()
            parents = resample(system, states, log_weights, rng, width, width)
            with np.errstate(invalid="ignore"):
                families, before = families[parents], log_weights - (old - before)[parents]
                offsets = np.nan_to_num(log_weights - (old - offsets)[parents])

    anneal(bridge, states, log_weights, schedule.points(), rng, on_level=on_level)
    found = {"states": states, "log_weights": log_weights, "families": families, "inside": inside}
    return found | {"variances": np.array([variances]), "highest": log_weights - offsets}


def respace(trial: Trial) -> Schedule:
    """Half way from the trial's spacing to the one in which every stretch would add the same variance."""
    points = trial.schedule.points()[np.append(0, marks(trial.schedule.levels, STRETCHES))]
    lengths = np.sqrt(trial.variances)
    return Schedule(trial.schedule.levels, equalise(points, lengths + lengths.mean() + 1e-12))
