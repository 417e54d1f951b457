"""Log weights sorted into a fixed number of bands, so that counts of them merge."""

import numpy as np

from sym_dist.arrays import Floats, Ints

BANDS = 96
_OF_ZERO = 16


def band(excess: Floats | float) -> Ints:
    """Of log weights less the log of their mean. Bands are 1/4 wide near 0, and widen in proportion far from it."""
    places = np.floor(8 * np.arcsinh(np.asarray(excess) / 2)) + _OF_ZERO
    return np.clip(np.nan_to_num(places), 0, BANDS - 1).astype(int)
