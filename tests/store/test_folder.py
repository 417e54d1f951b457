import numpy as np
import pytest

import sym_dist
from sym_dist import InputError, RunError
from sym_dist.store import retry
from sym_dist.store.encoding import decode_rows, encode_rows
from sym_dist.store.folder import Folder
from tests.engine.jobs import files_in, run_here, small_job


@pytest.mark.parametrize(
    "name", ["thesis.tex", "manifest.json", "model.npz", "samples/0000000-00000.parquet", ".git/x"]
)
def test_a_folder_that_holds_something_else_is_left_as_it_is(name, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text('{"mine": true}')
    before = files_in(tmp_path)
    with pytest.raises(InputError, match="not a run's"):
        run_here(small_job(), tmp_path)
    assert files_in(tmp_path) == before


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").write_text("mine")
    for out in (tmp_path / "file", tmp_path / "file" / "below"):
        with pytest.raises(InputError, match="--out"):
            run_here(small_job(), out)
    for absent in (tmp_path / "file", tmp_path / "nothing", tmp_path / "file" / "below"):
        with pytest.raises(InputError, match="holds no run"):
            sym_dist.load(absent)


@pytest.mark.parametrize(
    "location",
    ["", "ftp://host/run", "s3://", "s3://id:hush@bucket/run", "s3://id:hu/sh@bucket", "s3://b/r?secret_key=hush"],
)
def test_bad_locations_are_refused_without_repeating_a_key(location):
    with pytest.raises(InputError) as refusal:
        Folder.at(location)
    assert "hu" not in str(refusal.value)


def test_a_subfolder_of_a_uri_keeps_its_options():
    assert str(Folder.at("gs://bucket/scan/?scheme=http") / "points") == "gs://bucket/scan/points?scheme=http"


def test_retries_of_a_failing_store_run_out(monkeypatch):
    def fail(*_):
        tries.append(1)
        raise OSError("slow down")

    tries, told = [], []
    monkeypatch.setattr(retry, "OUTAGE_SECONDS", 0.5)
    monkeypatch.setattr(Folder, "_upload", fail)
    with pytest.raises(RunError, match="slow down"):
        Folder("s3://bucket/run", retry=retry.Retry(told.append)).write("file", b"")
    assert len(tries) > 1
    assert len(told) == 1


def test_every_kind_of_column_comes_back_bit_for_bit():
    rng, count = np.random.default_rng(0), 1003
    columns = {
        "chain": np.arange(count) + 2**40,
        "draw": np.zeros(count, np.int64),
        "log_weight": np.append(rng.normal(size=count - 2), [-np.inf, 5e-324]),
        "few_values": rng.integers(3, size=count) / 7,
        "narrow": rng.normal(size=2 * count).astype(np.float32)[::2],
        "count": rng.integers(10**6, size=count),
        "event": rng.random(count) < 0.5,
        "state": rng.integers(2, size=(count, 5), dtype=np.uint8),
    }
    frame = decode_rows(encode_rows(columns)).to_pandas()
    assert b"".join(frame.pop("state")) == columns.pop("state").tobytes()
    for name, values in columns.items():
        assert frame[name].to_numpy().tobytes() == values.tobytes()
