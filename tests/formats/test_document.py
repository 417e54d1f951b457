import json
import math

import pytest

from sym_dist.errors import InputError
from sym_dist.formats.jobs.document import parse_value, read_document

JOB = {"seed": 1, "model": {"shape": [4, 5], "field": {"noise": 0.5}}, "moves": [{"flip": True}, {"flip": False}]}
JOBS = {
    "job.yaml": "seed: 1\nmodel:\n  shape: [4,\n    5]\n  field: {noise: 0.5}\nmoves:\n- flip: true\n- flip: false\n",
    "job.TOML": "seed = 1 # [a]\n[model]\nshape = [4,\n 5]\nfield = {noise = 0.5}\n"
    "[[moves]]\nflip = true\n[[moves]]\nflip = false\n",
    "job.json": '{"seed": 1,\n"model": {\n"shape": [4,\n5],\n"field": {"noise": 0.5}},\n'
    '"moves": [\n{"flip": true},\n{"flip": false}]}\n',
}


def read(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_document(folder / name)


@pytest.mark.parametrize("name", JOBS)
def test_keys_know_their_lines(tmp_path, name):
    document = read(tmp_path, name, JOBS[name])
    assert document.data == JOB
    assert document.line(("seed",)) == 1
    assert document.line(("model", "absent", "deeper")) == 2
    assert document.line(("model", "shape", 1)) == 4
    assert document.line(("model", "field", "noise")) == 5
    assert document.line(("moves", 1, "flip")) == JOBS[name].count("\n")
    assert document.line(("absent",)) is None


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(tmp_path, name, encoding, end):
    assert read(tmp_path, name, JOBS[name].replace("\n", end).encode(encoding)).data == JOB


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251", "cp437", "shift_jis"])
def test_a_comment_may_be_in_any_code_page(tmp_path, encoding):
    assert read(tmp_path, "job.yml", "# éü Ѓж 温度\nseed: 1".encode(encoding, "ignore")).data == {"seed": 1}


@pytest.mark.parametrize("name", JOBS)
def test_no_break_spaces_from_a_web_page_are_spaces(tmp_path, name):
    assert read(tmp_path, name, JOBS[name].replace("1 #", "1#").replace(" ", "\xa0")).data == JOB


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12))
REFUSED = [
    ("j.yaml", "a:\n  b: 1\n  b: 2", r"j.yaml:3: a.b is repeated \(first given on line 2"),
    ("j.json", '{"a": {"b": 1,\n"\\u0062": 2}}', "j.json:2: a.b is repeated"),
    ("j.toml", "[a]\nb = 1\nb = 2", "j.toml:3: a.b is repeated"),
    ("j.toml", "[a]\n[a]", "j.toml:2: a is repeated"),
    ("j.yaml", BOMB, r"j.yaml:\d+: a\d: aliases expand"),
    ("j.yaml", "a: &a [*a]", "needs a complete &a"),
    ("j.yaml", "a: " + "[" * 100, "levels deep"),
    ("j.json", '{"a":' + "[" * 100_000, "nests"),
    ("j.json", '{"a":' + "[" * 99 + "]" * 99 + "}", "levels deep"),
    ("j.toml", "a." * 100_000 + "a = 1", "levels deep"),
    ("j.toml", "a = " + "{a = " * 9999, "levels deep"),
    ("j.yaml", "a: 1\n---\na: 2", "j.yaml:3: holds a second document"),
    ("j.yaml", "- 1", "mapping"),
    ("j.json", "[1]", "mapping"),
    ("j.yaml", " \n", "empty"),
    ("j.yaml", "a:\n\tb: 1", "j.yaml:2: .*tab"),
    ("j.yaml", "a: 1\nb: \x07", "j.yaml:2: .*control character"),
    ("j.yaml", "a: !!python/name:os.sep", "tag"),
    ("j.yaml", "[a]: 1", "plain name"),
    ("j.yaml", "a: " + "9" * 5000, "digits"),
    ("j.toml", "a = " + "9" * 5000, "j.toml:1: .*digits"),
    ("j.json", '{\n"a": 1,}', "j.json:2: is not valid JSON"),
    ("j.toml", "a = 1\nb = c", "j.toml:2: is not valid TOML"),
    ("j.yaml", "#" * 2**20 + "\n", "limit of 1 MiB"),
    ("j.yaml", b"a: 1\nb: [caf\xe9]", r"j.yaml:2: b\[0\] is in an unknown code page"),
    ("j.txt", "a: 1", "end it in .yaml"),
    ("j.yaml", b"PK\x03\x04", "zip"),
]


@pytest.mark.parametrize(("name", "content", "message"), REFUSED, ids=[case[2] for case in REFUSED])
def test_a_bad_job_is_refused_with_its_place(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, name, content)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.yaml: no such file"):
        read_document(tmp_path / "absent.yaml")
    with pytest.raises(InputError, match="is a folder"):
        read_document(tmp_path)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e6", 1e6),
        ("1_000_000", 1_000_000),
        ("010", 10),
        ("1.", 1.0),
        ("-.inf", -math.inf),
        ("no", "no"),
        ("'1'", "1"),
        ("2024-01-02", "2024-01-02"),
        ("", None),
        ("[4, True]", [4, True]),
        ("{a: &a {x: 1, y: 2}, b: {y: 3, <<: *a}}", {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": 3}}),
    ],
)
def test_values_mean_what_people_expect(text, value):
    assert json.dumps(parse_value(text), sort_keys=True) == json.dumps(value, sort_keys=True)


def test_an_alias_is_a_copy():
    first, second = parse_value("[&a {x: [1]}, *a]")
    assert first == second
    assert first["x"] is not second["x"]


@pytest.mark.parametrize("text", ["[1", "{a: 1, a: 2}", BOMB, "%YAML 3.0\n---\n1", '"\\UFFFFFFFF"'])
def test_a_bad_value_is_refused(text):
    with pytest.raises(InputError, match="the value"):
        parse_value(text)
