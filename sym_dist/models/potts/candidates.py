"""The groups that may suit a model of colours, the simplest first."""

import numpy as np

from sym_dist.arrays import Ints
from sym_dist.groups.colours import ColourGroup
from sym_dist.groups.discovery import closest_moves, cyclic, distinct, room_for_moves
from sym_dist.interfaces import Group
from sym_dist.models.lattice.variables import moves_of
from sym_dist.models.potts.model import Potts

MAX_CYCLED = 6
"""The most colours in a group that permutes only the favoured ones."""


def candidates(model: Potts, periodic: bool = False) -> dict[str, Group]:
    from sym_dist.models.discrete.learning import learn_domains

    return usual_groups(model, periodic) | learn_domains(model)


def usual_groups(model: Potts, periodic: bool = False) -> dict[str, Group]:
    """Modes are likely to be the colours that the fields favour. A swap of the first two stands in for the flip."""
    everywhere = np.flatnonzero(model.allowed.all(axis=0))
    if len(everywhere) < 2:
        return {}
    favoured = everywhere[np.argsort(-model.fields.sum(axis=0)[everywhere], kind="stable")]
    groups = {}
    for count in range(2, min(len(favoured), MAX_CYCLED, max(model.cardinality - 1, 2)) + 1):
        colours = np.sort(favoured[:count])
        name = "_".join(["swap" if count == 2 else "cycle", *map(str, colours)])
        groups[name] = cyclic(np.arange(model.sites), _cycle(colours, model.cardinality))
    if most := room_for_moves(model.fields.size + model.couplings.nnz):
        bonds, lead = model.bond_strengths(), model.fields[:, favoured[0]] - model.fields[:, favoured[1]]
        moves, swap = moves_of(model.variables, periodic, bonds, lead), _cycle(favoured[:2], model.cardinality)
        groups |= closest_moves(moves, bonds, model.fields, swap, model.allowed, most)
    whole: dict[str, Group] = {"color_permutations": ColourGroup(model.cardinality)} if model.allowed.all() else {}
    if model.cardinality == 2:  # the swap is then the whole group
        del groups["swap_0_1"]
    return whole | distinct(groups)


def _cycle(colours: Ints, states: int) -> Ints:
    palette = np.arange(states)
    palette[colours] = np.roll(colours, -1)
    return palette
