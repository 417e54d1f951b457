"""Machine code on disk, so that each kernel is compiled once for each kind of CPU.

Numba's own cache is keyed by the path of the source, which is new with every upload to a cluster, and it misses an
edit to a callee in another file. Its writers also share one index for each function, and can mix up each other's
entries. Here an entry is named by all that decides its code, and has its own index. So reading needs no lock, and the
lock of a writer only spares other processes the same work.
"""

import contextlib
import fcntl
import hashlib
import inspect
import os
import pickle
import pwd
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, sigutils
from numba.core.compiler_lock import global_compiler_lock

UNUSED_DAYS = 30
"""After these, the folder of another version of the kernels is removed."""


@cache
def cache_folder() -> Path:
    """The folder for these kernels and this compiler."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
    name = _digest(sources, numba.__version__, llvmlite.__version__, sys.implementation.cache_tag)
    for root in (_in_the_home, _in_the_temporary_folder):
        with contextlib.suppress(KeyError, OSError):
            folder = root() / name
            folder.mkdir(parents=True, exist_ok=True)
            os.utime(folder)  # marks it as used, and fails if it is not ours to write to
            _prune(folder.parent)
            return folder
    return Path(tempfile.mkdtemp(prefix="sym_dist-"))


def keep_on_disk(dispatcher: Any) -> Any:
    """Give a jitted function this cache."""
    assert not dispatcher.py_func.__closure__, "the name of an entry would not tell what a closure has captured"
    entries = dispatcher._cache = _Entries(dispatcher.py_func)
    load_or_compile = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        entry = entries.path(signature, dispatcher.targetctx.codegen())
        # Numba's lock comes first, as it does when one kernel calls another, so that two threads cannot deadlock.
        with global_compiler_lock:
            if not _is_written(entry):
                with _locked(entry):
                    if not _is_written(entry):
                        return load_or_compile(signature)
            return load_or_compile(signature)

    dispatcher.compile = compile_once
    return dispatcher


class _Entries(caching.NullCache):
    """Those of one function. One that cannot be read or written is only compiled again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        # Sources are read now, as they were imported. By the time of compiling they may have been edited or removed.
        source = Path(inspect.getfile(function)).read_bytes()
        self._folder, self._name = cache_folder(), function.__name__
        self._identity = _digest(function.__module__, source, function.__code__.co_firstlineno)

    def path(self, signature: Any, codegen: Any) -> Path:
        """Of an entry, less the endings of its files."""
        arguments = [str(kind) for kind in sigutils.normalize_signature(signature)[0]]
        return self._folder / _digest(codegen.magic_tuple()) / f"{self._name}-{_digest(self._identity, arguments)}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        try:
            reduced = _files(self.path(sig, target_context.codegen())).load(0)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        return reduced and compiler.CompileResult._rebuild(target_context, *reduced)

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses, which mean nothing to another process
            return
        entry = self.path(sig, cres.codegen)
        with contextlib.suppress(OSError):
            entry.parent.mkdir(parents=True, exist_ok=True)
            _files(entry).flush()  # an index that was cut short could not be added to
            _files(entry).save(0, cres._reduce())


def _files(entry: Path) -> Any:
    """Numba's reader and writer, which gives each file its name only when it is whole."""
    return caching.IndexDataCacheFile(str(entry.parent), entry.name, source_stamp=None)


def _is_written(entry: Path) -> bool:
    return os.access(f"{entry}.1.nbc", os.R_OK)


@contextlib.contextmanager
def _locked(entry: Path) -> Iterator[None]:
    """Goes on without the lock where the file system has none."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):
            entry.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(held.enter_context(Path(f"{entry}.lock").open("a")), fcntl.LOCK_EX)
        yield


def _in_the_home() -> Path:
    # The account's home and not $HOME, which a private Ray replaces.
    return Path(os.environ.get("XDG_CACHE_HOME") or Path(pwd.getpwuid(os.getuid()).pw_dir, ".cache"), "sym_dist")


def _in_the_temporary_folder() -> Path:
    root = Path(tempfile.gettempdir(), f"sym_dist-kernels-{os.getuid()}")
    root.mkdir(mode=0o700, exist_ok=True)
    found = root.lstat()
    if found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(f"someone else could put code in {root}")
    return root


def _prune(root: Path) -> None:
    for folder in root.iterdir():
        with contextlib.suppress(OSError):  # another process may be removing it too
            unused_days = (time.time() - folder.stat().st_mtime) / 86_400
            if re.fullmatch("[0-9a-f]{16}", folder.name) and unused_days > UNUSED_DAYS:
                shutil.rmtree(folder)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
