"""A pairwise model on any graph, from a file or a Python object."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from sym_dist.errors import InputError
from sym_dist.formats.models import inline
from sym_dist.formats.models.graph import Format, read_graph
from sym_dist.formats.models.objects import to_network
from sym_dist.job.spec import BaseModelSpec, InputFile, KeyedError, NotNegative
from sym_dist.models.candidates import candidates
from sym_dist.models.ising import Ising
from sym_dist.models.model import Group
from sym_dist.models.networks import from_network
from sym_dist.models.potts import Potts

MAX_TERM = 1e24
"""The kernels add up fields in float32."""


def _as_text(value: Any) -> Any:
    if isinstance(value, str) and not value.startswith(inline.PREFIX):
        raise ValueError("it takes a matrix, a NetworkX graph or a dimod model, and a file's name goes in path")
    return value if value is None or isinstance(value, str) else inline.to_text(to_network(value))


class Graph(BaseModelSpec):
    """A pairwise model on any graph. Its log density is beta times the one that its format defines."""

    kind: Literal["graph"]
    path: InputFile | None = None
    """A UAI, dimod, Gset or CSV file, relative to the job file."""
    format: Format | None = None
    """Of that file. Left out, its name and first lines tell."""
    evidence: InputFile | None = None
    """A UAI evidence file. Z then sums over the states that agree with it."""
    data: Annotated[Any, BeforeValidator(_as_text)] = None
    """In place of `path`: a square matrix, or in Python a NetworkX graph or a dimod model. A run records it as text."""
    beta: NotNegative = 1.0
    """The inverse temperature."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.path is None and self.data is None:
            raise KeyedError("path", "is missing; name the model's file, or give a matrix as data")
        for key in ("path", "format", "evidence"):
            if self.data is not None and getattr(self, key) is not None:
                raise KeyedError(key, "is for a model in a file, and data holds the model; leave one of them out")
        return self

    def build(self) -> Ising | Potts:
        network = read_graph(self.path, self.format, self.evidence) if self.path else inline.from_text(self.data)
        terms = (network.unary, network.tables, np.array(network.offset))
        largest = max(float(np.abs(part).max(where=np.isfinite(part), initial=0)) for part in terms)
        if self.beta * largest > MAX_TERM:
            problem = f"beta times the largest term, {largest:g}, is above {MAX_TERM:g}"
            raise InputError(f"{self.path or 'model.data'}: {problem}; lower beta, or rescale the weights")
        return from_network(network, self.beta)

    def candidates(self, model: Ising | Potts) -> dict[str, Group]:
        return candidates(model)
