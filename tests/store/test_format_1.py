"""tests/data/format_1 was written by the first release. Every later one must read it: never make it again."""

from pathlib import Path

import numpy as np
import pytest

import sym_dist
from sym_dist.store.folder import Folder
from sym_dist.store.opening import open_stored
from tests.engine.jobs import files_in, rows_in

FOLDER = Path(__file__).parents[1] / "data" / "format_1"


def test_it_opens_unchanged_and_its_estimates_are_those_of_its_rows():
    before = files_in(FOLDER)
    run, rows = sym_dist.load(FOLDER), rows_in(FOLDER)
    assert run.summary.complete
    assert run.summary.samples == len(run.samples()) == len(rows) == 200
    assert run.job["model"]["shape"] == [3, 3]
    weights = np.exp(rows.log_weight)
    assert run.estimates["log_z_ratio"].value == pytest.approx(np.log(weights.mean()))
    assert run.estimates["p_positive"].value == pytest.approx(np.average(rows.p_positive, weights=weights))
    assert open_stored(Folder.at(FOLDER), verify=True).arrays("model")["fields"].shape == (9,)
    assert files_in(FOLDER) == before
