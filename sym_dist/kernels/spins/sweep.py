"""A heat-bath sweep over Ising spins, kept as bits: `spins[block, site, word]`, 512 replicas to a block.

A set bit is spin up. Each block ends in one more row, always zero, for padding and field terms to point at.
"""

import numpy as np

from sym_dist.arrays import Array, Floats, Ints, Words
from sym_dist.kernels.compile import kernel
from sym_dist.kernels.simd.streams import open_stream
from sym_dist.kernels.simd.vectors import load, store
from sym_dist.kernels.spins.lanes import local_fields, move_along, write_spins
from sym_dist.kernels.spins.planes import blend, count_pulls, draw_spins, tabulate

LANES = 512
NO_RULE = -1
COUNTED = -1


@kernel
def sweep(
    spins: Words,
    visits: Ints,
    tables: Array,
    neighbours: Ints,
    negative: Array,
    steps: Floats,
    all_down: Floats,
    t: float,
    own_t: Array,
    seeds: Words,
    times: int,
    reverse: bool,
) -> None:
    """Update the sites in the order of `visits`, whose rows are (site, rule, first bond, last bond + 1, 4 inputs).

    A site with a rule takes the bit planes. Its inputs are its first four neighbours, and each pattern of any
    further ones has its own rule, in a row; or they are COUNTED. A site with NO_RULE takes the lanes, where `steps`
    and `all_down` hold a value at t = 0 and its change to t = 1. Lanes are at `own_t`, unless that is empty.
    """
    stream = open_stream(seeds)
    quarters = spins.reshape(-1).view(np.uint16)
    functions = np.empty(8 * 17, np.uint64)
    functions = functions[(-np.int64(functions.ctypes.data) & 63) >> 3 :]  # on a cache line
    steps_now, slopes = np.empty(spins.shape[1], np.float32), np.empty(spins.shape[1], np.float32)

    for block in range(len(spins)):
        base = block * spins.shape[1] * 8
        for _ in range(times):
            for turn in range(len(visits)):
                visit = np.uint64(len(visits) - 1 - turn if reverse else turn)
                site, rule, first, last = visits[visit, 0], visits[visit, 1], visits[visit, 2], visits[visit, 3]
                if rule == NO_RULE:
                    for k in range(last - first):
                        steps_now[k], slopes[k] = steps[0, first + k] + t * steps[1, first + k], steps[1, first + k]
                    down = np.float32(all_down[0, visit] + t * all_down[1, visit])
                    for word in range(8):
                        at = 4 * (base + word)
                        fields = local_fields(quarters, at, neighbours, first, last, steps_now, first, down)
                        if len(own_t):
                            down_slope = np.float32(all_down[1, visit])
                            change = local_fields(quarters, at, neighbours, first, last, slopes, first, down_slope)
                            fields = move_along(fields, change, own_t, block * LANES + 64 * word)
                        stream = write_spins(quarters, at + 32 * site, fields, stream)
                    continue

                if visits[visit, 4] == COUNTED:
                    a, b, c, d = count_pulls(spins, base, neighbours, negative, first, last)
                    further = 0
                else:
                    a, b = load(spins, base + 8 * visits[visit, 4]), load(spins, base + 8 * visits[visit, 5])
                    c, d = load(spins, base + 8 * visits[visit, 6]), load(spins, base + 8 * visits[visit, 7])
                    further = max(last - first - 4, 0)
                tabulate(functions, a, b)
                up, stream = draw_spins(functions, c, d, tables, np.uint64(rule), stream)
                for pattern in range(1, 1 << further):
                    # A replica's own pattern is the last one whose neighbours are all up in it.
                    other, stream = draw_spins(functions, c, d, tables, np.uint64(rule + pattern), stream)
                    for k in range(further):
                        if pattern >> k & 1:
                            other = blend(load(spins, base + 8 * neighbours[first + 4 + k]), other, up)
                    up = other
                store(spins, base + 8 * site, up)
