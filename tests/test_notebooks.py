"""The notebooks run from top to bottom at a small size, and find the right answers."""

import ast
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import sym_dist

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))

NEAR = """
def near(run, name, exact, error=0.0):
    found = run.estimates[name]
    assert abs(found.value - exact) < 4 * (found.stderr**2 + error**2) ** 0.5, (name, found, exact)
"""
# By notebook: its parameters at a small size, and a last cell. The exact values are Kac-Ward determinants.
SMALL = {
    "1_the_paper": (
        "SAMPLES, MOVES, CHAINS = 2000, 1000, 64",
        """
near(ais1, "log_z_ratio", 0.9592157)
for one, exact in ((ais1, 1546.3000405), (tt1, 1546.3000405), (ais2, 1440.031355), (tt2, 1440.031355)):
    near(one, "log_density", exact)
assert ais1.trusted and not hasty.trusted
assert allocated.summary.diagnostics["efficiency"] > 0.52 > ais2.summary.diagnostics["efficiency"]
""",
    ),
    "2_a_million_samples": ("SAMPLES = 20_000", 'near(run, "log_z_ratio", 0.9592157); assert len(both) == 6'),
    "3_your_own_model": (
        "SIDE, SAMPLES = 8, 1200",
        """
assert graph.trusted and graph.choices["group"] not in ("none", "spin_flip")
near(graph, "p_positive", plain.estimates["p_positive"].value, plain.estimates["p_positive"].stderr)
assert rooms.trusted and list(rooms.domains().domain) == list(room)
assert means[0].mean() > means[:, 0].mean() and Path("runs/mixture.html").exists()
""",
    ),
    "4_finite_size_scaling": (
        'SIDES, MOVES = {"triangular": [16], "cubic": [8]}, 300',
        "assert len(table) == 2 and (table.percent_off.abs() < 1).all(), table",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_notebook_runs(file, tmp_path, monkeypatch):
    (tmp_path / "jobs").symlink_to(ROOT / "jobs")
    (tmp_path / "notebooks").mkdir()
    notebook, (parameters, checks) = nbformat.read(file, as_version=4), SMALL[file.stem]
    [cell] = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    cell.source += f"\n{parameters}\nWORKERS = 0"
    notebook.cells.append(nbformat.v4.new_code_cell(NEAR + checks))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path / "notebooks"}}).execute()
    assert any("image/png" in output.get("data", ()) for cell in notebook.cells for output in cell.get("outputs", ()))


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_notebook_is_clean_and_uses_only_public_names(file):
    cells = [cell for cell in nbformat.read(file, as_version=4).cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    code = "\n".join(cell.source for cell in cells)
    assert set(re.findall(r"sym_dist\.(\w+)", code)) <= set(sym_dist.__all__)
    for node in ast.walk(ast.parse(code)):
        assert not (isinstance(node, ast.Attribute) and node.attr.startswith("_"))
        assert not (
            isinstance(node, ast.Constant) and str(node.value).startswith(("/", "~")) and node.value != "/samples"
        )
