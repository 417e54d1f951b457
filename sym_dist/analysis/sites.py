"""Results variable by variable, under the user's labels. `arrays` is what a run stores of its model."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sym_dist.analysis import estimates
from sym_dist.arrays import Array, Floats
from sym_dist.errors import InputError
from sym_dist.formats.models.uai_results import format_mar, format_pr
from sym_dist.models.variables import FREE, Variables
from sym_dist.samplers.plan import Plan
from sym_dist.samplers.tally import Tally, scaled


def is_discrete(arrays: Mapping[str, Array]) -> bool:
    """Whether the functions here apply to the model."""
    return "cardinalities" in arrays


def probabilities(arrays: Mapping[str, Array], tally: Tally) -> tuple[Floats, Floats]:
    """[variable, state]: the marginals, and their standard errors, which are NaN if there was only one chain."""
    variables = _variables(arrays)
    if "marginals" not in tally.sums or not estimates.effective_samples(tally):
        raise InputError("this run has no marginals; run the job with `marginals: true`")
    means, errors = estimates.marginals(tally, of_bits=True)
    errors = np.full_like(means, np.nan) if errors is None else errors
    if _is_spins(arrays):
        means, errors = np.stack([1 - means, means], axis=1), np.stack([errors, errors], axis=1)
    else:
        allowed = arrays["allowed"]
        in_doubt = allowed & (allowed.sum(axis=1, keepdims=True) > 1)
        means = np.where(in_doubt, means.reshape(allowed.shape), allowed)
        errors = np.where(in_doubt, errors.reshape(allowed.shape), 0)
    chances = (variables.fixed[:, None] == np.arange(means.shape[1])).astype(float)
    stderrs = np.zeros_like(chances)
    chances[variables.free], stderrs[variables.free] = np.clip(means, 0, 1), errors
    return chances, stderrs


def marginals(arrays: Mapping[str, Array], tally: Tally) -> pd.DataFrame:
    """A row for each value of each variable, indexed by label, with `value`, `probability` and `stderr`."""
    variables = _variables(arrays)
    chances, stderrs = probabilities(arrays, tally)
    exists = np.arange(chances.shape[1]) < variables.cardinalities[:, None]
    owners, states = np.nonzero(exists)
    columns = {"value": _values(variables, states), "probability": chances[exists], "stderr": stderrs[exists]}
    return pd.DataFrame(columns, pd.Index(variables.labels, name="variable", tupleize_cols=False)[owners])


def unpack(arrays: Mapping[str, Array], packed: Iterable[bytes] | Array) -> Array:
    """[row, variable]: the column `state` as values, which for spins are -1 and 1. A lattice runs row by row."""
    variables = _variables(arrays)
    sites, spins = len(variables.free), _is_spins(arrays)
    data = np.frombuffer(b"".join(map(bytes, packed)), np.uint8).reshape(-1, -(-sites // 8) if spins else sites)
    states = np.tile(variables.fixed.astype(np.int8 if spins else np.int16), (len(data), 1))
    states[:, variables.fixed == FREE] = np.unpackbits(data, axis=1, count=sites) if spins else data
    return _values(variables, states)


def states(arrays: Mapping[str, Array], rows: pd.DataFrame) -> pd.DataFrame:
    """The rows' states, with a column for each variable."""
    labels = pd.Index(_variables(arrays).labels, name="variable", tupleize_cols=False)
    return pd.DataFrame(unpack(arrays, _state_column(rows)), rows.index, labels)


def sample_set(arrays: Mapping[str, Array], rows: pd.DataFrame) -> Any:
    """The rows as a `dimod.SampleSet`. Averages must use its vector `weight`, which sums to 1.

    The energy is -log_density / beta, which for a dimod model is its own. At beta = 0 it is NaN.
    """
    try:
        import dimod
    except ImportError:
        raise InputError("a SampleSet needs dimod; pip install dimod") from None
    variables = _variables(arrays)
    vectors = {name: rows[name].to_numpy() for name in ("chain", "draw", "log_weight")}
    weights = scaled(vectors["log_weight"])[0]
    return dimod.SampleSet.from_samples(
        (unpack(arrays, _state_column(rows)), list(variables.labels)),
        "SPIN" if variables.values == "spin" else "BINARY" if variables.cardinalities.max() <= 2 else "INTEGER",
        energy=-rows["log_density"].to_numpy() / (variables.beta or np.nan),
        sort_labels=False,
        weight=weights / (weights.sum() or 1),
        **vectors,
    )


def pr_text(plan: Plan, tally: Tally) -> str:
    """UAI's .PR file."""
    found = estimates.estimates(plan, tally)
    if "log_z" not in found:
        raise InputError("this run has no log Z; run the job with `precision: {log_z: 0.05}`")
    return format_pr(found["log_z"].value)


def mar_text(arrays: Mapping[str, Array], tally: Tally) -> str:
    """UAI's .MAR file, with the variables in the model's order."""
    return format_mar(_variables(arrays).cardinalities, probabilities(arrays, tally)[0])


def _variables(arrays: Mapping[str, Array]) -> Variables:
    if not is_discrete(arrays):
        raise InputError("this needs a model of spins or colours, and the run's model is continuous")
    return Variables.from_arrays(arrays)


def _is_spins(arrays: Mapping[str, Array]) -> bool:
    """Whether a site is stored as a bit. Otherwise it is a byte."""
    return "allowed" not in arrays


def _values(variables: Variables, states: Array) -> Array:
    return 2 * states - 1 if variables.values == "spin" else states


def _state_column(rows: pd.DataFrame) -> pd.Series:
    if "state" not in rows:
        raise InputError("this run kept no states; run the job with `store_states: true`")
    return rows["state"]
