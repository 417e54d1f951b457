"""Lets a sampler be written as plain loops, and still stop at any step and go on later in another process.

A sampler does all its work inside `steps` or behind `tick`, and keeps what it needs in its context's `state`. To
resume, it is called again from the top, and the counter passes over the steps that are done.
"""

from collections.abc import Callable, Iterator


class Paused(Exception):
    """Raised between two steps, when it is time for a checkpoint."""


class StepCounter:
    def __init__(self, done: int = 0, should_pause: Callable[[], bool] = bool) -> None:
        self.done = done
        self._resumed_at = done
        self._passed = 0
        self._should_pause = should_pause

    def steps(self, count: int) -> Iterator[int]:
        """`range(count)`, less the steps that an earlier call took."""
        first = min(max(self.done - self._passed, 0), count)
        self._passed += count
        for step in range(first, count):
            if self.done > self._resumed_at and self._should_pause():
                raise Paused
            self.done += 1
            yield step

    def tick(self) -> bool:
        """Whether a single step is still to be taken."""
        return bool(list(self.steps(1)))
