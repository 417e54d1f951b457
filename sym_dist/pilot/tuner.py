"""The trials that plans for one system on one path draw on. Each is run at most once, and only if it is needed."""

from dataclasses import replace
from functools import cached_property

from sym_dist.interfaces import End
from sym_dist.pilot.checks.equilibrium import Trace
from sym_dist.pilot.context import MOST_REPLICAS, PilotContext
from sym_dist.pilot.request import DEFAULT_CHAINS, Request
from sym_dist.pilot.tuning.annealing import Annealer, Trial, respace
from sym_dist.pilot.tuning.reference import ReferenceChains, anneal_in, from_base, max_burn_in, sweep_in
from sym_dist.pilot.tuning.spacing import Survey, survey
from sym_dist.runtime.bridge import ExploredSystem
from sym_dist.runtime.measurements import Equilibration
from sym_dist.runtime.paths import make_path
from sym_dist.runtime.plan import Facts, PathKind, Plan
from sym_dist.runtime.schedule import Schedule
from sym_dist.samplers import SAMPLERS


class Tuner:
    def __init__(
        self, pilot: PilotContext, request: Request, group: str, system: ExploredSystem, path: PathKind
    ) -> None:
        self.pilot, self.request, self.group, self.system, self.path = pilot, request, group, system, path
        pilot.allow_for(make_path(system, path, system.lanes).bridge)
        self.most_levels = max(pilot.budget / ((request.count or DEFAULT_CHAINS) * system.sites), 1024)
        self._initial_anneals: dict[bool, tuple[ReferenceChains, Trial]] = {}
        self._survey: Survey | None = None

    def draft(self, sampler: str, schedule: Schedule) -> Plan:
        """A plan with what every sampler shares."""
        system, request = self.system, self.request
        path = make_path(system, self.path, system.lanes)
        size = max(system.random(system.lanes, self.pilot.rng).nbytes // system.lanes, 1)
        facts = Facts(
            system.sites, system.lanes, path.images, system.log_z_base, path.bridge.flat, path.bridge.effort, size
        )
        return Plan(
            request.seed,
            request.salt,
            facts,
            self.group,
            sampler,
            SAMPLERS[sampler].traits,
            self.path,
            schedule,
            count=request.count or 0,
            explorers=system.chosen,
            budget=self.pilot.budget,
            wants_log_z=request.wants_log_z or self.path == "temperature",
            store_states=request.store_states,
            marginals=request.marginals,
            curve=request.curve,
        )

    @cached_property
    def swept_in(self) -> tuple[ReferenceChains, Equilibration, Trace]:
        """A burn-in that the job fixes needs only to be tested, and that takes a few times its own length."""
        burn_in = self.request.burn_in
        limit = max_burn_in(self.system) if burn_in is None else max(8 * burn_in, 64)
        only_for_trials = not self.request.traits.weighted  # Markov chains have a test of their own
        return sweep_in(self.pilot, self.system, limit, 512 if only_for_trials else MOST_REPLICAS)

    def annealed_in(self, resampling: bool = False) -> tuple[ReferenceChains, Trial]:
        if resampling not in self._initial_anneals:
            end: End = "reference" if self.path == "symmetric" else "target"
            self._initial_anneals[resampling] = anneal_in(self.pilot, self.system, end, resampling, self.most_levels)
        return self._initial_anneals[resampling]

    @cached_property
    def sweeps_suffice(self) -> bool:
        """Whether reference chains can start with plain sweeps. Absolute log Z needs the annealed start."""
        return not self.request.wants_log_z and (self.request.burn_in is not None or self.swept_in[1].settled)

    def chains(self, resampling: bool = False) -> ReferenceChains:
        return self.swept_in[0] if self.sweeps_suffice else self.annealed_in(resampling)[0]

    def annealer(self, resampling: bool = False) -> Annealer:
        """For trials along the path itself."""
        if self.path == "temperature":
            return from_base(self.pilot, self.system, "target")
        chains = self.chains(resampling)
        return Annealer(self.pilot, self.system, "reference", "target", chains.draw, chains.width)

    def survey(self, resampling: bool = False) -> Survey:
        if self._survey is None:
            annealer = self.annealer(resampling)
            self._survey = survey(self.pilot, self.system, annealer.bridge, annealer.draw(), annealer.width)
        return self._survey

    def fixed_schedule(self) -> Schedule | None:
        """The job's own schedule, if it leaves nothing to choose."""
        levels, spacing = self.request.levels, self.request.spacing
        return replace(spacing, levels=levels) if levels and spacing else None

    def annealing(self, resampling: bool = False, most: float | None = None) -> Trial:
        """A trial of the schedule to anneal along."""
        annealer, levels = self.annealer(resampling), self.request.levels
        if schedule := self.fixed_schedule():
            return annealer.trial(schedule, resampling)
        if levels:
            rough = annealer.trial(Schedule(levels, self.survey(resampling).knots), resampling)
            return annealer.trial(respace(rough), resampling)
        most = min(most or self.most_levels, self.most_levels)
        return annealer.tune(self.survey(resampling), self.request.spacing, resampling, most)
