import pytest

from sym_dist.errors import InputError
from sym_dist.formats.models.graph import looks_like_model
from tests.formats.densities import assert_density, read


@pytest.mark.parametrize(
    "content",
    [
        "i,j,weight\na,é,1.5\né,c,-1e-3\nc,c,2.\n",
        "a,é,1.5\né,c,-1e-3\nc,c,2.",
        "Couplings, second try\n\nI;J;Weight;\na;é;1,5;\n;;;\né;c;-0,001;\nc;c;2;\n".encode("cp1252"),
        "WEIGHT\tSource\tTarget\r\n1,5\ta\té\r\n-0,001\té\tc\r\n2\tc\tc\r\n".encode("utf-16"),
        "My model\na é 1.5\n# a comment\né  c -1e-3\nc c 2\n",
        "# weight,i,j\n1.5,a,é\n-1e-3,é,c\n2,c,c\n",
        "Couplings run 3\nJ,i,j\n1.5,a,é\n-1e-3,é,c\n2,c,c\n",
        ',i,j,weight,remark\n0,a,é,"1,5"\n1,é,c,"-0,001",weak\n2,c,c,2,\n',
        "a,é,1.5\n".encode() + "é,c,-1e-3\nc,c,2.".encode("cp1252"),
        "sep=;\na;é;1\né;a;0,5\né;c;-0,001\nc;c;1\nc;c;1\n",
    ],
)
def test_csv_reads_however_it_was_saved(tmp_path, content):
    network = read(tmp_path, "m.csv", content)
    assert list(network.labels) == ["a", "é", "c"]
    assert_density(network, lambda s: 1.5 * s["a"] * s["é"] - 0.001 * s["é"] * s["c"] + 2 * s["c"])


def test_notes_account_for_every_line_that_is_not_an_edge(tmp_path):
    notes = " ".join(read(tmp_path, "m.csv", "Trial\ni;j;w;x\n# why\n1;2;0,5\n2;1;1\n").notes)
    for fact in ("'Trial'", "Line 2 is the header", "'x'", "1 comment line", "semicolons", "decimal commas", "add up"):
        assert fact in notes


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("10,2,1\n", [2, 10]),
        ("1.0e+01 2.0e+00 1\n", [2, 10]),
        ('"(0, 1)","#2",1\n"#2",3,1\n', ["(0, 1)", "#2", "3"]),
        ("New York,Los Angeles,1\n", ["New York", "Los Angeles"]),
        ("1_2,12,1\n", ["1_2", "12"]),
        ("only,only,0\n", ["only"]),
    ],
)
def test_csv_keeps_labels(tmp_path, content, labels):
    assert list(read(tmp_path, "m.csv", content).labels) == labels


def test_a_title_above_quoted_tuples_is_no_edge(tmp_path):
    assert read(tmp_path, "m.txt", 'Trial, second\n"(1,1)","(0,1)",1\n').labels == ["(1,1)", "(0,1)"]


def test_gset_has_the_sign_of_a_cut_and_keeps_isolated_variables(tmp_path):
    network = read(tmp_path, "G1", "Graph number 7\r\n4 4 \r\n1 2 1.\r\n2 1 2\r\n3 2 -1e-3\r\n3 3 5\r\n")
    assert list(network.labels) == [1, 2, 3, 4]
    assert_density(network, lambda s: -(3 * s[1] * s[2] - 0.001 * s[2] * s[3] + 5))
    assert_density(read(tmp_path, "G0.txt", "1 0\n"), lambda s: 0)


def test_coo_is_an_energy(tmp_path):
    network = read(tmp_path, "m.txt", "# vartype=BINARY\n7 7 1.\n7 2 1e-3\n2 7 1\n")
    assert_density(network, lambda x: -(x[7] + 1.001 * x[2] * x[7]))


