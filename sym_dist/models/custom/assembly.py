"""Joins a user's functions, their data and the constraints into functions of the flat vector x.

The joint is written out as source, so that one text serves both Numba and plain Python.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import Any

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.kernels import constraints
from sym_dist.models.custom.parameters import Variable

KINDS = {"each": constraints.BOUNDED, "ordered": constraints.ORDERED, "simplex": constraints.SIMPLEX}


def table_of(parameters: Sequence[Variable]) -> Floats:
    """As `kernels.constraints` takes it."""
    runs = []
    for parameter in parameters:
        size = parameter.size if parameter.form == "each" else parameter.shape[-1]
        runs += [(KINDS[parameter.form], size, parameter.lower, parameter.upper)] * (parameter.size // size)
    return np.array(runs, float).reshape(-1, 4)


class Assembly:
    def __init__(self, parameters: Sequence[Variable], data: Mapping[str, Any]) -> None:
        self._data, self.table = data, table_of(parameters)
        ends = np.cumsum([0, *(parameter.size for parameter in parameters)]).tolist()
        self._places = {each.name: (ends[i], ends[i + 1], each.shape) for i, each in enumerate(parameters)}
        self.size: int = ends[-1]

    def constants(self, function: FunctionType) -> dict[str, Any]:
        """What a function takes besides the point: data by name, or else its defaults."""
        taken = list(inspect.signature(function).parameters.values())
        if not taken or any(p.kind not in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) for p in taken):
            first = "names from model.parameters" if self.size else "x"
            raise ValueError(f"must take {first} and then any names from model.data, with no * or **")
        others = [p for p in taken if p.name not in self._places] if self.size else taken[1:]
        for other in others:
            if other.name not in self._data and other.default is other.empty:
                lack = "model.parameters and model.data lack" if self.size else "model.data lacks"
                raise ValueError(f"takes {other.name}, which {lack}; add it there")
        return {other.name: self._data.get(other.name, other.default) for other in others}

    def join(
        self,
        functions: Sequence[FunctionType],
        prepare: Callable[[FunctionType], Any] = lambda function: function,
        jacobian: bool = False,
        gradient: bool = False,
    ) -> FunctionType:
        """The sum of the functions. A term is not called where those before it are minus infinity."""
        space: dict[str, Any] = {"np": np, "table": self.table, **vars(constraints)}
        lines, calls = [], []
        if self.size:
            lines += [f"values = np.empty({self.size})", "log_jacobian = constrain(x, table, values)"]
        for number, function in enumerate(functions):
            constants, arguments = self.constants(function), []
            space |= {f"f{number}": prepare(function)} | {f"f{number}_{name}": item for name, item in constants.items()}
            copy = ".copy()" * (number < len(functions) - 1)  # a function is free to change its arguments
            for name in inspect.signature(function).parameters:
                arguments.append(f"f{number}_{name}" if name in constants else self._argument(name, copy))
            calls.append(f"f{number}({', '.join(arguments)})")
        lines.append(f"total = {calls[0]}")
        for call in calls[1:]:
            lines.append(f"total = total if total == -np.inf else total + {call}")
        if gradient and self.size:
            lines += [f"slopes = np.empty({self.size})", *self._gathering(), "return pull_back(x, table, slopes)"]
        else:
            lines.append("return total" + " + log_jacobian" * (jacobian and self.size > 0))
        exec(compile("\n    ".join(["def joint(x):", *lines]), "<sym_dist>", "exec"), space)
        return space["joint"]

    def join_batched(self, functions: Sequence[FunctionType], jacobian: bool) -> Callable[[Floats], Floats]:
        """The same, for functions whose arguments have a first axis of points."""
        terms = [(f, list(inspect.signature(f).parameters), self.constants(f)) for f in functions]

        def joint(points: Floats) -> Floats:
            values, total = self.constrain(points)
            total = total if jacobian else np.zeros(len(points))
            for function, names, constants in terms:
                if not len(inside := np.flatnonzero(total != -np.inf)):
                    break
                # JAX compiles afresh for each shape, so there are few.
                some = values[np.resize(inside, 1 << (len(inside) - 1).bit_length())]
                result = np.asarray(function(*(constants[n] if n in constants else self._of(some, n) for n in names)))
                if result.shape != (len(some),):
                    raise ValueError(f"{function.__name__} gave the shape {result.shape} for {len(some)} points")
                total[inside] += result[: len(inside)]
            return total

        return joint

    def constrain(self, points: Floats) -> tuple[Floats, Floats]:
        """The values of the parameters, end to end, and the log Jacobians."""
        if not self.size:
            return points, np.zeros(len(points))
        values = np.empty((len(points), self.size))
        return values, constraints.constrain_all(np.ascontiguousarray(points), self.table, values)

    def named(self, point: Floats) -> dict[str, Floats]:
        values = self.constrain(point[None])[0]
        return {name: self._of(values, name)[0] for name in self._places}

    def _of(self, values: Floats, name: str) -> Floats:
        if not self.size:
            return values
        start, end, shape = self._places[name]
        return values[:, start:end].reshape(-1, *shape)

    def _argument(self, name: str, copy: str) -> str:
        if not self.size:
            return f"x{copy}"
        start, end, shape = self._places[name]
        return f"values[{start}:{end}]{copy}" + f".reshape({shape})" * (len(shape) > 1) if shape else f"values[{start}]"

    def _gathering(self) -> list[str]:
        """A gradient gives one item for each parameter, or just the item if there is one parameter."""
        lines = []
        for number, (start, end, shape) in enumerate(self._places.values()):
            item = f"total[{number}]" if len(self._places) > 1 else "total"
            lines.append(f"slopes[{start}:{end}] = np.ravel({item})" if shape else f"slopes[{start}] = {item}")
        return lines
