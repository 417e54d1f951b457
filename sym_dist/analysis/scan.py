"""The runs of a scan, side by side."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sym_dist.analysis.run import Run
from sym_dist.analysis.summary import Summary
from sym_dist.job.scan import label

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class ScanSummary:
    points: list[dict[str, Any]]
    summaries: list[Summary | None]

    @property
    def complete(self) -> bool:
        return all(summary and summary.complete for summary in self.summaries)

    @property
    def trusted(self) -> bool:
        return not self.warnings

    @property
    def warnings(self) -> list[str]:
        not_begun = ["This point has not begun, so the scan is partial."]
        return [
            f"At {label(point)}: {warning}"
            for point, summary in zip(self.points, self.summaries, strict=True)
            for warning in (summary.warnings if summary else not_begun)
        ]

    def to_json(self) -> dict[str, Any]:
        pairs = zip(self.points, self.summaries, strict=True)
        points = [{"values": point, "summary": summary and summary.to_json()} for point, summary in pairs]
        return {"complete": self.complete, "trusted": self.trusted, "warnings": self.warnings, "points": points}

    def __str__(self) -> str:
        trusted = sum(bool(summary and summary.trusted) for summary in self.summaries)
        lines = [f"{'Trusted' if self.trusted else 'NOT TRUSTED'}: {trusted} of {len(self.points)} points are trusted"]
        lines += [f"  warning: {warning}" for warning in self.warnings]
        found = [summary.estimates if summary else {} for summary in self.summaries]
        names = list(dict.fromkeys(name for summary in self.summaries if summary for name in summary.listed))
        rows = [[*self.points[0], *names]]
        for point, estimates in zip(self.points, found, strict=True):
            rows.append([*map(str, point.values()), *(str(estimates.get(name, "")) for name in names)])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join([*lines, "", *(f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows)])


class Scan:
    """What `sym_dist.run` and `sym_dist.load` return for a job with a `scan`."""

    def __init__(self, folder: str, points: list[dict[str, Any]], runs: list[Run | None]) -> None:
        self.folder = folder
        """The path or URI of the scan's folder."""
        self.points = points
        """The scanned keys and their values, for each point."""
        self.runs = runs
        """The run of each point, or None if it has not begun."""

    @cached_property
    def summary(self) -> ScanSummary:
        """The verdict on the whole scan, and the summary of each point."""
        return ScanSummary(self.points, [None if run is None else run.summary for run in self.runs])

    @property
    def trusted(self) -> bool:
        """Whether no point has a warning."""
        return self.summary.trusted

    @property
    def estimates(self) -> "pd.DataFrame":
        """A row for each estimate at each point, with a column for each scanned key."""
        import pandas as pd

        rows = [
            (*map(_cell, point.values()), name, estimate.value, estimate.stderr, summary.samples, summary.trusted)
            for point, summary in zip(self.points, self.summary.summaries, strict=True)
            if summary
            for name, estimate in summary.estimates.items()
        ]
        columns = [*self.points[0], "estimate", "value", "stderr", "samples", "trusted"]
        return pd.DataFrame(rows, columns=columns).astype({"value": float, "stderr": float})

    def average(self, over: str | Sequence[str] | None = None) -> "pd.DataFrame":
        """`estimates`, averaged over the scanned seeds of the model's disorder, with errors over `realisations`."""
        from sym_dist.analysis.disorder import average

        return average(self.estimates, over)

    def plot(self, estimate: str, *, along: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """An estimate against a scanned key, by default beta. Disorder is averaged, and other keys get curves."""
        from sym_dist.analysis.plots.scan import curve

        return curve(self.estimates, estimate, along, ax)

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the verdict, a table and a curve of each estimate, and the job, as one HTML file."""
        from sym_dist.analysis.report import scan_page, write

        return write(path, scan_page(self.folder, self.summary, self.estimates, next(filter(None, self.runs), None)))

    def __repr__(self) -> str:
        return str(self.summary)


def _cell(value: Any) -> Any:
    """Hashable, so that a column can be grouped by."""
    if isinstance(value, dict):
        return label(value)
    return tuple(map(_cell, value)) if isinstance(value, list) else value
