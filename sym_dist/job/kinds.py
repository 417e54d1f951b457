"""Every kind of model and group that a job can name."""

from typing import Annotated, TypeAlias

from pydantic import Field

from sym_dist.job.affine import Affine, BlockPermutations, SignFlip
from sym_dist.job.custom import CustomModel
from sym_dist.job.generators import Generators
from sym_dist.job.graph import Graph
from sym_dist.job.groups import AutoGroup, ColorPermutations, DoubleFlip, NoGroup, SpinFlip
from sym_dist.job.lattice import IsingLattice, PottsLattice
from sym_dist.job.spec import kind_or
from sym_dist.job.xy import RotationGroup, XYLattice

ModelSpec: TypeAlias = Annotated[
    IsingLattice | PottsLattice | Graph | XYLattice | CustomModel, Field(discriminator="kind")
]
GroupSpec: TypeAlias = Annotated[
    AutoGroup
    | NoGroup
    | SpinFlip
    | DoubleFlip
    | ColorPermutations
    | Generators
    | RotationGroup
    | SignFlip
    | BlockPermutations
    | Affine,
    Field(discriminator="kind"),
    kind_or(None),
]