REFUSED = [
    ("m.csv", "a,b,1\nb,c\n", "m.csv:2: expected two labels and a weight"),
    ("m.csv", "a,b,1\nb,c,1,5\n", "m.csv:2: expected two labels"),
    ("m.csv", "a,b,1\n,c,1\n", "m.csv:2: expected two labels"),
    ("m.csv", "a,b\nb,c,1\n", "m.csv:1: .*neither an edge nor a known header"),
    ("m.csv", "x,y,one\nb,c,1\n", "m.csv:1: .*neither an edge"),
    ("m.csv", "x;y;1\nb,c,1\nc,d,1\n", "m.csv:1: .*neither an edge"),
    ("m.csv", "x,y,1,5\nb,c,1\n", "m.csv:1: .*neither an edge"),
    ("m.csv", "i,j,weight\n1,2,0,5\n2,3,0,5\n", "m.csv:2: has 4 cells, but the header"),
    ("m.csv", "source,target\n0,1,5\n1,2,3\n", "m.csv:2: has 3 cells, but the header"),
    ("m.csv", "i,j,weight\na,b,1\nb,c,\n", "m.csv:3: expected two labels and a weight"),
    ("m.csv", "i,j,cost,year\na,b,1,2000\n", "m.csv:1: any of the columns 'cost', 'year'"),
    ("m.csv", "3,2\n1,2,1\n2,3,1\n", "m.csv:1: .*set format to gset"),
    ("m.csv", "a,b,1\n#N/A,c,1\n", "m.csv:2: '#N/A' is a failed formula"),
    ("m.csv", "c a graph\np edge 3 2\ne 1 2\ne 2 3\n", "m.csv:2: .*DIMACS"),
    ("m.edgelist", "New York Boston {}\nA B {}\n", "m.edgelist:1: "),
    ("m.edgelist", "a b {'weight': 'heavy'}\n", "m.edgelist:1: expected a finite number"),
    ("m.edgelist", "a b {'weight': 1}\nb c {'weight': __import__('os').getpid()}\n", "m.edgelist:2: expected a finite"),
    ("m.qubo", "p qubo 0 2 2 1\n0 0 1\n0 1 1\n", "m.qubo:1: promises 2 nodes and 1 couplers"),
    ("m.qubo", "p qubo 0 2 1 1\n0 0 1\n0 2 1\n", "m.qubo:3: expected a variable number from 0 to 1"),
    ("m.csv", "1,2,1\nNaN,2,1\n", "m.csv:2: .*missing label"),
    ("m.csv", "1,2,1\n1E+00,2,1\n", "m.csv:2: .*one variable or two"),
    ("m.csv", "Ising model 3\n1 2 1\n", "m.csv:1: .*title or an edge"),
    ("m.csv", "a,b,1\n\nb,c,inf\n", "m.csv:3: expected a finite number"),
    ("m.csv", "a,b,1\n#c,d,1\n", "m.csv:2: '#c' may be a label"),
    ("m.csv", "1,2,1\n01,2,1\n", "m.csv:2: .*one variable or two"),
    ("m.csv", "a,b,1e308\nb,a,1e308\n", "must be finite"),
    ("m.csv", "i,j,weight\n", "no edges"),
    ("m.csv", "\n", "empty"),
    ("m.txt", "0 1 1\n", "do not tell the format"),
    ("m.coo", "0 1 1\n", "spins or bits"),
    ("m.coo", "# vartype=INTEGER\n0 1 1\n", "m.coo:1: .*SPIN or BINARY"),
    ("m.coo", "# vartype=SPIN\n0 1 1\n0 b 1\n", "m.coo:3: expected a variable number"),
    ("m.gset", "1000000000 1\n1 2 1\n", "m.gset:1: 1,000,000,000 variables are over the limit"),
    ("m.gset", "2 2\n1 2 1\n", "m.gset:1: promises 2 edges, but 1 follow"),
    ("m.gset", "2 1\n0 1 1\n", "m.gset:2: expected a variable number from 1 to 2"),
]


@pytest.mark.parametrize(("name", "content", "message"), REFUSED)
def test_a_doubtful_line_is_refused_not_dropped(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, name, content)


@pytest.mark.parametrize(
    ("name", "content", "is_model"),
    [
        ("a.json", '{"model": {"path": "linear_biases"}}', False),
        ("a.json", "{broken", False),
        ("a.JSON", '{"linear_biases": [', True),
        ("a.yaml", "1 2 3", False),
        ("a.txt", "model:\n  kind: graph\n  shape: [1, 2, 3]\n", False),
        ("a.txt", "0 1 1\n", True),
        ("a.uai", "", True),
        ("G1", "2 1\n1 2 1\n", True),
    ],
)
def test_models_are_told_from_jobs(tmp_path, name, content, is_model):
    (tmp_path / name).write_text(content, encoding="utf-16")
    assert looks_like_model(tmp_path / name) == is_model
    assert not looks_like_model(tmp_path / "absent.json")
    assert not looks_like_model(tmp_path)
