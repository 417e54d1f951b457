"""The moves of a lattice onto itself. Each is given by its sources: site i takes what was at site `sources[i]`."""

from collections.abc import Sequence
from typing import Literal, TypeAlias, get_args

import numpy as np

from sym_dist.arrays import Ints
from sym_dist.groups.pairing import pair_sites

Isometry: TypeAlias = Literal[
    "transpose",
    "antitranspose",
    "reflect_rows",
    "reflect_columns",
    "reflect_layers",
    "rotate_180",
    "rotate_90",
    "rotate_270",
    "invert",
    "transpose_rows_layers",
    "transpose_columns_layers",
]
NAMES: tuple[Isometry, ...] = get_args(Isometry)

_REVERSED = {"reflect_rows": (0,), "reflect_columns": (1,), "reflect_layers": (2,), "rotate_180": (0, 1)}
_SWAPPED = {"transpose_rows_layers": (0, 2), "transpose_columns_layers": (1, 2)}


def isometry(name: Isometry, shape: Sequence[int]) -> Ints | None:
    """None if the shape has no such move. On a rectangle, the paper's pairing stands in for a transposition."""
    sites = np.arange(np.prod(shape)).reshape(shape)
    if name == "invert":
        return sites.ravel()[::-1]
    if name in _REVERSED:
        return np.flip(sites, _REVERSED[name]).ravel() if max(_REVERSED[name]) < len(shape) else None
    if len(shape) == 2 and name in ("transpose", "antitranspose"):
        pairing, mirror = pair_sites(shape[0], shape[1]), sites[::-1].ravel()
        return pairing if name == "transpose" else mirror[pairing[mirror]]
    first, second = _SWAPPED.get(name, (0, 1))
    if second >= len(shape) or shape[first] != shape[second]:
        return None
    if name in ("rotate_90", "rotate_270"):
        return np.rot90(sites, 1 if name == "rotate_90" else 3).ravel()
    return (sites[::-1, ::-1] if name == "antitranspose" else sites).swapaxes(first, second).ravel()


def shift(steps: Sequence[int], shape: Sequence[int]) -> Ints:
    """Move everything forwards along each axis, and round."""
    sites = np.arange(np.prod(shape)).reshape(shape)
    return np.roll(sites, tuple(steps), tuple(range(len(shape)))).ravel()


def lattice_moves(shape: Sequence[int], periodic: bool) -> dict[str, Ints]:
    """The moves worth trying as symmetries: every named one, and on a torus the shifts by half a side."""
    moves: dict[str, Ints] = {name: move for name in NAMES if (move := isometry(name, shape)) is not None}
    if periodic:
        halves = np.array([0 if side % 2 else side // 2 for side in shape])
        for steps in [*np.diag(halves).tolist(), halves.tolist()]:
            moves[f"shift_{'_'.join(map(str, steps))}"] = shift(steps, shape)
    return moves
