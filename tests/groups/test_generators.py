"""Groups from generators and from all colour permutations: their elements, their references, and runs with them."""

from itertools import permutations

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from sym_dist.errors import InputError
from sym_dist.groups.colours import ColourGroup
from tests.exact import misfit
from tests.local import explored, run_here
from tests.models.enumeration import act, load, lopsided, only_group, to_batch

EDGES = [(0, 1), (1, 2), (2, 3), (0, 2)]
# Neither group is abelian, and in both the first generator differs from its inverse.
TWISTED = {
    2: [{"cycles": [[0, 1, 2]], "flip": [0, 3]}, {"sites": [1, 0, 2, 3]}],
    3: [{"sites": [1, 2, 0, 3], "colors": [[1, 2, 0], [0, 1, 2], [0, 1, 2], [2, 0, 1]]}, {"colors": [1, 0, 2]}],
}


def generated(*generators):
    return {"kind": "generators", "generators": list(generators)}


def lattice(shape, *generators):
    return {"model": {"kind": "ising_lattice", "shape": shape, "beta": 1}, "group": generated(*generators)}


def reference(factors, group, states):
    return np.mean([factors.log_densities(act(group, g, states)) for g in range(group.order)], axis=0)


@pytest.mark.parametrize(
    ("generator", "image"),
    [
        ("rotate_90", np.rot90),
        ("rotate_180", lambda x: np.rot90(x, 2)),
        ("rotate_270", lambda x: np.rot90(x, 3)),
        ("reflect_rows", np.flipud),
        ("reflect_columns", np.fliplr),
        ("transpose", np.transpose),
        ("antitranspose", lambda x: np.rot90(x, 2).T),
        ({"shift": [1, -1]}, lambda x: np.roll(x, (1, -1), (0, 1))),
        ({"sites": "rotate_90", "shift": [0, 1]}, lambda x: np.roll(np.rot90(x), 1, 1)),
    ],
)
def test_named_moves_do_what_numpy_calls_so(generator, image):
    sources = only_group(lattice([3, 3], generator)).sources[1]
    assert np.array_equal(sources, image(np.arange(9).reshape(3, 3)).ravel())


@pytest.mark.parametrize(
    ("shape", "generators", "order"),
    [
        ([4, 4], ["rotate_90", "transpose", {"flip": True}], 16),
        ([3, 3, 3], ["rotate_90", "transpose_rows_layers", "invert"], 48),
        ([4, 6], [{"shift": [1, 0]}, {"shift": [0, 2]}], 12),
        ([3], [{"shift": [1], "flip": True}], 6),
        ([5, 3], [{"sites": "antitranspose", "flip": True}], 2),
        ([5], [{}], 1),
    ],
)
def test_closures_have_their_known_orders(shape, generators, order):
    assert only_group(lattice(shape, *generators)).order == order


def test_states_change_where_they_are_and_then_move(tmp_path):
    group = only_group(lopsided([3] * 4, EDGES).job(tmp_path, group=generated(TWISTED[3][0])))
    assert act(group, 1, np.array([[0, 2, 0, 1]])).tolist() == [[0, 1, 2, 0]]


def test_generators_use_the_labels_of_the_file(tmp_path):
    (tmp_path / "model.csv").write_text("z,a,1\na,m,2\n")
    model = {"kind": "graph", "path": tmp_path / "model.csv"}
    group = only_group({"model": model, "group": generated({"cycles": [["z", "a", "m"]], "flip": ["z"]})})
    assert act(group, 1, np.array([[0, 0, 0]])).tolist() == [[0, 1, 0]]


def test_the_colour_system_acts_and_averages_by_the_definition(tmp_path):
    factors = lopsided([3] * 4, EDGES)
    job = factors.job(tmp_path, group=generated(*TWISTED[3]))
    group, states = only_group(job), np.resize(factors.states, (512, 4))
    system, batch = explored(load(job).model, group), to_batch(states, 3)
    gaps = factors.log_densities(states) - reference(factors, group, states)
    assert np.allclose(system.bridge("reference", "target").gap(batch), gaps, rtol=0, atol=1e-12)
    for g in range(system.images):
        assert np.array_equal(system.pack(system.image(batch, np.full(512, g))), act(group, g, states))


