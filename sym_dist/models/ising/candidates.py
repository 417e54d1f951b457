"""The groups that may suit a model of spins, the simplest first."""

import numpy as np

from sym_dist.groups.discovery import closest_moves, distinct, room_for_moves
from sym_dist.groups.finite import flip_with
from sym_dist.groups.pairing import pair_sites
from sym_dist.interfaces import Group
from sym_dist.models.ising.model import Ising
from sym_dist.models.lattice.variables import moves_of


def candidates(model: Ising, periodic: bool = False) -> dict[str, Group]:
    from sym_dist.models.discrete.learning import learn_domains

    shape = model.variables.shape
    groups = {"spin_flip": flip_with(np.arange(model.sites))}
    if len(shape) == 2:
        groups["double_flip"] = flip_with(pair_sites(shape[0], shape[1]))
    if most := room_for_moves(model.sites + model.couplings.nnz):
        moves, fields = (
            moves_of(model.variables, periodic, model.couplings, model.fields),
            np.outer(model.fields, [-1, 1]),
        )
        groups |= closest_moves(moves, model.couplings, fields, np.array([1, 0]), np.ones(fields.shape, bool), most)
    return {**distinct(groups), **learn_domains(model)}
