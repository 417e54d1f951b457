"""Models on a lattice."""

import math
import os
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sym_dist.arrays import Floats
from sym_dist.formats.field import read_field
from sym_dist.groups.finite import flip_with
from sym_dist.groups.pairing import pair_sites
from sym_dist.job.spec import BaseModelSpec, Count, InputFile, KeyedError, NotNegative, Real, Spec, Whole
from sym_dist.models import lattice
from sym_dist.models.ising import Ising
from sym_dist.models.model import Group
from sym_dist.models.variables import Variables

MAX_SITES = 2**27
BYTES_PER_SITE = 2000
"""What set-up and the smallest batch of replicas need between them."""


class SidesField(Spec):
    """The paper's field on the rim of a rectangle. A corner takes the sum of its two sides."""

    kind: Literal["sides"]
    left_right: Real = -1.0
    """On the first and the last column."""
    top_bottom: Real = 1.0
    """On the first and the last row."""
    noise: NotNegative = 0.0
    """The standard deviation of Gaussian noise on the rim."""
    seed: Whole = 0
    """Of that noise."""
    zero_mean: bool = False
    """Shift the rim so that the field sums to zero."""

    def values(self, shape: tuple[int, ...]) -> Floats:
        return lattice.sides_field(shape, self.left_right, self.top_bottom, self.noise, self.seed, self.zero_mean)


class FileField(Spec):
    """A field from a CSV or .npy file of the lattice's shape."""

    kind: Literal["file"]
    path: InputFile
    """Relative to the job file."""

    def values(self, shape: tuple[int, ...]) -> Floats:
        return read_field(self.path, shape)


class Lattice(BaseModelSpec):
    """What all models on a lattice have."""

    shape: Annotated[list[Count], Field(min_length=1, max_length=3, strict=False)]
    """One to three axes: rows, columns, layers."""
    beta: NotNegative
    """The inverse temperature."""
    coupling: Real = 1.0
    """Of either sign."""
    periodic: bool = False
    """Wrap every axis round. A side of 2 then has double bonds."""

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        sites = math.prod(self.shape)
        most = min(MAX_SITES, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // BYTES_PER_SITE)
        if sites > most:
            raise KeyedError("shape", f"has {sites:,} sites, and memory here holds {most:,}; use a smaller lattice")
        return self


class IsingLattice(Lattice):
    """E = beta * (coupling * sum over bonds of s_i s_j + sum of f_i s_i), with spins of -1 or 1."""

    kind: Literal["ising_lattice"]
    field: Real | Annotated[SidesField | FileField, Field(discriminator="kind")] = 0.0
    """A number for every site, the paper's `sides`, or a `file`."""

    @model_validator(mode="after")
    def _sides_need_a_rectangle(self) -> Self:
        if isinstance(self.field, SidesField) and len(self.shape) != 2:
            raise KeyedError("field", f"of kind sides needs two axes, and shape has {len(self.shape)}; use a file")
        return self

    def build(self) -> Ising:
        shape = tuple(self.shape)
        field = self.field.values(shape) if isinstance(self.field, Spec) else np.full(shape, self.field)
        bonds = lattice.bonds(shape, self.periodic)
        model = Ising.from_bonds(bonds, self.beta * self.coupling, self.beta * field.ravel())
        return replace(model, named=Variables.of_lattice(shape, 2, "spin", self.beta))

    def candidates(self, model: Ising) -> dict[str, Group]:
        found: dict[str, Group] = {"spin_flip": flip_with(np.arange(model.sites))}
        if len(self.shape) == 2:
            found["double_flip"] = flip_with(pair_sites(self.shape[0], self.shape[1]))
        return found
