"""A folder of files that appear whole or not at all, on a disk or in an object store."""

import contextlib
import os
import re
import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlsplit

import pyarrow as pa
from pyarrow import fs

from sym_dist.errors import InputError, RunError
from sym_dist.store import buckets
from sym_dist.store.retry import Retry

STAGING = ".staging"
"""Where a file lies until it is whole. Readers of Parquet skip names that begin with a dot."""
SCHEMES = ("s3", "gs")
READS = 4
"""The most times that a file is fetched because it was being replaced."""

T = TypeVar("T")


@dataclass(frozen=True)
class Folder:
    root: str
    """An absolute path, or a URI without its query."""
    options: str = ""
    """The URI's query, such as `region=eu-west-1`."""
    retry: Retry | None = None
    """Without it, a failed request to an object store is not tried again."""

    @classmethod
    def at(cls, location: str | os.PathLike[str]) -> "Folder":
        text = os.fspath(location)
        scheme = re.match(r"([A-Za-z][\w+.-]+)://", text)
        if not text or "\0" in text:
            raise InputError(f"{text!r} cannot name a folder; give a path or a URI")
        if not scheme:
            return cls(str(Path(text).expanduser().absolute()))
        if scheme[1] == "file":
            return cls(fs.FileSystem.from_uri(text)[1])
        if scheme[1] not in SCHEMES:
            raise InputError(
                f"{scheme[0]} is not a known store; give a local path, s3://BUCKET/NAME or gs://BUCKET/NAME"
            )
        root, _, options = text.partition("?")
        bucket = root.removeprefix(scheme[0]).partition("/")[0]
        if re.match(r"\w+://[^/]*:.*@", root) or re.search(r"(?i)secret|token|key|password", options):
            raise InputError("a store's URI would show its keys in logs; put them in the environment instead")
        if not bucket:
            raise InputError(f"{text} names no bucket; write {scheme[0]}BUCKET/NAME")
        return cls(root.rstrip("/"), options)

    def __str__(self) -> str:
        return f"{self.root}?{self.options}" if self.options else self.root

    def __truediv__(self, name: str) -> "Folder":
        return replace(self, root=f"{self.root}/{name}")

    @property
    def local(self) -> bool:
        return "://" not in self.root[:8]

    def read(self, name: str) -> bytes | None:
        """None if there is no such file. For a file that a driver may replace, use `read_as`."""
        return self._try("read", name, lambda: self._download(name))

    def read_as(self, name: str, parse: Callable[[bytes], T | None]) -> T | None:
        """What `parse` makes of a file. None if the file is missing, or is damaged, for which `parse` gives None.

        An object store is asked first for a file's size and then for that many bytes, so a file that is replaced in
        between arrives cut short. Real damage differs from that in being the same when it is read again.
        """
        before = None
        for _ in range(1 if self.local else READS):
            data = self.read(name)
            if data is None or data == before:
                break
            if (parsed := parse(data)) is not None:
                return parsed
            before = data
        return None

    def entries(self, name: str = "") -> dict[str, int | None]:
        """The size of each file in a subfolder, and None for each folder. Empty if it does not exist."""
        path = self._path(name)
        if self.local and not Path(path).is_dir():
            return {}
        # In Google's store, pyarrow sees a subfolder that another tool has made only through the files within it.
        selector = fs.FileSelector(path, allow_not_found=True, recursive=self.root.startswith("gs://"))
        found: dict[str, int | None] = {}
        for info in self._try("list", name, lambda: self._system.get_file_info(selector)):
            within = info.path.removeprefix(path).strip("/") if selector.recursive else info.base_name
            first, _, deeper = within.partition("/")
            found[first] = None if deeper else info.size
        found.pop("", None)
        return found

    def write(self, name: str, data: bytes) -> None:
        if self.local:
            self.publish(self.stage(data), name)
        else:
            self._try("write", name, lambda: self._upload(name, data))

    def create(self, name: str, data: bytes) -> bool:
        """Write a file in one step with the check that there is none. False if there is, or if the store cannot."""
        if not self.local:
            return False
        staged = self.stage(data)
        try:
            os.link(self._path(staged), self._path(name))
        except OSError:
            return False
        finally:
            self.delete(staged)
        return True

    def stage(self, data: bytes) -> str:
        """Write under a name of its own, which `publish` takes."""
        name = f"{STAGING}/{secrets.token_hex(12)}"
        self._try("write", name, lambda: self._save(name, data) if self.local else self._upload(name, data))
        return name

    def publish(self, staged: str, name: str) -> None:
        source, target = self._path(staged), self._path(name)
        if self.local:
            self._try("write", name, lambda: _rename(Path(source), Path(target)))
        else:
            self._try("write", name, lambda: self._system.copy_file(source, target))
            self.delete(staged)

    def delete(self, name: str) -> None:
        def attempt() -> None:
            with contextlib.suppress(FileNotFoundError):
                self._system.delete_file(self._path(name))

        self._try("delete", name, attempt)

    def remove_if_empty(self, name: str) -> None:
        """A subfolder. In an object store there are none."""
        if self.local:
            with contextlib.suppress(OSError):
                Path(self._path(name)).rmdir()

    @property
    def _system(self) -> fs.FileSystem:
        if self.local:
            return fs.LocalFileSystem()
        address = urlsplit(self.root)
        try:
            return buckets.connect(address.scheme, address.netloc, self.options)
        except pa.ArrowInvalid as error:
            raise InputError(f"{self}: {error}; mend the URI") from None

    def _path(self, name: str) -> str:
        root = self.root if self.local else self.root.partition("://")[2].removeprefix("anonymous@")
        return f"{root}/{name}" if name else root

    def _download(self, name: str, reads: int = READS) -> bytes | None:
        try:
            # A file is fetched by one request, where a stream would take one for each 256 KiB.
            file = self._system.open_input_file(self._path(name))
        except (FileNotFoundError, NotADirectoryError):
            return None
        try:
            with file:
                return file.read()
        except OSError:
            if self.local or reads == 1:
                raise
            return self._download(name, reads - 1)  # it may have been removed or replaced since it was opened

    def _save(self, name: str, data: bytes) -> None:
        path = Path(self._path(name))
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with path.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        except OSError:
            path.unlink(missing_ok=True)
            raise

    def _upload(self, name: str, data: bytes) -> None:
        with self._system.open_output_stream(self._path(name), compression=None) as stream:
            stream.write(data)

    def _try(self, verb: str, name: str, action: Callable[[], T]) -> T:
        pauses = iter(()) if self.local or not self.retry else self.retry.pauses()
        while True:
            try:
                return action()
            except OSError as error:
                if not next(pauses, False):
                    reason = os.strerror(error.errno) if self.local and error.errno else buckets.explain(error)
                    raise RunError(f"cannot {verb} {self.root}/{name}: {reason}") from error


def _rename(source: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    source.replace(target)
