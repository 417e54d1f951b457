"""Named parameters: where each lies in x, what its elements are called, and how a dimension is relabelled."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.special import logit

from sym_dist.arrays import Array, Floats
from sym_dist.groups.affine import AffineGroup

Form = Literal["each", "ordered", "simplex", "other"]
"""Whether a constraint holds for each element by itself, or ties those along the last axis together."""
MAX_ELEMENTS = 4096
"""Of all observables together. Each is a column of every row, and has its own sums."""


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...] = ()
    dims: tuple[str | None, ...] = ()
    """A name for each axis, or none at all."""
    labels: tuple[tuple[str | int, ...] | None, ...] = ()
    """Likewise, of the places along each axis."""
    form: Form = "each"
    lower: float = -math.inf
    upper: float = math.inf
    free: int | None = None
    """Its coordinates in x, if its form is `other`."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def coordinates(self) -> int:
        if self.free is not None:
            return self.free
        return self.size - (self.size // self.shape[-1] if self.form == "simplex" else 0)

    @property
    def elements(self) -> list[str]:
        return element_names(self.name, self.shape, self.labels)

    def axes(self, along: str | int) -> list[int]:
        """Those with a name, or with a length."""
        return [axis for axis, key in enumerate(self.dims if isinstance(along, str) else self.shape) if key == along]

    def unconstrain(self, values: Floats) -> Floats:
        """The inverse of `kernels.constraints`. It is not finite for values that break the constraint."""
        lower = np.full(self.shape, self.lower)
        with np.errstate(all="ignore"):
            if self.form == "simplex":
                logs = np.where(np.abs(values.sum(axis=-1, keepdims=True) - 1) < 1e-3, np.log(values), np.nan)
                return (logs - logs.mean(axis=-1, keepdims=True))[..., :-1].ravel()
            if self.form == "ordered":
                lower[..., 1:] = values[..., :-1]
            if self.upper == math.inf:
                return np.where(lower == -math.inf, values, np.log(values - lower)).ravel()
            between = logit((values - lower) / (self.upper - lower))
            return np.ravel(np.log(self.upper - values) if self.lower == -math.inf else between)


def element_names(name: str, shape: Sequence[int], labels: Sequence[Sequence[str | int] | None] = ()) -> list[str]:
    """As in `mu[0]` or `beta[north,2]`, in row-major order."""
    axes = [own or range(length) for length, own in itertools.zip_longest(shape, labels)]
    return [f"{name}[{','.join(map(str, place))}]" for place in itertools.product(*axes)] if shape else [name]


def stored(variables: Sequence[Variable]) -> dict[str, Array]:
    """For a model's arrays."""
    return {"variables": np.array(json.dumps([asdict(variable) for variable in variables]))} if variables else {}


def restored(arrays: Mapping[str, Array]) -> list[Variable]:
    return [Variable(**keys) for keys in json.loads(arrays["variables"].item())] if "variables" in arrays else []


def relabellings(parameters: Sequence[Variable]) -> Iterator[tuple[str | int, int]]:
    """Each dimension that can be permuted, with its length: those with names, and then all axes of each length."""
    lengths: dict[str | int, int] = {d: n for p in parameters for n, d in zip(p.shape, p.dims, strict=False) if d}
    lengths |= {n: n for p in parameters for n in p.shape}
    for along, length in lengths.items():
        if not any(_is_tied(p, along) for p in parameters):
            yield along, length


def _is_tied(parameter: Variable, along: str | int) -> bool:
    axes = parameter.axes(along)
    return bool(axes) if parameter.form == "other" else parameter.form == "ordered" and len(parameter.shape) - 1 in axes


def permutations(parameters: Sequence[Variable], along: str | int, length: int) -> AffineGroup:
    """Every order of a dimension, in all the parameters that have it, and on both axes of one that has it twice."""
    matrices = [
        sparse.block_diag([_relabelled(parameter, along, order) for parameter in parameters])
        for order in itertools.permutations(range(length))
    ]
    stacked = sparse.csr_array(sparse.vstack(matrices))
    stacked.eliminate_zeros()
    return AffineGroup(stacked, np.zeros((len(matrices), stacked.shape[1])))


def _relabelled(parameter: Variable, along: str | int, order: Sequence[int]) -> sparse.csr_array:
    logs = sparse.eye_array(parameter.coordinates, format="csr")
    if not parameter.axes(along):
        return logs
    sources = np.arange(parameter.size).reshape(parameter.shape)
    for axis in parameter.axes(along):
        sources = sources.take(order, axis)
    if parameter.form == "simplex":  # the last centred log is minus the sum of the others
        free = parameter.shape[-1] - 1
        completed = np.vstack([np.eye(free), -np.ones(free)])
        logs = sparse.kron(sparse.eye_array(parameter.size // (free + 1)), completed, format="csr")
        sources = sources[..., :-1]
    return logs[sources.ravel()]
