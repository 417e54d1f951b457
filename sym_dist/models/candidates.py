"""The groups that may suit a model of spins or colours, the simplest first."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from sym_dist.arrays import Floats, Ints
from sym_dist.groups.automorphisms import automorphisms
from sym_dist.groups.colours import ColourGroup
from sym_dist.groups.discovery import closest_moves, cyclic, distinct, room_for_moves
from sym_dist.groups.finite import flip_with
from sym_dist.groups.isometries import lattice_moves
from sym_dist.groups.pairing import pair_sites
from sym_dist.models.ising import Ising
from sym_dist.models.model import Group
from sym_dist.models.potts import Potts

MAX_CYCLED = 6
"""The most colours in a group that permutes only the favoured ones."""


def candidates(model: Ising | Potts, periodic: bool = False) -> dict[str, Group]:
    return _for_spins(model, periodic) if isinstance(model, Ising) else _for_colours(model, periodic)


def _for_spins(model: Ising, periodic: bool) -> dict[str, Group]:
    shape = model.variables.shape
    groups = {"spin_flip": flip_with(np.arange(model.sites))}
    if len(shape) == 2:
        groups["double_flip"] = flip_with(pair_sites(shape[0], shape[1]))
    if most := room_for_moves(model.sites + model.couplings.nnz):
        moves, fields = _moves(shape, periodic, model.couplings, model.fields), np.outer(model.fields, [-1, 1])
        groups |= closest_moves(moves, model.couplings, fields, np.array([1, 0]), np.ones(fields.shape, bool), most)
    return dict(distinct(groups))


def _for_colours(model: Potts, periodic: bool) -> dict[str, Group]:
    """Modes are likely to be the colours that the fields favour. A swap of the first two stands in for the flip."""
    everywhere = np.flatnonzero(model.allowed.all(axis=0))
    if len(everywhere) < 2:
        return {}
    favoured = everywhere[np.argsort(-model.fields.sum(axis=0)[everywhere], kind="stable")]
    groups = {}
    for count in range(2, min(len(favoured), MAX_CYCLED, max(model.states - 1, 2)) + 1):
        colours = np.sort(favoured[:count])
        name = "_".join(["swap" if count == 2 else "cycle", *map(str, colours)])
        groups[name] = cyclic(np.arange(model.sites), _cycle(colours, model.states))
    if most := room_for_moves(model.fields.size + model.couplings.nnz):
        bonds, lead = model.bond_strengths(), model.fields[:, favoured[0]] - model.fields[:, favoured[1]]
        moves, swap = _moves(model.variables.shape, periodic, bonds, lead), _cycle(favoured[:2], model.states)
        groups |= closest_moves(moves, bonds, model.fields, swap, model.allowed, most)
    whole: dict[str, Group] = {"color_permutations": ColourGroup(model.states)} if model.allowed.all() else {}
    if model.states == 2:  # the swap is then the whole group
        del groups["swap_0_1"]
    return whole | distinct(groups)


def _moves(
    shape: tuple[int, ...], periodic: bool, bonds: sparse.csr_array, fields: Floats
) -> Iterable[tuple[str, Ints]]:
    """Named moves. A name may leave a place for a number."""
    if shape:
        yield from lattice_moves(shape, periodic).items()
    if periodic or not shape:  # on a torus the axis of a reflection can lie anywhere
        yield from (("automorphism_{}", move) for move in automorphisms(bonds, fields))


def _cycle(colours: Ints, states: int) -> Ints:
    palette = np.arange(states)
    palette[colours] = np.roll(colours, -1)
    return palette
