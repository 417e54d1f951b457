"""Takes one run from wherever its folder stands to its end."""

import asyncio
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from sym_dist.analysis.precision import next_round, second_attempt
from sym_dist.engine import resume, tasks
from sym_dist.engine.context import RunContext
from sym_dist.engine.pool import Pool
from sym_dist.engine.progress import Gauge
from sym_dist.job.problem import Problem
from sym_dist.runtime.bridge import EFFORT_SECONDS
from sym_dist.runtime.plan import STREAMS, Plan
from sym_dist.runtime.shards import Shard, site_updates, split
from sym_dist.store.folder import Folder
from sym_dist.store.manifest import Manifest
from sym_dist.store.reader import StoredRun
from sym_dist.store.record import record_path
from sym_dist.store.writer import Writer

PART_SECONDS = 20.0
"""The most work that a fault loses on each core."""
FIRST_PART_SECONDS = 3.0
"""So that there is soon an estimate to look at."""
PART_ROWS = 2**22
"""These take a worker most of a gigabyte, and only runs of billions have shards so long."""
PART_STATE_BYTES = 2**26


async def drive(context: RunContext, folder: Folder, problem: Problem, manifest: Manifest) -> None:
    """The problem has its seed and group, and the manifest is as `resume` began or resumed it."""
    writer = Writer(folder, context.claim)
    assert problem.group
    await asyncio.to_thread(writer.describe, manifest, model=problem.model.arrays(), group=problem.group.arrays())
    stored = await asyncio.to_thread(StoredRun.open, folder, manifest)
    await asyncio.to_thread(writer.prune, stored)
    with context.progress.following(stored) as gauge:
        await _Sampling(context, writer, problem, stored, gauge).finish()


@dataclass
class _Sampling:
    context: RunContext
    writer: Writer
    problem: Problem
    stored: StoredRun
    """Its manifest, tally and finished shards are kept up to date."""
    gauge: Gauge
    shared: dict[Pool, Any] = field(default_factory=dict)

    async def finish(self) -> None:
        stored, precision = self.stored, self.problem.job.precision
        while True:
            manifest = stored.manifest
            await self._sample(split(manifest.plan, manifest.rounds, manifest.moves))
            if manifest.complete:
                break
            if longer := second_attempt(manifest.plan, stored.tally, precision):
                await self._begin_again(longer)
                continue
            total = next_round(manifest.plan, stored.tally, manifest.rounds[-1], manifest.moves, precision)
            stored.manifest = resume.with_round(manifest, total) if total else resume.completed(manifest)
            await asyncio.to_thread(self.writer.describe, stored.manifest)
        await asyncio.to_thread(self.writer.clear_staging)

    async def _begin_again(self, plan: Plan) -> None:
        """The new manifest has a new id, so from the moment that it is written, no old record is the run's."""
        stored = self.stored
        stored.manifest = resume.again(stored.manifest, plan)
        await asyncio.to_thread(self.writer.describe, stored.manifest)
        stored.forget_shards()
        await asyncio.to_thread(self.writer.prune, stored)
        self.shared.clear()
        self.gauge.begin_again(plan.notes[-1])

    async def _sample(self, shards: list[Shard]) -> None:
        missing = [shard for shard in shards if shard.number not in self.stored.finished]
        if not missing:
            return
        context, manifest, plan = self.context, self.stored.manifest, self.stored.manifest.plan
        work = site_updates(plan, manifest.rounds[-1], manifest.moves) / len(shards)
        seconds, finished = work * plan.facts.effort * EFFORT_SECONDS, len(self.stored.finished)
        self.gauge.update()
        async with asyncio.TaskGroup() as running:
            for left, shard in zip(range(len(missing), 0, -1), missing, strict=True):
                await context.slots.take()
                if len(self.stored.finished) > finished + 1:  # the first may have had to compile
                    seconds = context.here.seconds
                pool = await context.pool(seconds * left, left)
                if pool not in self.shared:
                    self.shared[pool] = await pool.share((self.problem, plan))
                running.create_task(self._run_shard(pool, shard)).add_done_callback(context.slots.free)

    async def _run_shard(self, pool: Pool, shard: Shard) -> None:
        stored, manifest, record = self.stored, self.stored.manifest, None
        if shard.number in stored.begun:
            record = await asyncio.to_thread(self.writer.folder.read, record_path(shard.number))
        while shard.number not in stored.finished:
            seconds = PART_SECONDS if stored.tally.sums else min(FIRST_PART_SECONDS, PART_SECONDS)
            task = tasks.Task(manifest.id, STREAMS, shard, record, seconds, self._rows, self._outlet(pool))
            result = await pool.call(f"shard {shard.number}", tasks.advance, self.shared[pool], task)
            await asyncio.to_thread(self.writer.commit, shard.number, result.parcel, result.record)
            record = result.record
            stored.tally.merge(result.tally)
            if result.finished:
                stored.finished.add(shard.number)
            self.gauge.update()

    @cached_property
    def _rows(self) -> int:
        plan = self.stored.manifest.plan
        return min(PART_ROWS, PART_STATE_BYTES // plan.facts.replica_bytes + 1) if plan.store_states else PART_ROWS

    def _outlet(self, pool: Pool) -> tasks.Outlet | None:
        if pool.private and not self.writer.folder.local:
            return None  # a private Ray has another home, so its workers may lack the credentials and go looking
        folder, claimed = (replace(folder, retry=None) for folder in (self.writer.folder, self.context.folder))
        return tasks.Outlet(folder, claimed, self.context.claim.id)
