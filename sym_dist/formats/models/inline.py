"""A network as one line of text, so that a job that holds a Python object can be written as JSON and read again."""

import base64
import io
import zipfile
import zlib

import numpy as np

from sym_dist.errors import InputError
from sym_dist.formats.models.labels import decode_labels, encode_labels
from sym_dist.formats.models.network import Network

PREFIX = "npz+zlib+base64:"


def to_text(network: Network) -> str:
    labels = encode_labels(network.labels)
    if len(set(decode_labels(labels))) < len(network.labels):
        raise InputError("two labels have the same text; use numbers, text or tuples of those as labels")
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **(vars(network) | {"labels": labels}))
    return PREFIX + base64.b64encode(zlib.compress(buffer.getvalue(), 1)).decode()


def from_text(text: str) -> Network:
    try:
        with np.load(io.BytesIO(zlib.decompress(base64.b64decode(text.removeprefix(PREFIX))))) as stored:
            return Network(
                decode_labels(stored["labels"]),
                stored["cardinalities"],
                stored["unary"],
                stored["edges"],
                stored["tables"],
                stored["offset"].item(),
                stored["values"].item(),
                tuple(stored["notes"].tolist()),
            )
    except (ValueError, KeyError, zlib.error, zipfile.BadZipFile):
        raise InputError("model.data is damaged; give the matrix, graph or dimod model again") from None
