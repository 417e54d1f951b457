"""One driver to a folder, and never a folder that holds something else.

The claim is a lease: a file that the driver keeps rewriting, and that others respect until it is stale or its process
is seen to be gone. On a disk there is a file lock as well. It cannot replace the lease, because some network file
systems have no locks, and others grant the same lock once on every node.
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
from sym_dist.store.manifest import Manifest
from sym_dist.store.opening import open_folder
from sym_dist.store.trials import TRIALS

LOCK, DRIVER = ".sym_dist.lock", ".driver.json"
LEASE_SECONDS = 60.0
RENEW_SECONDS = 10.0
SETTLE_SECONDS = 0.5
"""Of two drivers that write a lease at once, the one whose lease is still there after this time goes on."""

_BEFORE_THE_MANIFEST = {LOCK, DRIVER, STAGING, TRIALS, "model.npz", "group.npz"}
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
        return folder.read_as(DRIVER, cls._from_bytes)

    @classmethod
    def _from_bytes(cls, data: bytes) -> "Holder | None":
        try:
            return cls(**json.loads(data))
        except (ValueError, TypeError):
            return None

    @property
    def is_here(self) -> bool:
        return (self.host, self.process_space) == (socket.gethostname(), _process_space())

    @property
    def alive(self) -> bool:
        return time.time() - self.time <= LEASE_SECONDS and (not self.is_here or _exists(self.pid))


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
        if time.time() - self._renewed_at > LEASE_SECONDS / 2:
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
        except BlockingIOError:
            os.close(descriptor)
            raise self._busy(Holder.of(self._folder)) from None
        except OSError:
            pass  # this file system has no locks
        return descriptor

    def _lease(self) -> None:
        if self._folder.create(DRIVER, self._signature()):
            self._renewed_at = time.time()
            return
        if (holder := Holder.of(self._folder)) and holder.alive:
            raise self._busy(holder)
        if not self._folder.local:
            self._folder.write(LOCK, b"")
        self._sign(self._folder)
        time.sleep(SETTLE_SECONDS)
        if (holder := Holder.of(self._folder)) and holder.claim != self.id:
            raise self._busy(holder)

    def _signature(self) -> bytes:
        holder = Holder(self.id, socket.gethostname(), _process_space(), os.getpid(), time.time())
        return json.dumps(vars(holder)).encode()

    def _sign(self, folder: Folder) -> None:
        now = time.time()
        folder.write(DRIVER, self._signature())
        self._renewed_at = now

    def _renew(self, folder: Folder) -> None:
        with self._renewing:
            if not self._lost and time.time() - self._renewed_at > RENEW_SECONDS / 2:
                holder = Holder.of(folder)
                self._lost = holder is None or holder.claim != self.id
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
        seen = holder is None or holder.is_here
        wait = "" if seen else f" If it has died, its claim runs out within {LEASE_SECONDS:.0f} seconds."
        return InputError(f"another driver{who} is writing to {self._folder}; stop it, or choose another --out.{wait}")


def _refuse_foreign(folder: Folder) -> None:
    """Pass a folder that is new, empty, a run's, or what a driver left before it had anything to keep."""
    if folder.local and Path(folder.root).exists() and not Path(folder.root).is_dir():
        raise InputError(f"{folder} is a file; give --out a new or empty folder")
    found = open_folder(folder)
    if isinstance(found, Manifest) and found.point:
        raise InputError(f"{folder} is a point of a scan; run the scan into its own folder, or choose another --out")
    names = set() if found else set(folder.entries()) - _LITTER
    if names and not (LOCK in names and names <= _BEFORE_THE_MANIFEST) and not open_folder(folder):  # written just now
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
    with contextlib.suppress(OSError):  # a process that has died keeps its id until its parent has asked why
        return not Path(f"/proc/{pid}/stat").read_bytes().rpartition(b") ")[2].startswith(b"Z")
    return True
