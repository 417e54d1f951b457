"""What an unfinished pilot has found so far. It is removed once the run has its manifest."""

import contextlib
import zipfile
import zlib
from collections.abc import Mapping

from sym_dist.arrays import Array
from sym_dist.errors import RunError
from sym_dist.store.encoding import decode_arrays, encode_arrays
from sym_dist.store.folder import Folder

TRIALS = ".pilot"


class SavedTrials:
    """Files are named by the seed, and by a digest of all that decides their content."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._names = folder, set(folder.entries(TRIALS))

    def __bool__(self) -> bool:
        return bool(self._names)

    def seed(self) -> int | None:
        """That of an earlier start, for a job that gives none."""
        return min((int(seed) for name in self._names if (seed := name.partition("-")[0]).isdigit()), default=None)

    def load(self, seed: int, digest: str) -> dict[str, Array] | None:
        if (name := f"{seed}-{digest}.npz") in self._names:
            with contextlib.suppress(zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError):
                return decode_arrays(self._folder.read(f"{TRIALS}/{name}") or b"")
        return None

    def save(self, seed: int, digest: str, findings: Mapping[str, Array]) -> None:
        with contextlib.suppress(RunError):  # it would only have saved time
            self._folder.write(f"{TRIALS}/{seed}-{digest}.npz", encode_arrays(findings, compressed=False))

    def clear(self) -> None:
        for name in self._names:
            self._folder.delete(f"{TRIALS}/{name}")
        self._folder.remove_if_empty(TRIALS)
