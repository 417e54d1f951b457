"""The data of a custom model: numbers from the job, a file or an array."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, ValidationInfo, ValidatorFunctionWrapHandler, WrapValidator
from pydantic.json_schema import WithJsonSchema

from sym_dist.arrays import Array
from sym_dist.formats.reading import Reading
from sym_dist.formats.tables.data import read_data
from sym_dist.spec.base import InputFile, KeyedError
from sym_dist.spec.inputs import Readings, TableFile

MOST_RECORDED = 1000
"""A longer array is only named in the recorded job. The model's arrays hold it in full."""


def as_array(value: Any) -> Array:
    """A copy as float64, int64 or bool, whichever kind the numbers are."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError("its rows must be equally long") from None
    if array.dtype.kind not in "biuf":
        raise ValueError("it must be a file's path, a number, or an array of real numbers")
    return array.astype({"b": "?", "f": "f8"}.get(array.dtype.kind, "i8"), order="C")


def _validated(value: Any, as_path: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    if isinstance(value, str | os.PathLike):
        return as_path(value)
    if not isinstance(value, Mapping):
        return as_array(value)
    for key in value:
        if key not in TableFile.model_fields:
            raise KeyedError(str(key), f"is not a known key; choose from {', '.join(TableFile.model_fields)}")
    return TableFile.model_validate(dict(value), context=info.context)


def _as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist() if value.size <= MOST_RECORDED and np.isfinite(value).all() else f"<array {value.shape}>"
    return value.model_dump(mode="json") if isinstance(value, TableFile) else str(value)


_KINDS = [{"type": kind} for kind in ("string", "number", "boolean", "array")]
Data = Annotated[
    InputFile,
    WrapValidator(_validated),
    PlainSerializer(_as_json, when_used="json"),
    WithJsonSchema({"anyOf": [*_KINDS, TableFile.model_json_schema()]}),
]
"""A file's path, a `TableFile`, or an array."""


def is_file(item: Any) -> bool:
    return isinstance(item, Path | TableFile)


def read_all(data: Mapping[str, Any]) -> tuple[dict[str, Array], Readings]:
    arrays, readings = dict(data), list[Reading]()
    for name, item in data.items():
        if is_file(item):
            file = TableFile.model_construct(path=item) if isinstance(item, Path) else item
            values, reading = read_data(file.path, file.table_keys())
            place = f"Such a key goes beside the path, as in data: {{{name}: {{path: {file.path.name}, ...}}}}."
            arrays[name] = as_array(values)
            readings.append(replace(reading, doubts=tuple(f"{doubt} {place}" for doubt in reading.doubts)))
    return arrays, tuple(readings)
