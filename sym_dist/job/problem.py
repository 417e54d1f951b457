"""A valid job with its model built: all that a worker needs, with no file left to read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pydantic import TypeAdapter, ValidationError

from sym_dist.interfaces import Explorer, Group, Model
from sym_dist.job import registry
from sym_dist.job.catalogue import Catalogue
from sym_dist.job.fingerprints import coarse_fingerprint
from sym_dist.job.groups import AutoGroup
from sym_dist.job.job import GROUPS, Job
from sym_dist.job.messages import suggest
from sym_dist.job.source import Source
from sym_dist.pilot.choose import make_plan
from sym_dist.pilot.request import CURVE_SAMPLES, Request
from sym_dist.pilot.work import Runner
from sym_dist.runtime.bridge import ExploredSystem
from sym_dist.runtime.plan import Plan
from sym_dist.spec.base import GroupSpec, KeyedError, ModelSpec
from sym_dist.spec.inputs import Readings, read_model


@dataclass(frozen=True, eq=False)
class Problem:
    job: Job
    model: Model
    group: Group | None = None
    """None until the pilot, or the plan of an earlier start, has chosen it."""
    readings: Readings = ()
    """How each input was read."""
    symmetry: GroupSpec | None = None
    """The job's `group`, or the one that it stands for. It and the next go to workers, where nothing is registered."""
    plugged_in: tuple[type[Explorer], ...] = ()
    needs_log_z: bool = False
    """Because another point of its scan has it."""

    @classmethod
    def load(cls, source: Source) -> "Problem":
        """Validate the job and read its files. Every fault that needs no sampling to find is found here."""
        job = source.validate()
        model, readings = read_model(job.model)
        try:
            symmetry = _resolved(job.group, job.model, model)
        except KeyedError as error:
            keys = [int(key) if key.isdigit() else key for key in error.key.split(".")]
            raise source.error(("group", *keys), str(error)) from None
        known = ["log_z", "log_z_ratio", "marginals", *model.observables]
        known += model.thermal.estimates if model.thermal else ()
        for name in job.precision:
            if name not in known and name.partition("[")[0] not in known:
                raise source.error(("precision", name), f"is not an estimate; {suggest(name, known)}")
        if job.curve and not (model.thermal and model.thermal.beta):
            raise source.error(("curve",), "needs a model of spins, colours or unit vectors with a beta above 0")
        if isinstance(job.curve, list) and model.thermal and max(job.curve) > model.thermal.beta * (1 + 1e-12):
            raise source.error(("curve",), f"reaches {max(job.curve):g}, which is above model.beta; raise that")
        plugged_in = tuple(kind for kind in registry.known(Explorer).values() if kind.suits(model))
        problem = cls(job, model, None, readings, symmetry, plugged_in)
        for name in job.explorers:
            if name not in (kinds := problem.explorers()):
                raise source.error(("explorer",), f"cannot be {name} for this model; {suggest(name, list(kinds))}")
            if job.sampler.traits.wanders and not kinds[name].takes_own_t:
                raise source.error(("explorer",), f"cannot be {name} for this sampler, whose replicas differ in level")
        return problem

    def doubts(self) -> tuple[str, ...]:
        """The ambiguities of the inputs, which leave a run untrusted until the job settles them."""
        return tuple(warning for reading in self.readings for warning in reading.warnings())

    def with_seed(self, seed: int) -> "Problem":
        return replace(self, job=self.job.model_copy(update={"seed": seed}))

    def candidates(self) -> dict[str, Group]:
        """The groups to choose from, by name: one, unless the job says `auto`."""
        catalogue = self.catalogue()
        return {name: catalogue.groups[name] for name in catalogue}

    def explorers(self) -> dict[str, type[Explorer]]:
        """This imports their kernels."""
        return {kind.name: kind for kind in (*self.model.explorers(), *self.plugged_in) if kind.suits(self.model)}

    def request(self) -> Request:
        """What the job asks of the pilot. Its random streams depend on the model as well as on the seed."""
        request, curve = self.job.request(salt=int(coarse_fingerprint(self.model.arrays())[:8], 16)), self.job.curve
        request = replace(request, log_z=self.needs_log_z, statistical=self.model.statistical)
        if not curve or not (thermal := self.model.thermal):
            return request
        shares = np.arange(1, curve + 1) / curve if isinstance(curve, int) else np.unique(curve) / thermal.beta
        count = request.count or (CURVE_SAMPLES if request.traits.weighted else None)
        return replace(request, path="temperature", count=count, curve=tuple(np.minimum(shares, 1).tolist()))

    def catalogue(self) -> Catalogue:
        assert self.symmetry
        group = self.symmetry.build(self.job.model, self.model)
        assert isinstance(group, Group)
        if not isinstance(self.symmetry, AutoGroup):
            return Catalogue({dict(self.job.group)["kind"]: group}, self.system)
        seek, fit = partial(self.job.model.candidates, self.model), getattr(self.model, "fit", lambda: None)
        return Catalogue({"none": group}, self.system, seek, fit)

    def plan(self, catalogue: Catalogue, runner: Runner | None = None) -> Plan:
        """Run the pilot. The job must have a seed."""
        plan = make_plan(catalogue, self.request(), runner)
        notes = (*catalogue[plan.group].system.notes(), *plan.notes)
        return replace(plan, statistical=self.model.statistical, notes=notes)

    def pilot(self) -> tuple[Plan, Group]:
        """The same, all in this process."""
        plan = self.plan(catalogue := self.catalogue())
        return plan, catalogue.groups[plan.group]

    def system(self, group: Group | None) -> ExploredSystem:
        return ExploredSystem(self.model.system(group), self.explorers())


def _resolved(group: GroupSpec, spec: ModelSpec, model: Model) -> GroupSpec:
    """Checked, and if it is a plug-in's that gives the keys of another group, replaced by that."""
    if type(group).check is not GroupSpec.check:
        group.check(spec, model)
    elif isinstance(built := group.build(spec, model), Mapping):
        try:
            return _resolved(TypeAdapter(GROUPS.union).validate_python(dict(built)), spec, model)
        except ValidationError as error:
            raise KeyedError("kind", f"stands for a group that is not valid: {error}") from None
    return group
