"""Slow and obvious ways to read a model and to look at it."""

import io
from itertools import product

import numpy as np
from hypothesis import HealthCheck, settings

from sym_dist.formats.models.factor_graph import FactorGraph
from sym_dist.formats.models.graph import read_graph
from sym_dist.formats.models.keys import ModelKeys
from sym_dist.formats.models.objects import from_object
from sym_dist.formats.models.reduction import as_network, first_obstacle, simplified

seeded = settings(
    derandomize=True, max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)


def write(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def saved(save, *arguments, **options):
    """What a library's function writes to a file."""
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def read(folder, name, content, **keys):
    return read_path(write(folder, name, content), **keys)


def read_path(path, **keys):
    return pairwise_if_it_can_be(read_graph(path, ModelKeys(**keys)))


def to_network(obj, **keys):
    return pairwise_if_it_can_be(from_object(obj, ModelKeys(**keys)))


def pairwise_if_it_can_be(model):
    if not isinstance(model, FactorGraph):
        return model
    model = simplified(model, "the model")
    return as_network(model, "the model") if first_obstacle(model) is None else model


def log_density(network, state):
    if isinstance(network, FactorGraph):
        factors = map(network.factor, range(len(network)))
        return sum(table[tuple(state[at] for at in scope)] for scope, table in factors)
    singles = sum(network.unary[site, value] for site, value in enumerate(state))
    pairs = sum(table[state[i], state[j]] for (i, j), table in zip(network.edges, network.tables, strict=True))
    return network.offset + singles + pairs


def assert_density(network, expected):
    """Check the Network's invariants, and every state against `expected`, a function of {label: value}."""
    edges = [tuple(edge) for edge in network.edges.tolist()]
    states = max(2, network.cardinalities.max())
    assert edges == sorted(set(edges))
    assert all(i < j for i, j in edges)
    assert network.unary.shape == (len(network.labels), states)
    assert network.tables.shape == (len(edges), states, states)
    assert np.isfinite(network.tables).all()
    assert np.isneginf(network.unary[np.arange(states) >= network.cardinalities[:, None]]).all()
    for state in product(*map(range, network.cardinalities)):
        values = [2 * value - 1 for value in state] if network.values == "spin" else state
        wanted = expected(dict(zip(network.labels, values, strict=True)))
        assert np.isclose(log_density(network, state), wanted, rtol=1e-9, atol=1e-9)
