"""What a `Run` reads from: one run folder, or several that are pooled."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from sym_dist.analysis import learnt, older, pooling
from sym_dist.analysis.precision import unmet
from sym_dist.analysis.summary import Summary, summarise
from sym_dist.analysis.sums import effective_rows
from sym_dist.analysis.unseen import Unseen, unseen
from sym_dist.arrays import Array
from sym_dist.errors import InputError, RunError
from sym_dist.interfaces import Decoder, Thermal
from sym_dist.job import registry
from sym_dist.job.messages import suggest
from sym_dist.models.lattice.grid import Grid
from sym_dist.runtime.plan import Plan
from sym_dist.runtime.shards import split
from sym_dist.runtime.tilt import LEARNT_MODE
from sym_dist.store.reader import StoredRun

if TYPE_CHECKING:
    import pandas as pd

BATCH_ROWS = 2**18
BATCH_VALUES = 2**22
"""Rows times sites, in a batch whose states someone may unpack."""
LATTICES = ("ising_lattice", "potts_lattice", "xy_lattice", "heisenberg_lattice")
_ALWAYS = ["chain", "draw", "log_weight", "log_density"]


class Contents:
    def __init__(self, stored: Sequence[StoredRun]) -> None:
        pooling.check(stored)
        self.stored = stored
        self.plan = pooling.pooled_plan(stored)
        self.tally = pooling.pooled_tally(stored)

    @cached_property
    def summary(self) -> Summary:
        self._restore_moments()
        complete = all(run.complete for run in self.stored)
        warnings = [
            warning if len(self.stored) == 1 else f"In {run.folder}: {warning}"
            for run in self.stored
            for warning in run.warnings()
        ]
        if complete:
            goals = {name: goal for run in self.stored for name, goal in run.manifest.job["precision"].items()}
            if not self.plan.marginals:  # as when only some of the pooled runs have them
                goals.pop("marginals", None)
            warnings += unmet(self.plan, self.tally, goals)
        summary = summarise(self.plan, self.tally, complete, warnings, min(run.manifest.moves for run in self.stored))
        if modes := learnt.by_probability(summary.listed):
            with suppress(RunError):  # the estimates stand without their legend
                summary.notes.extend(learnt.legend(self.model, self.group, modes))
        return summary

    @cached_property
    def unseen(self) -> Unseen:
        return unseen(self.plan, self.tally)

    @cached_property
    def model(self) -> dict[str, Array]:
        return self.stored[0].arrays("model")

    @cached_property
    def decoder(self) -> Decoder:
        return registry.model_spec(self.stored[0].manifest.job["model"]["kind"]).decoder(self.model)

    @cached_property
    def grid(self) -> Grid | None:
        """Of a built-in lattice model."""
        keys = self.stored[0].manifest.job["model"]
        return Grid.of(keys) if keys["kind"] in LATTICES else None

    @property
    def thermal(self) -> Thermal | None:
        return self.tally.thermal if self.summary.estimates else None  # the summary restores it in older runs

    @cached_property
    def group(self) -> dict[str, Array]:
        return self.stored[0].arrays("group")

    @cached_property
    def columns(self) -> list[str]:
        """Those that all the rows have, and `weight`."""
        names = [next(run.tables()).column_names for run in self.stored if run.parts]
        shared = [name for name in names[0] if all(name in other for other in names)] if names else _ALWAYS
        return [*shared[:2], "weight", *shared[2:]]

    @property
    def modes(self) -> list[str]:
        """The columns that are events, each true in one mode. Those of a learnt group take the place of the model's."""
        events = list(self.tally.named("event"))
        return [name for name in events if name.startswith(LEARNT_MODE)] or events

    @property
    def observables(self) -> list[str]:
        """The model's other columns, but for the log density."""
        return [name for name in self.tally.named("mean") if name not in (*self.tally.named("event"), "log_density")]

    def need_weight(self) -> None:
        if not effective_rows(self.tally):
            raise InputError("no row of this run has any weight; its summary says why")

    def need_states(self) -> None:
        if not self.plan.store_states:
            raise InputError("this run kept no states; run the job with `store_states: true`")

    def batches(self, columns: Iterable[str] | None = None, rows: int | None = None) -> Iterator["pd.DataFrame"]:
        """Indexed by their place in the whole run."""
        names = self._checked(columns)
        if rows is None:
            rows = min(BATCH_VALUES // self.plan.facts.sites + 1, BATCH_ROWS) if "state" in names else BATCH_ROWS
        tables = (
            table
            for run, first in zip(self.stored, pooling.first_chains(self.stored), strict=True)
            for table in self._tables(run, first, names)
        )
        return _frames(_recut(tables, rows))

    def frame(self, columns: Iterable[str] | None = None) -> "pd.DataFrame":
        import pandas as pd

        names = self._checked(columns)
        everything = next(self.batches(names, int(self.tally.total("rows"))), None)
        return pd.DataFrame(columns=names) if everything is None else everything

    def chain(self, number: int, columns: Iterable[str]) -> Iterator["pd.DataFrame"]:
        """The rows of one chain, for which only its own shard is read."""
        names = self._checked(["chain", *columns])
        for run, first in zip(self.stored, pooling.first_chains(self.stored), strict=True):
            manifest = run.manifest
            if 0 <= number - first < pooling.chain_count(manifest):
                shards = split(manifest.plan, manifest.rounds, manifest.moves)
                shard = max(shard.number for shard in shards if shard.first_chain <= number - first)
                own = replace(run, parts=[part for part in run.parts if int(part.name.partition("-")[0]) == shard])
                for table in self._tables(own, first, names):
                    yield table.filter(table["chain"].to_numpy() == number).to_pandas()

    def _restore_moments(self) -> None:
        """A folder that cannot be read any more still has the estimates of its tally."""
        job = self.stored[0].manifest.job
        if older.lacks_moments(job, self.tally):
            runs = zip(self.stored, pooling.first_chains(self.stored), strict=True)
            tables = (table for run, first in runs for table in self._tables(run, first, older.COLUMNS))
            with suppress(RunError):
                older.restore_moments(job, self.model, tables, self.tally)

    def _checked(self, columns: Iterable[str] | None) -> list[str]:
        if columns is None:
            return self.columns
        names = list(dict.fromkeys([columns] if isinstance(columns, str) else columns))
        for name in names:
            if name == "state":
                self.need_states()
            if name not in self.columns:
                raise InputError(f"{name!r} is not a column of this run; {suggest(str(name), self.columns)}")
        if not names:
            raise InputError("columns is empty; name at least one, or leave it out")
        return names

    def _tables(self, run: StoredRun, first_chain: int, names: list[str]) -> Iterator[pa.Table]:
        for table in run.tables(list(dict.fromkeys("log_weight" if name == "weight" else name for name in names))):
            made = {}
            if "weight" in names:
                # With no weight at all the total is minus infinity, and every share is to be 0.
                log_total = np.nan_to_num(self.tally.sums["weight"].log_total(), neginf=0.0)
                made["weight"] = np.exp(table["log_weight"].to_numpy() - log_total)
            if "chain" in names and first_chain:
                made["chain"] = table["chain"].to_numpy() + first_chain
            yield pa.table({name: made[name] if name in made else table[name] for name in names})


def choices(plan: Plan) -> dict[str, Any]:
    """The settings in use, under the names that a job gives them."""
    found = {"sampler": plan.sampler, "group": plan.group, "path": plan.path, "levels": plan.schedule.levels}
    found |= {"explorer": [choice.name for choice in plan.explorers]} if plan.explorers else {}
    found |= {"burn_in": plan.burn_in, "thin": plan.thin}
    if plan.weighted:
        found["samples_per_chain"] = plan.samples_per_chain
    if plan.has_second_leg:
        found["second_leg_levels"] = plan.second.cooling.levels
    return found | ({"population": plan.population} if plan.population > 1 else {})


def _recut(tables: Iterable[pa.Table], rows: int) -> Iterator[pa.Table]:
    """The same rows, in tables of this size but for the last."""
    waiting: list[pa.Table] = []
    count = 0
    for table in tables:
        waiting.append(table)
        count += len(table)
        while count >= rows:
            joined = pa.concat_tables(waiting)
            yield joined.slice(0, rows)
            waiting, count = [joined.slice(rows)], count - rows
    if count:
        yield pa.concat_tables(waiting)


def _frames(tables: Iterable[pa.Table]) -> Iterator["pd.DataFrame"]:
    done = 0
    for table in tables:
        frame = table.to_pandas()
        frame.index += done
        done += len(frame)
        yield frame
