"""Which symmetries a model has, as `sym-dist symmetries` prints them."""

import json
from dataclasses import dataclass
from typing import Any

from sym_dist.groups.automorphisms import MAX_BONDS, MAX_SITES, searchable
from sym_dist.groups.finite import SiteGroup
from sym_dist.interfaces import Model
from sym_dist.job.catalogue import TIMES, Catalogue
from sym_dist.job.groups import NoGroup
from sym_dist.job.pasting import keys_of
from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from sym_dist.models.ising.model import Ising
from sym_dist.models.potts.model import Potts
from sym_dist.pilot.context import PilotContext
from sym_dist.pilot.tuning.ranking import Rank, rank_groups

LEGEND = (
    "spread: the standard deviation of the gap E - E_R. Small is close, and 0 is exact.\n"
    "joins: the share of the distance between the modes found that the group crosses."
)


@dataclass(frozen=True)
class Symmetries:
    ranks: list[Rank]
    """Best first."""
    descriptions: dict[str, str]
    """Of each group, by name."""
    notes: tuple[str, ...] = ()
    keys: dict[str, Any] | None = None
    """Of the best, if it was learnt."""

    def __str__(self) -> str:
        rows = [("group", "elements", "spread", "joins", "helps")]
        for rank in self.ranks:
            joins, helps = "-" if rank.joins is None else f"{rank.joins:.2f}", "yes" if rank.helps else "no"
            rows.append((rank.group, self.descriptions[rank.group], f"{rank.spread:.3g}", joins, helps))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([*([*table, "", LEGEND, ""] if self.ranks else []), *self.notes, self._verdict()])

    def _verdict(self) -> str:
        if not self.ranks:
            reason = "no candidate suits this model"
        elif self.ranks[0].helps:
            return f"The best is {self.ranks[0].group}." + self._pasted()
        elif self.ranks[0].joins is None:
            reason = "the pilot found a single mode"
        else:
            reason = "none joins the modes by a short path"
        return f"No symmetry helps: {reason}. With `group: auto`, a run takes the temperature path."

    def _pasted(self) -> str:
        if not self.keys:
            return ""
        lines = [" A job can name it so:", "", "group:", f"  kind: {self.keys['kind']}"]
        for key, items in list(self.keys.items())[1:]:
            lines += [f"  {key}:", *(f"    - {json.dumps(item, ensure_ascii=False)}" for item in items)]
        return "\n".join(lines)


def find_symmetries(source: Source) -> Symmetries:
    """Rank the candidates of `group: auto`, and the job's own group. A job without a seed takes 0."""
    problem = Problem.load(source)
    problem = problem.with_seed(problem.job.seed or 0)
    job, model = problem.job, problem.model
    groups = job.model.candidates(model)
    if not isinstance(job.group, NoGroup):
        groups |= problem.candidates()
    if not groups:
        return Symmetries([], {}, _limits(model))
    systems = Catalogue(groups, problem.system)
    ranks = rank_groups(PilotContext(systems[next(iter(systems))], problem.request()), systems, list(groups))
    name, best = ranks[0].group, systems.groups[ranks[0].group]
    keys = keys_of(best, model) if ranks[0].helps and (TIMES in name or not isinstance(best, SiteGroup)) else None
    return Symmetries(ranks, {name: group.describe() for name, group in systems.groups.items()}, _limits(model), keys)


def _limits(model: Model) -> tuple[str, ...]:
    if not isinstance(model, Ising | Potts) or model.variables.shape:
        return ()
    if searchable(model.couplings if isinstance(model, Ising) else model.bond_strengths()):
        return ()
    return (f"Automorphisms are sought only up to {MAX_SITES:,} sites and {MAX_BONDS:,} bonds.",)
