"""Weighted means of any quantity, in one pass over the rows.

The sums are those of a tally, by bins of independent chains, and the errors are found as in `estimates`.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from sym_dist.analysis.contents import Contents
from sym_dist.analysis.estimates import Estimate
from sym_dist.analysis.quantities import Quantity, evaluate, name_of, numbers, weighted_batches
from sym_dist.analysis.sums import effective_count, error, ratio
from sym_dist.analysis.unseen import Unseen
from sym_dist.arrays import Array, Floats, Ints
from sym_dist.errors import InputError
from sym_dist.runtime.tally import BINS, MARGINAL_BINS, Sum, Tally, scaled

WIDEST = 1024
"""Values per row, beyond which sums are kept in fewer bins."""
MAX_SUMS = 2**25
"""Over all groups."""
LONE_CHAIN = 1.5
"""A group whose weight is worth fewer chains than this has no error bar."""


def mean(contents: Contents, of: Quantity, by: "Quantity | None") -> Estimate | pd.DataFrame:
    contents.need_weight()
    if by is None and isinstance(of, str) and f"mean/{of}" in contents.tally.sums:
        return contents.summary.estimates[of]
    groups: dict[Hashable, Tally] = defaultdict(Tally)
    labels = None
    for rows in weighted_batches(contents, of, by):
        found = evaluate(of, rows)
        values, labels = numbers(of, found).reshape(len(rows), -1), _labels(found)
        count = BINS if values.shape[1] <= WIDEST else MARGINAL_BINS
        bins, log_weights = rows["chain"].to_numpy() % count, rows["log_weight"].to_numpy()
        for key, members in [(None, slice(None))] if by is None else _groups(by, rows):
            _add(groups[key], values[members], log_weights[members], bins[members], count)
            if by is not None and len(groups) > max(MAX_SUMS // (count * (values.shape[1] + 2)), 32):
                raise InputError(f"{name_of(by)} makes over {len(groups) - 1:,} groups; round it, or use pandas.cut")

    if by is None:
        table = _table(groups[None], labels, contents.unseen)
        if labels is not None:
            return table
        value, stderr = map(float, table.iloc[0])
        return Estimate(value, None if np.isnan(stderr) else stderr)
    return _grouped(contents, groups, labels, by)


def sum_by_bin(values: Array, weights: Floats, bins: Ints, count: int) -> Floats:
    """[bin, ...]: the weighted sums of the rows of `values`."""
    return sparse.csc_array((weights, bins, np.arange(len(bins) + 1)), shape=(count, len(bins))) @ values


def errors(influences: Floats, bins: int, floor: Floats | float) -> Floats:
    """NaN where there is no error bar to be had."""
    stderrs = error(influences, bins, floor)
    return np.full(influences.shape[1:], np.nan) if stderrs is None else stderrs


def _labels(values: Any) -> pd.Index | None:
    """The names of the values in a row, or None if it has just the one."""
    if isinstance(values, pd.DataFrame):
        return values.columns
    shape = np.shape(values)[1:]
    if len(shape) > 1:
        return pd.MultiIndex.from_product([range(side) for side in shape])
    return pd.RangeIndex(shape[0]) if shape else None


def _groups(by: Quantity, rows: pd.DataFrame) -> Iterator[tuple[Hashable, Ints]]:
    """Each key with the places of its rows. As in pandas, rows whose key is missing are in no group."""
    keys = evaluate(by, rows)
    if np.ndim(keys) > 1:
        raise InputError(f"by must give one key for each row, and gave shape {np.shape(keys)}")
    keys = pd.Series(keys)
    yield from keys.groupby(keys.array, sort=False).indices.items()


def _add(tally: Tally, values: Array, log_weights: Floats, bins: Ints, count: int) -> None:
    weights, scale = scaled(log_weights)
    tally.add("rows", Sum(np.bincount(bins, minlength=count).astype(float)))
    tally.add("weight", Sum(np.bincount(bins, weights, count).astype(float), scale))
    tally.add("event" if values.dtype == bool else "mean", Sum(sum_by_bin(values, weights, bins, count), scale))


def _table(tally: Tally, labels: pd.Index | None, floors: Unseen) -> pd.DataFrame:
    """The sums of a group have one scale, since they were added together."""
    sums = {name: term.values for name, term in tally.sums.items()}
    values, influences = ratio(sums["mean" if "mean" in sums else "event"], sums["weight"][:, None])
    floor = floors.of_means(values, influences, None if "mean" in sums else 1.0)
    stderrs = errors(influences, int(np.count_nonzero(sums["rows"])), floor)
    return pd.DataFrame({"value": values, "stderr": stderrs}, labels)


def _grouped(contents: Contents, groups: dict[Hashable, Tally], labels: pd.Index | None, by: Quantity) -> pd.DataFrame:
    if not groups:
        raise InputError(f"{name_of(by)} is missing in every row, so there is no group")
    keys = pd.Index(list(groups), name=by if isinstance(by, str) else "group", tupleize_cols=False).sort_values()
    tables = []
    for key in keys:
        weight = groups[key].sums["weight"]
        probability = float(np.exp(weight.log_total() - contents.tally.sums["weight"].log_total()))
        table = _table(groups[key], labels, contents.unseen.within(probability)).assign(probability=probability)
        table["effective_chains"] = chains = effective_count(weight.values)
        tables.append(table.assign(stderr=np.nan) if chains < LONE_CHAIN else table)
    return pd.concat(tables).set_axis(keys) if labels is None else pd.concat(tables, keys=keys, names=[keys.name])
