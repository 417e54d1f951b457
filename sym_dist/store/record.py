"""The record of a shard: the Parquet parts it has made, their sums, and where to go on from.

Replacing a shard's record is what commits a part. Rows that no record lists are not yet in the run.
"""

import hashlib
import io
import json
import re
import zipfile
import zlib
from dataclasses import asdict, dataclass, field

from sym_dist.runtime.tally import Tally

SAMPLES, SHARDS = "samples", "shards"
PART_NAME = re.compile(r"(\d{7,})-\d{5,}\.parquet")
RECORD_NAME = re.compile(r"(\d{7,})\.zip")
UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, RuntimeError, TypeError, ValueError)
"""What the reading of a damaged zip file can raise."""


@dataclass(frozen=True)
class PartFile:
    name: str
    """Within `samples/`."""
    rows: int
    size: int
    sha256: str

    @classmethod
    def of(cls, shard: int, index: int, rows: int, data: bytes) -> "PartFile":
        return cls(f"{shard:07}-{index:05}.parquet", rows, len(data), hashlib.sha256(data).hexdigest())

    @property
    def path(self) -> str:
        return f"{SAMPLES}/{self.name}"

    def matches(self, data: bytes | None) -> bool:
        return data is not None and hashlib.sha256(data).hexdigest() == self.sha256


@dataclass(frozen=True)
class Record:
    run: str
    """The manifest's `id`, so that a record copied in from another run is not believed."""
    shard: int
    moves: int = 0
    """What the shard was asked for when it last ran."""
    finished: bool = False
    parts: tuple[PartFile, ...] = ()
    tally: Tally = field(default_factory=Tally)
    checkpoint: bytes | None = None

    def to_bytes(self) -> bytes:
        head = {"run": self.run, "shard": self.shard, "moves": self.moves, "finished": self.finished}
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr("shard.json", json.dumps(head | {"parts": [asdict(part) for part in self.parts]}))
            archive.writestr("tally.npz", self.tally.to_bytes())
            if self.checkpoint:
                archive.writestr("checkpoint.npz", self.checkpoint)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Record | None":
        """None if it is damaged. Every member of a zip file has a checksum."""
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                members = {name: archive.read(name) for name in archive.namelist()}
            head = json.loads(members["shard.json"])
            parts = tuple(PartFile(**part) for part in head.pop("parts"))
            tally = Tally.from_bytes(members["tally.npz"])
            return cls(**head, parts=parts, tally=tally, checkpoint=members.get("checkpoint.npz"))
        except UNREADABLE:
            return None


def record_name(shard: int) -> str:
    return f"{shard:07}.zip"


def record_path(shard: int) -> str:
    return f"{SHARDS}/{record_name(shard)}"
