"""The records of a run's first finished shards, merged into one file, so that a reader need not fetch each of them.

The file holds nothing that the records do not, and is ignored unless it agrees with the folder's listing. It covers
shards 0 to n - 1 without a gap, so sums are added in the same order, and come out the same, with it and without.
"""

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field

from sym_dist.runtime.tally import Tally
from sym_dist.store.record import UNREADABLE, PartFile, Record, record_name

TOTALS = ".totals.zip"

Sizes = Mapping[str, int | None]


@dataclass
class Totals:
    run: str
    """The manifest's `id`."""
    moves: int
    """The manifest's. More moves would reopen every shard."""
    record_sizes: list[int | None] = field(default_factory=list)
    """One for each shard that is covered."""
    parts: list[PartFile] = field(default_factory=list)
    tally: Tally = field(default_factory=Tally)

    @property
    def shards(self) -> int:
        return len(self.record_sizes)

    def add(self, record: Record, size: int | None) -> None:
        self.record_sizes.append(size)
        self.parts += record.parts
        self.tally.merge(record.tally)

    def agree_with(self, records: Sizes, parts: Sizes) -> bool:
        """Whether every file that is covered is listed, with the size that it had."""
        return all(records.get(record_name(shard)) == size for shard, size in enumerate(self.record_sizes)) and all(
            parts.get(part.name) == part.size for part in self.parts
        )

    def to_bytes(self) -> bytes:
        head = {"run": self.run, "moves": self.moves, "record_sizes": self.record_sizes}
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("totals.json", json.dumps(head | {"parts": list(map(astuple, self.parts))}))
            archive.writestr("tally.npz", self.tally.to_bytes())
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Totals | None":
        """None if it is damaged."""
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                head, tally = json.loads(archive.read("totals.json")), Tally.from_bytes(archive.read("tally.npz"))
            parts = [PartFile(*part) for part in head.pop("parts")]
            return cls(**head, parts=parts, tally=tally)
        except UNREADABLE:
            return None
