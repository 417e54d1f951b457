from functools import cache

import pytest

from tests.analysis.runs import SAMPLERS, job, other_job, run_here


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    """Gives the run of a sampler on the small lattice, or of another model, by name. Each is made once."""

    @cache
    def named(name):
        folder = tmp_path_factory.mktemp(name)
        return run_here(job(name) if name in SAMPLERS else other_job(name, folder), folder / "run")

    return named


@pytest.fixture
def ais(runs):
    return runs("ais")
