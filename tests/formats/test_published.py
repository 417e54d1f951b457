"""Files that other people wrote. They live beside the repository, and these tests are skipped without them."""

import json
from pathlib import Path

import dimod
import pytest

from tests.formats.densities import assert_density, read_path

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the published instances are not here")


@pytest.mark.parametrize(
    ("name", "variables", "edges"),
    [("gset/G11.txt", 800, 1600), ("uai/Grids_11.uai", 100, 200), ("uai/DBN_11.uai", 40, 400)],
)
def test_instances_have_their_known_sizes(name, variables, edges):
    network = read_path(DATA / name)
    assert (len(network.labels), len(network.edges)) == (variables, edges)


@pytest.mark.parametrize("name", ["generated_binary.json", "generated_spin_labels.json"])
def test_saved_models_have_dimods_energies(name):
    model = dimod.BQM.from_serializable(json.loads((DATA / "dimod" / name).read_text()))
    assert_density(read_path(DATA / "dimod" / name), lambda state: -model.energy(state))
