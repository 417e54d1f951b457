"""Trying a request again while an object store is failing."""

import threading
import time
from collections.abc import Callable, Iterator

OUTAGE_SECONDS = 600.0
LONGEST_PAUSE = 5.0


class Retry:
    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._told_at = -OUTAGE_SECONDS
        self._ended = threading.Event()

    def pauses(self) -> Iterator[bool]:
        """Each step sleeps a little longer, and means that the request should be tried again."""
        start, pause = time.monotonic(), 0.25
        if start - self._told_at > 60 and not self._ended.is_set():
            self._told_at = start
            self._tell(f"The store is failing. Trying again for up to {OUTAGE_SECONDS / 60:.0f} minutes.")
        while time.monotonic() - start < OUTAGE_SECONDS and not self._ended.wait(pause):
            yield True
            pause = min(2 * pause, LONGEST_PAUSE)

    def end(self) -> None:
        """Make every waiting request fail now."""
        self._ended.set()
