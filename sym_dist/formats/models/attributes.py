"""Which attribute of a NetworkX graph's edges is the coupling, in the graph itself and in its edge lists."""

import ast
import math
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from sym_dist.errors import InputError
from sym_dist.formats.models.keys import ModelKeys
from sym_dist.formats.text import listed, shown

MAX_LENGTH = 10_000
_NUMBER = r"[-+]?\d++\.?\d*+(?:[eE][-+]?\d+)?"
_NUMPY_SCALAR = re.compile(rf"(?:np|numpy)\.(?:float|u?int)\d+\(({_NUMBER}|-?inf|nan)\)")
_ONE_NUMBER = re.compile(rf"\{{'(\w+)': ({_NUMBER})\}}")


@dataclass(frozen=True)
class Couplings:
    name: str | None
    """Of the attribute. With none, every coupling is 1."""
    is_bias: bool = False
    """Whether it is dimod's, and so an energy."""
    doubts: tuple[str, ...] = ()


def numeric_names(attributes: Iterable[Mapping[Any, Any]]) -> list[str]:
    """The attributes that are a number somewhere, and `weight` wherever it is."""
    found = (
        name
        for each in attributes
        for name, value in each.items()
        if name == "weight" or (isinstance(value, Real) and not isinstance(value, bool))
    )
    return [name for name in dict.fromkeys(found) if isinstance(name, str)]


def choose_couplings(names: Sequence[str], keys: ModelKeys, where: str, is_dimod: bool = False) -> Couplings:
    """`names` are the numeric attributes of the edges. `is_dimod` is whether the graph carries a vartype."""
    if keys.couplings is not None:
        if keys.couplings is not False and keys.couplings not in names:
            found = f"the edges have {listed(names)}" if names else "the edges have no numbers"
            raise InputError(f"{where}: no edge has a number named {shown(keys.couplings)}; {found}")
        name = keys.couplings or None
    elif is_dimod and ("bias" in names or len(names) == 1):
        name = "bias" if "bias" in names else names[0]
    else:
        name = next((name for name in ("weight", "bias") if name in names), None)
    if name is None and names and keys.couplings is None:
        doubt = (
            f"Every coupling is 1, since no edge has a weight, but the edges have the attributes {listed(names)}. "
            "Name the one that holds the couplings in `couplings`, or set `couplings: false`."
        )
        return Couplings(None, is_dimod, (doubt,))
    if name == "bias" and not is_dimod and keys.variables is None:
        doubt = (
            "The attribute 'bias' is read as dimod's energy over spins, but no vartype says that they are not bits. "
            "Set `variables: spins` or `variables: bits`."
        )
        return Couplings(name, True, (doubt,))
    return Couplings(name, is_dimod or name == "bias")


def parse_attributes(cell: str) -> dict[Any, Any] | None:
    """A dict as Python prints it, or None. No code is run, and a value that is no literal becomes its own text."""
    cell = _NUMPY_SCALAR.sub(r"\1", cell) if "(" in cell else cell
    if simple := _ONE_NUMBER.fullmatch(cell):
        return {simple[1]: float(simple[2])}
    if cell == "{}":
        return {}
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(cell, mode="eval").body if len(cell) <= MAX_LENGTH else None
        if not isinstance(tree, ast.Dict):
            return None
        names = [name.value if isinstance(name, ast.Constant) else None for name in tree.keys]
        return dict(zip(names, map(_value, tree.values), strict=True))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _value(node: ast.expr) -> Any:
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError):
        return ast.unparse(node)


def finite(value: Any) -> float:
    """An attribute as a number, or NaN if it is no finite one."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return number if math.isfinite(number) else math.nan
