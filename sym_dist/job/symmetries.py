"""Which symmetries a model has, as `sym-dist symmetries` prints them."""

from dataclasses import dataclass

from sym_dist.groups.automorphisms import MAX_BONDS, MAX_SITES, searchable
from sym_dist.interfaces import Model
from sym_dist.job.groups import NoGroup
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
            return f"The best is {self.ranks[0].group}."
        elif self.ranks[0].joins is None:
            reason = "the pilot found a single mode"
        else:
            reason = "none joins the modes by a short path"
        return f"No symmetry helps: {reason}. With `group: auto`, a run takes the temperature path."


def find_symmetries(source: Source) -> Symmetries:
    """Rank the candidates of `group: auto`, and the job's own group. A job without a seed takes 0."""
    problem = Problem.load(source)
    problem = problem.with_seed(problem.job.seed or 0)
    job, model = problem.job, problem.model
    groups = job.model.candidates(model)
    if not isinstance(job.group, NoGroup):
        groups |= problem.candidates()
    systems = {name: problem.system(group) for name, group in groups.items()}
    ranks = rank_groups(PilotContext(next(iter(systems.values())), problem.request()), systems) if systems else []
    return Symmetries(ranks, {name: group.describe() for name, group in groups.items()}, _limits(model))


def _limits(model: Model) -> tuple[str, ...]:
    if not isinstance(model, Ising | Potts) or model.variables.shape:
        return ()
    if searchable(model.couplings if isinstance(model, Ising) else model.bond_strengths()):
        return ()
    return (f"Automorphisms are sought only up to {MAX_SITES:,} sites and {MAX_BONDS:,} bonds.",)
