"""Each kernel is compiled once, wherever the package lies and whatever the home's disk makes of locks."""

import contextlib
import fcntl
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import sym_dist
from sym_dist.kernels.cache import UNUSED_DAYS

KERNEL = """
from sym_dist.kernels.compile import kernel

@kernel
def double(x):
    return 2 * x
"""
USE = """
from sym_dist.kernels.probe import __file__, double
assert __file__.startswith(__import__("os").getcwd())
print(double(21), double(0.25), sum(double.stats.cache_misses.values()))
"""
NO_LOCKS = """
import errno, fcntl
def flock(*_):
    raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = flock
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache" / "sym_dist"


def upload(folder):
    """A copy of the package with one small kernel more. Its files have new times, as after Ray has unpacked them."""
    source, skipped = Path(sym_dist.__file__).parent, shutil.ignore_patterns("__pycache__")
    shutil.copytree(source, folder / "sym_dist", ignore=skipped, copy_function=shutil.copyfile)
    (folder / "sym_dist" / "kernels" / "probe.py").write_text(KERNEL)
    return folder


def start(folder, before=""):
    return subprocess.Popen([sys.executable, "-c", before + USE], cwd=folder, stdout=subprocess.PIPE, text=True)


def compiled(process):
    """How many of its two signatures the process had to compile."""
    *answers, misses = process.communicate(timeout=120)[0].split()
    assert answers == ["42", "0.5"]
    return int(misses)


def test_a_copy_of_the_package_in_another_place_compiles_nothing_and_waits_for_no_lock(cache, tmp_path):
    assert compiled(start(upload(tmp_path / "first"))) == 2
    files = set(cache.rglob("*"))
    with contextlib.ExitStack() as held:
        locks = [held.enter_context(path.open()) for path in cache.rglob("*.lock")]
        assert locks
        for lock in locks:
            fcntl.flock(lock, fcntl.LOCK_EX)
        assert compiled(start(upload(tmp_path / "second"))) == 0
    assert set(cache.rglob("*")) == files


def test_workers_that_start_together_compile_each_signature_once(cache, tmp_path):
    folder = upload(tmp_path / "package")
    assert sum(map(compiled, [start(folder) for _ in range(3)])) == 2


def test_a_home_without_locks_still_has_a_cache(cache, tmp_path):
    folder = upload(tmp_path / "package")
    assert [compiled(start(folder, NO_LOCKS)) for _ in range(2)] == [2, 0]


def test_a_home_that_cannot_be_written_leaves_the_cache_to_the_temporary_folder(cache, tmp_path, monkeypatch):
    cache.parent.write_text("a file")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    folder = upload(tmp_path / "package")
    assert [compiled(start(folder)) for _ in range(2)] == [2, 0]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_entries_that_were_cut_short_are_made_again(cache, tmp_path, ending):
    folder = upload(tmp_path / "package")
    compiled(start(folder))
    for path in cache.rglob(f"*.{ending}"):
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert [compiled(start(folder)) for _ in range(2)] == [2, 0]


def test_an_edit_to_any_kernel_starts_a_new_folder_and_long_unused_ones_are_removed(cache, tmp_path):
    folder = upload(tmp_path / "package")
    compiled(start(folder))
    (recent,) = cache.iterdir()
    unused, not_ours = cache / ("0" * 16), cache / "notes"
    for old in (unused, not_ours):
        old.mkdir()
        os.utime(old, (0, time.time() - 86_400 * (UNUSED_DAYS + 1)))
    with (folder / "sym_dist" / "kernels" / "__init__.py").open("a") as other_file:
        other_file.write("# edited\n")
    assert compiled(start(folder)) == 2
    assert (recent.exists(), unused.exists(), not_ours.exists()) == (True, False, True)
