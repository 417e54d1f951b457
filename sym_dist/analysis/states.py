"""Stored states, and means site by site, for every family of model. Only the model's arrays are read, never run."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd

from sym_dist.analysis import estimates, sites
from sym_dist.analysis.contents import Contents
from sym_dist.analysis.means import sum_by_bin
from sym_dist.analysis.quantities import weighted_batches
from sym_dist.arrays import Array
from sym_dist.errors import InputError
from sym_dist.models.custom.model import unpack_points
from sym_dist.models.variables import Variables
from sym_dist.models.xy import unpack_angles
from sym_dist.runtime.tally import MARGINAL_BINS, Sum, Tally


def family(model: Mapping[str, Array]) -> Literal["spins", "colours", "rotors", "points"]:
    if sites.is_discrete(model):
        return "colours" if "allowed" in model else "spins"
    return "points" if "dimension" in model else "rotors"


def unpack(model: Mapping[str, Array], rows: pd.DataFrame) -> pd.DataFrame:
    """A column for each variable."""
    if not isinstance(rows, pd.DataFrame) or "state" not in rows:
        raise InputError("states needs a DataFrame of rows with the column `state`, such as one of Run.batches()")
    if sites.is_discrete(model):
        return sites.states(model, rows)
    points = family(model) == "points"
    count = int(model["dimension"] if points else np.prod(model["shape"]))
    packed = _bytes(rows).reshape(len(rows), count * (8 if points else 4))
    values = (unpack_points if points else unpack_angles)(model, packed)
    return pd.DataFrame(values.reshape(len(rows), count), rows.index, pd.RangeIndex(count, name="variable"))


def site_values(model: Mapping[str, Array], rows: pd.DataFrame) -> Array:
    """[row, feature]: what the workers sum for a job with `marginals`, found again from stored states."""
    kind = family(model)
    if kind == "spins":
        return np.unpackbits(_bytes(rows).reshape(len(rows), -1), axis=1, count=len(model["fields"]))
    if kind == "colours":
        return (_bytes(rows)[:, None] == np.arange(model["allowed"].shape[1])).reshape(len(rows), -1)
    values = unpack(model, rows).to_numpy()
    return values if kind == "points" else np.stack([np.cos(values), np.sin(values)], axis=-1).reshape(len(rows), -1)


def with_marginals(contents: Contents) -> Tally:
    """The run's tally, with the sums by site that the workers made, or else with those of the stored states."""
    contents.need_weight()
    if "marginals" in contents.tally.sums:
        return contents.tally
    if not contents.plan.store_states:
        raise InputError("this run knows nothing of single sites; run the job with `marginals: true`")
    tally, log_total = Tally(dict(contents.tally.sums)), contents.tally.sums["weight"].log_total()
    for rows in weighted_batches(contents, "state"):
        bins, weights = rows["chain"].to_numpy() % MARGINAL_BINS, rows["weight"].to_numpy()
        sums = sum_by_bin(site_values(contents.model, rows), weights, bins, MARGINAL_BINS)
        tally.add("marginals", Sum(sums, log_total))
    return tally


def site_means(contents: Contents) -> pd.DataFrame:
    model, kind = contents.model, family(contents.model)
    if kind == "colours":
        raise InputError("colours have no mean; Run.marginals() gives the probability of each")
    if kind == "spins":
        variables = Variables.from_arrays(model)
        ups, stderrs = (table[:, 1] for table in sites.probabilities(model, contents.plan, with_marginals(contents)))
        index = pd.Index(variables.labels, name="variable", tupleize_cols=False)
        low = -1 if variables.values == "spin" else 0
        return pd.DataFrame({"value": low + (1 - low) * ups, "stderr": (1 - low) * stderrs}, index)
    means, errors = estimates.marginals(contents.plan, with_marginals(contents))
    index = pd.RangeIndex(len(means), name="variable")
    if kind == "rotors":
        index = pd.MultiIndex.from_product([range(len(means) // 2), ["cos", "sin"]], names=["variable", "part"])
    return pd.DataFrame({"value": means, "stderr": np.nan if errors is None else errors}, index)


def _bytes(rows: pd.DataFrame) -> Array:
    return np.frombuffer(b"".join(rows["state"]), np.uint8)
