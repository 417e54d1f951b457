"""The one place where files are opened and unpacked. Every limit of size applies to what comes out."""

import bz2
import gzip
import io
import lzma
import re
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sym_dist.errors import InputError

MIB = 2**20
MAX_DATA_BYTES = 512 * MIB
ZIP = b"PK\x03\x04"

_PACKED_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz")
_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError)


def plain_name(path: Path) -> Path:
    """Without the suffix that compression adds."""
    return path.with_suffix("") if path.suffix.lower() in _PACKED_SUFFIXES else path


def suffix_of(path: Path) -> str:
    return plain_name(path).suffix.lower()


def read_bytes(path: Path, limit: int = MAX_DATA_BYTES) -> bytes:
    """The content of a file, unpacked if gzip, bzip2 or xz has packed it."""
    data = _stored_bytes(path, limit)
    if (unpack := _unpacker(data)) is None:
        return data
    try:
        # The first pass only counts, so that a bomb is refused without taking any memory.
        with unpack(io.BytesIO(data)) as stream:
            size = 0
            while block := stream.read(MIB):
                size += len(block)
                check_unpacked(str(path), size, limit)
            stream.seek(0)
            return stream.read(size)
    except _DAMAGE:
        raise InputError(f"{path}: is compressed, and is damaged or cut short; fetch or pack it again") from None


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its format. Empty when it cannot be read."""
    with suppress(*_DAMAGE, ValueError, MemoryError):
        if path.is_file():
            with path.open("rb") as stream:
                unpack = _unpacker(stream.read(16))
                stream.seek(0)
                return (unpack(stream) if unpack else stream).read(2**16)
    return b""


def open_zip(data: bytes, name: str, limit: int = MAX_DATA_BYTES) -> zipfile.ZipFile:
    """An archive whose members are within the limit together. `zipfile` reads none beyond its stated size."""
    with damaged(name, "zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in archive.filelist):
        raise InputError(f"{name}: is a zip archive with an unusual compression; unpack it first")
    check_unpacked(name, sum(member.file_size for member in archive.filelist), limit)
    return archive


def check_unpacked(name: str, size: int, limit: int = MAX_DATA_BYTES) -> None:
    if size > limit:
        raise InputError(f"{name}: unpacks to more than the limit of {limit // MIB} MiB; is it the right file?")


@contextmanager
def damaged(name: str, kind: str) -> Iterator[None]:
    """Goes round another library's reader, since those fail on a damaged file in every way there is."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(f"{name}: is not a valid {kind} ({reason}); save it again") from None


@contextmanager
def within_memory(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{path}: is too large for the memory here; is it the right file?") from None


def _unpacker(data: bytes) -> Callable[..., Any] | None:
    return next((unpack for signature, unpack in _UNPACKERS.items() if re.match(signature, data)), None)


def _stored_bytes(path: Path, limit: int) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            problem = "is a folder; name a file inside it"
        elif not stat.S_ISREG(status.st_mode):
            problem = "is a pipe or a device; save its content to a file"
        elif status.st_size > limit:
            problem = f"has {status.st_size:,} bytes, over the limit of {limit // MIB} MiB; is it the right file?"
        else:
            return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        problem = "no such file; check the spelling and the folder"
    except PermissionError:
        problem = "permission denied; make the file readable"
    except (OSError, ValueError) as error:
        problem = f"cannot be read: {getattr(error, 'strerror', error)}"
    raise InputError(f"{path}: {problem}")
