"""A run, finished or not, as its folder holds it."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from sym_dist.analysis.estimates import Estimate
from sym_dist.analysis.precision import unmet
from sym_dist.analysis.summary import Summary, summarise
from sym_dist.samplers.plan import Plan
from sym_dist.store.reader import StoredRun

if TYPE_CHECKING:
    import pandas as pd


class Run:
    """What `sym_dist.run` and `sym_dist.load` return."""

    def __init__(self, stored: StoredRun) -> None:
        self._stored = stored

    @property
    def folder(self) -> str:
        """The path or URI of the run folder."""
        return str(self._stored.folder)

    @property
    def job(self) -> dict[str, Any]:
        """The job with every default and the seed filled in."""
        return self._stored.manifest.job

    @property
    def plan(self) -> Plan:
        """What the pilot chose."""
        return self._stored.manifest.plan

    @cached_property
    def summary(self) -> Summary:
        stored = self._stored
        missed = unmet(self.plan, stored.tally, self.job["precision"]) if stored.complete else []
        return summarise(self.plan, stored.tally, stored.complete, [*stored.warnings(), *missed])

    @property
    def estimates(self) -> dict[str, Estimate]:
        return self.summary.estimates

    @property
    def trusted(self) -> bool:
        return self.summary.trusted

    def samples(self) -> "pd.DataFrame":
        """Every row, in memory."""
        tables = list(self._stored.tables())
        return (pa.concat_tables(tables) if tables else pa.table({})).to_pandas()
