"""The account that a reader gives of one input."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reading:
    name: str
    """Of the file, without its folder, or of the job's key."""
    notes: tuple[str, ...]
    """How it was read, in sentences. The first says what it was taken for."""
    doubts: tuple[str, ...] = ()
    """Other ways to read it, each with the key that settles the matter. Any of them leaves a run untrusted."""

    def lines(self) -> list[str]:
        """One line, or two if there are details."""
        first, *details = self.notes
        return [f"{self.name}: {first}", *([f"  {' '.join(details)}"] if details else [])]

    def warnings(self) -> list[str]:
        return [f"{self.name}: {doubt}" for doubt in self.doubts]
