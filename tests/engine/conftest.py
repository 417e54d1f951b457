import contextlib

import pytest

from tests.engine.jobs import rows_in, run_here, small_job
from tests.engine.object_store import ObjectStore
from tests.engine.processes import Gate


@pytest.fixture(scope="session")
def expected(tmp_path_factory):
    """The rows of `small_job()` when nothing goes wrong."""
    return rows_in(run_here(small_job(), tmp_path_factory.mktemp("expected")).folder)


@pytest.fixture(scope="session")
def s3():
    with contextlib.closing(ObjectStore()) as store:
        yield store


@pytest.fixture
def gate(tmp_path):
    return Gate(tmp_path)
