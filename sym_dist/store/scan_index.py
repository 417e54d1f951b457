"""The manifest of a scan: which subfolder holds the run of which point."""

import itertools
from dataclasses import asdict, dataclass
from typing import Any

from sym_dist.errors import InputError
from sym_dist.job.scan import canonical, label
from sym_dist.store.folder import Folder
from sym_dist.store.manifest import write_manifest


@dataclass(frozen=True)
class ScanIndex:
    seed: int
    """For the points of a job that gives none."""
    points: dict[str, dict[str, Any]]
    """The scanned values by subfolder, in the job's order."""

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "ScanIndex":
        return cls(content["seed"], content["points"])

    def write(self, folder: Folder) -> None:
        write_manifest(folder, "scan", asdict(self))

    def grown(self, wanted: list[dict[str, Any]], folder: Folder) -> "ScanIndex":
        """An index of the wanted points, in which each present one keeps its subfolder."""
        present = {canonical(values): name for name, values in self.points.items()}
        free = (name for number in itertools.count() if (name := f"points/{number:04}") not in self.points)
        points = {present.get(canonical(values)) or next(free): values for values in wanted}
        for name, values in self.points.items():
            if name not in points:
                raise InputError(
                    f"{folder} holds a different scan, with a point at {label(values)}. "
                    "A scan can gain values but not lose them. Choose another --out."
                )
        return ScanIndex(self.seed, points)
