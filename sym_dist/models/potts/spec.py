"""The job keys of a Potts lattice."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sym_dist.arrays import Array
from sym_dist.formats.models.network import MAX_STATES
from sym_dist.interfaces import Group
from sym_dist.models.lattice.spec import Lattice
from sym_dist.models.lattice.variables import on_grid
from sym_dist.models.potts.candidates import candidates
from sym_dist.models.potts.decoder import ColourDecoder
from sym_dist.models.potts.model import Potts
from sym_dist.spec.base import Count, KeyedError, Real
from sym_dist.spec.inputs import Readings


class PottsLattice(Lattice):
    """E = beta * (coupling * sum over bonds of [x_i = x_j] + sum of field[x_i]), with colours 0 to states - 1."""

    kind: Literal["potts_lattice"]
    states: Annotated[Count, Field(ge=2, le=MAX_STATES)]
    """The number of colours."""
    field: list[Real] | None = None
    """One number for each colour, the same at every site. Left out, there is no field."""

    @model_validator(mode="after")
    def _field_has_every_colour(self) -> Self:
        if self.field is not None and len(self.field) != self.states:
            raise KeyedError("field", f"must have a number for each of {self.states} states, got {len(self.field)}")
        return self

    def _rows_per_site(self) -> int:
        return self.states

    def read(self) -> tuple[Potts, Readings]:
        variables = on_grid(self.grid, self.states, "index", self.beta)
        fields = self.beta * np.tile(self.field or np.zeros(self.states), (len(variables.labels), 1))
        bonds, couplings = self.bonds()
        return Potts.from_bonds(bonds, self.beta * couplings, fields, variables), ()

    def candidates(self, model: Potts) -> dict[str, Group]:
        return candidates(model, any(self.grid.periodic))

    @classmethod
    def decoder(cls, arrays: Mapping[str, Array]) -> ColourDecoder:
        return ColourDecoder(arrays)


KINDS = [PottsLattice]
