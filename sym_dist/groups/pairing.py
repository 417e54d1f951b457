"""The paper's stand-in for a transposition on a rectangle.

Stretch the lattice over the square [-1, 1]^2. Going from the outermost site inwards, pair each free site with the
free site whose mirror image in the diagonal lies nearest. That may be the site itself.
"""

from typing import Literal

import numpy as np

from sym_dist.arrays import Floats, Ints

NEIGHBOURS = 12
"""To ask the tree for at first. A site that finds none of them free asks for more."""


def pair_sites(rows: int, columns: int, norm: Literal["l2", "linf"] = "l2") -> Ints:
    """Each site's partner, with sites numbered row by row. `norm` measures which site is outermost."""
    if rows == columns:
        return np.arange(rows * columns).reshape(rows, columns).T.ravel()
    from scipy.spatial import KDTree

    # Whole-number coordinates, so that ties are exact and break alike on every machine.
    down = (2 * np.arange(rows) - (rows - 1)) * max(columns - 1, 1)
    across = (2 * np.arange(columns) - (columns - 1)) * max(rows - 1, 1)
    points = np.stack(np.meshgrid(down, across, indexing="ij"), axis=-1).reshape(-1, 2)
    reach = (points**2).sum(axis=1) if norm == "l2" else np.abs(points).max(axis=1)
    order = np.argsort(-reach, kind="stable")

    partners = np.full(len(points), -1)
    while len(order):
        # The tree holds the sites that were free when it was built, and is rebuilt once a quarter of them are not.
        free = np.sort(order)
        tree = KDTree(points[free, ::-1])
        outer = order[: len(order) // 8 + 1]
        distances, nearest = tree.query(points[outer], k=range(1, min(NEIGHBOURS, len(free)) + 1))
        for site, distance, candidates in zip(outer, distances, free[nearest], strict=True):
            if partners[site] >= 0:
                continue
            while (partner := _nearest_free(distance, candidates, partners, len(free))) is None:
                distance, found = tree.query(points[site], k=min(4 * len(candidates), len(free)))
                candidates = free[found]
            partners[site], partners[partner] = partner, site
        order = order[partners[order] < 0]
    return partners


def _nearest_free(distances: Floats, candidates: Ints, partners: Ints, everyone: int) -> int | None:
    """The lowest-numbered of the nearest free candidates, or None if a longer list could change the answer."""
    free = partners[candidates] < 0
    best = distances[free.argmax()]
    if not free.any() or (best == distances[-1] and len(candidates) < everyone):
        return None
    return int(candidates[free & (distances == best)].min())
