import numpy as np
import pytest

from sym_dist.errors import InputError
from sym_dist.formats.tables.field import read_field
from sym_dist.formats.tables.keys import TableKeys

FIELD = [[1.5, -2.0, 0.001], [0.0, 4.0, 5.25]]


def field_of(path, shape, **keys):
    return read_field(path, shape, TableKeys(**keys))[0]


def read(folder, content, shape):
    (folder / "f.csv").write_text(content, encoding="utf-8")
    return field_of(folder / "f.csv", shape)


@pytest.mark.parametrize(
    "content",
    [
        "1.5,-2,1e-3\n0,4.,5.25",
        "1,5;-2;0,001;\n;;;\n0;4;5,25;\n",
        "1,5\t-2\t0,001\n0\t4\t5,25\n",
        "  1,5  \N{MINUS SIGN}2 0,001\n\n0 4 5,25\n",
        '"1,5","-2","0,001"\n"0","4","5,25"\n',
        "Field 3; first try\n\na,b,c\n1.5, -2, 0.001\n# a comment\n0, 4, 5.25\n",
        "0,1,2\n1.5,-2,0.001\n0,4,5.25\n",
        "0,1.5,-2,0.001\n1,0,4,5.25\n",
        "row,a,b,c\n1,1.5,-2,0.001\n2,0,4,5.25\n",
        "a,b,c,remark\n1.5,-2,0.001,checked\n0,4,5.25\n",
        ",a,b,c\ntop,1.5,-2,0.001\nbottom,0,4,5.25\n",
        '"V1" "V2" "V3"\n"1" 1.5 -2 0.001\n"2" 0 4 5.25\n',
        "V1 V2 V3\n1 1.5 -2 0.001\n2 0 4 5.25\n",
        "%%MatrixMarket matrix array real general\n2 3\n1.5\n0\n-2\n4\n1e-3\n5.25\n",
        ",0,1,2\n0,1.5,-2,0.001\n1,0,4,5.25\n",
        '"","V1","V2","V3"\n"1",1.5,-2,0.001\n"2",0,4,5.25\n',
    ],
)
def test_text_reads_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content, (2, 3)).tolist() == FIELD


def test_the_shape_tells_a_decimal_comma_from_a_separator(tmp_path):
    assert read(tmp_path, "1,5\n2,5\n", (2,)).tolist() == [1.5, 2.5]
    assert read(tmp_path, "1,5\n2,5\n", (2, 2)).tolist() == [[1, 5], [2, 5]]
    assert read(tmp_path, "1,5\n", (2,)).tolist() == [1, 5]


@pytest.mark.parametrize("separator", "\t ;")
def test_a_name_never_takes_the_whole_part_of_a_number_with_it(tmp_path, separator):
    assert read(tmp_path, f"h\na{separator}1,5\nb{separator}2,5\n", (2,)).tolist() == [1.5, 2.5]


def test_three_axes_are_blocks_of_rows(tmp_path):
    assert read(tmp_path, "0,1\n2,3\n\n4,5\n6,7\n", (2, 2, 2)).tolist() == np.arange(8).reshape(2, 2, 2).tolist()
    with pytest.raises(InputError, match="6 rows of 4, as 2 blocks of 3 rows"):
        read(tmp_path, "1,2\n", (2, 3, 4))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2\n3,4\n5,6\n", "f.csv:1: has 3 x 2 numbers.*needs 2 rows of 3"),
        ("1,2,3\n4,5\n", "f.csv:2: has 2 numbers, but line 1 has 3"),
        ("1,2,3\n4,,6\n", "f.csv:2: .*an empty cell"),
        ("1,x,3\n4,5,6\n", "f.csv:1: .*'x'"),
        ("x,2,3\n4,5,6\n", "below the heading 'x,2,3'"),
        ("1,2,3\n4,nan,6\n", "f.csv:2: expected a finite number"),
        ("1,234\t2\t3\n4\t5\t6\n", "f.csv:1: '1,234' is ambiguous"),
        ("1,5;2;3\n4.5;5;6\n", "one decimal mark"),
        ("1,2,3\n#DIV/0!,5,6\n", "f.csv:2: .*'#DIV/0!'"),
        ("", "no row of numbers"),
    ],
)
def test_bad_text_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, (2, 3))


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "i1"])
@pytest.mark.parametrize("order", "CF")
def test_npy_reads_in_any_layout(tmp_path, dtype, order):
    array = np.arange(6).reshape(2, 3).astype(dtype, order=order)
    np.save(tmp_path / "f.npy", array)
    assert field_of(tmp_path / "f.npy", (2, 3)).tolist() == array.tolist()


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.zeros(3), r"has shape \[3\]"),
        (np.array([{}, {}]), "type object"),
        (np.array([1j, 0]), "type complex"),
        (np.array([0, np.inf]), r"inf at index \[1\]"),
    ],
)
def test_a_bad_npy_is_refused(tmp_path, array, message):
    np.save(tmp_path / "f.npy", array)
    with pytest.raises(InputError, match=message):
        field_of(tmp_path / "f.npy", (2,))


def test_row_names_do_not_make_up_for_a_missing_column(tmp_path):
    with pytest.raises(InputError, match="has 2 x 2 numbers"):
        read(tmp_path, '"V1" "V2"\n"1" 1.5 -2\n"2" 0 4\n', (2, 3))
    (tmp_path / "f.csv").write_text("V1 V2\n1 1.5 -2\n2 0 4\n")
    assert "row_names" in read_field(tmp_path / "f.csv", (2, 3), TableKeys())[1].doubts[0]
    assert not read_field(tmp_path / "f.csv", (2, 3), TableKeys(row_names=False))[1].doubts
