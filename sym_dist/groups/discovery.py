"""The candidates that `group: auto` offers the pilot. The same model always gives the same ones.

A *move* permutes the sites. A *palette* relabels the states, alike at every site; for spins it is the flip.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np
from scipy import sparse

from sym_dist.arrays import Floats, Ints, Mask
from sym_dist.groups.finite import SiteGroup, TooLargeError, element, generate

MAX_MOVES = 20
TERMS = 4_000_000
"""Candidates that move sites, times the terms of the model, stay below this. That bounds their cost."""
MIN_MOVED = 0.25
"""The share of the bonded sites that a move must shift. Swapping two leaves joins no modes."""
MAX_CHANGE = 1.0
"""The squared change that a move may make to the couplings, over their own square. Unrelated signs give 2."""


def room_for_moves(terms: int) -> int:
    return min(TERMS // terms, MAX_MOVES)


def cyclic(move: Ints, palette: Sequence[int] | Ints) -> SiteGroup:
    """The powers of a move combined with a palette."""
    relabel = np.tile(np.array(palette, np.uint8), (len(move), 1))
    return generate([element(move, relabel)], *relabel.shape)


def closest_moves(
    moves: Iterable[tuple[str, Ints]], bonds: sparse.csr_array, fields: Floats, swap: Ints, allowed: Mask, most: int
) -> dict[str, SiteGroup]:
    """Groups from the moves that change the model's terms least: half with the palette `swap`, and half without.

    `bonds` is [site, site], and `fields` and `allowed` are [site, state].
    """
    sites, bonded = np.arange(len(fields)), np.diff(bonds.indptr) > 0
    palettes = {"+flip" if len(swap) == 2 else "+swap": swap, "": np.arange(len(swap))}
    fields = fields - fields.mean(axis=1, keepdims=True)
    ranked: dict[str, list[tuple[float, str, Ints]]] = {suffix: [] for suffix in palettes}
    seen = set()
    for name, move in moves:
        if move.tobytes() in seen or np.count_nonzero((move != sites) & bonded) < max(MIN_MOVED * bonded.sum(), 1):
            continue
        seen |= {move.tobytes(), np.argsort(move).tobytes()}  # a move and its inverse give one group
        change = _square(bonds[move][:, move] - bonds) / 2
        for suffix, palette in palettes.items():
            if change <= MAX_CHANGE * _square(bonds) / 2 and np.array_equal(allowed[move][:, palette], allowed):
                ranked[suffix].append((change + ((fields[move][:, palette] - fields) ** 2).sum() / 2, name, move))

    groups: dict[str, SiteGroup] = {}
    numbers: dict[bytes, int] = {}
    for (suffix, palette), count in zip(palettes.items(), ((most + 1) // 2, most // 2), strict=True):
        for _, name, move in sorted(ranked[suffix], key=lambda entry: np.float32(entry[0]))[:count]:
            number = numbers.setdefault(move.tobytes(), len(numbers) + 1)
            with suppress(TooLargeError):
                groups[name.format(number) + suffix] = cyclic(move, palette)
    return groups


def distinct(groups: Mapping[str, SiteGroup]) -> dict[str, SiteGroup]:
    """The first name of each set of elements."""
    names: dict[frozenset[bytes], str] = {}
    for name, group in groups.items():
        names.setdefault(frozenset(row.tobytes() for row in group.indicator_sources()), name)
    return {name: groups[name] for name in names.values()}


def _square(matrix: sparse.csr_array) -> float:
    return float((matrix.data**2).sum())
