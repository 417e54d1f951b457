"""A binary quadratic model as dimod's `to_serializable` writes it, in schema 2 or 3."""

import re
import sys
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.errors import InputError
from sym_dist.formats.jobs.document import load_json
from sym_dist.formats.jobs.outline import MAX_DEPTH
from sym_dist.formats.models.convention import VARTYPES, dimod_convention
from sym_dist.formats.models.keys import CONVENTION_KEYS, ModelKeys
from sym_dist.formats.models.network import Network
from sym_dist.formats.text import Text, shown

DIMOD_KEY = re.compile(r'"(bqm_schema|variable_labels|linear_biases|quadratic_(biases|head|tail))"\s*:')


def read_dimod_json(text: Text, keys: ModelKeys) -> Network:
    keys.allow(text.name, "dimod JSON", CONVENTION_KEYS)
    # Keeping objects as their pairs shows repeated keys, which a dict would hide.
    entries = load_json(text, object_pairs_hook=tuple)
    if not isinstance(entries, tuple):
        raise text.error(1, "expected one JSON object; save a model with json.dump(bqm.to_serializable(), file)")
    model = _Model(text, dict(entries))
    if len(model.entries) < len(entries):
        raise model.error(Counter(key for key, _ in entries).most_common(1)[0][0], "is repeated; keep one")
    model.check_schema()

    labels = model.labels()
    linear = model.numbers("linear_biases", len(labels))
    quadratic = model.numbers("quadratic_biases", len(model.items("quadratic_head")))
    heads, tails = (model.indices(key, len(quadratic), len(labels)) for key in ("quadratic_head", "quadratic_tail"))
    for key, count in (("num_variables", len(labels)), ("num_interactions", len(quadratic))):
        if model.entries.get(key, count) != count:
            raise model.error(key, f"is {shown(model.entries[key])}, but the lists hold {count:,}; make them agree")
    values = VARTYPES.get(str(model.value("variable_type")).upper())
    if values is None:
        raise model.error("variable_type", f"must be SPIN or BINARY, got {shown(model.value('variable_type'))}")
    if not _is_finite(offset := model.value("offset")):
        raise model.error("offset", f"must be a finite number, got {shown(offset)}")

    notes = text.notes()
    if (is_loop := heads == tails).any():
        notes.append("A variable's interaction with itself is a constant for spins, and a linear term for bits.")
        if values == "spin":
            offset = sum(quadratic[is_loop].tolist(), float(offset))
            quadratic[is_loop] = 0
    own = np.arange(len(labels))
    pairs = np.column_stack([np.r_[own, heads], np.r_[own, tails]])
    biases = np.r_[linear, quadratic]
    convention = dimod_convention(values, keys, text.name)
    return convention.network(text.name, "dimod JSON", labels, pairs, biases, float(offset), notes)


def _is_finite(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


@dataclass(frozen=True)
class _Model:
    text: Text
    entries: dict[str, Any]

    def error(self, key: str, problem: str) -> InputError:
        place = self.text.content.rfind(f'"{key}"')
        return self.text.error(self.text.line_at(max(place, 0)), f"{key} {problem}")

    def check_schema(self) -> None:
        if (kind := self.entries.get("type", "BinaryQuadraticModel")) != "BinaryQuadraticModel":
            raise self.error("type", f"must be BinaryQuadraticModel, got {shown(kind)}")
        version = self.entries.get("version")
        schema = dict(version).get("bqm_schema", "3.") if isinstance(version, tuple) else "3."
        if not str(schema).startswith(("2.", "3.")):
            raise self.error("bqm_schema", f"must be 2.x or 3.x, got {shown(schema)}; save it again with dimod 0.12")
        if self.entries.get("use_bytes"):
            raise self.error("use_bytes", "is not supported; save the model with use_bytes=False")

    def value(self, key: str) -> Any:
        if key not in self.entries:
            raise self.error(key, "is missing; save a model with json.dump(bqm.to_serializable(), file)")
        return self.entries[key]

    def items(self, key: str, length: int | None = None) -> list[Any]:
        items = self.value(key)
        if not isinstance(items, list):
            raise self.error(key, f"must be a list, got {shown(items)}")
        if length not in (None, len(items)):
            raise self.error(key, f"must have {length:,} items to match the other lists, got {len(items):,}")
        return items

    def numbers(self, key: str, length: int) -> Floats:
        for at, item in enumerate(self.items(key, length)):
            if not _is_finite(item):
                raise self.error(key, f"must hold finite numbers, got {shown(item)} at index {at}")
        return np.array(self.items(key), np.float64)

    def indices(self, key: str, length: int, variables: int) -> Ints:
        for at, item in enumerate(self.items(key, length)):
            if type(item) not in (int, float) or not 0 <= item < variables or item % 1:
                raise self.error(key, f"must hold indices from 0 to {variables - 1}, got {shown(item)} at index {at}")
        return np.array(self.items(key), np.int64)

    def labels(self) -> list[Hashable]:
        items = self.items("variable_labels")
        try:
            return json_labels(items)
        except ValueError as error:
            raise self.error("variable_labels", str(error)) from None


def json_labels(items: list[Any]) -> list[Hashable]:
    """Labels as dimod writes them. JSON has no tuples, so a tuple arrives as a list."""

    def label(item: Any, depth: int) -> Hashable:
        if isinstance(item, tuple | dict) or depth > MAX_DEPTH:
            raise ValueError("must hold numbers, text, or lists of them")
        return tuple(label(part, depth + 1) for part in item) if isinstance(item, list) else item

    labels = [label(item, 0) for item in items]
    if len(set(labels)) < len(labels):
        raise ValueError(f"repeats {shown(Counter(labels).most_common(1)[0][0])}; rename one")
    return labels
