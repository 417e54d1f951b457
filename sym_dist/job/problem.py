"""A valid job with its model built: all that a worker needs, with no file left to read."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sym_dist.arrays import Array
from sym_dist.job.inputs import Readings, read_model
from sym_dist.job.job import Job
from sym_dist.job.messages import suggest
from sym_dist.job.source import Source
from sym_dist.job.spec import KeyedError
from sym_dist.models.model import Group, Model
from sym_dist.pilot.choose import make_plan
from sym_dist.pilot.request import Request
from sym_dist.samplers.plan import Plan
from sym_dist.seam import System


@dataclass(frozen=True, eq=False)
class Problem:
    job: Job
    model: Model
    group: Group | None = None
    """None until the pilot, or the plan of an earlier start, has chosen it."""
    readings: Readings = ()
    """How each input was read."""

    @classmethod
    def load(cls, source: Source) -> "Problem":
        """Validate the job and read its files. Every fault that needs no sampling to find is found here."""
        job = source.validate()
        model, readings = read_model(job.model)
        try:
            job.group.check(job.model, model)
        except KeyedError as error:
            keys = [int(key) if key.isdigit() else key for key in error.key.split(".")]
            raise source.error(("group", *keys), str(error)) from None
        known = ["log_z", "log_z_ratio", "marginals", *model.observables]
        for name in job.precision:
            if name not in known:
                raise source.error(("precision", name), f"is not an estimate; {suggest(name, known)}")
        return cls(job, model, readings=readings)

    def doubts(self) -> tuple[str, ...]:
        """The ambiguities of the inputs, which leave a run untrusted until the job settles them."""
        return tuple(warning for reading in self.readings for warning in reading.warnings())

    def with_seed(self, seed: int) -> "Problem":
        return replace(self, job=self.job.model_copy(update={"seed": seed}))

    def candidates(self) -> dict[str, Group]:
        return self.job.group.build(self.job.model, self.model)

    def request(self) -> Request:
        """What the job asks of the pilot. Its random streams depend on the model as well as on the seed."""
        return self.job.request(salt=int(fingerprint(self.model.arrays())[:8], 16))

    def pilot(self) -> tuple[Plan, Group]:
        """Run the pilot. The job must have a seed."""
        groups = self.candidates()
        systems = {name: self.model.system(group) for name, group in groups.items()}
        plan = make_plan(systems, self.request())
        return plan, groups[plan.group]

    def system(self) -> System:
        return self.model.system(self.group)


def fingerprint(arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        array = np.ascontiguousarray(arrays[name])
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()
