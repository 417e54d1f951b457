"""Stepping stones: Z_end / Z_start from chains that visit every level.

Each two neighbours meet half way: Z_(k+1) / Z_k = <exp(+d gap / 2)>_k / <exp(-d gap / 2)>_(k+1), with d their
distance in t. The tally holds the factors above and below the line, and the estimate is the product of their sums.
"""

import numpy as np

from sym_dist.arrays import Floats, Mask
from sym_dist.runtime.context import Context


def record_stepping_stones(context: Context, gaps: Floats, present: Mask) -> None:
    """Both arrays are [replica, level]: the gap there, and whether the replica has a state at that level."""
    half_steps = np.diff(context.schedule) / 2
    visits = np.where(present, 0.0, -np.inf)
    up = np.where(present[:, :-1], half_steps * gaps[:, :-1], -np.inf)
    down = np.where(present[:, 1:], -half_steps * gaps[:, 1:], -np.inf)
    context.record.add_exp("stones_above", np.hstack([up, visits[:, 1:]]))
    context.record.add_exp("stones_below", np.hstack([visits[:, :-1], down]))