@pytest.mark.parametrize("sampler", ["ais", "tempered_transitions", "metropolis"])
@pytest.mark.parametrize("colours", [2, 3])
def test_runs_with_a_group_that_is_not_abelian_agree_with_enumeration(tmp_path, colours, sampler):
    factors = lopsided([colours] * 4, EDGES)
    size = {"samples": 50_000} if sampler == "ais" else {"moves": 300}
    size |= {"jump_probability": 0.5} if sampler == "tempered_transitions" else {}
    job = factors.job(tmp_path, group=generated(*TWISTED[colours]), sampler={"kind": sampler} | size)
    group, result, energies = only_group(job), run_here(job), factors.log_densities()
    first = group.indicator_sources()[1]
    assert any(not np.array_equal(first[other], other[first]) for other in group.indicator_sources())
    assert result.summary.trusted, result.summary.warnings
    assert result.z("log_density", softmax(energies) @ energies) < 4
    if sampler == "ais":
        assert result.z("log_z_ratio", factors.log_z() - logsumexp(reference(factors, group, factors.states))) < 4


@pytest.mark.parametrize("colours", [3, 5])
def test_the_closed_form_is_the_mean_over_all_colour_permutations(tmp_path, colours):
    factors = lopsided([colours] * 4, EDGES)
    states = np.resize(factors.states, (1024, 4))
    system = explored(load(factors.job(tmp_path)).model, ColourGroup(colours))
    mean = np.mean([factors.log_densities(np.array(p)[states]) for p in permutations(range(colours))], axis=0)
    gaps = system.bridge("reference", "target").gap(to_batch(states, colours))
    assert np.allclose(gaps, factors.log_densities(states) - mean, rtol=0, atol=1e-12)


@pytest.mark.parametrize("move", ["random_image", "jump"])
def test_colour_permutations_are_drawn_uniformly(tmp_path, move):
    system = explored(load(lopsided([4] * 4, []).job(tmp_path)).model, ColourGroup(4))
    images = getattr(system, move)(to_batch(np.tile(np.arange(4), (2**14, 1)), 4), np.random.default_rng(1))
    palettes, numbers = np.unique(system.pack(images), axis=0, return_inverse=True)
    assert list(map(tuple, palettes)) == list(permutations(range(4)))[move == "jump" :]
    assert misfit(numbers, np.full(len(palettes), 1 / len(palettes))) < 4


def test_an_exact_colour_symmetry_leaves_no_rounding_in_the_gap():
    model = {"kind": "potts_lattice", "shape": [3, 3], "states": 7, "beta": 0.1, "field": [0.3] * 7}
    assert explored(load({"model": model}).model, ColourGroup(7)).bridge("reference", "target").flat


@pytest.mark.parametrize(
    ("shape", "generators", "message"),
    [
        ([8], [{"cycles": [[0, 1]]}, {"shift": [1]}], "more than 4,096 elements"),
        ([256, 256], [{"shift": [1, 0]}, {"shift": [0, 1]}], "more than 256 elements"),
        ([2, 3], ["transpose", "rotate_90"], r"generators\[1\].sites is rotate_90, which does not map the shape"),
        ([3], [{"sites": [0, 1]}], "must list all 3"),
        ([3], [{"sites": [0, 1, 1]}], "names 1 twice"),
        ([3], [{"cycles": [[0, 3]]}], "names 3, which is no variable"),
        ([3], [{"shift": [1, 1]}], "a step for each of 1 axes"),
        ([3], [{"colors": [0, 0]}], "each of 0 to 1 once"),
        ([3], [{"colors": [1, 0], "flip": True}], "leave one out"),
    ],
)
def test_bad_generators_are_refused(shape, generators, message):
    with pytest.raises(InputError, match=message):
        load(lattice(shape, *generators))


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ("color_permutations", "to have all 3 states"),
        ("spin_flip", "needs a model of spins"),
        (generated({"cycles": [[0, 1]]}), "does not keep the states"),
        (generated({"cycles": [[0, 3]]}), "mixes fixed and free"),
        (generated({"flip": True}), "needs two states"),
        (generated("transpose"), "needs a lattice"),
    ],
)
def test_groups_that_would_leave_the_support_are_refused(tmp_path, group, message):
    with pytest.raises(InputError, match=message):
        load(lopsided([3, 2, 3, 3], EDGES, evidence={3: 1}).job(tmp_path, group=group))
