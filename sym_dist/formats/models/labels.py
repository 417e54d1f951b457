"""Labels as an array of bytes, so that they can be stored without pickles."""

import json
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from sym_dist.arrays import Array


def encode_labels(labels: Sequence[Hashable]) -> Array:
    """UTF-8 JSON: a list, or just the count if the labels are 0, 1, 2, ... A label that JSON lacks becomes its text."""
    counts_up = labels == range(len(labels)) or all(
        type(label) is int and label == at for at, label in enumerate(labels)
    )
    text = json.dumps(len(labels) if counts_up else list(labels), default=_simplified, separators=(",", ":"))
    return np.frombuffer(text.encode(), np.uint8)


def decode_labels(encoded: Array) -> Sequence[Hashable]:
    labels = json.loads(encoded.tobytes())
    return range(labels) if isinstance(labels, int) else [as_label(label) for label in labels]


def as_label(value: Any) -> Hashable:
    """JSON and YAML have no tuples, so a list stands for one."""
    return tuple(map(as_label, value)) if isinstance(value, list) else value


def _simplified(label: Any) -> Any:
    return label.item() if isinstance(label, np.number | np.bool_) else str(label)
