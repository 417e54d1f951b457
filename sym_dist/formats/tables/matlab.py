"""MATLAB's .mat files, up to version 7, through SciPy.

SciPy allocates whatever a file's tags ask for, and crashes on a tag of an unknown type. So they are walked first.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from sym_dist.errors import InputError
from sym_dist.formats.files import MIB, check_unpacked, damaged
from sym_dist.formats.tables.npy import checked_sparse

MAX_DEPTH = 16

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_OBJECT, _SPARSE, _LAST_NUMERIC = 3, 5, 15  # classes of array; cells and structures come first
_COMPLEX = 0x800


def is_matlab(data: bytes, suffix: str) -> bool:
    """Version 4 has no signature. Its first number is small, where text has no zero bytes."""
    return data[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM") or (suffix == ".mat" and b"\0\0" in data[:4])


def read_matlab(data: bytes, name: str) -> dict[str, Any]:
    """The variables by name. The fields of a structure have dotted names, as in `Problem.A`."""
    from scipy.io import loadmat  # slow to import, and few jobs need it

    if data[124:128] == b"\0\2IM":
        raise InputError(f"{name}: is a MATLAB 7.3 file, which is HDF5; save it again with the option -v7")
    with damaged(name, ".mat file"), warnings.catch_warnings(action="ignore"):
        if 0 not in data[:4]:
            _check_variables(data, name)
        variables = loadmat(io.BytesIO(data))
        return dict(_flattened({key: value for key, value in variables.items() if not key.startswith("__")}))


def _flattened(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            yield from _flattened({part: value.flat[0][part] for part in value.dtype.names}, f"{prefix}{key}.")
        else:
            yield prefix + key, checked_sparse(value)


def _check_variables(data: bytes, name: str) -> None:
    order = "<" if data[126:128] == b"IM" else ">"
    variables = list(_elements(memoryview(data)[_HEADER_BYTES:], order))
    size = 0
    for kind, content in variables:
        for block in _inflated(content) if kind == _COMPRESSED else ():
            size += len(block)
            check_unpacked(name, size)
    for kind, content in variables:
        if kind == _COMPRESSED:
            ((kind, content),) = _elements(memoryview(zlib.decompress(content)), order)
        if kind != _MATRIX:
            raise ValueError(f"a variable has the type {kind}")
        _check_matrix(content, order, 0)


def _inflated(content: memoryview) -> Iterator[bytes]:
    inflater, step = zlib.decompressobj(), MIB // 64  # which deflate expands to 16 MiB at most
    return (inflater.decompress(content[start : start + step]) for start in range(0, len(content), step))


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each has a tag of type and size, then its data, padded to 8 bytes. Up to 4 bytes can lie within the tag."""
    place = 0
    while place < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, place)
        start, end = place + 8, place + 8 + size + (-size % 8 if kind != _COMPRESSED else 0)
        if kind >> 16:
            kind, size, start, end = kind & 0xFFFF, kind >> 16, place + 4, place + 8
        if start + size > min(end, len(content)):
            raise ValueError("it is cut short")
        yield kind, content[start : start + size]
        place = end


def _check_matrix(content: memoryview, order: str, depth: int) -> None:
    """A matrix has flags, a shape and a name, and then its numbers, or the matrices that it contains."""
    parts = list(_elements(content, order))
    if not parts:
        return
    if depth > MAX_DEPTH:
        raise ValueError(f"it nests more than {MAX_DEPTH} deep")
    flags, _ = struct.unpack(f"{order}II", parts[0][1])
    family = flags & 0xFF
    is_dense = family <= _LAST_NUMERIC and family != _SPARSE
    if is_dense and math.prod(np.frombuffer(parts[1][1], f"{order}u4").tolist()) > len(content):
        raise ValueError("a variable has a larger shape than its data")
    if _OBJECT < family <= _LAST_NUMERIC:
        expected = (6 if family == _SPARSE else 4) + bool(flags & _COMPLEX)
        if len(parts) != expected or any(kind not in _NUMBER_TYPES for kind, _ in parts):
            raise ValueError("a variable lacks its numbers")
    for kind, part in parts:
        if kind == _MATRIX:
            _check_matrix(part, order, depth + 1)
        elif kind not in _NUMBER_TYPES:
            raise ValueError(f"a part of a variable has the type {kind}")
