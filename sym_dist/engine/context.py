"""What the runs of one call share, and when they turn from this process to Ray."""

import asyncio
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass

from sym_dist.engine import ray_job
from sym_dist.engine.loop import Caller
from sym_dist.engine.pool import InProcess, Pool, Slots
from sym_dist.engine.progress import Progress
from sym_dist.store.claim import Claim
from sym_dist.store.folder import Folder

RAY_SECONDS = 5.0
"""About what it takes to start a private Ray, warm its workers and end it."""


@dataclass
class RunContext:
    folder: Folder
    claim: Claim
    progress: Progress
    caller: Caller
    workers: int | None
    address: str | None

    def __post_init__(self) -> None:
        self.here = InProcess(self.caller)
        self.ray: Pool | None = None
        """It is started only if there is work for it."""
        self.slots = Slots(self.capacity)
        self._starting, self._forgone = asyncio.Lock(), 0.0

    def capacity(self) -> int:
        return (self.ray or self.here).capacity()

    async def pool(self, seconds: float, tasks: int) -> Pool:
        """For a task that is one of so many, which would take one core so many seconds in all."""
        async with self._starting:
            if not self.ray and self.wants_ray(seconds, tasks):
                await self.caller.call(self.start_ray)
        return self.ray or self.here

    def wants_ray(self, seconds: float, tasks: int) -> bool:
        """Unless the caller has said which, that is once Ray would have saved the time that it takes to start."""
        if self.workers == 0:
            return False
        if self.workers or self.address or ray_job.inside() or ("ray" in sys.modules and _is_up()):
            return True
        saving = seconds * (1 - 1 / min(tasks, usable_cores()))
        wanted, self._forgone = self._forgone + saving > RAY_SECONDS, self._forgone + saving / tasks
        return wanted

    def start_ray(self) -> None:
        """In the caller's thread, where Ray can set its signal handlers."""
        from sym_dist.engine.which_ray import open_pool

        self.ray = self.ray or open_pool(self.workers, self.address, self.progress.tell)

    def close(self) -> None:
        if self.ray:
            self.ray.close()


def _is_up() -> bool:
    return bool(sys.modules["ray"].is_initialized())


def usable_cores() -> int:
    usable: Callable[[int], set[int]] | None = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1
