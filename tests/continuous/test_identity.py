"""A model that has changed is never taken for the one before it, whatever the change hides behind."""

import ctypes
import importlib
import sys

import numba
import numpy as np
import pytest
from scipy import stats

import sym_dist
from sym_dist.interfaces import UNIDENTIFIED
from sym_dist.job.fingerprints import fingerprint
from tests.continuous.jobs import custom, load
from tests.engine.jobs import run_here

DOUBLE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)


def vectorized(centre):
    return numba.vectorize(["float64(float64)"])(lambda x: x - centre)


def c_function(centre):
    return numba.cfunc("float64(float64)")(lambda x: x - centre)


def pointer(centre, kept=[]):  # noqa: B006
    kept.append(c_function(centre))
    return DOUBLE(kept[-1].address)


def job_with(offset):
    return custom(lambda x: -(offset(x[0]) ** 2) / 2, 1) | {"sampler": {"samples": 512}}


def assert_centred(run, centre):
    assert abs(run.estimates["x_0"].value - centre) < 4 * run.estimates["x_0"].stderr < 0.5


@pytest.mark.parametrize("make", [vectorized, c_function, pointer])
def test_compiled_helpers_are_neither_reused_nor_resumed(make, tmp_path):
    assert_centred(run_here(job_with(make(1.0)), tmp_path / "first"), 1.0)
    assert_centred(run_here(job_with(make(5.0)), tmp_path / "second"), 5.0)
    with pytest.raises(sym_dist.InputError, match="cannot be resumed: the model uses offset"):
        run_here(job_with(make(5.0)), tmp_path / "first")


SOURCES = {
    "a file that it reads": "import numpy as np\nCENTRE = np.load('centre.npy')[0]\noffset = lambda x: x - CENTRE\n",
    "a function that it imports": "from mine import offset\n",
    "a module's constant": "import mine\noffset = lambda x: x - mine.CENTRE\n",
    "its own vectorized helper": (
        "import numba\nfrom mine import CENTRE\noffset = numba.vectorize(['f8(f8)'])(lambda x: x - CENTRE)\n"
    ),
}


@pytest.mark.parametrize("name", SOURCES)
def test_a_source_file_is_also_known_by_what_it_takes_from_outside(name, tmp_path, monkeypatch):
    def place(centre):
        np.save("centre.npy", [centre])
        (tmp_path / "mine.py").write_text(f"CENTRE = {centre}\ndef offset(x):\n    return x - {centre}\n")
        monkeypatch.delitem(sys.modules, "mine", raising=False)
        importlib.invalidate_caches()

    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "density.py").write_text(SOURCES[name] + "def log_density(x):\n    return -offset(x[0]) ** 2 / 2\n")
    job = custom("density.py", 1) | {"sampler": {"samples": 512}}
    place(1.0)
    assert_centred(run_here(job, "first"), 1.0)
    assert_centred(run_here(job, "first", overrides={"sampler.samples": 1024}), 1.0)
    place(5.25)
    assert_centred(run_here(job, "second"), 5.25)
    with pytest.raises(sym_dist.InputError, match="imports or reads has changed"):
        run_here(job, "first", overrides={"sampler.samples": 1024})


def identity(function, **keys):
    model = load(custom(function, 1, **keys)).model
    return fingerprint(model.arrays()), model.surroundings()


def frozen(centre):
    prior = stats.norm(centre, scale=2)
    return lambda x: prior.logpdf(x[0]) + stats.norm.logpdf(x[0])


def listed(centre):
    terms = [lambda x: -((x[0] - centre) ** 2)]
    return lambda x: sum(term(x) for term in terms)


def keyword(centre):
    def offset(x, *, by=centre):
        return x - by

    return lambda x: -(offset(x[0]) ** 2)


@pytest.mark.parametrize("make", [frozen, listed, keyword])
def test_plain_python_is_known_by_all_that_it_holds(make):
    assert identity(make(1.0)) == identity(make(1.0)) != identity(make(5.0))


class Settings:
    centre = 1.0


def importing(x):
    import tests.exact

    return tests.exact.CENTRE


@pytest.mark.parametrize("function", [lambda x: Settings.centre, lambda x: np.load("centre.npy"), importing])
def test_plain_python_that_reaches_beyond_its_values_is_unidentified(function):
    assert identity(function)[1].startswith(UNIDENTIFIED)


def test_a_container_is_copied_when_the_job_is_read():
    settings = {"centre": 1.0}
    model = load(custom(lambda x: -((x[0] - settings["centre"]) ** 2), 1)).model
    settings["centre"] = 5.0
    assert model.code.functions["log_density"]([1.0]) == 0
