"""Draws without weights, for tools that know none."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from sym_dist.analysis import states
from sym_dist.analysis.contents import Contents
from sym_dist.analysis.sums import effective_rows
from sym_dist.errors import InputError
from sym_dist.models.custom.parameters import Variable, restored

CHAINS = 4
"""That weighted rows are sorted into."""


def resample(contents: Contents, count: int, seed: int) -> pd.DataFrame:
    """One draw from each of `count` equal slices of the weight. Evenly spaced draws could all hit the same chain."""
    draws = _in_stored_order(contents, count, rng := np.random.default_rng(seed))
    return draws.take(rng.permutation(count)).reset_index(drop=True).assign(weight=1 / count, log_weight=0.0)


def _in_stored_order(contents: Contents, count: int, rng: np.random.Generator) -> pd.DataFrame:
    contents.need_weight()
    targets = (np.arange(count) + rng.random(count)) / count * (1 - 1e-9)  # the weights sum to 1 only up to rounding
    chosen, passed, taken = [], 0.0, 0
    for rows in contents.batches(name for name in contents.columns if name != "reference_log_weight"):
        reach = passed + np.cumsum(rows["weight"].to_numpy())
        passed, end = reach[-1], int(np.searchsorted(targets, reach[-1]))
        chosen.append(rows.take(np.searchsorted(reach, targets[taken:end], "right")))
        taken = end
    return pd.concat(chosen, ignore_index=True)


def to_arviz(contents: Contents, with_states: bool, seed: int) -> Any:
    try:
        import xarray as xr
    except ImportError:
        raise InputError("ArviZ's format needs xarray; pip install arviz") from None
    contents.need_weight()
    observables = list(contents.tally.named("mean"))
    if contents.plan.weighted:
        # Rows of one chain of the run stay side by side, so that ArviZ sees what they share as autocorrelation.
        count = CHAINS * max(round(effective_rows(contents.tally) / CHAINS), 1)
        rows = _in_stored_order(contents, count, np.random.default_rng(seed)).sort_values(["chain", "draw"])
        chains = np.arange(CHAINS)
    else:
        rows = contents.frame(["chain", "draw", *observables, *(["state"] if with_states else [])])
        by_chain = rows.sort_values(["chain", "draw"]).groupby("chain")
        rows, chains = by_chain.head(by_chain.size().min()), np.array(by_chain.size().index)

    shape = (len(chains), len(rows) // len(chains))
    coordinates: dict[str, Any] = {"chain": chains, "draw": np.arange(shape[1])}
    posterior: dict[str, Any] = {}
    for variable, columns in _variables(observables, restored(contents.model)):
        dims: list[str] = []
        for axis, (length, dim, labels) in enumerate(zip_longest(variable.shape, variable.dims, variable.labels)):
            dims.append(dim if dim and dim not in dims else f"{variable.name}_dim_{axis}")
            coordinates[dims[-1]] = list(labels or range(length))
        values = rows[columns].to_numpy(float).reshape(*shape, *variable.shape)
        posterior[variable.name] = (("chain", "draw", *dims), values)
    stats = xr.Dataset({"lp": posterior.pop("log_density")}, {key: coordinates[key] for key in ("chain", "draw")})
    if with_states:
        unpacked = states.unpack(contents, rows)
        posterior["state"] = (("chain", "draw", "state_dim"), unpacked.to_numpy().reshape(*shape, -1))
        coordinates["state_dim"] = unpacked.columns.rename("state_dim")
    dataset = xr.Dataset(posterior, coordinates, {"inference_library": "sym_dist"})
    return xr.DataTree.from_dict({"posterior": dataset, "sample_stats": stats})


def _variables(columns: Sequence[str], declared: Sequence[Variable]) -> list[tuple[Variable, list[str]]]:
    """Each with the columns of its elements. The last element of an array that was not declared gives its shape."""
    taken = {name for variable in declared for name in variable.elements}
    shapes: dict[str, tuple[int, ...]] = {}
    for column in (column for column in columns if column not in taken):
        found = re.fullmatch(r"(\w+)\[(\d+(?:,\d+)*)\]", column)
        name, shape = (found[1], tuple(int(i) + 1 for i in found[2].split(","))) if found else (column, ())
        shapes[name] = max(shapes.get(name, ()), shape)
    return [(variable, variable.elements) for variable in (*declared, *map(Variable, shapes, shapes.values()))]
