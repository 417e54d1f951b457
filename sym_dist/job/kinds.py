"""Every kind of model and group that a job can name."""

from typing import Annotated, TypeAlias

from pydantic import Field

from sym_dist.job.groups import AutoGroup, DoubleFlip, NoGroup, SpinFlip
from sym_dist.job.lattice import IsingLattice
from sym_dist.job.spec import kind_or

ModelSpec: TypeAlias = Annotated[IsingLattice, Field(discriminator="kind")]
GroupSpec: TypeAlias = Annotated[
    AutoGroup | NoGroup | SpinFlip | DoubleFlip,
    Field(discriminator="kind"),
    kind_or(None),
]
