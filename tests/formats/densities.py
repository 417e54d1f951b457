"""Slow and obvious ways to look at a Network."""

from itertools import product

import numpy as np

from sym_dist.formats.models.graph import read_graph


def read(folder, name, content, **options):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_graph(folder / name, **options)


def log_density(network, state):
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
