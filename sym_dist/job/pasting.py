"""A group as the keys by which a job would name it."""

from typing import Any

import numpy as np

from sym_dist.groups import affine
from sym_dist.groups.affine import AffineGroup
from sym_dist.groups.domains import DomainGroup
from sym_dist.groups.finite import SiteGroup
from sym_dist.groups.products import generators
from sym_dist.interfaces import Group, Model
from sym_dist.models.discrete.model import DiscreteModel
from sym_dist.models.discrete.variables import Variables, in_ranges


def keys_of(group: Group, model: Model) -> dict[str, Any] | None:
    """None for the kinds that have no keys beyond their name."""
    if isinstance(group, AffineGroup) and group.centre is not None:
        return {"kind": "signed_permutations", "generators": _signed_permutations(group)}
    if not isinstance(model, DiscreteModel) or not isinstance(group, SiteGroup | DomainGroup):
        return None
    variables = model.variables
    if isinstance(group, SiteGroup):
        return {"kind": "generators", "generators": _generators(group, variables)}
    members = (variables.free[group.domains == domain] for domain in range(len(group.anchors)))
    keys = {"kind": "domains", "domains": [in_ranges([variables.labels[at] for at in each]) for each in members]}
    return keys | ({"generators": _generators(group.moves, variables)} if group.moves.order > 1 else {})


def _generators(group: SiteGroup, variables: Variables) -> list[dict[str, Any]]:
    found, free, everyone = [], variables.free, np.arange(len(variables.labels))
    for number in generators(group):
        sources, relabel, keys = free[group.sources[number]], group.relabel[number], dict[str, Any]()
        goals, palettes = everyone.copy(), np.tile(relabel[0], (len(everyone), 1))
        goals[sources], palettes[sources] = free, relabel
        if (goals != everyone).any():
            keys["sites"] = [variables.labels[goal] for goal in goals.tolist()]
        if (relabel != np.arange(relabel.shape[1])).any():
            keys["colors"] = (palettes[0] if (palettes == palettes[0]).all() else palettes).tolist()
        found.append(keys)
    return found


def _signed_permutations(group: AffineGroup) -> list[dict[str, Any]]:
    shape, chosen, order = group.shifts.shape, list[Any](), 1
    for move in zip(group.matrices.indices.reshape(shape), group.matrices.data.reshape(shape), strict=True):
        larger = affine.signed_permutations([*chosen, move], group.order)
        if larger and larger.order > order:
            chosen, order = [*chosen, move], larger.order
    return [{"sources": sources.tolist(), "negate": np.flatnonzero(signs < 0).tolist()} for sources, signs in chosen]
