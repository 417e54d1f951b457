"""A PyMC model as it was when the job was read. It can be unpickled without PyMC."""

from dataclasses import dataclass

import numpy as np

from sym_dist.arrays import Array
from sym_dist.models.custom.model import Custom
from sym_dist.models.custom.parameters import Variable
from sym_dist.models.custom.program import Program


@dataclass(frozen=True, eq=False, kw_only=True)
class Pymc(Custom):
    graphs: bytes
    """`graphs.Graphs`, pickled."""
    digest: str
    """Of their operations and numbers."""
    unidentified: str
    """An operation whose content the digest lacks, if there is one."""
    deterministics: tuple[Variable, ...]
    differentiable: bool

    @property
    def variables(self) -> tuple[Variable, ...]:
        return (*self.parameters, *self.deterministics)

    @property
    def has_gradient(self) -> bool:
        return self.differentiable

    def arrays(self) -> dict[str, Array]:
        return super().arrays() | {"graph_sha256": np.array(self.digest), "gradient": np.array(self.differentiable)}

    def make_program(self) -> Program:
        from sym_dist.models.pymc.program import PymcProgram

        return PymcProgram(self, self.graphs, self.digest, self.unidentified)

    def describe(self) -> list[str]:
        head = f"{self.dimension:,} coordinates, from a PyMC model (SHA-256 {self.digest[:12]})"
        return [head, *super().describe()[1:]]
