"""The reading side of a run folder. It is safe while a driver writes, and sees the run as it was when opened."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Literal

import pyarrow as pa

from sym_dist.arrays import Array
from sym_dist.errors import RunError
from sym_dist.job.fingerprints import fingerprint
from sym_dist.runtime.tally import Tally
from sym_dist.store.encoding import decode_arrays, decode_rows
from sym_dist.store.folder import Folder
from sym_dist.store.manifest import Manifest
from sym_dist.store.record import RECORD_NAME, SAMPLES, SHARDS, PartFile, Record, record_path

REQUESTS = 8
"""At once, to an object store."""
NAMED = 10


@dataclass
class StoredRun:
    folder: Folder
    manifest: Manifest
    tally: Tally = field(default_factory=Tally)
    """The sums of exactly the rows in `parts`."""
    parts: list[PartFile] = field(default_factory=list)
    """By shard, and within a shard by draw."""
    begun: set[int] = field(default_factory=set)
    """The shards that have a sound record."""
    finished: set[int] = field(default_factory=set)
    damaged: list[str] = field(default_factory=list)
    """Files that are missing or fail their checksum. The whole shard of each is left out."""

    @classmethod
    def open(cls, folder: Folder, manifest: Manifest, verify: bool = True) -> "StoredRun":
        """Read every shard's record. Without `verify`, parts are checked by their size alone."""
        run = cls(folder, manifest)
        names = (RECORD_NAME.fullmatch(name) for name in folder.entries(SHARDS))
        shards = sorted(int(name[1]) for name in names if name and int(name[1]) < manifest.shards)
        sizes = None if verify else folder.entries(SAMPLES)
        if manifest.complete:
            run.damaged += [record_path(shard) for shard in sorted(set(range(manifest.shards)) - set(shards))]
        width = 1 if folder.local else REQUESTS
        with ThreadPoolExecutor(width) as threads:
            for first in range(0, len(shards), width):
                for record, faults in threads.map(
                    lambda shard: run._check(shard, sizes), shards[first : first + width]
                ):
                    run.damaged += faults
                    if record and not faults:
                        run._include(record)
        return run

    @property
    def complete(self) -> bool:
        return self.manifest.complete and len(self.finished) == self.manifest.shards

    def warnings(self) -> list[str]:
        """What is amiss with the inputs or the folder, each with its remedy."""
        found = list(self.manifest.doubts)
        if self.damaged:
            more = f" and {len(self.damaged) - NAMED} more" if len(self.damaged) > NAMED else ""
            found.append(
                f"Files are missing or fail their checksum, and their shards are left out: "
                f"{', '.join(self.damaged[:NAMED])}{more}. Run the job into this folder again to redo them."
            )
        if not self.complete:
            found.append(
                f"The run is partial: {len(self.finished):,} of {self.manifest.shards:,} shards are finished. "
                "Unless it is still going, run the job into this folder again to finish it."
            )
        return found

    def tables(self, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """The rows, one verified part at a time. Their order does not depend on where the parts were cut."""
        for part in self.parts:
            data = self.folder.read(part.path)
            if data is None or not part.matches(data):
                raise RunError(f"{self.folder.root}/{part.path} has changed since the run was loaded; load it again")
            yield decode_rows(data, None if columns is None else list(columns))

    def arrays(self, of: Literal["model", "group"]) -> dict[str, Array]:
        try:
            arrays = decode_arrays(self.folder.read(f"{of}.npz") or b"")
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError):
            arrays = None
        if arrays is None or fingerprint(arrays) != self.manifest.fingerprints[of]:
            raise RunError(f"{self.folder.root}/{of}.npz is missing or damaged; run the job into the folder again")
        return arrays

    def _check(self, shard: int, sizes: dict[str, int | None] | None) -> tuple[Record | None, list[str]]:
        record = Record.from_bytes(self.folder.read(record_path(shard)) or b"")
        if record is None or (record.run, record.shard) != (self.manifest.id, shard):
            return None, [record_path(shard)]
        # A part that is newer than the listing is not in it, and so is read.
        doubtful = [part for part in record.parts if sizes is None or sizes.get(part.name) != part.size]
        return record, [part.path for part in doubtful if not part.matches(self.folder.read(part.path))]

    def _include(self, record: Record) -> None:
        self.tally.merge(record.tally)
        self.parts += record.parts
        self.begun.add(record.shard)
        if record.finished and record.moves >= self.manifest.moves:
            self.finished.add(record.shard)
