"""Runs the driver's coroutines from ordinary code, a notebook's included.

The event loop gets a thread of its own. The caller's thread waits, takes Ctrl-C, and does whatever must be done in it.
"""

import asyncio
import contextlib
import queue
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

STORE_THREADS = 32

T = TypeVar("T")


class Caller:
    """The thread that called `run`, as the event loop can use it."""

    def __init__(self) -> None:
        self._errands: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = queue.SimpleQueue()

    async def call(self, function: Callable[..., T], *arguments: Any) -> T:
        result: Future[T] = Future()
        self._errands.put((result, lambda: function(*arguments)))
        return await asyncio.wrap_future(result)

    def run(self, work: Coroutine[Any, Any, None], hurry: Callable[[], None]) -> None:
        """Return or raise once `work` has ended and its threads are idle. `hurry` tells those to stop waiting."""
        loop = asyncio.new_event_loop()
        loop.set_default_executor(ThreadPoolExecutor(STORE_THREADS, "sym_dist-store"))
        task, ended = loop.create_task(work), threading.Event()

        def spin() -> None:
            with contextlib.closing(loop):
                loop.run_until_complete(asyncio.wait([task]))
                if task.cancelled() or task.exception():
                    hurry()
                loop.run_until_complete(loop.shutdown_default_executor())
            ended.set()
            self._errands.put(None)

        threading.Thread(target=spin, name="sym_dist-driver", daemon=True).start()
        try:
            self._serve()
        except BaseException:
            with contextlib.suppress(RuntimeError):  # the loop has just closed
                loop.call_soon_threadsafe(task.cancel)
            ended.wait()
            raise
        if error := task.exception():
            while isinstance(error, BaseExceptionGroup):
                error = error.exceptions[0]
            raise error

    def _serve(self) -> None:
        while True:
            try:
                # A signal that lands on another thread does not wake this one.
                errand = self._errands.get(timeout=0.2)
            except queue.Empty:
                continue
            if errand is None:
                return
            result, function = errand
            if result.set_running_or_notify_cancel():
                try:
                    result.set_result(function())
                except Exception as error:
                    result.set_exception(error)
