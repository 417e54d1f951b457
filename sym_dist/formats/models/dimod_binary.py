"""The binary files that `to_file` writes for dimod's binary and discrete quadratic models.

Each has a signature, a version, and a JSON header after its length. dimod documents the layouts. Reading them here
spares a dependency, and checks every count before memory is taken for it.
"""

import io
import json
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from sym_dist.arrays import Array
from sym_dist.errors import InputError
from sym_dist.formats.files import damaged
from sym_dist.formats.models.convention import VARTYPES, dimod_convention
from sym_dist.formats.models.dimod_json import json_labels
from sym_dist.formats.models.dimod_objects import discrete_network
from sym_dist.formats.models.keys import CONVENTION_KEYS, ModelKeys
from sym_dist.formats.models.network import Network, check_size
from sym_dist.formats.tables.npy import read_npz

SIGNATURES = (b"DIMODBQM", b"DIMODDQM", b"DIMODCQM", b"DIMODQM")


def read_dimod_binary(data: bytes, name: str, keys: ModelKeys) -> Network:
    keys.allow(name, "a dimod file", CONVENTION_KEYS)
    if not data.startswith(SIGNATURES[:2]):
        kind = "constrained" if data.startswith(b"DIMODCQM") else "general"
        raise InputError(f"{name}: holds a {kind} quadratic model; convert it to a binary one, and save that")
    stream = io.BytesIO(data)
    with damaged(name, "dimod file"), np.errstate(all="ignore"):
        signature, (major, _) = stream.read(8), stream.read(2)
        header = json.loads(_sized(stream))
        if major > (2 if signature == b"DIMODBQM" else 1):
            raise InputError(
                f"{name}: has version {major} of dimod's format, which is too new; save it with dimod 0.12"
            )
        return (_binary_model if signature == b"DIMODBQM" else _discrete_model)(stream, header, name, keys)


def _binary_model(stream: io.BytesIO, header: dict[str, Any], name: str, keys: ModelKeys) -> Network:
    """The offset; for each variable, where its neighbours start and its bias; then every neighbour and its bias."""
    size, interactions = header["shape"]
    check_size(name, size, interactions)
    bias, index, start = (np.dtype(header[key]).newbyteorder("<") for key in ("dtype", "itype", "ntype"))
    if bias.kind != "f" or not {index.kind, start.kind} <= {"i", "u"}:
        raise ValueError("its types are not those of numbers")
    (offset,) = _records(stream, bias, 1)
    linear = _records(stream, np.dtype([("start", start), ("bias", bias)]), size)
    quadratic = _records(stream, np.dtype([("other", index), ("bias", bias)]), 2 * interactions)
    degrees: Array = np.diff(linear["start"].astype(np.int64), append=2 * interactions)
    own, other = np.arange(size), quadratic["other"].astype(np.int64)
    if degrees.min() < 0 or degrees.sum() != len(other) or ((other < 0) | (other >= size)).any():
        raise ValueError("its neighbours are out of range")
    ends = np.repeat(own, degrees)
    is_kept = other < ends  # each interaction is stored from both ends
    if is_kept.sum() != interactions:
        raise ValueError("its interactions do not match their count")
    pairs = np.column_stack([np.r_[own, ends[is_kept]], np.r_[own, other[is_kept]]])
    biases = np.r_[linear["bias"], quadratic["bias"][is_kept]].astype(np.float64)
    convention = dimod_convention(VARTYPES[header["vartype"]], keys, name)
    return convention.network(name, "dimod's binary file", _labels(stream, header, size), pairs, biases, float(offset))


def _discrete_model(stream: io.BytesIO, header: dict[str, Any], name: str, keys: ModelKeys) -> Network:
    arrays = read_npz(_sized(stream, b"BIAS"), name)
    quadratic = [arrays[f"quadratic_{part}"] for part in ("row_indices", "col_indices", "biases")]
    labels = _labels(stream, header, len(arrays["case_starts"]))
    vectors = arrays["case_starts"], arrays["linear_biases"], quadratic, labels, arrays.get("offset", 0)
    return discrete_network(name, vectors, keys)


def _labels(stream: io.BytesIO, header: dict[str, Any], size: int) -> Sequence[Hashable]:
    """In the header in version 1, in a section after the numbers since, and absent if they count from 0."""
    stated = header["variables"]
    labels = json_labels(json.loads(_sized(stream, b"VARS")) if stated is True else stated) if stated else range(size)
    if len(labels) != size:
        raise ValueError(f"it has {len(labels):,} labels for {size:,} variables")
    return labels


def _sized(stream: io.BytesIO, tag: bytes = b"") -> bytes:
    if stream.read(len(tag)) != tag:
        raise ValueError(f"it lacks the section {tag.decode()}")
    return _exactly(stream, int.from_bytes(_exactly(stream, 4), "little"))


def _records(stream: io.BytesIO, record: np.dtype[Any], count: int) -> Array:
    return np.frombuffer(_exactly(stream, count * record.itemsize), record)


def _exactly(stream: io.BytesIO, size: int) -> bytes:
    if len(data := stream.read(size)) != size:
        raise ValueError("it is cut short")
    return data
