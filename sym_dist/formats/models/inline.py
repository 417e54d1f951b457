"""A model as one line of text, so that a job that holds a Python object can be written as JSON and read again."""

import base64
import io
import json
import zlib
from dataclasses import fields

import numpy as np

from sym_dist.errors import InputError
from sym_dist.formats.models.factor_graph import FactorGraph
from sym_dist.formats.models.keys import ModelKeys
from sym_dist.formats.models.labels import decode_labels, encode_labels
from sym_dist.formats.models.network import Network

PREFIX = "npz+zlib+base64:"


def to_text(model: Network | FactorGraph, keys: ModelKeys) -> str:
    """`keys` are those under which the object was read."""
    labels = encode_labels(model.labels)
    if len(set(decode_labels(labels))) < len(model.labels):
        raise InputError("two labels have the same text; use numbers, text or tuples of those as labels")
    arrays = vars(model) | {"labels": labels}
    if not model.doubts:
        del arrays["doubts"]
    if keys.given():
        arrays["keys"] = json.dumps(keys.given())
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return PREFIX + base64.b64encode(zlib.compress(buffer.getvalue(), 1)).decode()


def from_text(text: str, keys: ModelKeys) -> Network | FactorGraph:
    try:
        with np.load(io.BytesIO(zlib.decompress(base64.b64decode(text.removeprefix(PREFIX))))) as stored:
            parts = {name: array if array.ndim else array.item() for name, array in stored.items()}
        recorded = json.loads(parts.pop("keys", "{}"))
        parts["labels"] = decode_labels(parts["labels"])
        parts |= {name: tuple(parts[name].tolist()) for name in ("notes", "doubts") if name in parts}
        model = FactorGraph(**parts) if "scopes" in parts else Network(**parts)
    except Exception:  # base64, zlib, zipfile and NumPy each fail in their own ways
        raise InputError("model.data is damaged; give the matrix, graph or dimod model again") from None
    for key in fields(keys):
        if recorded.get(key.name) != getattr(keys, key.name):
            raise InputError(f"model.data was recorded with another {key.name}; give the matrix or graph again")
    return model
