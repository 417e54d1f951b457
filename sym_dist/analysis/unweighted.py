"""Draws without weights, for tools that know none."""

from typing import Any

import numpy as np
import pandas as pd

from sym_dist.analysis import states
from sym_dist.analysis.contents import Contents
from sym_dist.analysis.sums import effective_rows
from sym_dist.errors import InputError


def resample(contents: Contents, count: int, seed: int) -> pd.DataFrame:
    """One draw from each of `count` equal slices of the weight. Evenly spaced draws could all hit the same chain."""
    contents.need_weight()
    rng = np.random.default_rng(seed)
    targets = (np.arange(count) + rng.random(count)) / count * (1 - 1e-9)  # the weights sum to 1 only up to rounding
    chosen, passed, taken = [], 0.0, 0
    for rows in contents.batches(name for name in contents.columns if name != "reference_log_weight"):
        reach = passed + np.cumsum(rows["weight"].to_numpy())
        passed, end = reach[-1], int(np.searchsorted(targets, reach[-1]))
        chosen.append(rows.take(np.searchsorted(reach, targets[taken:end], "right")))
        taken = end
    draws = pd.concat(chosen).take(rng.permutation(count)).reset_index(drop=True)
    return draws.assign(weight=1 / count, log_weight=0.0)


def to_arviz(contents: Contents, with_states: bool, seed: int) -> Any:
    try:
        import xarray as xr
    except ImportError:
        raise InputError("ArviZ's format needs xarray; pip install arviz") from None
    contents.need_weight()
    observables = list(contents.tally.named("mean"))
    if contents.plan.weighted:
        rows, chains = resample(contents, round(effective_rows(contents.tally)), seed), np.zeros(1, int)
    else:
        rows = contents.frame(["chain", "draw", *observables, *(["state"] if with_states else [])])
        by_chain = rows.sort_values(["chain", "draw"]).groupby("chain")
        rows, chains = by_chain.head(by_chain.size().min()), np.array(by_chain.size().index)

    shape = (len(chains), len(rows) // len(chains))
    coordinates: dict[str, Any] = {"chain": chains, "draw": np.arange(shape[1])}
    posterior: dict[str, Any] = {
        name: (("chain", "draw"), rows[name].to_numpy(float).reshape(shape)) for name in observables
    }
    stats = xr.Dataset({"lp": posterior.pop("log_density")}, dict(coordinates))
    if with_states:
        unpacked = states.unpack(contents, rows)
        posterior["state"] = (("chain", "draw", "variable"), unpacked.to_numpy().reshape(*shape, -1))
        coordinates["variable"] = unpacked.columns
    dataset = xr.Dataset(posterior, coordinates, {"inference_library": "sym_dist"})
    return xr.DataTree.from_dict({"posterior": dataset, "sample_stats": stats})
