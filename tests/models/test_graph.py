"""Models from files and Python objects, from the job to log Z, marginals and states."""

import io
import json
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
import pytest
from dwave.samplers import TreeDecompositionSampler
from scipy import sparse
from scipy.special import logsumexp

from sym_dist.analysis import sites
from sym_dist.errors import InputError
from sym_dist.job.fingerprints import fingerprint
from sym_dist.job.source import Source
from sym_dist.models.ising.model import Ising
from tests.local import run_here
from tests.models.enumeration import Factors, load, lopsided

EDGES = [(0, 1), (2, 1), (2, 3), (4, 0), (3, 4), (1, 3)]
RESULTS = {"precision": {"log_z": 0.005}, "marginals": True, "store_states": True}


def with_zeros(factors, *zeros):
    return replace(factors, factors=[*factors.factors, *zeros])


MODELS = {
    "one variable": lopsided([2], []),
    "one variable with one state": lopsided([1], []),
    "no edges": lopsided([2, 3, 2], []),
    "no factors": Factors([2, 2], []),
    "tables that are not symmetric": lopsided([2] * 5, EDGES),
    "isolated, looped, repeated and reversed": lopsided([2] * 4, [(0, 1), (1, 0), (0, 1), (2, 2), (1, 2)]),
    "mixed states": lopsided([3, 2, 5, 1, 4], [*EDGES, (1, 0), (2, 2)], beta=0.8),
    "evidence on spins": lopsided([2] * 5, EDGES, evidence={1: 1, 3: 0}, beta=1.5),
    "evidence on colours": lopsided([3, 4, 3, 2, 3], EDGES, evidence={1: 3, 2: 1}),
    "evidence on everything": lopsided([2] * 5, EDGES, evidence=dict(enumerate([1, 0, 0, 1, 1]))),
    "evidence at beta 0": lopsided([2] * 5, EDGES, evidence={2: 1}, beta=0),
    "zeros": with_zeros(lopsided([3] * 5, EDGES), ((0,), [0, 1, 2]), ((3,), [0, 3, 0])),
    "zeros at beta 0": with_zeros(lopsided([3] * 5, EDGES, beta=0), ((0,), [0, 1, 2]), ((3,), [0, 3, 0])),
    "Z beyond float64, spins": with_zeros(lopsided([2] * 5, EDGES), *[((0, 1), np.full((2, 2), 1e300))] * 3),
    "Z beyond float64, colours": with_zeros(lopsided([3] * 5, EDGES), *[((0, 1), np.full((3, 3), 1e-300))] * 3),
}


def stored_decoder(job):
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **load(job).model.arrays())
    return load(job).job.model.decoder(dict(np.load(io.BytesIO(buffer.getvalue()))))


def rows_with_states(result):
    return result.rows.assign(state=[row.tobytes() for part in result.parts for row in part.columns["state"]])


@pytest.mark.parametrize("name", MODELS)
def test_log_z_marginals_and_states_agree_with_enumeration(tmp_path, name):
    factors = MODELS[name]
    job = factors.job(tmp_path, **RESULTS)
    result, decoder = run_here(job), stored_decoder(job)
    assert result.summary.trusted, result.summary.warnings
    assert result.z("log_z", factors.log_z()) < 4

    found, exact = sites.marginals(decoder, result.plan, result.tally), factors.marginals()
    assert (abs(found["probability"] - exact) <= 4 * found["stderr"] + 1e-12).all()
    assert (found["stderr"][np.isclose(exact, 0) | np.isclose(exact, 1)] == 0).all()
    assert found["stderr"].max() < 0.03

    rows = rows_with_states(result)
    states = decoder.unpack(sites.packed(rows))
    assert np.allclose(rows["log_density"], factors.log_densities(states), rtol=0, atol=1e-9)
    if "p_positive" in rows:
        assert np.allclose(rows["magnetization"], 2 * states.mean(axis=1) - 1)
        assert np.array_equal(rows["p_positive"], states.mean(axis=1) > 0.5)


def test_two_states_take_the_spin_kernels_even_under_evidence(tmp_path):
    model = load(MODELS["evidence on spins"].job(tmp_path)).model
    assert isinstance(model, Ising)
    assert model.sites == 3
    assert "2 variables of 5" in " ".join(model.describe())


@pytest.mark.parametrize("name", ["tables that are not symmetric", "mixed states"])
def test_a_run_grows_until_every_marginal_is_precise(tmp_path, name):
    job = MODELS[name].job(tmp_path, marginals=True, precision={"marginals": 0.001})
    result = run_here(job)
    found = sites.marginals(stored_decoder(job), result.plan, result.tally)
    assert result.summary.trusted and result.summary.samples > result.plan.count
    assert 0.0003 < found["stderr"].max() <= 0.001
    assert np.all(np.abs(found["probability"] - MODELS[name].marginals()) <= 4 * found["stderr"] + 1e-12)
    with pytest.raises(InputError, match=r"precision\.marginals .*marginals: true"):
        load(job | {"marginals": False})


def test_a_magnetization_or_a_marginal_near_zero_is_not_taken_to_be_in_small_units():
    """Two spins are pinned in opposite directions. Only rows of next to no weight show them otherwise."""
    keys = {"group": "none", "path": {"levels": 1}, "sampler": "ais", "marginals": True}
    job = {"seed": 1, "model": {"kind": "graph", "data": np.diag([8.0, -9.0])}} | keys
    result = run_here(job)
    floor = 1 / result.summary.diagnostics["effective_samples"]
    assert 0 < abs(result.summary.estimates["magnetization"].value) < 1e-6
    assert result.summary.estimates["magnetization"].stderr >= floor
    assert sites.marginals(stored_decoder(job), result.plan, result.tally)["stderr"].min() >= 0.999 * floor


