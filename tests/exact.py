"""Exact answers for small Ising models: by enumeration, and for narrow lattices by transfer matrix."""

import numpy as np
from scipy import stats
from scipy.special import logsumexp, softmax

from sym_dist.models.ising.model import Ising


def all_spins(sites):
    """[state, site]; bit i of a state's number is spin i."""
    return 2.0 * (np.arange(2**sites)[:, None] >> np.arange(sites) & 1) - 1


def log_densities(model, spins=None):
    spins = all_spins(model.sites) if spins is None else spins
    return model.offset + 0.5 * np.einsum("si,si->s", spins @ model.couplings.toarray(), spins) + spins @ model.fields


def act(group, element, spins):
    states = (spins[:, group.sources[element]] > 0).astype(int)
    return 2.0 * group.relabel[element, np.arange(spins.shape[1]), states] - 1


def reference_log_densities(model, group):
    """From the definition, and not from `orbit_average`."""
    spins = all_spins(model.sites)
    return np.mean([log_densities(model, act(group, g, spins)) for g in range(group.order)], axis=0)


def answers(model, group):
    energies, total = log_densities(model), all_spins(model.sites).sum(axis=1)
    chances, sizes = softmax(energies), np.abs(total) / model.sites
    first, second, fourth = (chances @ sizes**power for power in (1, 2, 4))
    beta = model.variables.beta
    return {
        "energy": -(chances @ energies) / (model.sites * beta) if beta else 0.0,
        "heat_capacity": chances @ (energies - chances @ energies) ** 2 / model.sites,
        "abs_magnetization": first,
        "susceptibility": beta * model.sites * (second - first**2),
        "binder": 1 - fourth / (3 * second**2),
        "log_z": logsumexp(energies),
        "log_z_ratio": logsumexp(energies) - logsumexp(reference_log_densities(model, group)),
        "log_density": chances @ energies,
        "magnetization": chances @ total / model.sites,
        "p_positive": chances @ (total > 0),
    }


def strip_log_z(model, columns, tilt=0.0, scale=1.0):
    """log sum exp(scale E + tilt M) for bonds that reach at most `columns` sites back, as on an open lattice."""
    couplings, spins = model.couplings.toarray(), all_spins(columns)[:, ::-1]  # column k: the site k + 1 places back
    assert not np.triu(couplings, columns + 1).any()
    vector, log_scale = np.eye(1, 2**columns, dtype=np.result_type(tilt, float))[0], scale * model.offset
    for site in range(model.sites):
        back = couplings[site, max(site - columns, 0) : site][::-1]
        pull = scale * (spins[:, : len(back)] @ back + model.fields[site]) + tilt
        vector = np.concatenate([(vector * np.exp(s * pull)).reshape(-1, 2).sum(axis=1) for s in (-1, 1)])
        size = np.abs(vector).max()
        vector, log_scale = vector / size, log_scale + np.log(size)
    return log_scale + np.log(vector.sum())


def strip_answers(model, columns):
    log_z, step = strip_log_z(model, columns), 1e-5
    # The distribution of M from its Fourier transform.
    count = model.sites + 1 + model.sites % 2
    angles = np.pi * np.arange(count // 2 + 1) / count
    waves = np.exp([strip_log_z(model, columns, 1j * a) - log_z + 1j * a * model.sites for a in angles])
    ups = np.fft.irfft(waves.conj(), count)[: model.sites + 1]
    total = 2 * np.arange(model.sites + 1) - model.sites
    hotter, colder = (strip_log_z(model, columns, scale=1 + s * step) for s in (-1, 1))
    return {
        "log_z": log_z,
        "log_density": (colder - hotter) / (2 * step),
        "magnetization": ups @ total / model.sites,
        "p_positive": ups @ (total > 0),
    }


def lopsided(bonds, sites, seed, one_magnitude=False, strength=0.5):
    """A model with no symmetry at all."""
    rng, bonds = np.random.default_rng(seed), np.array(bonds, int).reshape(-1, 2)
    couplings = rng.choice([-1.0, 1.0], len(bonds)) if one_magnitude else rng.normal(0.3, 1, len(bonds))
    return Ising.from_bonds(bonds, strength * couplings, rng.normal(0.1, 0.4, sites), 0.7)


def to_batch(numbers, sites):
    """Packed spins from the numbers of states; the slow, obvious twin of the kernels' layout."""
    bits = (numbers[:, None] >> np.arange(sites + 1) & 1).astype(np.uint8)
    by_block = np.ascontiguousarray(bits.reshape(-1, 512, sites + 1).transpose(0, 2, 1))
    return np.packbits(by_block, axis=-1, bitorder="little").view(np.uint64)


def to_numbers(system, states):
    return system.site_values(states).astype(np.int64) @ (1 << np.arange(system.sites))


def misfit(numbers, chances):
    """How many standard deviations the chi-square of drawn states lies above what exact draws would give."""
    seen, expected = np.bincount(numbers, minlength=len(chances)), chances * len(numbers)
    rare = expected < 10
    seen, expected = (np.append(x[~rare], x[rare].sum()) for x in (seen, expected))
    statistic = ((seen - expected) ** 2 / np.maximum(expected, 1)).sum()
    return stats.norm.isf(stats.chi2.sf(statistic, len(seen) - 1))


def torus_log_z(rows, columns, coupling):
    """Kaufman's formula, for a ferromagnet with no field."""
    angles = np.pi * np.arange(2 * columns) / columns
    gammas = np.arccosh(np.cosh(2 * coupling) / np.tanh(2 * coupling) - np.cos(angles))
    gammas[0] = 2 * coupling + np.log(np.tanh(coupling))
    logs, signs = [], []
    for half in (rows * gammas[0::2] / 2, rows * gammas[1::2] / 2):
        for parity in (1, -1):
            logs.append((np.abs(half) + np.log1p(parity * np.exp(-2 * np.abs(half)))).sum())
            signs.append(1 if parity == 1 else np.sign(half).prod())
    log_sum = max(logs) + np.log(np.exp(logs - max(logs)) @ signs)  # SciPy's gives NaN if the largest two cancel
    return rows * columns / 2 * np.log(2 * np.sinh(2 * coupling)) - np.log(2) + log_sum
