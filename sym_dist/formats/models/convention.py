"""What the weights of a quadratic model mean. Libraries differ in both the variables and the sign."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from sym_dist.arrays import Floats, Ints
from sym_dist.errors import InputError
from sym_dist.formats.models.keys import ModelKeys
from sym_dist.formats.models.network import Network, quadratic_network

Values: TypeAlias = Literal["spin", "binary"]

VARTYPES: dict[str, Values] = {"SPIN": "spin", "BINARY": "binary"}
_BY_KEY: dict[str, Values] = {"spins": "spin", "bits": "binary"}
_WORDS = {"spin": "spins -1 and +1", "binary": "bits 0 and 1"}


@dataclass(frozen=True)
class Convention:
    values: Values = "spin"
    is_energy: bool = False
    """Whether low is likely. Otherwise the weights add up to the log density."""

    def under(self, keys: ModelKeys, where: str, is_stated: bool = False) -> "Convention":
        """As the job's keys change it. They cannot change variables that the source has stated."""
        values = _BY_KEY[keys.variables] if keys.variables else self.values
        if is_stated and values != self.values:
            problem = f"says that its variables are {_WORDS[self.values]}"
            raise InputError(f"{where}: {problem}, and the job says {keys.variables}; leave the key variables out")
        if keys.meaning == "potentials":
            raise InputError(f"{where}: only UAI files hold potentials; set meaning to energy or log_density")
        return Convention(values, keys.meaning == "energy" if keys.meaning else self.is_energy)

    def notes(self, source: str, offset: float = 0.0) -> list[str]:
        variables, letter = _WORDS[self.values], "s" if self.values == "spin" else "x"
        if not self.is_energy:
            density = f"log density = beta * sum weight {letter}_i {letter}_j over {variables}"
            constant = [f"The constant {offset:g} adds beta * {offset:g} to log Z."] if offset else []
            return [f"Read as {source}: {density}, and a weight at i = j is a field.", *constant]
        constant = [f"The energy includes the offset {offset:g}, which adds beta * {-offset:g} to log Z."]
        first = f"Read as {source}: the biases are an energy over {variables}, so log density = -beta * energy."
        return [first, *(constant if offset else [])]

    def network(
        self,
        where: str,
        source: str,
        labels: Sequence[Hashable],
        pairs: Ints,
        weights: Floats,
        offset: float = 0.0,
        notes: Sequence[str] = (),
        doubts: Sequence[str] = (),
    ) -> Network:
        """The model of offset + sum weight x_i x_j, where a pair (i, i) stands for the linear term weight x_i."""
        notes = [*self.notes(source, offset), *notes]
        if self.is_energy:
            weights, offset = -weights, 0.0 - offset
        network = quadratic_network(where, labels, pairs, weights, notes, self.values, offset)
        return replace(network, doubts=tuple(doubts))


def dimod_convention(values: Values, keys: ModelKeys, where: str) -> Convention:
    """An energy, over the variables that the source states."""
    return Convention(values, is_energy=True).under(keys, where, is_stated=True)
