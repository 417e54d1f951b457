"""Files that say what they are, and hold arrays: NumPy's, MATLAB's and Matrix Market."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sym_dist.arrays import Array
from sym_dist.errors import InputError
from sym_dist.formats.files import ZIP, open_zip, read_bytes, suffix_of
from sym_dist.formats.tables.matlab import is_matlab, read_matlab
from sym_dist.formats.tables.matrix_market import BANNER, read_matrix_market
from sym_dist.formats.tables.npy import NPY, read_npy, read_npz
from sym_dist.formats.tables.workbook import table_text
from sym_dist.formats.text import Text, listed, shown

MAX_VALUES = 2**27  # in a dense array: 1 GiB as float64


@dataclass(frozen=True)
class Arrays:
    name: str
    kind: str
    arrays: dict[str, Any]
    """Dense or sparse. The name is empty where the format has no names."""
    has_vectors: bool = True
    """False where the format writes a vector as a matrix of one row or one column."""

    def choose(self, wanted: str | None, key: str) -> str:
        """The name of the array that `key` asks for, or else of the only one that holds numbers."""
        names = [name for name, array in self.arrays.items() if array.dtype.kind in "biufc"] or list(self.arrays)
        if wanted is None and len(names) == 1:
            return names[0]
        if wanted in self.arrays:
            return wanted
        if not any(names):
            problem = "holds no array" if wanted is None else f"has no names for its arrays; leave the key {key} out"
        elif wanted is None:
            problem = f"holds the arrays {listed(names)}; name one with the key {key}"
        else:
            problem = f"has no array {shown(wanted)}; it holds {listed(names)}"
        raise InputError(f"{self.name}: {problem}")

    def real(self, name: str) -> Any:
        array = self.arrays[name]
        if array.dtype.kind not in "biuf":
            raise InputError(f"{self.name}: holds values of type {array.dtype}; save an array of real numbers")
        if isinstance(array, np.ndarray):
            self._check_size(array.shape)
        return array

    def dense(self, name: str) -> Array:
        array = self.real(name)
        self._check_size(array.shape)
        array = array if isinstance(array, np.ndarray) else array.toarray()
        return array.ravel() if not self.has_vectors and array.ndim == 2 and 1 in array.shape else array

    def notes(self, *used: str) -> list[str]:
        notes = [f"Its array {shown(name)} is used." for name in used if name]
        unused = [name for name in self.arrays if name not in used]
        return [*notes, *([f"These are not used: {listed(unused)}."] if unused else [])]

    def _check_size(self, shape: tuple[int, ...]) -> None:
        if math.prod(shape) > MAX_VALUES:
            problem = f"an array of shape {list(shape)} is over the limit of {MAX_VALUES:,} values"
            raise InputError(f"{self.name}: {problem}; is it the right file?")


def open_table(path: Path, sheet: str | None, data: bytes | None = None) -> Arrays | Text:
    """The arrays of a file whose format has them, or else its text. `data` is its content, if that has been read."""
    data = read_bytes(path) if data is None else data
    name, suffix = str(path), suffix_of(path)
    if data.startswith(NPY):
        return Arrays(name, "a NumPy array", {"": read_npy(data, name)})
    if data.startswith(ZIP) and any(member.endswith(".npy") for member in open_zip(data, name).namelist()):
        return Arrays(name, "a NumPy archive", read_npz(data, name))
    if is_matlab(data, suffix):
        return Arrays(name, "a MATLAB file", read_matlab(data, name), has_vectors=False)
    text = table_text(data, name, sheet)
    if BANNER.search(text.content, 0, 2**16):
        return Arrays(name, "a Matrix Market file", {"": read_matrix_market(text)}, has_vectors=False)
    return text
