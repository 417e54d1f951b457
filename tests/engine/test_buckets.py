"""What reading from a bucket costs, and what goes wrong only in a bucket."""

import contextlib
import json
import time
from pathlib import Path

import pytest
from click.testing import CliRunner
from pyarrow import fs

import sym_dist
from sym_dist import InputError, RunError
from sym_dist.cli import commands
from sym_dist.store import buckets, claim
from sym_dist.store.folder import Folder
from sym_dist.store.totals import TOTALS
from tests.engine.jobs import files_in, run_here, small_job
from tests.engine.object_store import GoogleStore

PART, RECORD = "samples/0000001-00000.parquet", "shards/0000001.zip"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run_here(small_job(), tmp_path_factory.mktemp("whole"))


@pytest.fixture
def bucket(s3, whole):
    folder = Folder.at(s3.new_uri())
    for name, data in files_in(whole.folder).items():
        folder.write(str(name), data)
    s3.requests.clear()
    yield folder
    s3.before_request = None


def fetched(s3, within):
    return [path for method, path in s3.requests if method == "GET" and within in path]


def test_a_large_file_is_fetched_by_one_request(s3):
    folder, data = Folder.at(s3.new_uri()), bytes(range(256)) * 2**14
    folder.write("large", data)
    s3.requests.clear()
    assert folder.read("large") == data
    assert [method for method, _ in s3.requests] == ["HEAD", "GET"]


def test_a_summary_fetches_no_shards_files_and_is_that_of_the_full_check(s3, bucket, whole):
    quick = sym_dist.load(str(bucket)).summary
    assert len(s3.requests) == 6
    shards = len(list(Path(whole.folder, "shards").iterdir()))
    full = CliRunner().invoke(commands, ["summary", str(bucket), "--verify", "--json"])
    assert len(fetched(s3, "/shards/")) == len(fetched(s3, "/samples/")) == shards > 1
    assert quick.to_json() == json.loads(full.stdout) == whole.summary.to_json()


def test_without_totals_a_summary_fetches_the_records_and_still_no_part(s3, bucket, whole):
    bucket.delete(TOTALS)
    assert sym_dist.load(str(bucket)).summary.to_json() == whole.summary.to_json()
    assert fetched(s3, "/shards/")
    assert not fetched(s3, "/samples/")


def test_a_flipped_bit_is_found_by_the_full_check_and_by_reading_the_rows(bucket):
    data = bytearray(bucket.read(PART))
    data[len(data) // 2] ^= 1
    bucket.write(PART, bytes(data))
    assert PART in sym_dist.load(str(bucket), verify=True).summary.warnings[0]
    with pytest.raises(RunError, match="--verify"):
        sym_dist.load(str(bucket)).samples()


def replace_between_head_and_get(s3, folder, name, before, after):
    def replace(method, path):
        if method == "GET" and path.endswith(name):
            s3.before_request = None
            folder.delete(name) if after is None else folder.write(name, after)

    folder.write(name, before)
    s3.before_request = replace


@pytest.mark.parametrize("name", [RECORD, "manifest.json", TOTALS])
@pytest.mark.parametrize("growth", [200, -200])
@pytest.mark.parametrize("verify", [True, False])
def test_a_file_that_is_replaced_while_it_is_read_is_not_called_damaged(s3, bucket, whole, name, growth, verify):
    after = bucket.read(name)
    replace_between_head_and_get(s3, bucket, name, bytes(len(after) - growth), after)
    if name == RECORD:
        bucket.delete(TOTALS)
    assert sym_dist.load(str(bucket), verify=verify).summary.to_json() == whole.summary.to_json()
    assert s3.before_request is None or (name, verify) == (TOTALS, True)


def test_a_lease_that_is_renewed_while_it_is_read_still_holds(s3, bucket):
    lease = json.dumps(vars(claim.Holder("theirs", "elsewhere", "", 1, time.time()))).encode()
    replace_between_head_and_get(s3, bucket, claim.DRIVER, lease[:-3], lease)
    with pytest.raises(InputError, match="another driver"), claim.Claim(bucket):
        pass


def test_a_lease_that_is_given_up_while_it_is_read_is_no_error(s3, bucket):
    replace_between_head_and_get(s3, bucket, claim.DRIVER, b"{}", None)
    assert sym_dist.status(str(bucket)).state == "complete"


def test_the_buckets_own_region_is_used_whatever_the_environment_says(s3, monkeypatch):
    uri = s3.new_uri()
    s3.regions[uri.split("/")[2]] = "eu-north-1"
    monkeypatch.setenv("AWS_REGION", "us-west-2")
    Folder.at(uri).write("file", b"bytes")
    assert Folder.at(uri).read("file") == b"bytes"
    with pytest.raises(RunError, match=r"another region.*\?region="):
        Folder.at(f"{uri}&region=us-west-2").read("file")


def test_amazon_is_asked_for_the_region_and_the_environment_is_the_fallback(monkeypatch):
    def resolve(bucket):
        if bucket == "in-another-partition":
            raise OSError("not found")
        return "eu-north-1"

    monkeypatch.delenv("AWS_ENDPOINT_URL")
    monkeypatch.setenv("AWS_REGION", "cn-north-1")
    monkeypatch.setattr(fs, "resolve_s3_region", resolve)
    connect = buckets.connect.__wrapped__  # connecting sends nothing, and these are not kept
    assert connect("s3", "usual", "").region == "eu-north-1"
    assert connect("s3", "in-another-partition", "").region == "cn-north-1"
    assert connect("s3", "usual", "region=us-west-1").region == "us-west-1"


def test_a_google_prefix_that_holds_only_subfolders_is_not_taken_for_empty():
    names = ["mine/thesis/chapters/one.tex", "mine/thesis/plan.txt", "other/file", "mine-too/file"]
    with contextlib.closing(GoogleStore(names)) as store:
        uri = f"gs://anonymous@bucket/mine?{store.options}"
        assert Folder.at(uri).entries() == {"thesis": None}
        assert Folder.at(uri).entries("thesis") == {"chapters": None, "plan.txt": 7}
        with pytest.raises(InputError, match="not a run's, such as 'thesis'"):
            run_here(small_job(), uri)
