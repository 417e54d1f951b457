"""Sums that describe some rows, and merge with the sums of any other rows of the run.

Most are kept by *bin*: chain c adds to bin c mod BINS. Bins are independent because chains are, so standard errors
come from the spread over bins, and a tally stays the same size however long the run. docs/results.md lists the names.
"""

import io
import json
from dataclasses import asdict, dataclass, field

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.interfaces import Thermal

BINS = 1024
MARGINAL_BINS = 64
TAIL = 1024

NOTHING = -1e300  # the log scale of an empty sum; minus infinity would make NaN when subtracted from itself


@dataclass(frozen=True)
class Sum:
    """`values` times exp(`log_scale`). The scale is one number, or one for each entry of the last axis."""

    values: Floats
    log_scale: Floats | float = 0.0

    def __add__(self, other: "Sum") -> "Sum":
        scale = np.maximum(self.log_scale, other.log_scale)
        return Sum(self.in_units(scale) + other.in_units(scale), scale)

    def in_units(self, log_scale: Floats | float) -> Floats:
        return self.values * np.exp(self.log_scale - log_scale)

    def log_total(self) -> Floats:
        """The log of the sum over bins."""
        with np.errstate(divide="ignore"):
            return np.log(self.values.sum(axis=0)) + self.log_scale


def scaled(log_values: Floats, axis: int | None = None) -> tuple[Floats, Floats]:
    """(values, log scale) such that no value is above 1."""
    scale = np.max(log_values, axis=axis, initial=NOTHING)
    return np.exp(log_values - scale), np.asarray(scale)


@dataclass
class Tally:
    sums: dict[str, Sum] = field(default_factory=dict)
    largest: Floats = field(default_factory=lambda: np.empty(0))
    """The TAIL largest log weights."""
    history: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """[trajectory, mark]: the log weights of the run's first trajectories, level by level."""
    thermal: Thermal | None = None
    """The constants that go with the sums `moment/`."""

    def add(self, name: str, term: Sum) -> None:
        self.sums[name] = self.sums[name] + term if name in self.sums else term

    def merge(self, other: "Tally") -> None:
        for name, term in other.sums.items():
            self.add(name, term)
        self.keep_largest(other.largest)
        self.thermal = self.thermal or other.thermal
        if other.history.size:
            self.history = other.history

    def keep_largest(self, log_weights: Floats) -> None:
        both = np.concatenate([self.largest, log_weights])
        self.largest = both if len(both) <= TAIL else np.partition(both, -TAIL)[-TAIL:].copy()

    def named(self, prefix: str) -> dict[str, Sum]:
        """The sums called `prefix/name`, by name."""
        return {key.partition("/")[2]: term for key, term in self.sums.items() if key.startswith(prefix + "/")}

    def total(self, name: str) -> float:
        """The whole of a sum that has no scale, or 0 if nothing was added to it."""
        return float(self.sums[name].values.sum()) if name in self.sums else 0.0

    def to_bytes(self) -> bytes:
        arrays: dict = {"largest": self.largest, "history": self.history}
        for name, term in self.sums.items():
            arrays |= {f"values/{name}": term.values, f"log_scale/{name}": term.log_scale}
        if self.thermal:
            arrays["thermal"] = json.dumps(asdict(self.thermal))
        buffer = io.BytesIO()
        np.savez_compressed(buffer, allow_pickle=False, **arrays)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Tally":
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            names = [key.removeprefix("values/") for key in arrays if key.startswith("values/")]
            sums = {name: Sum(arrays[f"values/{name}"], arrays[f"log_scale/{name}"]) for name in names}
            keys = json.loads(arrays["thermal"].item()) if "thermal" in arrays else None
            thermal = keys and Thermal(**keys | {"vanishing": tuple(keys["vanishing"])})
            return cls(sums, arrays["largest"], arrays["history"], thermal)
