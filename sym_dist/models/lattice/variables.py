"""Spins or colours that lie on a lattice."""

from collections.abc import Iterable
from dataclasses import dataclass

from scipy import sparse

from sym_dist.arrays import Floats, Ints
from sym_dist.models.discrete.moves import site_moves
from sym_dist.models.discrete.variables import Variables
from sym_dist.models.lattice.grid import Grid


@dataclass(frozen=True, eq=False, kw_only=True)
class LatticeVariables(Variables):
    grid: Grid


def on_grid(grid: Grid, states: int, values: str, beta: float) -> LatticeVariables:
    return LatticeVariables(**vars(Variables.of_lattice(grid.shape, states, values, beta)), grid=grid)


def sublattices(variables: Variables) -> Floats | None:
    return variables.grid.sublattices() if isinstance(variables, LatticeVariables) else None


def is_slanted(variables: Variables) -> bool:
    return isinstance(variables, LatticeVariables) and variables.grid.geometry != "square"


def moves_of(
    variables: Variables, periodic: bool, bonds: sparse.csr_array, fields: Floats
) -> Iterable[tuple[str, Ints]]:
    """The permutations of sites that may be symmetries, by name."""
    if isinstance(variables, LatticeVariables) and is_slanted(variables):
        yield from variables.grid.slanted_moves().items()
        yield from site_moves((), periodic, bonds, fields)
    else:
        yield from site_moves(variables.shape, periodic, bonds, fields)
