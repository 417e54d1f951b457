"""A heat-bath sweep over Ising spins, kept as bits: `spins[block, site, word]`, 512 replicas to a block.

A set bit is spin up. Each block ends in one more row, always zero, for padding and field terms to point at.
"""

import numpy as np

from sym_dist.arrays import Array, Floats, Ints, Words
from sym_dist.kernels.compile import kernel
from sym_dist.kernels.spin_lanes import local_fields, move_along, write_spins
from sym_dist.kernels.spin_planes import draw_spins
from sym_dist.kernels.streams import open_stream
from sym_dist.kernels.vectors import store

LANES = 512


@kernel
def sweep(
    spins: Words,
    visits: Ints,
    links: Ints,
    tables: Array,
    neighbours: Ints,
    steps: Floats,
    all_down: Floats,
    t: float,
    own_t: Array,
    seeds: Words,
    times: int,
    reverse: bool,
) -> None:
    """Update the sites in the order of `visits`, whose rows are (site, rule, first bond, last bond + 1).

    A site with a rule takes the bit planes, through `links` and `tables`. Rule -1 takes the lanes, through
    `neighbours`, `steps` and `all_down`; the last two hold a value at t = 0 and its change to t = 1. Lanes are at
    `own_t`, one per replica, unless that is empty.
    """
    stream = open_stream(seeds)
    quarters = spins.reshape(-1).view(np.uint16)
    slopes = steps[1].astype(np.float32)
    steps_now = np.empty_like(slopes)
    for bond in range(len(slopes)):
        steps_now[bond] = steps[0, bond] + t * steps[1, bond]

    for block in range(len(spins)):
        base = block * spins.shape[1] * 8
        for _ in range(times):
            for turn in range(len(visits)):
                visit = np.uint64(len(visits) - 1 - turn if reverse else turn)
                site, rule, first, last = visits[visit, 0], visits[visit, 1], visits[visit, 2], visits[visit, 3]
                if rule < 0:
                    down = np.float32(all_down[0, visit] + t * all_down[1, visit])
                    for word in range(8):
                        at = 4 * (base + word)
                        fields = local_fields(quarters, at, neighbours, steps_now, first, last, down)
                        if len(own_t):
                            down_slope = np.float32(all_down[1, visit])
                            change = local_fields(quarters, at, neighbours, slopes, first, last, down_slope)
                            fields = move_along(fields, change, own_t, block * LANES + 64 * word)
                        stream = write_spins(quarters, at + 32 * site, fields, stream)
                    continue
                # Two calls, so that each is compiled for its own width.
                if last - first <= 4:
                    up, stream = draw_spins(spins, base, links, visit, tables, np.uint64(rule), False, stream)
                else:
                    up, stream = draw_spins(spins, base, links, visit, tables, np.uint64(rule), True, stream)
                store(spins, base + 8 * site, up)
