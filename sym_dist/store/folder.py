"""A folder of files that appear whole or not at all, on a disk or in an object store."""

import contextlib
import os
import re
import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TypeVar
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

import pyarrow as pa
from pyarrow import fs

from sym_dist.errors import InputError, RunError
from sym_dist.store.retry import Retry

STAGING = ".staging"
"""Where a file lies until it is whole. Readers of Parquet skip names that begin with a dot."""
SCHEMES = ("s3", "gs")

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
        """None if there is no such file."""

        def attempt() -> bytes | None:
            try:
                with self._system.open_input_stream(self._path(name), compression=None) as stream:
                    return stream.read()
            except (FileNotFoundError, NotADirectoryError):
                return None

        return self._try("read", name, attempt)

    def entries(self, name: str = "") -> dict[str, int | None]:
        """The size of each file in a subfolder, and None for each folder. Empty if it does not exist."""
        if self.local and not Path(self._path(name)).is_dir():
            return {}
        selector = fs.FileSelector(self._path(name), allow_not_found=True)
        found = self._try("list", name, lambda: self._system.get_file_info(selector))
        return {info.base_name: info.size for info in found}

    def write(self, name: str, data: bytes) -> None:
        if self.local:
            self.publish(self.stage(data), name)
        else:
            self._try("write", name, lambda: self._upload(name, data))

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

    @property
    def _system(self) -> fs.FileSystem:
        if self.local:
            return fs.LocalFileSystem()
        address = urlsplit(self.root)
        try:
            return _connect(address.scheme, address.netloc, self.options)
        except pa.ArrowInvalid as error:
            raise InputError(f"{self}: {error}; mend the URI") from None

    def _path(self, name: str) -> str:
        root = self.root if self.local else self.root.partition("://")[2].removeprefix("anonymous@")
        return f"{root}/{name}" if name else root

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
                    reason = os.strerror(error.errno) if self.local and error.errno else str(error)
                    raise RunError(f"cannot {verb} {self.root}/{name}: {reason}") from error


@cache
def _connect(scheme: str, bucket: str, options: str) -> fs.FileSystem:
    # With no region in the URI, pyarrow asks AWS for the bucket's, even if the environment names another server.
    region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    if os.environ.get("AWS_ENDPOINT_URL") or os.environ.get("AWS_ENDPOINT_URL_S3"):
        region = region or "us-east-1"
    defaults = {
        "s3": {"allow_delayed_open": "true"} | ({"region": region} if region else {}),  # one request for a small file
        "gs": {"retry_limit_seconds": "10"},  # and not a quarter of an hour
    }
    query = urlencode(defaults[scheme] | dict(parse_qsl(options)), quote_via=quote)
    return fs.FileSystem.from_uri(f"{scheme}://{bucket}?{query}")[0]


def _rename(source: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    source.replace(target)
