"""Tables and arrays as the data of a custom model."""

import bz2
import gzip
import lzma

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import sparse
from scipy.io import mmwrite, savemat

from sym_dist.errors import InputError
from sym_dist.formats.tables.data import read_data
from sym_dist.formats.tables.keys import TableKeys
from tests.formats.densities import saved, seeded, write

COLUMN, TABLE = [2.5, 3.0, 4.25], [[1.5, 2], [3, 4.5]]
tables = arrays(
    float,
    array_shapes(min_dims=2, max_dims=2, max_side=4),
    elements=st.integers(-999, 999).map(lambda n: n / 16 + 1 / 64),
)


def read(folder, content, name="y.csv", **keys):
    values, reading = read_data(write(folder, name, content), TableKeys(**keys))
    return values.tolist(), " ".join(reading.doubts)


def squeezed(table):
    return (table[:, 0] if table.shape[1] == 1 else table).tolist()


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (",0\n0,2.5\n1,3\n2,4.25\n", COLUMN),
        ('"","x"\n"1",2.5\n"2",3\n"3",4.25\n', COLUMN),
        ('"";"x"\n"1";2,5\n"2";3\n"3";4,25\n', COLUMN),
        ('"x"\n"1" 2.5\n"2" 3\n"3" 4.25\n', COLUMN),
        ('"x"\n"1" 2,5\n"2" 3\n"3" 4,25\n', COLUMN),
        ('"x"\n"7",2.5\n"2",3\n"9",4.25\n', COLUMN),
        ('"x"\n"a",2.5\n"b",3\n"c",4.25\n', COLUMN),
        ("y\n2,5\n3\n4,25\n", COLUMN),
        ("Länge in mm\n2,5\n3,0\n4,05\n", [2.5, 3, 4.05]),
        ('y\n"2,5"\n3\n"4,25"\n', COLUMN),
        ("Second trial\ny\n2.5\n3\n4.25\n", COLUMN),
        ('Report\n""\ny\n2.5\n3\n4.25\n', COLUMN),
        ("day,y\n15 Jan 2024,2.5\n3 Feb 2024,3\n1 Apr 2024,4.25\n", COLUMN),
        ("Trial 2\n2.5\n3\n4.25\n", COLUMN),
        ("name y\na 2,5\nb 3,0\nc 4,25\n", COLUMN),
        ("y\n0\n1\n", [0, 1]),
        ("0.0\n1\n", [0, 1]),
        ("ok\nTrue\nFalse\n", [1, 0]),
        ('"a" "b"\n"1" 1.5 2\n"2" 3 4.5\n', TABLE),
        ('"a" "b"\n"Mazda RX4" 1.5 2\n"Fiat 128" 3 4.5\n', TABLE),
        ('"1" 1.5 2\n"2" 3 4.5\n', TABLE),
        ("a\tb\n1\t1.5\t2\n2\t3\t4.5\n", TABLE),
        (",Unnamed: 0,a,b\n0,0,1.5,2\n1,1,3,4.5\n", TABLE),
        ("a b\n1,5 2\n3 4,5\n", TABLE),
        ("1.5, 2\n3, 4.5\n", TABLE),
        ("1.5\t\t2\n3\t\t4.5\n", TABLE),
        ("# a b\n1.5 2\n3 4.5\n", TABLE),
        ('day,a,remark,b\n2024-01-01,1.5,"wet; cold, grey",2\n2024-01-02,3,,4.5\n', TABLE),
        ('a,remark,b\n1.5,"two\nlines",2\n3,Room 12,4.5\n', TABLE),
    ],
)
def test_a_table_that_shows_its_layout_is_read_so(tmp_path, content, values):
    assert read(tmp_path, content) == (values, "")


@pytest.mark.parametrize(
    ("content", "as_it_stands", "key", "settled"),
    [
        ("0\n2.5\n3\n", [0, 2.5, 3], {"header": True}, [2.5, 3]),
        ("0\n2.5\n3\n", [0, 2.5, 3], {"header": False}, [0, 2.5, 3]),
        ("0,1\n1.5,2\n3,4.5\n", [[0, 1], *TABLE], {"header": True}, TABLE),
        ("Title\n0;1\n1,5;2\n3;4,5\n", [[0, 1], *TABLE], {"header": True}, TABLE),
        ("y\n2,5\n3,5\n", [[2, 5], [3, 5]], {"decimal": "comma"}, [2.5, 3.5]),
        ("y\n2,5\n3,5\n", [[2, 5], [3, 5]], {"decimal": "point"}, [[2, 5], [3, 5]]),
        ("y\n1.234,5\n3,5\n", [[1.234, 5], [3, 5]], {"decimal": "point"}, [[1.234, 5], [3, 5]]),
        ("Mass, kg\n2,5\n3,5\n", [[2, 5], [3, 5]], {"decimal": "comma"}, [2.5, 3.5]),
        ("2,05\n3,5\n", [[2, 5], [3, 5]], {"decimal": "comma"}, [2.05, 3.5]),
        ("a,b\n1,5,2,0\n3,0,4,5\n", [[1, 5, 2, 0], [3, 0, 4, 5]], {"header": False}, [[1, 5, 2, 0], [3, 0, 4, 5]]),
        ("a b\n1 1.5 2\n2 3 4.5\n", [[1, 1.5, 2], [2, 3, 4.5]], {"row_names": True}, TABLE),
        ("y\n1,2.5\n2,3.5\n", [[1, 2.5], [2, 3.5]], {"row_names": True}, [2.5, 3.5]),
        ("y\n1,2.5\n2,3.5\n", [[1, 2.5], [2, 3.5]], {"row_names": False}, [[1, 2.5], [2, 3.5]]),
        ("0,2.5\n1,3\n2,4.25\n", [[0, 2.5], [1, 3], [2, 4.25]], {"row_names": True}, COLUMN),
        ("index,y\n0,2.5\n1,3.5\n", [[0, 2.5], [1, 3.5]], {"columns": ["y"]}, [2.5, 3.5]),
        (",y\n0.5,2\n1.5,3\n", [2, 3], {"row_names": False}, [[0.5, 2], [1.5, 3]]),
    ],
)
def test_an_ambiguous_table_is_doubted_until_its_key_is_given(tmp_path, content, as_it_stands, key, settled):
    values, doubts = read(tmp_path, content)
    assert values == as_it_stands
    assert f"`{next(iter(key))}" in doubts
    assert read(tmp_path, content, **key) == (settled, "")


