"""One driver to a folder, and never a folder that holds something else.

On a disk the claim is a file lock, which ends with its process. An object store has no locks, so there it is a lease:
a file that the driver keeps rewriting, and that others respect until it is stale.
"""

import contextlib
import fcntl
import json
import os
import secrets
import socket
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from sym_dist.errors import InputError, RunError
from sym_dist.store.folder import STAGING, Folder
from sym_dist.store.manifest import read_manifest

LOCK, DRIVER = ".sym_dist.lock", ".driver.json"
LEASE_SECONDS = 60.0
RENEW_SECONDS = 10.0
SETTLE_SECONDS = 0.5
"""Of two drivers that write a lease at once, the one whose lease is still there after this time goes on."""

_BEFORE_THE_MANIFEST = {LOCK, DRIVER, STAGING, "model.npz", "group.npz"}
_LITTER = {".DS_Store", ".ipynb_checkpoints", "lost+found"}


@dataclass(frozen=True)
class Holder:
    claim: str
    host: str
    process_space: str
    """Where `pid` has a meaning. Containers can share a host name and not their processes."""
    pid: int
    time: float

    @classmethod
    def of(cls, folder: Folder) -> "Holder | None":
        try:
            return cls(**json.loads(folder.read(DRIVER) or b""))
        except (ValueError, TypeError):
            return None

    @property
    def alive(self) -> bool:
        if time.time() - self.time > LEASE_SECONDS:
            return False
        return (self.host, self.process_space) != (socket.gethostname(), _process_space()) or _exists(self.pid)


class Claim:
    """A context in which this process alone writes to the folder."""

    def __init__(self, folder: Folder) -> None:
        self._folder = replace(folder, retry=None)
        self._retrying_folder = folder
        self.id = secrets.token_hex(8)
        self._held = contextlib.ExitStack()
        self._renewing = threading.Lock()
        self._renewed_at = 0.0
        self._lost = False

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as held:
            try:
                _refuse_foreign(self._folder)
                if self._folder.local:
                    held.callback(os.close, self._lock())
                    self._sign(self._folder)
                else:
                    self._lease()
            except RunError as error:
                raise RunError(f"{error}. Check the location, and your right to write there.") from error
            held.callback(self._release)
            ended = threading.Event()
            keeper = threading.Thread(target=self._keep, args=(ended,), daemon=True)
            keeper.start()
            held.callback(keeper.join)
            held.callback(ended.set)
            self._held = held.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._held.close()

    def confirm(self) -> None:
        """Call before a write. After an outage or a laptop's sleep, the folder may have passed to another driver."""
        if not self._folder.local and time.time() - self._renewed_at > LEASE_SECONDS / 2:
            self._renew(self._retrying_folder)
        if self._lost:
            raise RunError(f"another driver has taken over {self._folder}; this one has stopped")

    def _lock(self) -> int:
        try:
            Path(self._folder.root).mkdir(parents=True, exist_ok=True)
            descriptor = os.open(Path(self._folder.root, LOCK), os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(f"cannot write to {self._folder}: {error.strerror}; choose another --out") from None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            holder = Holder.of(self._folder)
            # Some network file systems have no locks. The lease is then all there is.
            if isinstance(error, BlockingIOError) or (holder and holder.alive):
                os.close(descriptor)
                raise self._busy(holder) from None
        return descriptor

    def _lease(self) -> None:
        if (holder := Holder.of(self._folder)) and holder.alive:
            raise self._busy(holder)
        self._folder.write(LOCK, b"")
        self._sign(self._folder)
        time.sleep(SETTLE_SECONDS)
        if (holder := Holder.of(self._folder)) and holder.claim != self.id:
            raise self._busy(holder)

    def _sign(self, folder: Folder) -> None:
        holder = Holder(self.id, socket.gethostname(), _process_space(), os.getpid(), time.time())
        folder.write(DRIVER, json.dumps(vars(holder)).encode())
        self._renewed_at = holder.time

    def _renew(self, folder: Folder) -> None:
        with self._renewing:
            if not self._lost and time.time() - self._renewed_at > RENEW_SECONDS / 2:
                holder = Holder.of(folder)
                self._lost = not folder.local and (holder is None or holder.claim != self.id)
                if not self._lost:
                    self._sign(folder)

    def _keep(self, ended: threading.Event) -> None:
        while not ended.wait(RENEW_SECONDS):
            with contextlib.suppress(RunError):
                self._renew(self._folder)

    def _release(self) -> None:
        with contextlib.suppress(RunError):  # a lease that cannot be removed runs out
            if (holder := Holder.of(self._folder)) and holder.claim == self.id:
                self._folder.delete(DRIVER)

    def _busy(self, holder: Holder | None) -> InputError:
        who = f" (process {holder.pid} on {holder.host})" if holder else ""
        wait = "" if self._folder.local else f" If it has died, its claim runs out within {LEASE_SECONDS:.0f} seconds."
        return InputError(f"another driver{who} is writing to {self._folder}; stop it, or choose another --out.{wait}")


def _refuse_foreign(folder: Folder) -> None:
    """Pass a folder that is new, empty, a run's, or what a driver left before it had anything to keep."""
    if folder.local and Path(folder.root).exists() and not Path(folder.root).is_dir():
        raise InputError(f"{folder} is a file; give --out a new or empty folder")
    names = set(folder.entries()) - _LITTER
    if not names or (LOCK in names and names <= _BEFORE_THE_MANIFEST):
        return
    content = read_manifest(folder)
    if content and content.get("point"):
        raise InputError(f"{folder} is a point of a scan; run the scan into its own folder, or choose another --out")
    if content is None:
        example = min(names - _BEFORE_THE_MANIFEST or names)
        raise InputError(f"{folder} holds files that are not a run's, such as {example!r}; give --out a new folder")


def _process_space() -> str:
    try:
        return f"{Path('/proc/sys/kernel/random/boot_id').read_text().strip()} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return ""


def _exists(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True
