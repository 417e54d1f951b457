"""Weighted histograms and quantiles, in memory that does not grow with the run."""

import math
from collections.abc import Sequence
from numbers import Integral

import numpy as np
import pandas as pd

from sym_dist.analysis.contents import Contents
from sym_dist.analysis.means import errors
from sym_dist.analysis.quantities import Quantity, scalars, weighted_batches
from sym_dist.analysis.sums import ratio
from sym_dist.arrays import Floats
from sym_dist.errors import InputError
from sym_dist.runtime.tally import BINS

MAX_CELLS = 4096
EXACT_VALUES = 2**20
"""Distinct values up to which quantiles are exact."""
SKETCH_VALUES = 2**17
REACH = 2
"""A quantile's error is found from those that lie this many standard errors of probability to either side."""


def histogram(contents: Contents, of: Quantity, bins: int | Sequence[float]) -> pd.DataFrame:
    if isinstance(bins, Integral) and 1 <= int(bins) <= MAX_CELLS:
        edges = _edges(contents, of, int(bins))
    else:
        edges = _rising(bins)
    # As in NumPy, the last cell holds its right edge.
    sums = _cell_sums(contents, of, np.append(edges[:-1], np.nextafter(edges[-1], np.inf)))
    chances, stderrs = _chances(contents, sums[:, 1:-1])
    return pd.DataFrame({"left": edges[:-1], "right": edges[1:], "probability": chances, "stderr": stderrs})


def quantiles(contents: Contents, of: Quantity, q: float | Sequence[float]) -> pd.DataFrame:
    """Errors follow Woodruff: that of the probability below a quantile is carried through the inverse CDF."""
    wanted = np.atleast_1d(np.asarray(q, float))
    if wanted.ndim > 1 or not 1 <= len(wanted) <= MAX_CELLS or not np.all((wanted >= 0) & (wanted <= 1)):
        raise InputError(f"q must be a probability or a list of them, from 0 to 1, got {q!r}")
    values, weights = _sketch(contents, of)
    found = _invert(values, weights, wanted)

    # The quantile may be an atom. The probabilities below it and up to it then differ, and the less certain counts.
    edges = np.unique([found, np.nextafter(found, np.inf)])
    _, spreads = _chances(contents, _cell_sums(contents, of, edges).cumsum(axis=1))
    below = np.searchsorted(edges, found)
    reach = REACH * np.maximum(spreads[below], spreads[below + 1])
    widths = _invert(values, weights, wanted + reach) - _invert(values, weights, wanted - reach)
    stderrs = np.where(np.minimum(wanted, 1 - wanted) > reach, widths / (2 * REACH), np.nan)
    return pd.DataFrame({"value": found, "stderr": stderrs}, pd.Index(wanted, name="q"))


def _rising(bins: object) -> Floats:
    try:
        edges = np.asarray(bins, float)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.ndim != 1 or not 2 <= len(edges) <= MAX_CELLS + 1 or not np.all(edges[1:] > edges[:-1]):
        raise InputError(f"bins must be a count from 1 to {MAX_CELLS:,}, or rising edges of so many, got {bins!r}")
    return edges


def _edges(contents: Contents, of: Quantity, cells: int) -> Floats:
    """Even edges over all values. If those lie on a grid, every cell gets equally many of its points."""
    low, high, distinct = np.inf, -np.inf, np.empty(0)
    for rows in weighted_batches(contents, of):
        values = scalars(of, rows)
        low, high = min(low, values.min()), max(high, values.max())
        if len(distinct) <= MAX_CELLS:
            distinct = np.union1d(distinct, pd.unique(values))
    if high - low <= 1e-9 * abs(high):
        return np.array([low - 0.5, high + 0.5])
    step = max(np.diff(distinct).min(initial=high - low), (high - low) / 2**20)
    places = (distinct - low) / step
    if len(distinct) > MAX_CELLS or not np.allclose(places, places.round(), rtol=0, atol=1e-6):
        return np.linspace(low, high, cells + 1)
    points = round((high - low) / step) + 1
    each = math.ceil(points / cells)
    return low + step * (each * np.arange(math.ceil(points / each) + 1) - 0.5)


def _cell_sums(contents: Contents, of: Quantity, edges: Floats) -> Floats:
    """The weights by [bin of chains, cell]. Cell 0 is below the first edge."""
    sums = np.zeros((BINS, len(edges) + 1))
    for rows in weighted_batches(contents, of):
        cells, weights = np.searchsorted(edges, scalars(of, rows), "right"), rows["weight"].to_numpy()
        np.add.at(sums.reshape(-1), rows["chain"].to_numpy() % BINS * sums.shape[1] + cells, weights)
    return sums


def _chances(contents: Contents, sums: Floats) -> tuple[Floats, Floats]:
    """The probabilities of events, and their errors."""
    weight, rows = contents.tally.sums["weight"], contents.tally.sums["rows"]
    chances, influences = ratio(sums, weight.in_units(weight.log_total())[:, None])
    return chances, errors(
        influences, int(np.count_nonzero(rows.values)), contents.unseen.of_means(chances, influences, 1.0)
    )


def _sketch(contents: Contents, of: Quantity) -> tuple[Floats, Floats]:
    """Rising values and their weights: all of them, or as many as stand for the rest."""
    pieces: list[tuple[Floats, Floats]] = []
    for rows in weighted_batches(contents, of):
        pieces.append((scalars(of, rows), rows["weight"].to_numpy()))
        if sum(len(values) for values, _ in pieces[1:]) > EXACT_VALUES:
            pieces = [_condense(pieces)]
    return _condense(pieces)


def _condense(pieces: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    everything, weights = map(np.concatenate, zip(*pieces, strict=True))
    values, places = np.unique(everything, return_inverse=True)
    weights = np.bincount(places, weights).astype(float)
    if len(values) <= EXACT_VALUES:
        return values, weights
    # Slices of probability that narrow toward both ends as the standard error does, each kept as its middle value.
    cuts = np.sin(np.linspace(0, np.pi / 2, SKETCH_VALUES + 1)) ** 2
    middles = np.concatenate([[0], (cuts[1:] + cuts[:-1]) / 2, [1]])
    return _invert(values, weights, middles), np.pad(np.diff(cuts), 1) * weights.sum()


def _invert(values: Floats, weights: Floats, chances: Floats) -> Floats:
    """The least value with at least so much of the weight up to it."""
    reach = np.cumsum(weights)
    return values[np.where(chances < 1, np.searchsorted(reach, chances * reach[-1] * (1 - 1e-12)), -1)]
