"""Whatever is damaged raises InputError, and nothing else."""

import gzip
import json
import random
from contextlib import suppress

import dimod
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from sym_dist.errors import InputError
from sym_dist.formats.jobs.document import read_document
from sym_dist.formats.models.graph import looks_like_model
from sym_dist.formats.tables.data import read_data
from sym_dist.formats.tables.keys import TableKeys
from tests.formats.densities import read, read_path, saved
from tests.formats.test_dimod_json import MODEL as DIMOD_MODEL
from tests.formats.test_document import JOBS
from tests.formats.test_field import field_of
from tests.formats.test_uai import MODEL as UAI_MODEL


def read_square_field(path):
    return field_of(path, (2, 2))


def read_table(path):
    return read_data(path, TableKeys())


def read_evidence(path):
    return read(path.parent, "m.uai", UAI_MODEL, evidence=path)


SQUARE = np.array([[1, 0.5], [0.5, 0]])
SAMPLES = {
    **{name: (content.encode(), read_document) for name, content in JOBS.items()},
    "f.csv": (b",a,b\n0,1.5,2\n1,3,4\n", read_square_field),
    "f.npy": (saved(np.save, SQUARE), read_square_field),
    "y.csv": (b'Title\n"a","b","c"\n"1",1.5,"x\ny",2\n"2",3,z,4\n', read_table),
    "y.txt": (b"y\n2,5\n3\n", read_table),
    "y.csv.gz": (gzip.compress(b"a,b\n1,2\n", mtime=0), read_table),
    "y.xlsx": (saved(lambda file: pd.DataFrame(SQUARE).to_excel(file, engine="openpyxl")), read_table),
    "matrix.csv": (b",a,b\na,0,0.5\nb,0.5,1\n", read_path),
    "m.edgelist": (b"(0, 1) (1, 1) {'weight': 0.5}\n(1, 1) (2, 1) {'c': 'x', 'weight': 2}\n", read_path),
    "m.qubo": (b"c note\np qubo 0 2 2 1\n0 0 1\n1 1 -1\n0 1 2.5\n", read_path),
    "m.mtx": (b"%%MatrixMarket matrix coordinate real symmetric\n%\n3 3 2\n2 1 0.5\n3 3 -1\n", read_path),
    "dense.mtx": (b"%%MatrixMarket matrix array real symmetric\n2 2\n1\n0.5\n2\n", read_path),
    "m.npz": (saved(sparse.save_npz, sparse.csr_array(SQUARE), compressed=False), read_path),
    "m.mat": (saved(savemat, {"P": {"J": sparse.csc_array(SQUARE), "name": "x"}}), read_path),
    "dense.mat": (saved(savemat, {"J": SQUARE, "notes": np.array(["a", 1], object)}), read_path),
    "old.mat": (saved(savemat, {"J": SQUARE}, format="4"), read_path),
    "m.bqm": (dimod.BQM.from_serializable(DIMOD_MODEL).to_file().read(), read_path),
    "m.LG": (b"BAYES 3 2 2 2 2 3 0 1 2 1 0 8 0 -inf 1 2 3 4 5 6 2 0 -inf", read_path),
    "m.csv": (b'Title\ni;j;weight\n1;"2";1,5\n2;3;-1\n', read_path),
    "m.txt": (b"3 2\n1 2 1\n2 3 -1\n", read_path),
    "m.coo": (b"# vartype=SPIN\n0 0 1\n0 1 -2.5\n", read_path),
    "m.json": (json.dumps(DIMOD_MODEL).encode(), read_path),
    "m.uai": (UAI_MODEL.encode(), read_path),
    "m.evid": (b"2 0 1 1 2\n", read_evidence),
}
SPLINTERS = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#&'*,-.019:;=[\\]{|}!%?\x85\xff"),
    *b"nan inf 1e999 1e-999 1e308 1e99999999999999999999 1000000000 null true [] {} <<: --- \xc2\xb2".split(),
    b"9" * 5000,
]


def mutated(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randint(0, len(data))
        patch = rng.choice([b"", data[rng.randint(0, start) : start], *rng.sample(SPLINTERS, 4)])
        if rng.random() < 0.3:  # of the same length, which leaves a binary file's later parts in their places
            data = data[:start] + bytes([rng.choice([0, 1, 2, 9, 14, 127, 255])]) + data[start + 1 :]
        else:
            data = data[:start] + patch + data[start + rng.choice([0, 0, 1, 1, 3, 1000]) :]
    return data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_mutated_file_raises_only_input_error(tmp_path, name):
    data, reader = SAMPLES[name]
    (tmp_path / name).write_bytes(data)
    reader(tmp_path / name)
    rng = random.Random(0)
    for _ in range(300):
        (tmp_path / name).write_bytes(mutated(data, rng))
        looks_like_model(tmp_path / name)
        with suppress(InputError):
            reader(tmp_path / name)
