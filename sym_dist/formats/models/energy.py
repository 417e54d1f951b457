"""dimod's convention, which its files and its objects share: the numbers are an energy, and low is likely."""

from collections.abc import Hashable, Sequence
from typing import Literal

from sym_dist.arrays import Floats, Ints
from sym_dist.formats.models.network import Network, quadratic_network

VARTYPES: dict[str, Literal["spin", "binary"]] = {"SPIN": "spin", "BINARY": "binary"}


def energy_network(
    where: str,
    source: str,
    labels: Sequence[Hashable],
    pairs: Ints,
    biases: Floats,
    values: Literal["spin", "binary"],
    offset: float = 0.0,
    notes: Sequence[str] = (),
) -> Network:
    """The model with energy offset + sum bias x_i x_j, where a pair (i, i) stands for the linear term bias x_i."""
    variables = "spins -1 and +1" if values == "spin" else "bits 0 and 1"
    convention = [f"Read as {source}: the biases are an energy over {variables}, so log density = -beta * energy."]
    if offset:
        convention.append(f"The energy includes the offset {offset:g}, which adds beta * {-offset:g} to log Z.")
    return quadratic_network(where, labels, pairs, -biases, [*convention, *notes], values, 0.0 - offset)
