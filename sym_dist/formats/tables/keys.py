"""What a job can say about a table that the file leaves open."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from typing import Literal

from sym_dist.errors import InputError

TEXT_KEYS = ("header", "row_names", "decimal", "columns", "sheet")


@dataclass(frozen=True, kw_only=True)
class TableKeys:
    """Each is a key of the job, and None where the job is silent."""

    header: bool | None = None
    row_names: bool | None = None
    decimal: Literal["point", "comma"] | None = None
    columns: Sequence[str | int] | None = None
    sheet: str | None = None
    array: str | None = None

    def given(self) -> dict[str, object]:
        return {key.name: value for key in fields(self) if (value := getattr(self, key.name)) is not None}

    def allow(self, name: str, kind: str, keys: Collection[str]) -> None:
        """Refuse a key that would have no effect on this kind of input."""
        for key in self.given():
            if key not in keys:
                raise InputError(f"{name}: is {kind}, to which the key {key} does not apply; leave it out")
