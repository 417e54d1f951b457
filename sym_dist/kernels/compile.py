"""Every compile option, and the cache that lets a machine compile each kernel once.

There is no fast-math and no fused multiply-add: infinities survive, and every CPU rounds alike.
"""

import hashlib
import os
import pwd
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock

OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


@cache
def cache_folder() -> Path:
    """A folder named by all kernel sources, since Numba would miss an edit to a callee in another file."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    name = hashlib.sha256(sources + numba.__version__.encode()).hexdigest()[:16]
    try:
        # The account's home and not $HOME, which a private Ray replaces.
        root = os.environ.get("XDG_CACHE_HOME") or Path(pwd.getpwuid(os.getuid()).pw_dir, ".cache")
        folder = Path(root, "sym_dist", name)
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except (KeyError, OSError):
        pass
    return Path(tempfile.mkdtemp(prefix="sym_dist-"))


@cache
def _cache_lock() -> FileLock:
    return FileLock(cache_folder() / "lock")


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls, and keep the machine code on disk."""
    config: Any = numba.config
    callers_folder, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder())
    try:
        dispatcher: Any = numba.njit(cache=True, **OPTIONS)(function)
    finally:
        config.CACHE_DIR = callers_folder
    compile_unlocked = dispatcher.compile

    def compile_locked(signature: Any) -> Any:
        # Numba's cache takes no lock. With one, a second worker waits and then loads the first one's code.
        with _cache_lock():
            return compile_unlocked(signature)

    dispatcher.compile = compile_locked
    return dispatcher


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a piece of a kernel into its callers. It may not allocate, and so needs no reference counts."""
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(**options, **OPTIONS)(function)
