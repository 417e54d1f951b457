"""How far the float32 lanes of the heat-bath kernels can err."""

import numpy as np
from scipy import sparse

from sym_dist.arrays import Floats, Words
from sym_dist.interfaces import System

FLOAT32 = 2.0**-23
NEGLIGIBLE = 1e-4
"""As a bound on the error of a field. The errors are far below the bound, and of either sign."""


def lane_rounding(system: System, states: Words, terms: sparse.csr_array, alone: Floats, choices: int) -> float:
    """The lanes add a row's terms in float32. Its error matters only if the row is in the running for its site.

    A site has so many `choices` of row, or with 1 a single row that vies with zero.
    """
    if FLOAT32 * (abs(terms).sum(axis=1) + np.abs(alone)).max() < NEGLIGIBLE:
        return 0.0
    bits = system.site_values(states[:1])[:64].astype(float)
    fields, errors = bits @ terms + alone, FLOAT32 * (bits @ abs(terms) + np.abs(alone))
    fields, errors = (values.reshape(len(bits), -1, choices) for values in (fields, np.nan_to_num(errors, posinf=0)))
    rival = np.sort(fields, axis=2)[..., -2:-1] if choices > 1 else 0.0
    close = np.abs(fields.max(axis=2, keepdims=True) - rival) < 40 + errors.max(axis=2, keepdims=True)
    return float(errors.max(where=close & (fields + errors + 40 > fields.max(axis=2, keepdims=True)), initial=0))
