"""A group from the arrays in a run's folder. One that was learnt is thereby the same for as long as the run lasts."""

from collections.abc import Mapping

from scipy import sparse

from sym_dist.arrays import Array
from sym_dist.groups.affine import AffineGroup
from sym_dist.groups.domains import DomainGroup
from sym_dist.groups.finite import SiteGroup
from sym_dist.groups.mixture import Mixture
from sym_dist.interfaces import Group


def restore(arrays: Mapping[str, Array]) -> Group | None:
    """None for the kinds that are never learnt."""
    if {"places", "entries", "shifts", "centre"} == arrays.keys():
        (element, row, column), shifts = arrays["places"].T, arrays["shifts"]
        places, shape = (element * shifts.shape[1] + row, column), (shifts.size, shifts.shape[1])
        return AffineGroup(sparse.csr_array((arrays["entries"], places), shape=shape), shifts, arrays["centre"])
    if {"shares", "centres", "lines"} == arrays.keys():
        return Mixture(**arrays)
    if not {"sources", "relabel"} <= arrays.keys():
        return None
    moves = SiteGroup(arrays["sources"], arrays["relabel"])
    if "domains" not in arrays:
        return moves if len(arrays) == 2 else None
    return DomainGroup(moves=moves, **{name: arrays[name] for name in arrays.keys() - moves.arrays().keys()})
