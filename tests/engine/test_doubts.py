"""An ambiguous input leaves a run untrusted until the job settles it."""

import io
import json
import zipfile

import pytest

import sym_dist
from sym_dist.engine.submission.bundle import pack
from sym_dist.engine.submission.entry import ORDER
from sym_dist.job import scan
from sym_dist.job.source import Source
from sym_dist.store.folder import Folder


def test_the_key_clears_the_warning_in_the_same_folder_unless_it_changes_the_model(tmp_path, capsys):
    (tmp_path / "m.txt").write_text("3 3\n1 1 -1\n1 2 0.5\n2 3 -0.3\n")
    job, out = {"seed": 1, "model": {"kind": "graph", "path": tmp_path / "m.txt"}}, tmp_path / "run"
    doubted = sym_dist.run(job, out, workers=0)
    assert "m.txt: Read as Gset" in capsys.readouterr().err
    assert "m.txt: Read as Gset" in sym_dist.check(job)
    assert ["QUBO" in warning for warning in sym_dist.load(out).summary.warnings] == [True]
    with pytest.raises(sym_dist.InputError, match="read in another way"):
        sym_dist.run(job, out, workers=0, overrides={"model.format": "mqlib"})
    settled = sym_dist.run(job, out, workers=0, overrides={"model.format": "gset"})
    assert sym_dist.load(out).summary.trusted
    assert settled.estimates == doubted.estimates


def test_a_submitted_job_keeps_its_doubt_of_the_evidence_beside_it(tmp_path, monkeypatch):
    (tmp_path / "m.uai").write_text("MARKOV 1 2 1 1 0 2 1 3")
    (tmp_path / "m.uai.evid").write_text("1 0 1")
    packed = pack(scan.points(Source.of(tmp_path / "m.uai")), Folder.at(tmp_path / "run"), 0)
    zipfile.ZipFile(io.BytesIO(packed)).extractall(bundle := tmp_path / "bundle")
    monkeypatch.chdir(bundle)
    assert "m.uai.evid lies beside it" in sym_dist.check(json.loads((bundle / ORDER).read_text())["points"][0]["job"])
