"""What defines a custom model. Making one runs none of the user's code."""

import hashlib
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import FunctionType

import numpy as np

from sym_dist.arrays import Array, Floats
from sym_dist.models.custom.capture import family, numbered_lines, transcript

MODE, TILT = "mode", "tilt"
ROLES = ("log_density", MODE, TILT)
"""What a user's function can be for. Any other role is the name of an observable."""
SHOWN_COORDINATES = 8


@dataclass(frozen=True, eq=False)
class Code:
    file: str
    """The name that messages give the source file. Empty if there is none."""
    text: str
    """The file's text, and then a transcript of each function that came as an object."""
    functions: Mapping[str, str | FunctionType]
    """By role: a name in the file, or a function."""
    lines: Mapping[str, Mapping[int, str]]
    """By file and number, for messages on a worker that has none of the files."""
    token: str = field(default_factory=lambda: secrets.token_hex(8))
    """The same in every copy of this reading of the job, and in no other."""

    @classmethod
    def of(cls, file: str, text: str, functions: Mapping[str, str | FunctionType]) -> "Code":
        lines = {file: dict(enumerate(text.split("\n"), 1))} if file else {}
        for role, function in functions.items():
            if not isinstance(function, str):
                text += f"\n# {role}:\n" + "".join(f"#     {line}\n" for line in transcript(function).splitlines())
                for member in family(function):
                    lines.setdefault(member.__code__.co_filename, {}).update(numbered_lines(member))
        return cls(file, text, functions, lines)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class Definition:
    code: Code
    dimension: int
    data: Mapping[str, Array]
    starts: Floats
    """[point, coordinate], perhaps with no points."""
    modes: tuple[str, ...]

    @property
    def measured(self) -> tuple[str, ...]:
        """The observables that are functions of the user's."""
        return tuple(role for role in self.code.functions if role not in ROLES)

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The observables of a model that names none. The tests of equilibrium need something to look at."""
        return () if self.measured else tuple(f"x_{i}" for i in range(min(self.dimension, SHOWN_COORDINATES)))

    @property
    def observables(self) -> tuple[str, ...]:
        return ("log_density", *self.measured, *self.coordinates, *(f"p_{name}" for name in self.modes))

    def arrays(self) -> dict[str, Array]:
        names = [(role, item if isinstance(item, str) else item.__name__) for role, item in self.code.functions.items()]
        return {
            "source": np.array(self.code.text),
            "source_sha256": np.array(self.code.sha256),
            "functions": np.array(names),
            "dimension": np.array(self.dimension),
            "starts": self.starts,
            "modes": np.array(self.modes, str),
        } | {f"data_{name}": values for name, values in self.data.items()}