def test_marginals_of_a_grid_agree_with_tree_decomposition():
    rng, grid = np.random.default_rng(1), nx.grid_2d_graph(10, 10)
    linear, quadratic = {v: rng.normal(0, 0.3) for v in grid}, {e: rng.normal(-0.3, 0.6) for e in grid.edges}
    bqm = dimod.BQM(linear, quadratic, 2.5, "SPIN")
    exact = TreeDecompositionSampler().sample(bqm, beta=0.9, marginals=True, elimination_order=list(grid)).info
    job = {"seed": 1, "model": {"kind": "graph", "data": bqm, "beta": 0.9}} | RESULTS
    job["precision"] = job["precision"] | {"marginals": 0.005}
    result = run_here(job)
    up = sites.marginals(stored_decoder(job), result.plan, result.tally).query("value == 1")
    scores = (up["probability"] - [exact["variable_marginals"][label] for label in up.index]) / up["stderr"]
    assert result.z("log_z", exact["log_partition_function"]) < 4
    assert up["stderr"].max() < 0.005
    assert abs(scores).max() < 4
    assert 0.6 < scores.std() < 1.4


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_sample_set_has_the_labels_and_energies_of_its_dimod_model(vartype):
    bqm = dimod.BQM({"b": 0.5, (0, ("x", 1)): -1, 7: 0.2}, {("b", 7): 1.5, (7, (0, ("x", 1))): -0.7}, 3, vartype)
    job = {"seed": 1, "model": {"kind": "graph", "data": bqm, "beta": 0.5}} | RESULTS
    result = run_here(job)
    samples = sites.sample_set(stored_decoder(job), rows_with_states(result))
    assert result.z("log_z", logsumexp(-0.5 * dimod.ExactSolver().sample(bqm).record.energy)) < 4
    assert (list(samples.variables), samples.vartype) == (list(bqm.variables), bqm.vartype)
    assert np.allclose(samples.record.energy, bqm.energies(samples))
    mean = -0.5 * samples.record.weight @ samples.record.energy
    assert np.isclose(mean, result.summary.estimates["log_density"].value)


MATRIX = np.array([[0.3, 1, 0], [1, 0, -2], [0, -2, 0]])


@pytest.mark.parametrize(
    "data", [MATRIX, MATRIX.tolist(), sparse.csr_array(MATRIX), sparse.dok_array(MATRIX), nx.from_numpy_array(MATRIX)]
)
def test_objects_survive_json_and_pickle(data):
    problem = load({"model": {"kind": "graph", "data": data}})
    assert np.array_equal(problem.model.couplings.toarray() + np.diag(problem.model.fields), MATRIX)
    for copy in (load(json.loads(problem.job.model_dump_json())), pickle.loads(pickle.dumps(problem))):
        assert copy.job == problem.job
        assert fingerprint(copy.model.arrays()) == fingerprint(problem.model.arrays())


def test_a_model_file_alone_gives_uai_results(tmp_path):
    factors = MODELS["mixed states"]
    source = Source.of(factors.job(tmp_path)["model"]["path"]).override({"seed": 1, "model.beta": factors.beta})
    assert (source.data["precision"], source.data["marginals"]) == ({"log_z": 0.05}, True)
    result, decoder = run_here(source), stored_decoder(factors.job(tmp_path))
    pr, mar = (
        sites.pr_text(result.plan, result.tally).split(),
        sites.mar_text(decoder, result.plan, result.tally).split(),
    )
    assert pr[0] == "PR"
    assert np.isclose(float(pr[1]) * np.log(10), result.summary.estimates["log_z"].value)
    assert [mar[at] for at in (0, 1, 2, 6, 9, 15, 17)] == ["MAR", "5", "3", "2", "5", "1", "4"]
    chances = np.delete(np.array(mar[2:], float), [0, 4, 7, 13, 15])
    assert np.allclose(chances, sites.marginals(decoder, result.plan, result.tally)["probability"])


def test_results_that_a_job_did_not_ask_for_name_the_key(tmp_path):
    job = MODELS["no edges"].job(tmp_path)
    result, decoder = run_here(job), stored_decoder(job)
    with pytest.raises(InputError, match="marginals: true"):
        sites.marginals(decoder, result.plan, result.tally)
    with pytest.raises(InputError, match="store_states: true"):
        sites.packed(result.rows)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "model.path is missing"),
        ({"data": MATRIX, "path": "a.csv"}, "model.path is for a model in a file"),
        ({"data": "a.csv"}, "name goes in path"),
        ({"data": 3}, "must be a NumPy or SciPy matrix"),
        ({"data": np.ones((2, 3))}, "must be square"),
        ({"data": "npz+zlib+base64:AAAA"}, "damaged"),
        ({"data": 1e30 * MATRIX}, "rescale the weights"),
        ({"data": nx.Graph([(frozenset(), "frozenset()")])}, "two labels have the same text"),
    ],
)
def test_bad_models_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load({"model": {"kind": "graph"} | keys})


def test_building_a_model_imports_no_kernel(tmp_path):
    code = (
        "import sys; from sym_dist.job.problem import Problem, Source;"
        "Problem.load(Source.of(sys.argv[1])).model.describe(); assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, MODELS["zeros"].job(tmp_path)["model"]["path"]], check=True)


def test_a_published_instance_has_its_published_log_z():
    path = Path(__file__).resolve().parents[3] / "shared" / "data" / "uai" / "Grids_15.uai"
    if not path.exists():
        pytest.skip("the published instances are not here")
    assert run_here(Source.of(path).override({"seed": 1})).z("log_z", 671.7400569) < 4
