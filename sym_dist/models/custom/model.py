"""A user's own log density as a job gives it. Making one runs none of the user's code, and imports no kernel."""

from collections.abc import Sequence
from dataclasses import dataclass

from sym_dist.groups import affine
from sym_dist.groups.affine import AffineGroup
from sym_dist.groups.mixture import Mixture
from sym_dist.interfaces import UNIDENTIFIED, Explorer, Model, System
from sym_dist.models.custom.definition import Definition
from sym_dist.models.custom.program import Program, program_of


@dataclass(frozen=True, eq=False)
class Custom(Definition, Model):
    statistical = True

    def make_program(self) -> Program:
        from sym_dist.models.custom.functions import Functions

        return Functions(self)

    def trivial_group(self) -> AffineGroup:
        return affine.identity(self.dimension)

    def system(self, group: AffineGroup | Mixture) -> System:
        from sym_dist.models.custom.fitted import FittedSystem
        from sym_dist.models.custom.system import CustomSystem

        if isinstance(group, Mixture):
            return FittedSystem(self, program_of(self), group)
        return CustomSystem(self, program_of(self), group)

    def fit(self) -> Mixture | None:
        """This runs the user's code."""
        from sym_dist.models.custom.system import CustomSystem

        system, kind = CustomSystem(self, program_of(self), self.trivial_group()), self.explorers()[0]
        return system.fit_mixture(kind(system, "base", "target", kind.tunings(system)[0]))

    def explorers(self) -> Sequence[type[Explorer]]:
        from sym_dist.models.custom.hamiltonian import Hamiltonian
        from sym_dist.models.custom.slices import Slices

        return [Hamiltonian] if self.glides else [Slices, Hamiltonian] if self.has_gradient else [Slices]

    def surroundings(self) -> str:
        """If what the code takes from outside the job is unknown, this never comes again."""
        program = program_of(self)
        return program.surroundings or f"{UNIDENTIFIED}{program.unidentified} {self.code.token}"

    def describe(self) -> list[str]:
        origin = self.code.file or "a Python function"
        lines = [f"{self.dimension:,} coordinates, log density from {origin} (SHA-256 {self.code.sha256[:12]})"]
        lines += [f"parameter {each.name}: shape {each.shape}" for each in self.parameters]
        return lines + [f"data {name}: {values.dtype}, shape {values.shape}" for name, values in self.data.items()]
