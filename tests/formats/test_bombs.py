"""Small files that stand for huge ones are refused quickly, by a process that could not hold them."""

import gzip
import io
import struct
import subprocess
import sys
import zipfile
import zlib

import numpy as np
import openpyxl
import pytest
from numpy.lib import format as npy
from scipy import sparse
from scipy.io import savemat

from sym_dist.errors import InputError
from sym_dist.formats.files import MIB, read_bytes
from tests.formats.densities import saved, write

READER = """
import os, resource, sys, time
from pathlib import Path
import openpyxl, scipy.io, scipy.sparse
from sym_dist.errors import InputError
from sym_dist.formats.models.graph import read_graph
from sym_dist.formats.models.keys import ModelKeys
from sym_dist.formats.tables.data import read_data
from sym_dist.formats.tables.field import read_field

cap = int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE") + 400 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sorted(Path(sys.argv[1]).iterdir()):
    readers = [read_graph] if path.suffix in (".uai", ".bqm") else [read_graph, read_data]
    for read in readers + [lambda path, keys: read_field(path, (2, 2), keys)] * (path.suffix == ".gz"):
        start = time.process_time()
        try:
            read(path, ModelKeys())
            print(path.name, 0, "was read")
        except InputError as error:
            print(path.name, time.process_time() - start, error)
"""


def deflated_zeros(mebibytes):
    """A raw stream. A full flush makes each block stand alone, so that one can be repeated."""
    packer = zlib.compressobj(wbits=-15)
    block = packer.compress(bytes(MIB)) + packer.flush(zlib.Z_FULL_FLUSH)
    return block * mebibytes + packer.flush()


def archive(members, stated_size=None):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in members.items():
            zipped.writestr(name, content)
        zipped.filelist[-1].file_size = stated_size or zipped.filelist[-1].file_size
    return stream.getvalue()


def bombs():
    header = saved(npy.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    matlab = saved(savemat, {"J": np.eye(2)})
    zeros = b"\x78\x9c" + deflated_zeros(2000)
    book = openpyxl.Workbook()
    for row in range(1, 2000):
        book.active.cell(row, 16384, 1)
    shape = b'{"shape": [1000000, 9000000000]}'
    return {
        "zeros.csv.gz": gzip.compress(bytes(MIB)) * 4000,
        "rows.csv.gz": gzip.compress(b"1 2\n" * MIB) * 26,
        "cells.csv.gz": gzip.compress(b"1," * MIB) * 75,
        "shape.npy": header,
        "shape.npz": archive({"J.npy": header}),
        "size.npz": archive({"J.npy": header}, stated_size=2**31),
        "sparse.npz": saved(sparse.save_npz, sparse.coo_array((10**9, 10**9))),
        "zeros.mat": matlab[:128] + struct.pack("<II", 15, len(zeros)) + zeros,
        "shape.mat": matlab.replace(struct.pack("<IIII", 5, 8, 2, 2), struct.pack("<IIII", 5, 8, 10**5, 10**5)),
        "dense.mtx": b"%%MatrixMarket matrix array real general\n100000 100000\n1\n",
        "sparse.mtx": b"%%MatrixMarket matrix coordinate real general\n1000000000 1000000000 1\n1 1 1\n",
        "size.xlsx": archive({"[Content_Types].xml": "", "xl/worksheets/sheet1.xml": ""}, stated_size=2**30),
        "wide.xlsx": saved(book.save),
        "table.uai": f"MARKOV 30 {'36 ' * 30} 1 30 {' '.join(map(str, range(30)))}".encode(),
        "shape.bqm": b"DIMODBQM\2\0" + struct.pack("<I", len(shape)) + shape,
    }


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is set through /proc")
def test_bombs_are_refused_by_a_limit_and_not_by_the_cap(tmp_path):
    files = bombs()
    for name, content in files.items():
        write(tmp_path, name, content)
    done = subprocess.run([sys.executable, "-c", READER, tmp_path], capture_output=True, text=True, check=True)
    answers = [line.split(maxsplit=2) for line in done.stdout.splitlines()]
    assert {name for name, *_ in answers} == files.keys()
    for name, seconds, message in answers:
        assert any(word in message for word in ("limit", "promises", "larger shape", "too many")), (name, message)
        assert float(seconds) < 10, name


def test_the_limit_applies_to_what_is_unpacked(tmp_path):
    assert len(read_bytes(write(tmp_path, "a.gz", gzip.compress(bytes(MIB))), MIB)) == MIB
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        read_bytes(write(tmp_path, "a.gz", gzip.compress(bytes(MIB + 1))), MIB)
    with pytest.raises(InputError, match="damaged or cut short"):
        read_bytes(write(tmp_path, "a.gz", gzip.compress(b"1,2,3\n")[:-3]))
