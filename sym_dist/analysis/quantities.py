"""A quantity is the name of a column, or a function that takes a batch of rows and gives a value for each."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sym_dist.analysis.contents import Contents
from sym_dist.arrays import Array, Floats
from sym_dist.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Quantity: TypeAlias = "str | Callable[[pd.DataFrame], Any]"


def weighted_batches(contents: Contents, *quantities: "Quantity | None") -> Iterator["pd.DataFrame"]:
    """Batches with the columns that the quantities need. Rows outside the target's support are left out."""
    contents.need_weight()
    names = [name for name in quantities if isinstance(name, str)]
    columns = ["chain", "log_weight", "weight", *names, *(contents.columns if any(map(callable, quantities)) else [])]
    for rows in contents.batches(columns):
        inside = rows["log_weight"].to_numpy() > -np.inf
        if inside.any():
            yield rows if inside.all() else rows[inside]


def evaluate(quantity: Quantity, rows: "pd.DataFrame") -> Any:
    if isinstance(quantity, str):
        return rows[quantity]
    if not callable(quantity):
        raise InputError(f"a quantity is the name of a column or a function of the rows, got {quantity!r}")
    values = quantity(rows)
    if np.shape(values)[:1] != (len(rows),):
        raise InputError(f"{name_of(quantity)} must give a value for each row, and gave shape {np.shape(values)}")
    return values


def numbers(quantity: Quantity, values: Any) -> Array:
    """The quantity's values as an array, which stays boolean if it is an event."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        mend = "unpack it with Run.states" if quantity == "state" else "make it give numbers or booleans"
        raise InputError(f"{name_of(quantity)} has values of type {array.dtype}; {mend}")
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        raise InputError(f"{name_of(quantity)} is NaN or infinite in some rows; give those rows a finite value")
    return array


def scalars(quantity: Quantity, rows: "pd.DataFrame") -> Floats:
    values = numbers(quantity, evaluate(quantity, rows))
    if values.ndim > 1:
        raise InputError(f"{name_of(quantity)} must give one number for each row, and gave shape {values.shape}")
    return values.astype(float, copy=False)


def name_of(quantity: Quantity) -> str:
    name = quantity if isinstance(quantity, str) else getattr(quantity, "__name__", "<lambda>")
    return "the function" if name == "<lambda>" else name
