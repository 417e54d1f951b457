"""NumPy's .npy and .npz files, and SciPy's sparse matrices within the latter. No header is taken at its word."""

import io
import math
import warnings
from typing import Any

import numpy as np
from numpy.lib import format as npy

from sym_dist.arrays import Array
from sym_dist.errors import InputError
from sym_dist.formats.files import damaged, open_zip

NPY = npy.MAGIC_PREFIX


def read_npy(data: bytes, name: str) -> Array:
    """A read-only view of the data. Python objects, which would need a pickle, come as None."""
    stream = io.BytesIO(data)
    with damaged(name, ".npy file"), warnings.catch_warnings(action="ignore"):
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
        if dtype.hasobject:
            return np.array(None)
        size, count = len(data) - stream.tell(), math.prod(shape)
        if size < count * dtype.itemsize or min(shape, default=0) < 0:
            problem = f"has {size:,} bytes of data where its header promises {count * dtype.itemsize:,}"
            raise InputError(f"{name}: {problem}; save it again")
        return np.frombuffer(data, dtype, count, stream.tell()).reshape(shape, order="F" if fortran_order else "C")


def read_npz(data: bytes, name: str) -> dict[str, Any]:
    """The arrays by name. A sparse matrix is the only one in its file, and has no name."""
    archive = open_zip(data, name)
    with damaged(name, ".npz file"):
        members = (member for member in archive.namelist() if member.endswith(".npy"))
        arrays = {member.removesuffix(".npy"): read_npy(archive.read(member), name) for member in members}
        if not {"format", "shape", "data"} <= arrays.keys():
            return arrays
        from scipy import sparse  # slow to import, and few jobs need it here

        with warnings.catch_warnings(action="ignore"):
            return {"": checked_sparse(sparse.load_npz(io.BytesIO(data)))}


def checked_sparse(matrix: Any) -> Any:
    """SciPy's compiled code trusts the indices of a compressed matrix, and a bad one would crash it."""
    if hasattr(matrix, "check_format"):
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("its rows or columns overlap")
        matrix.check_format(full_check=True)
    return matrix
