"""Where tasks run, as the driver sees it, and the pool that is only this process."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from sym_dist.engine.loop import Caller

STRANDED_SECONDS = 45.0
"""After the loss of a node. A task on a sound node has by then had its turn and made its part."""

T = TypeVar("T")


class Pool(Protocol):
    @property
    def private(self) -> bool:
        """Whether the workers are on this machine, for this process alone."""

    def capacity(self) -> int:
        """How many tasks should be in flight just now."""

    async def share(self, value: Any) -> Any:
        """A handle by which many tasks can be given one large value."""

    async def call(self, what: str, task: Callable[..., T], *arguments: Any) -> T:
        """Run a task to its result, through any retries. `what` names it in messages."""

    def warm_up(self, shared_problem: Any) -> None:
        """Give idle workers a head start, if that helps."""

    def close(self) -> None: ...


class InProcess:
    """Runs each task in the caller's thread, where debuggers, profilers and Ctrl-C reach it."""

    private = True

    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self.seconds = 0.0
        """That the last task took."""

    def capacity(self) -> int:
        return 2  # one to run while the other is written

    async def share(self, value: Any) -> Any:
        return value

    async def call(self, what: str, task: Callable[..., T], *arguments: Any) -> T:
        def timed() -> T:
            began = time.monotonic()
            result = task(*arguments)
            self.seconds = time.monotonic() - began
            return result

        return await self._caller.call(timed)

    def warm_up(self, shared_problem: Any) -> None:
        """There is no idle worker."""

    def close(self) -> None:
        """There is nothing to end."""


class Slots:
    """A semaphore whose size follows the cluster's. Waiters are served in order."""

    def __init__(self, capacity: Callable[[], int]) -> None:
        self._capacity = capacity
        self._taken = 0
        self._queue = asyncio.Lock()
        self._freed = asyncio.Event()

    async def take(self) -> None:
        async with self._queue:
            while self._taken >= self._capacity():
                self._freed.clear()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(1):
                        await self._freed.wait()
            self._taken += 1

    def free(self, *_: object) -> None:
        self._taken -= 1
        self._freed.set()