def test_columns_are_chosen_by_name_or_number_in_the_order_given(tmp_path):
    content = "Survey\n,name,Größe,2020,share\n0,a,1.5,2,5%\n1,b,3,4.5,NA\n"
    assert read(tmp_path, content, columns=["2020", "GRÖSSE"]) == ([[2, 1.5], [4.5, 3]], "")
    assert read(tmp_path, content, columns=[1], header=True) == ([1.5, 3], "")
    with pytest.raises(InputError, match=r"y\.csv:2: has no column named 'size'; the heading has 'name', "):
        read(tmp_path, content, columns=["size"], header=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,5%\n2,6%\n", "y.csv:2: .*'5%'"),
        ("a,b\n1,NA\n2,NA\n", "y.csv:2: .*'NA'"),
        ("a,b\n1,2\n2,lost\n", "y.csv:3: .*'lost'"),
        ("a,b\n1,\n2,3\n", "y.csv:2: .*an empty cell"),
        ("a\tb\tc\n1\t\t2\n3\t4\t\n", "y.csv:2: .*an empty cell"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "y.csv:3: has 3 cells, but the heading"),
        ("name,y\na,1\nb,2\nTotal,3\n", "y.csv:4: is the total"),
        ("name,2019\na,1\n", "y.csv:1: .*`header: true`"),
        ("y\n1,234\n999\n", "y.csv:2: '1,234' is ambiguous.*`decimal: comma`"),
    ],
)
def test_a_column_or_a_row_is_never_dropped_for_a_bad_cell(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@seeded
@given(tables, st.sampled_from(",;\t "), st.booleans(), st.booleans(), st.booleans())
def test_whatever_pandas_writes_is_read_right_or_doubted(tmp_path, table, separator, index, names, decimal_comma):
    frame = pd.DataFrame(table, columns=list("abcd")[: table.shape[1]] if names else None)
    content = frame.to_csv(sep=separator, index=index, decimal="," if decimal_comma else ".")
    try:
        values, doubts = read(tmp_path, content)
    except InputError as error:
        values, doubts = None, str(error)
    assert values == squeezed(table) or "`header" in doubts or "`decimal" in doubts or "`row_names" in doubts
    keys = {"header": True, "row_names": index, "decimal": "comma" if decimal_comma else "point"}
    assert read(tmp_path, content, **keys) == (squeezed(table), "")


@seeded
@given(tables, st.booleans())
def test_a_workbook_reads_as_its_table(tmp_path, table, index):
    frame = pd.DataFrame(table).add_prefix("c").assign(remark='say "x"\tor (y')
    content = saved(lambda file: frame.to_excel(file, index=index, startrow=2, startcol=1, engine="openpyxl"))
    assert read(tmp_path, content, "y.xlsx") == (squeezed(table), "")


def test_a_workbook_with_several_sheets_or_no_results_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([2.5])
    book.create_sheet("Empty")
    book.create_sheet("Read me").append(["Measured by day"])
    assert read(tmp_path, saved(book.save), "y.xlsx") == ([2.5], "")
    for row in ([1], ["=A1+1"], [3]):
        book["Empty"].append(row)
    with pytest.raises(InputError, match="sheets 'Sheet', 'Empty'; name one with the key sheet"):
        read(tmp_path, saved(book.save), "y.xlsx")
    with pytest.raises(InputError, match=r"y\.xlsx:2: the formula '=A1\+1' has no stored result"):
        read(tmp_path, saved(book.save), "y.xlsx", sheet="empty")


@seeded
@given(tables, st.sampled_from([bytes, gzip.compress, bz2.compress, lzma.compress]))
def test_arrays_read_back_from_every_format(tmp_path, table, pack):
    for content in (saved(np.save, table), saved(np.savez, y=table), saved(sparse.save_npz, sparse.csr_array(table))):
        assert read(tmp_path, pack(content), "y") == (table.tolist(), "")
    vector = table.ravel() if 1 in table.shape else table
    for content in (
        saved(savemat, {"y": table, "note": "text"}, do_compression=True),
        saved(savemat, {"y": table}, format="4"),
        saved(mmwrite, table),
        saved(mmwrite, sparse.coo_array(table)),
    ):
        assert read(tmp_path, pack(content), "y.mat") == (vector.tolist(), "")


def test_one_of_several_arrays_must_be_named_and_a_key_must_have_a_use(tmp_path):
    content = saved(np.savez_compressed, x=[1, 2], y=[3, 4])
    assert read(tmp_path, content, array="y") == ([3, 4], "")
    with pytest.raises(InputError, match="holds the arrays 'x', 'y'; name one with the key array"):
        read(tmp_path, content)
    with pytest.raises(InputError, match="the key header does not apply"):
        read(tmp_path, content, array="y", header=True)
