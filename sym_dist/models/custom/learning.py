"""Finds signed permutations of the coordinates that carry one mode onto the others.

Coordinates are first matched by their centres and widths in the two modes. That is ambiguous where several are alike.
But a true near-symmetry changes the log density by almost the same amount at every point, so the match is then
improved, one exchange at a time, until that change varies as little as it can.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from sym_dist.arrays import Floats, Ints
from sym_dist.groups import affine
from sym_dist.groups.affine import AffineGroup
from sym_dist.models.custom.base import Mode

MAX_ORDER = 120
"""Each value of the reference calls the log density once for every element."""
MAX_DIMENSION = 128
MODES_TRIED, POINTS = 16, 12
APART = 3.0
"""Widths, along some coordinate, from which two centres belong to different modes."""
PRICE_OF_A_MOVE = 0.02
"""Added to the misfit for each coordinate that is moved or negated, so that those that need not be are left alone."""

Move = tuple[Ints, Floats]
"""It maps x to signs * x[sources], and is (sources, signs)."""


def learn_group(modes: list[Mode], log_density: Callable[[Floats], Floats]) -> AffineGroup | None:
    modes = sorted(modes, key=lambda mode: (len(mode.points) < 4, -mode.log_mass))[: MODES_TRIED + 1]
    home, dimension = modes[0], len(modes[0].widths)
    if len(modes) == 1 or dimension > MAX_DIMENSION:
        return None
    points, centre, widths = home.points[:POINTS].copy(), home.points.mean(axis=0), _widths(home)
    heights = log_density(points)

    def misfits(images: Floats) -> Floats:
        """Of [map, point, coordinate]."""
        values = log_density(np.ascontiguousarray(images.reshape(-1, dimension))).reshape(len(images), -1)
        with np.errstate(invalid="ignore", over="ignore"):
            found = (values - heights).std(axis=1) + np.abs((values - heights).mean(axis=1)) / 8
        return np.where(np.isfinite(found), found, np.inf)

    def scores(moves: list[Move]) -> Floats:
        moved = [np.count_nonzero((sources != np.arange(dimension)) | (signs < 0)) for sources, signs in moves]
        images = np.array([signs * points[:, sources] for sources, signs in moves])
        return misfits(images) + PRICE_OF_A_MOVE * np.array(moved)

    moves = [_matched(home, other, scores) for other in modes[1:]]
    group, chosen = affine.identity(dimension), list[Move]()
    for number in np.argsort(scores(moves), kind="stable"):
        sources, signs = moves[number]
        distances = np.abs(group.orbits(centre[None])[:, 0] - signs * centre[sources]) / widths[sources]
        if distances.max(axis=1).min() > APART:
            larger = affine.signed_permutations([*chosen, moves[number]], MAX_ORDER)
            if larger and misfits(larger.orbits(points)).max() <= 2 + math.sqrt(dimension):
                group, chosen = larger, [*chosen, moves[number]]
    return replace(group, centre=centre) if chosen else None


def _matched(home: Mode, other: Mode, scores: Callable[[list[Move]], Floats]) -> Move:
    """The map from `home` to `other`."""
    ours, theirs, places = home.points.mean(axis=0), other.points.mean(axis=0), np.arange(len(home.widths))
    widths, their_widths = _widths(home), _widths(other)[:, None]
    # [negated, coordinate of the image, its source]
    costs = np.array([((theirs[:, None] - sign * ours) / (widths + their_widths)) ** 2 for sign in (1, -1)])
    costs += np.log(their_widths / widths) ** 2 + 0.5
    costs[0, places, places] -= 0.5
    sources = linear_sum_assignment(costs.min(axis=0))[1]
    move: Move = sources, 1 - 2.0 * costs.argmin(axis=0)[places, sources]

    def cost(move: Move) -> float:
        return float(costs[(move[1] < 0).astype(int), places, move[0]].sum())

    # A step must keep the image nearer to the other mode than to its own, or the identity would always win.
    limit, best = (cost(move) + costs[0].trace()) / 2, scores([move])[0]
    for _ in places:
        steps = [step for step in sorted(_steps(move, costs), key=cost)[: 6 * len(places)] if cost(step) < limit]
        if not steps or (found := scores(steps)).min() >= best:
            break
        move, best = steps[found.argmin()], found.min()
    return move


def _steps(move: Move, costs: Floats) -> Iterator[Move]:
    """Each change of one sign, and the exchanges of two sources that cost least, with every choice of their signs."""
    sources, signs = move
    for place in range(len(sources)):
        yield sources, np.where(np.arange(len(sources)) == place, -signs, signs)
    exchanges = costs.min(axis=0)[:, sources]
    exchanges = exchanges - exchanges.diagonal()[:, None]
    pairs = np.transpose(np.triu_indices(len(sources), 1))
    for pair in pairs[np.argsort((exchanges + exchanges.T)[tuple(pairs.T)])[: 3 * len(sources)]]:
        for new_signs in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            step = sources.copy(), signs.copy()
            step[0][pair], step[1][pair] = sources[pair[::-1]], new_signs
            yield step


def _widths(mode: Mode) -> Floats:
    return np.maximum(mode.widths, mode.points.std(axis=0))
