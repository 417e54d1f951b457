"""The writing side of a run folder. Only the driver that holds the claim gives a file its name.

A worker that is cut off may still be running when its task is given to another, and the two cut their parts at
different rows. So workers only ever stage files, and a staged file that nobody publishes harms nothing.
"""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass

from sym_dist.arrays import Array
from sym_dist.errors import RunError
from sym_dist.job.fingerprints import fingerprint
from sym_dist.store.claim import Claim
from sym_dist.store.encoding import encode_arrays
from sym_dist.store.folder import STAGING, Folder
from sym_dist.store.manifest import Manifest
from sym_dist.store.opening import open_folder
from sym_dist.store.reader import StoredRun, grown_totals
from sym_dist.store.record import PART_NAME, RECORD_NAME, SAMPLES, SHARDS, record_path
from sym_dist.store.totals import TOTALS
from sym_dist.store.trials import SavedTrials


@dataclass(frozen=True)
class Parcel:
    """A Parquet part on its way from a worker."""

    path: str
    content: bytes | str
    """The bytes, or the name under which the worker has staged them."""


@dataclass(frozen=True)
class Writer:
    folder: Folder
    claim: Claim

    def describe(self, manifest: Manifest, **arrays: Mapping[str, Array]) -> None:
        """Write the manifest, after any arrays that it speaks of. Those that another CPU rounded otherwise stay."""
        self.claim.confirm()
        for name, content in arrays.items():
            if fingerprint(content) == manifest.fingerprints[name]:
                self.folder.write(f"{name}.npz", encode_arrays(content))
        manifest.write(self.folder)

    def commit(self, shard: int, parcel: Parcel | None, record: bytes) -> None:
        self.claim.confirm()
        if parcel and isinstance(parcel.content, str):
            self.folder.publish(parcel.content, parcel.path)
        elif parcel and isinstance(parcel.content, bytes):
            self.folder.write(parcel.path, parcel.content)
        self.folder.write(record_path(shard), record)

    def prune(self, stored: StoredRun) -> None:
        """Remove the damaged shards and the parts that no record lists, before their rows are made again."""
        self.claim.confirm()
        if stored.damaged:
            self.folder.delete(TOTALS)
        for name in self.folder.entries(SHARDS):
            if (found := RECORD_NAME.fullmatch(name)) and int(found[1]) not in stored.begun:
                self.folder.delete(f"{SHARDS}/{name}")
        listed = {part.name for part in stored.parts}
        for name in self.folder.entries(SAMPLES):
            if PART_NAME.fullmatch(name) and name not in listed:
                self.folder.delete(f"{SAMPLES}/{name}")
        SavedTrials(self.folder).clear()
        self.clear_staging()

    def update_totals(self) -> None:
        # Readers are only slower without them, so a failure here is no reason to stop a run.
        with contextlib.suppress(RunError):
            manifest = open_folder(self.folder)
            if isinstance(manifest, Manifest) and (totals := grown_totals(self.folder, manifest)):
                self.claim.confirm()
                self.folder.write(TOTALS, totals.to_bytes())

    def clear_staging(self) -> None:
        # The claim stages its own renewals in the folder it is on, and tries again if one is swept away.
        with contextlib.suppress(RunError):
            for name in self.folder.entries(STAGING):
                self.folder.delete(f"{STAGING}/{name}")
