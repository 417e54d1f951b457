"""Rows as Parquet and arrays as .npz, in memory."""

import io
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from sym_dist.arrays import Array

PROBE = 4096
"""Rows by which a column is judged to have few distinct values."""


def encode_rows(columns: Mapping[str, Array]) -> bytes:
    """Counters become differences, floats with few values a dictionary, and other floats planes of like bytes."""
    table = pa.Table.from_arrays([_arrow(values) for values in columns.values()], list(columns))
    encodings, repetitive = {}, []
    for name, values in columns.items():
        if name in ("chain", "draw"):
            encodings[name] = "DELTA_BINARY_PACKED"
        elif values.ndim == 1 and values.dtype != bool and 2 * len(np.unique(values[:PROBE])) < len(values[:PROBE]):
            repetitive.append(name)
        elif values.dtype.kind == "f":
            encodings[name] = "BYTE_STREAM_SPLIT"
    sink = pa.BufferOutputStream()
    parquet.write_table(
        table,
        sink,
        compression="zstd",
        compression_level=1,
        use_dictionary=repetitive,
        column_encoding=encodings,
        write_statistics=["chain", "draw"],
        store_schema=False,
    )
    return sink.getvalue().to_pybytes()


def decode_rows(data: bytes, columns: list[str] | None = None) -> pa.Table:
    return parquet.ParquetFile(pa.BufferReader(data)).read(columns)


def encode_arrays(arrays: Mapping[str, Array], compressed: bool = True) -> bytes:
    buffer = io.BytesIO()
    (np.savez_compressed if compressed else np.savez)(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def decode_arrays(data: bytes) -> dict[str, Array]:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        return dict(arrays)


def _arrow(values: Array) -> pa.Array:
    """From the buffer, because `pa.array` imports pandas, which costs each worker a third of a second."""
    kind = pa.binary(values.shape[1] * values.itemsize) if values.ndim == 2 else pa.from_numpy_dtype(values.dtype)
    data = np.packbits(values, bitorder="little") if values.dtype == bool else np.ascontiguousarray(values)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(data)])
