"""Takes one run from wherever its folder stands to its end."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from sym_dist.analysis.precision import next_round
from sym_dist.engine import resume, tasks
from sym_dist.engine.pool import Pool, Slots
from sym_dist.engine.progress import Gauge, Progress
from sym_dist.job.problem import Problem
from sym_dist.runtime.plan import STREAMS
from sym_dist.runtime.shards import Shard, split
from sym_dist.store.claim import Claim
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


@dataclass
class RunContext:
    """What the runs of one call share. The pool is started only if there is work to do."""

    folder: Folder
    claim: Claim
    progress: Progress
    start_pool: Callable[[], Awaitable[Pool]]
    started: Pool | None = None

    def __post_init__(self) -> None:
        self.slots = Slots(self.capacity)
        self._starting = asyncio.Lock()

    def capacity(self) -> int:
        return self.started.capacity() if self.started else 2

    async def pool(self) -> Pool:
        async with self._starting:
            self.started = self.started or await self.start_pool()
        return self.started


async def drive(context: RunContext, folder: Folder, problem: Problem, manifest: Manifest | None, point: dict) -> None:
    """`problem` has its seed. Given a manifest, both are as `resume.resume` made them."""
    writer = Writer(folder, context.claim)
    if manifest is None:
        problem, manifest = await run_pilot(context, problem, point)
        context.progress.planned(manifest)
    assert problem.group
    await asyncio.to_thread(writer.describe, manifest, model=problem.model.arrays(), group=problem.group.arrays())
    stored = await asyncio.to_thread(StoredRun.open, folder, manifest)
    await asyncio.to_thread(writer.prune, stored)
    with context.progress.following(stored) as gauge:
        await _Sampling(context, writer, problem, stored, gauge).finish()


async def run_pilot(context: RunContext, problem: Problem, point: dict) -> tuple[Problem, Manifest]:
    pool = await context.pool()
    shared = await pool.share(problem)
    if not point:
        context.progress.tell("Running the pilot.")
    await context.slots.take()
    try:
        pool.warm_up(shared)
        plan, group = await pool.call("the pilot", tasks.pilot, shared)
    finally:
        context.slots.free()
    problem = replace(problem, group=group)
    return problem, resume.begin(problem, plan, point)


@dataclass
class _Sampling:
    context: RunContext
    writer: Writer
    problem: Problem
    stored: StoredRun
    """Its manifest, tally and finished shards are kept up to date."""
    gauge: Gauge
    shared: Any = None

    async def finish(self) -> None:
        stored, precision = self.stored, self.problem.job.precision
        while True:
            manifest = stored.manifest
            await self._sample(split(manifest.plan, manifest.rounds, manifest.moves))
            if manifest.complete:
                break
            total = next_round(manifest.plan, stored.tally, manifest.rounds[-1], manifest.moves, precision)
            stored.manifest = resume.with_round(manifest, total) if total else replace(manifest, complete=True)
            await asyncio.to_thread(self.writer.describe, stored.manifest)
        await asyncio.to_thread(self.writer.clear_staging)

    async def _sample(self, shards: list[Shard]) -> None:
        missing = [shard for shard in shards if shard.number not in self.stored.finished]
        if not missing:
            return
        pool = await self.context.pool()
        if self.shared is None:
            self.shared = await pool.share((self.problem, self.stored.manifest.plan))
        self.gauge.update()
        async with asyncio.TaskGroup() as running:
            for shard in missing:
                await self.context.slots.take()
                running.create_task(self._run_shard(pool, shard)).add_done_callback(self.context.slots.free)

    async def _run_shard(self, pool: Pool, shard: Shard) -> None:
        stored, manifest, record = self.stored, self.stored.manifest, None
        if shard.number in stored.begun:
            record = await asyncio.to_thread(self.writer.folder.read, record_path(shard.number))
        while shard.number not in stored.finished:
            seconds = PART_SECONDS if stored.tally.sums else min(FIRST_PART_SECONDS, PART_SECONDS)
            task = tasks.Task(manifest.id, STREAMS, shard, record, seconds, self._rows, self._outlet(pool))
            result = await pool.call(f"shard {shard.number}", tasks.advance, self.shared, task)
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
