"""The job keys of a user's own log density on R^d."""

import ast
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic.json_schema import WithJsonSchema

from sym_dist.errors import InputError
from sym_dist.formats.files import MIB
from sym_dist.formats.jobs.outline import Keys
from sym_dist.formats.text import read_text
from sym_dist.groups import affine
from sym_dist.groups.affine import AffineGroup
from sym_dist.interfaces import Group
from sym_dist.models.custom.capture import detach, plain_function
from sym_dist.models.custom.data import Data, is_file, read_all
from sym_dist.models.custom.definition import MODE, ROLES, TILT, Code
from sym_dist.models.custom.groups import Affine, BlockPermutations, SignFlip
from sym_dist.models.custom.model import Custom
from sym_dist.runtime.recorder import COLUMNS
from sym_dist.spec.base import Count, InputFile, KeyedError
from sym_dist.spec.inputs import Readings, ReadsInputs

MAX_DIMENSION = 2048
MAX_STARTS = 128
MOST_BLOCKS_TRIED = 4
RESERVED = (*COLUMNS, *ROLES, "log_z", "log_z_ratio", "marginals")


def _or_function(value: Any, otherwise: ValidatorFunctionWrapHandler) -> Any:
    if function := plain_function(value):
        return detach(function)
    if callable(value):
        raise ValueError("Numba compiles only plain functions, so write it with def, and pass values in model.data")
    return otherwise(value)


def _as_json(value: Any) -> Any:
    """What JSON cannot hold is only named. The model's arrays record it in full."""
    return f"<function {value.__name__}>" if isinstance(value, FunctionType) else str(value)


def _by_name(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    names = [getattr(item, "__name__", str(item)) for item in value]
    if len(set(names)) < len(names):
        raise ValueError("names must differ, so give a mapping from names to functions")
    return dict(zip(names, value, strict=True))


def _as_points(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return [_as_points(item) for item in value] if isinstance(value, list) else value


_JSON = PlainSerializer(_as_json, when_used="json")
_TEXT = {"type": "string"}
# In Python, a function may stand in place of a name or a file.
Function = Annotated[str, WrapValidator(_or_function), _JSON]
SourceFile = Annotated[InputFile, WrapValidator(_or_function), _JSON]
Observables = Annotated[
    dict[str, Function],
    BeforeValidator(_by_name),
    WithJsonSchema({"anyOf": [{"type": "array", "items": _TEXT}, {"type": "object", "additionalProperties": _TEXT}]}),
]


class CustomModel(ReadsInputs):
    """Your own `log_density(x)` on R^d, compiled by Numba. Running the job runs this code."""

    kind: Literal["custom"]
    source: SourceFile
    """A Python file that defines `log_density`. In Python, the function itself will do."""
    dimension: Annotated[Count, Field(le=MAX_DIMENSION)]
    """The length of x."""
    data: dict[str, Data] = {}  # noqa: RUF012
    """Numbers, arrays, files, or `{path: FILE}` with the keys of a table. A function names those it needs after x."""
    observables: Observables = {}  # noqa: RUF012
    """Functions of x whose means to estimate: a list, or a mapping from names. Left out, the first 8 coordinates."""
    mode: Function | None = None
    """A function that gives the mode of x, as its place in `modes`, from 0."""
    modes: list[str] = []  # noqa: RUF012
    """The names of the modes. The probability of each is estimated as `p_<name>`."""
    tilt: Function | None = None
    """A function for just those terms of `log_density` that the group changes, such as a prior. It saves time."""
    start: Annotated[list[float] | list[list[float]] | None, BeforeValidator(_as_points)] = None
    """A point in the support, or a list with one in each mode that you know of. Left out, they are searched for."""

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if any(len(point) != self.dimension for point in self._starts()):
            raise KeyedError("start", f"must have {self.dimension} numbers in each point, as dimension says")
        if len(self._starts()) > MAX_STARTS:
            raise KeyedError("start", f"can have at most {MAX_STARTS} points")
        if self.mode is not None and not self.modes:
            raise KeyedError("mode", "needs modes, the list of their names; add it")
        if self.modes and self.mode is None:
            raise KeyedError("modes", "needs mode, the function that tells them apart; add it")
        events = [f"p_{name}" for name in self.modes]
        if len(set(events)) < len(events) or not all(map(str.isidentifier, events)):
            raise KeyedError("modes", "must be different names of letters, digits and underscores")
        for name in self.observables:
            if name in (*RESERVED, *events) or not name.isidentifier():
                problem = "is taken" if name.isidentifier() else "must be letters, digits and underscores"
                raise KeyedError("observables", f"has the name {name!r}, which {problem}; map another to the function")
        for name in self.data:
            if not name.isidentifier():
                raise KeyedError("data", f"has the name {name!r}, which no parameter can have; rename it")
        if not isinstance(self.source, Path):
            for role, item in self._functions().items():
                if isinstance(item, str):
                    key = role if role in ROLES else "observables"
                    raise KeyedError(key, f"names {item}, but source is no file to find it in; give the function")
        return self

    def read(self) -> tuple[Custom, Readings]:
        file, text = (str(self.source), _read_source(self.source)) if isinstance(self.source, Path) else ("", "")
        data, readings = read_all(self.data)
        starts = np.array(self._starts(), float).reshape(-1, self.dimension)
        return Custom(Code.of(file, text, self._functions()), self.dimension, data, starts, tuple(self.modes)), readings

    def reading_keys(self) -> Iterator[Keys]:
        yield from (("data", name) for name, item in self.data.items() if is_file(item))

    def candidates(self, model: Custom) -> dict[str, Group]:
        """The usual symmetries, less those that leave the support or misalign the modes. This runs the user's code."""
        from sym_dist.models.custom.audit import Audit
        from sym_dist.models.custom.density import UnsuitableGroup
        from sym_dist.models.custom.system import CustomSystem

        draws = Audit(CustomSystem(model, model.trivial_group())).draws
        found: dict[str, Group] = {}
        for name, group in _usual_groups(self.dimension):
            with suppress(UnsuitableGroup):
                if not Audit(CustomSystem(model, group)).misaligns(draws):
                    found[name] = group
        return found

    def _starts(self) -> list[Any]:
        if self.start is None:
            return []
        return self.start if self.start and isinstance(self.start[0], list) else [self.start]

    def _functions(self) -> dict[str, Any]:
        log_density = "log_density" if isinstance(self.source, Path) else self.source
        functions = {"log_density": log_density, **self.observables, MODE: self.mode, TILT: self.tilt}
        return {role: function for role, function in functions.items() if function is not None}


KINDS = [CustomModel, SignFlip, BlockPermutations, Affine]


def _usual_groups(dimension: int) -> Iterator[tuple[str, AffineGroup]]:
    coordinates = np.arange(dimension)
    yield "sign_flip", affine.sign_flip(dimension, range(dimension))
    for count in range(2, MOST_BLOCKS_TRIED + 1):
        if dimension % count == 0:
            yield f"block_permutations_{count}", affine.block_permutations(dimension, coordinates.reshape(count, -1))
            if dimension > count:
                blocks = coordinates.reshape(-1, count).T
                yield f"block_permutations_{count}_interleaved", affine.block_permutations(dimension, blocks)


def _read_source(path: Path) -> str:
    """Parsed, to find errors of syntax early, and not run."""
    text = read_text(path, 16 * MIB).content
    try:
        ast.parse(text)
    except SyntaxError as error:
        raise InputError(f"{path}:{error.lineno}: is not valid Python: {error.msg}") from None
    return text
