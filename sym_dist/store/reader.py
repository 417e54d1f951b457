"""The reading side of a run folder. It is safe while a driver writes, and sees the run as it was when opened."""

import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import Literal, TypeAlias

import pyarrow as pa

from sym_dist.arrays import Array
from sym_dist.errors import RunError
from sym_dist.job.fingerprints import fingerprint, same_numbers
from sym_dist.runtime.tally import Tally
from sym_dist.store.encoding import decode_arrays, decode_rows
from sym_dist.store.folder import Folder
from sym_dist.store.manifest import Manifest
from sym_dist.store.record import SAMPLES, SHARDS, PartFile, Record, record_name, record_path
from sym_dist.store.totals import TOTALS, Sizes, Totals

REQUESTS, REQUESTS_FOR_PARTS = 24, 8
"""At once, to an object store. A part can take a hundred megabytes, so fewer of those are held."""
Defined: TypeAlias = Literal["model", "group"]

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
        """With `verify`, read every record and part. Without, check parts and merged records by their size alone."""
        run, records = cls(folder, manifest), folder.entries(SHARDS)
        sizes, first = None if verify else folder.entries(SAMPLES), 0
        if sizes is not None:
            totals = _stored_totals(folder, manifest, records, sizes)
            run.tally, run.parts, first = totals.tally, totals.parts, totals.shards
            run.begun, run.finished = set(range(first)), set(range(first))
        rest = range(first, manifest.shards)
        if manifest.complete:
            run.damaged += [record_path(shard) for shard in rest if record_name(shard) not in records]
        for record, faults in _checked(folder, manifest, (one for one in rest if record_name(one) in records), sizes):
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
                raise RunError(
                    f"{self.folder.root}/{part.path} is damaged, or has changed since the run was loaded. Load it "
                    "again with verify=True (summary --verify) to leave its shard out, or run the job again to redo it."
                )
            yield decode_rows(data, None if columns is None else list(columns))

    def arrays(self, of: Defined) -> dict[str, Array]:
        return stored_arrays(self.folder, self.manifest, of)

    def forget_shards(self) -> None:
        """For a run that begins again. Its old files then count as damaged."""
        self.damaged = [part.path for part in self.parts]
        self.tally, self.parts, self.begun, self.finished = Tally(), [], set(), set()

    def _include(self, record: Record) -> None:
        self.tally.merge(record.tally)
        self.parts += record.parts
        self.begun.add(record.shard)
        if _is_finished(record, self.manifest):
            self.finished.add(record.shard)


def stored_arrays(folder: Folder, manifest: Manifest, of: Defined) -> dict[str, Array]:
    try:
        arrays = decode_arrays(folder.read(f"{of}.npz") or b"")
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError):
        arrays = None
    if arrays is None or fingerprint(arrays) != manifest.fingerprints[of]:
        raise RunError(f"{folder.root}/{of}.npz is missing or damaged; run the job into the folder again")
    return arrays


def holds(folder: Folder, manifest: Manifest, of: Defined, arrays: Mapping[str, Array]) -> bool:
    """Whether the run's model or group is this one, up to the rounding of another CPU."""
    if fingerprint(arrays) == manifest.fingerprints[of]:
        return True
    try:
        return same_numbers(stored_arrays(folder, manifest, of), arrays)
    except RunError:
        return False


def grown_totals(folder: Folder, manifest: Manifest) -> Totals | None:
    """The folder's totals with the shards that have finished since. None if they would spare a reader no request."""
    records, sizes = folder.entries(SHARDS), folder.entries(SAMPLES)
    totals = _stored_totals(folder, manifest, records, sizes)
    before = totals.shards
    listed = takewhile(lambda shard: record_name(shard) in records, range(before, manifest.shards))
    for record, faults in _checked(folder, manifest, listed, sizes):
        if record is None or faults or not _is_finished(record, manifest):
            break
        totals.add(record, records[record_name(record.shard)])
    return totals if totals.shards > max(before, 1) else None


def _stored_totals(folder: Folder, manifest: Manifest, records: Sizes, parts: Sizes) -> Totals:
    """Empty ones, unless the folder has some that still hold."""
    found = folder.read_as(TOTALS, Totals.from_bytes)
    ours = found and (found.run, found.moves) == (manifest.id, manifest.moves) and found.shards <= manifest.shards
    return found if found and ours and found.agree_with(records, parts) else Totals(manifest.id, manifest.moves)


def _checked(
    folder: Folder, manifest: Manifest, shards: Iterable[int], sizes: Sizes | None
) -> Iterator[tuple[Record | None, list[str]]]:
    """Each shard's record and its damaged files, in order. A part whose size is as listed in `sizes` is not read."""

    def check(shard: int) -> tuple[Record | None, list[str]]:
        record = folder.read_as(record_path(shard), Record.from_bytes)
        if record is None or (record.run, record.shard) != (manifest.id, shard):
            return None, [record_path(shard)]
        # A part that is newer than the listing is not in it, and so is read.
        doubtful = [part for part in record.parts if sizes is None or sizes.get(part.name) != part.size]
        return record, [part.path for part in doubtful if not part.matches(folder.read(part.path))]

    width, shards = 1 if folder.local else REQUESTS_FOR_PARTS if sizes is None else REQUESTS, iter(shards)
    with ThreadPoolExecutor(width) as threads:
        while batch := list(islice(shards, width)):
            yield from threads.map(check, batch)


def _is_finished(record: Record, manifest: Manifest) -> bool:
    return record.finished and record.moves >= manifest.moves
