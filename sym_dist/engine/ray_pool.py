"""Tasks on the Ray that this process is connected to, with retries."""

import asyncio
import contextlib
import itertools
import math
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import ray
from ray import exceptions

from sym_dist.engine import pool, tasks
from sym_dist.errors import InputError, RunError

ATTEMPTS = 3
ATTEMPTS_ON_FAILING_NODES = 10
"""A spot instance that is taken away, or a node's failed download, says nothing against the task."""
MAX_COPIES = 3
SPARE_TASKS = 8
"""In flight beyond twice the cluster's cores, so that an autoscaler sees demand even with no worker up."""

_FAULTS_OF_A_NODE = (exceptions.NodeDiedError, exceptions.ObjectLostError, exceptions.RuntimeEnvSetupError)

T = TypeVar("T")


class RayPool:
    def __init__(
        self,
        workers: int | None,
        tell: Callable[[str], None],
        *,
        attached: bool = False,
        private: bool = False,
        cold: bool = False,
    ) -> None:
        """With `attached`, the connection ends with the pool. With `cold`, the workers have only just started."""
        self._workers, self._tell = workers, tell
        self._attached, self.private, self._cold = attached, private, cold
        self._remote: dict[Callable[..., Any], Any] = {}
        self._warming: list[Any] = []
        self._resources: dict[str, float] = {}
        self._counted_at = self._shrank_at = -math.inf
        self._losses = self._failed_setups = 0
        if not self.private and not self._count_cores():
            tell("The cluster has no CPUs just now. Waiting for a worker node to join.")

    def capacity(self) -> int:
        if self.private:
            return 2 * self._count_cores()
        return self._workers or 2 * self._count_cores() + SPARE_TASKS

    async def share(self, value: Any) -> Any:
        return ray.put(np.frombuffer(ray.cloudpickle.dumps(value), np.uint8))

    async def call(self, what: str, task: Callable[..., T], *arguments: Any) -> T:
        for attempt in itertools.count(1):
            failed_setups = self._failed_setups
            try:
                return await self._attempt(task, arguments)
            except exceptions.RayError as error:
                _raise_if_final(error)
                if isinstance(error, exceptions.RuntimeEnvSetupError) and failed_setups == self._failed_setups:
                    self._failed_setups, self._remote = failed_setups + 1, {}
                if attempt >= (ATTEMPTS_ON_FAILING_NODES if isinstance(error, _FAULTS_OF_A_NODE) else ATTEMPTS):
                    raise RunError(f"{what} failed {attempt} times. The last time:\n{_explain(error)}") from None
                self._tell(f"Trying {what} again after {type(getattr(error, 'cause', error)).__name__}.")
                await asyncio.sleep(0.5 * attempt)
        raise AssertionError

    def warm_up(self, shared_problem: Any) -> None:
        if self._cold:
            self._cold = False
            self._warming = [self._launch(tasks.warm_up, shared_problem) for _ in range(self._count_cores())]

    def close(self) -> None:
        for result in self._warming:
            # Whatever stops a warm-up stops the pilot too, which reports it. Unread, Ray would print it again.
            with contextlib.suppress(exceptions.RayError):
                ray.cancel(result, force=True)
                ray.get(result, timeout=1)
        if self._attached:
            ray.shutdown()

    async def _attempt(self, task: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        """Run a task, and a copy of it if it is still out well after the cluster has lost a node.

        Ray takes minutes to give up on a task whose node is cut off, and does not say which tasks those are.
        """
        copies: dict[asyncio.Future[T], Any] = {}
        launched_at, suspect_since = 0.0, -math.inf
        try:
            while True:
                if time.monotonic() - suspect_since > pool.STRANDED_SECONDS and len(copies) < MAX_COPIES:
                    launched_at, suspect_since = time.monotonic(), math.inf
                    result = self._launch(task, *arguments)
                    copies[asyncio.wrap_future(result.future())] = result
                done, _ = await asyncio.wait(copies, timeout=2, return_when=asyncio.FIRST_COMPLETED)
                for future in done:
                    del copies[future]
                    if not future.exception() or not copies:
                        return future.result()
                self._count_cores()
                if self._shrank_at > launched_at:
                    suspect_since = min(suspect_since, self._shrank_at)
        finally:
            for future, result in copies.items():
                future.cancel()
                ray.cancel(result, force=True)  # compiled loops ignore anything gentler

    def _launch(self, task: Callable[..., Any], *arguments: Any) -> Any:
        if task not in self._remote:
            # Ray's own retries are silent, and endless for a task that runs out of memory. It queues tasks by their
            # needs, so one more byte after each loss keeps new ones from waiting on a request to the lost node.
            options: dict[str, Any] = {"num_cpus": 1, "max_retries": 0, "memory": self._losses}
            if self._failed_setups:
                # A node remembers for ten minutes that it could not set up an environment, so ask for another.
                options["runtime_env"] = {"env_vars": {"SYM_DIST_SETUP": str(self._failed_setups)}}
            self._remote[task] = ray.remote(**options)(task)
        return self._remote[task].remote(*arguments)

    def _count_cores(self) -> int:
        if time.monotonic() - self._counted_at > 1:
            resources, self._counted_at = ray.cluster_resources(), time.monotonic()
            if any(resources.get(name, 0) < amount for name, amount in self._resources.items()):
                self._shrank_at, self._losses, self._remote = self._counted_at, self._losses + 1, {}
            self._resources = resources
        return int(self._resources.get("CPU", 0))


def _raise_if_final(error: exceptions.RayError) -> None:
    """Some errors would only come again."""
    cause = getattr(error, "cause", None)
    for kind in (InputError, RunError):
        if isinstance(cause, kind):
            raise kind(str(cause)) from None
    if "ModuleNotFoundError" in str(error):
        raise RunError(
            "a worker lacks a package. Install sym_dist and its dependencies on every node, or use submit --install.\n"
            + _explain(error)
        ) from None


def _explain(error: exceptions.RayError) -> str:
    if isinstance(error, exceptions.RayTaskError):
        return getattr(error, "traceback_str", str(error)).strip()  # an older Ray drops it around its own errors
    if isinstance(error, exceptions.OutOfMemoryError):
        return f"It ran out of memory. Use fewer workers, or larger nodes. Ray says: {str(error)[:600]}"
    return f"{type(error).__name__}: {error}"
