"""Loops over the tables of a factor graph, for 16 replicas at once.

States are `states[block, site, replica]`, a byte each. The tables lie one after another in `entries`. A row of `tables`
is (first entry, size, first axis, last axis + 1), and a row of `axes` is (site, stride). A row of `links` is
(table, stride): one of the tables that hold a site, and the stride of that site in it.
"""

import numpy as np

from sym_dist.arrays import Array, Floats, Ints, Words
from sym_dist.kernels.compile import inline, kernel
from sym_dist.kernels.simd.elementary import exp2, minimum
from sym_dist.kernels.simd.lookups import LANES, gather, load_bytes, permute, store_bytes
from sym_dist.kernels.simd.streams import Stream, next_bits, open_stream
from sym_dist.kernels.simd.vectors import Vector, less, load, splat, store, to_whole, view, where
from sym_dist.kernels.spins.colour_sweep import TICKETS

MOST_STATES = 256


@inline
def _places(block: Array, tables: Ints, axes: Ints, table: int) -> Vector:
    """The entry of a table that each replica is at."""
    places, row = splat(np.uint32(0)), np.uint64(table)
    for axis in range(np.uint64(tables[row, 2]), np.uint64(tables[row, 3])):
        places = places + load_bytes(block, LANES * axes[axis, 0]) * axes[axis, 1]
    return places


@inline
def _add_fields(
    fields: Array, size: int, block: Array, entries: Array, tables: Ints, axes: Ints, links: Ints, first: int, last: int
) -> None:
    """Add what some links give to each state of their site, which must be in state 0."""
    for link in range(np.uint64(first), np.uint64(last)):
        table, stride = np.uint64(links[link, 0]), links[link, 1]
        places, start = _places(block, tables, axes, table), tables[table, 0]
        if tables[table, 1] <= LANES:
            for state in range(size):
                found = permute(load(entries, start + state * stride), places)
                store(fields, LANES * state, load(fields, LANES * state) + found)
        else:
            for state in range(size):
                found = gather(entries, start + state * stride, places)
                store(fields, LANES * state, load(fields, LANES * state) + found)


@inline
def _draw(fields: Array, size: int, stream: Stream) -> tuple[Vector, Stream]:
    """A state for each replica, with weights 2**field. The tickets are those of `colour_sweep`."""
    highest, zero = load(fields, 0), splat(np.float32(0))
    for state in range(1, size):
        field = load(fields, LANES * state)
        highest = where(less(highest, field), field, highest)
    total = zero
    for state in range(size):
        weight = exp2(zero - minimum(highest - load(fields, LANES * state), 40.0))
        store(fields, LANES * state, weight)
        total = total + weight
    tickets_per_weight = splat(np.float32(TICKETS)) / total
    while True:
        random, stream = next_bits(stream)
        ticket, chosen = view(random, np.uint32) >> 1, splat(np.uint32(0))
        for state in range(size):
            share = to_whole(load(fields, LANES * state) * tickets_per_weight + 0.5)
            chosen = where(less(ticket, share), splat(np.uint32(state)), chosen)
            ticket = ticket - share
        if not less(ticket, 2**31):
            return chosen, stream


@kernel
def sweep(
    states: Array,
    entries: Array,
    tables: Ints,
    axes: Ints,
    links: Ints,
    visits: Ints,
    t: Array,
    seeds: Words,
    times: int,
    reverse: bool,
) -> None:
    """Heat-bath updates, with float32 entries in units of log 2, and a `t` for each replica.

    A row of `visits` is (site, size, first link, middle link, last link + 1). The links before the middle one count
    t times, and the others once.
    """
    stream, fields = open_stream(seeds), np.empty(LANES * MOST_STATES, np.float32)
    for number in range(len(states)):
        block, level = states[number], load(t, LANES * number)
        for _ in range(times):
            for turn in range(len(visits)):
                visit = np.uint64(len(visits) - 1 - turn if reverse else turn)
                site, size = visits[visit, 0], visits[visit, 1]
                store_bytes(block, LANES * site, splat(np.uint32(0)))
                for state in range(size):
                    store(fields, LANES * state, splat(np.float32(0)))
                _add_fields(fields, size, block, entries, tables, axes, links, visits[visit, 2], visits[visit, 3])
                for state in range(size):
                    store(fields, LANES * state, load(fields, LANES * state) * level)
                _add_fields(fields, size, block, entries, tables, axes, links, visits[visit, 3], visits[visit, 4])
                chosen, stream = _draw(fields, size, stream)
                store_bytes(block, LANES * site, chosen)


@kernel
def add_up(states: Array, entries: Floats, tables: Ints, axes: Ints) -> Floats:
    """The sum of the tables at each replica's state."""
    totals, places = np.zeros((len(states), LANES)), np.empty(LANES, np.uint32)
    for number in range(len(states)):
        block = states[number]
        for table in range(len(tables)):
            store(places, 0, _places(block, tables, axes, table))
            start = np.uint64(tables[table, 0])
            for lane in range(LANES):
                totals[number, lane] += entries[start + places[lane]]
    return totals.reshape(-1)


@inline
def _uniform(seed: np.uint64, turn: int) -> float:
    """Output number `turn` of SplitMix64, in [0, 1)."""
    bits = seed + np.uint64(turn + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@kernel
def fill_in(states: Array, entries: Floats, tables: Ints, axes: Ints, links: Ints, visits: Ints, seeds: Words) -> None:
    """Draw each site of `visits` in turn from its links, in float64, as a function of each replica's own seed.

    An entry of minus infinity is never chosen, unless all the states of the site have one.
    """
    fields, places = np.empty((LANES, MOST_STATES)), np.empty(LANES, np.uint32)
    for number in range(len(states)):
        block = states[number]
        for turn in range(len(visits)):
            site, size = visits[turn, 0], visits[turn, 1]
            block[site], fields[:, :size] = 0, 0.0
            for link in range(visits[turn, 2], visits[turn, 4]):
                store(places, 0, _places(block, tables, axes, links[link, 0]))
                start, stride = tables[links[link, 0], 0], links[link, 1]
                for lane in range(LANES):
                    for state in range(size):
                        fields[lane, state] += entries[start + state * stride + places[lane]]
            for lane in range(LANES):
                highest, total = -np.inf, 0.0
                for state in range(size):
                    highest = max(highest, fields[lane, state])
                for state in range(size):
                    total += 1.0 if fields[lane, state] == highest else np.exp(fields[lane, state] - highest)
                    fields[lane, state] = total
                drawn, chosen = total * _uniform(seeds[LANES * number + lane], turn), 0
                while fields[lane, chosen] <= drawn and fields[lane, chosen] < total:
                    chosen += 1
                block[site, lane] = chosen
