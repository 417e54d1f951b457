"""The geometry of a box of sites with one to three axes, numbered row by row."""

import numpy as np

from sym_dist.arrays import Floats, Ints


def bonds(shape: tuple[int, ...], periodic: bool | tuple[bool, ...]) -> Ints:
    """[bond, 2]: each site with its successor along each axis.

    Round a periodic side of 2 that joins a pair twice. A side of 1 has no bonds.
    """
    sites = np.arange(np.prod(shape)).reshape(shape)
    pairs = [np.empty((0, 2), int)]
    for axis, (side, wraps) in enumerate(zip(shape, np.broadcast_to(periodic, len(shape)), strict=True)):
        if side > 1:
            pair = np.stack([sites, np.roll(sites, -1, axis)], axis=-1)
            pairs.append((pair if wraps else pair.take(range(side - 1), axis)).reshape(-1, 2))
    return np.concatenate(pairs)


def sides_field(
    shape: tuple[int, ...], left_right: float, top_bottom: float, noise: float, seed: int, zero_mean: bool
) -> Floats:
    """The paper's field on the rim of a rectangle. A site takes the sum of the sides that it lies on."""
    field, rim = np.zeros(shape), np.zeros(shape, bool)
    for side, value in ((np.s_[:, 0], left_right), (np.s_[:, -1], left_right), (0, top_bottom), (-1, top_bottom)):
        field[side] += value
        rim[side] = True
    field[rim] += noise * np.random.default_rng(seed).standard_normal(shape)[rim]
    if zero_mean:
        field[rim] -= field[rim].mean()
    return field
