"""Which depression holds a point: its leaf's lowest ancestor that spills above it.

Trees on noisy lidar are over 100,000 deep. So each is cut into *chains* that follow the child
with more descendants (a heavy-path decomposition), and a chain's spill levels lie side by side, in
*slots*, for a quick search. A path to the top meets only a logarithmic number of chains. Every
depression's descendants fill the slots just before its own.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Heights, Ids, zeros
from ..runtime.jit import as_int64, inlined, kernel, uncounted, unsigned
from ..structures.keyed_sums import RunSums, allocate_runs, trimmed
from .tree import Tree

# A chain up to this long is searched without a guess.
SHORT = 8
# Points are searched for in batches that stay in the processor's nearest cache.
_BATCH = 1 << 10


class Chains(NamedTuple):
    """A chain starts at a leaf, and goes by that leaf's id.

    slot_of: by depression.
    By leaf: `max_level`, its top-level spill level; `top`, its chain's highest spill level; the
    chain's `length`; and the chain that it `joins` above that.
    By slot: the `spill` level, and the `guess`. A chain's heights are cut into as many even bands
    as it has slots, and the nth guess is its first slot that spills in the nth band or higher.
    """

    slot_of: Array
    max_level: Heights
    top: Array
    length: Array
    joins: Array
    spill: Heights
    guess: Array


def lay_out_chains(tree: Tree, leaf_count: int, dtype: Any = np.float64) -> Chains:
    """`dtype` is that of the levels. The DEM's own holds them exactly."""
    slot_of, guess = zeros((2, tree.size), np.int32)
    length, joins = zeros((2, leaf_count + 1), np.int32)
    max_level, top = np.full((2, leaf_count + 1), -np.inf, dtype)
    spill = np.full(tree.size, -np.inf, dtype)
    chains = Chains(slot_of, max_level, top, length, joins, spill, guess)
    guess.fill(1)  # it serves as `sizes` first
    _lay_out(tree, guess, np.arange(tree.size, dtype=np.int32), chains)
    guess.fill(0)
    _guess(chains)
    return chains


@kernel
def _lay_out(tree: Tree, sizes: Array, starts: Array, chains: Chains) -> None:
    """`sizes` becomes each subtree's number of slots, and `starts` the leaf of each one's chain."""
    for node in range(chains.max_level.size, sizes.size):
        one, two = unsigned(tree.child_a[node]), unsigned(tree.child_b[node])
        sizes[node] += sizes[one] + sizes[two]
        starts[node] = starts[one if sizes[one] >= sizes[two] else two]
    used = 0
    for node in range(sizes.size - 1, 0, -1):
        parent, chain = unsigned(tree.parent[node]), unsigned(starts[node])
        if not parent:
            used += sizes[node]
            slot = used
            chains.max_level[chain] = chains.top[chain] = tree.spill[node]
        elif starts[parent] == starts[node]:
            slot = chains.slot_of[parent] - 1
        else:
            slot = chains.slot_of[parent] - sizes[parent] + sizes[node]
            chains.max_level[chain] = chains.max_level[unsigned(starts[parent])]
            chains.top[chain], chains.joins[chain] = tree.spill[node], starts[parent]
        chains.slot_of[node] = slot
        chains.spill[unsigned(slot)] = tree.spill[node]
        chains.length[chain] += 1


@inlined
def band_of(height: float, bottom: float, top: float, bands: int) -> int:
    """Never falls as `height` rises, which is all that the guesses rely on."""
    share: Any = (np.float64(height) - bottom) / (np.float64(top) - bottom)
    # Written so that NaN, from a level chain, gives the last band.
    share = share if share < 1 else 1.0
    return min(int((share if share > 0 else 0.0) * bands), bands - 1)


@kernel
def _guess(chains: Chains) -> None:
    for chain in range(1, chains.length.size):
        first, length = chains.slot_of[chain], chains.length[chain]
        if length > SHORT:
            band, bottom, top = 0, chains.spill[first], chains.top[chain]
            for slot in range(first, first + length):
                reached = band_of(chains.spill[slot], bottom, top, length)
                while band < length and (band <= reached or slot == first + length - 1):
                    chains.guess[first + band] = slot
                    band += 1


def depressions_by_slot(chains: Chains) -> Array:
    ids = np.empty_like(chains.slot_of)
    ids[chains.slot_of] = np.arange(ids.size, dtype=np.int32)
    return ids


class _Search(NamedTuple):
    """A batch of points, each with its `cell` and `height`. `place` is first a chain, and then the
    first of `length` slots among which the holder is. `active` lists the points with steps to go.

    On noisy ground each point takes a different number of steps. So the whole batch takes each step
    together: nothing is mispredicted, and the waits for memory overlap.
    """

    cell: Array
    place: Array
    length: Array
    active: Array
    chain: Array
    band: Array
    height: Array


def _new_search() -> _Search:
    return _Search._make([*np.empty((6, _BATCH + 1), np.uint32), np.empty(_BATCH + 1)])


def holder_slots(heights: Heights, leaves: Ids, chains: Chains, above: float = 0.0) -> Array:
    """The slot that holds the point `above` each cell, or 0 if no lake can cover it."""
    slots = np.zeros(leaves.shape, np.int32)
    _find_holders(
        heights.ravel(), leaves.ravel(), float(above), chains, _new_search(), slots.ravel()
    )
    return slots


@uncounted
def _find_holders(
    heights: Heights, leaves: Ids, above: float, chains: Chains, search: _Search, slots: Array
) -> None:
    for start in range(0, leaves.size, _BATCH):
        count = 0
        for cell in range(unsigned(start), unsigned(min(start + _BATCH, leaves.size))):
            point, leaf, height = unsigned(count), leaves[cell], np.float64(heights[cell]) + above
            search.cell[point], search.place[point], search.height[point] = cell, leaf, height
            count += height < chains.max_level[unsigned(leaf)]
        _climb(count, chains, search)
        _bisect(_bracket(count, chains, search), chains.spill, search)
        for point in range(unsigned(count)):
            slots[search.cell[point]] = search.place[point]


def sum_by_holder(heights: Heights, leaves: Ids, chains: Chains) -> RunSums:
    """As `sum_depths` of the `holder_slots` below their spill levels, without that raster."""
    sums = allocate_runs(leaves.shape)
    _sum_by_holder(heights, leaves, chains, _new_search(), sums)
    return trimmed(sums)


@uncounted
def _sum_by_holder(
    heights: Heights, leaves: Ids, chains: Chains, search: _Search, sums: RunSums
) -> None:
    run = -1
    for row in range(leaves.shape[0]):
        last, cells, depth = as_int64(0), as_int64(0), 0.0
        for start in range(0, leaves.shape[1], _BATCH):
            batch = slice(start, start + _BATCH)
            count = _list_points(heights[row, batch], leaves[row, batch], chains, search)
            _climb(count, chains, search)
            _bisect(_bracket(count, chains, search), chains.spill, search)
            for point in range(count):
                slot = as_int64(search.place[unsigned(point)])
                alike = as_int64(search.cell[unsigned(point + 1)]) - search.cell[unsigned(point)]
                same = as_int64(slot == last)
                run, last, cells = run + 1 - same, slot, cells * same + alike
                below = chains.spill[unsigned(slot)] - search.height[unsigned(point)]
                depth = depth * same + alike * below
                sums.keys[unsigned(run)], sums.cells[unsigned(run)] = slot, cells
                sums.depths[unsigned(run)] = depth
        sums.row_ends[row] = run + 1


@uncounted
def _list_points(heights: Heights, leaves: Ids, chains: Chains, search: _Search) -> int:
    """List the cells that a lake can cover, but only the first of neighbours that are alike.

    A point's `cell` counts the cells before it that a lake can cover.
    """
    count, covered, last_leaf, last_height = 0, 0, -1, np.float64(0)
    for cell in range(unsigned(leaves.size)):
        point, leaf, height = unsigned(count), leaves[cell], np.float64(heights[cell])
        search.cell[point], search.place[point], search.height[point] = covered, leaf, height
        is_low = height < chains.max_level[unsigned(leaf)]
        count += is_low & ((leaf != last_leaf) | (height != last_height))
        covered, last_leaf, last_height = covered + is_low, leaf, height
    search.cell[unsigned(count)] = covered
    return count


@uncounted
def _climb(count: int, chains: Chains, search: _Search) -> None:
    """Move each point up to the first chain whose top is above it."""
    active = 0
    for point in range(unsigned(count)):
        search.active[unsigned(active)] = point
        active += chains.top[search.place[point]] <= search.height[point]
    while active:
        count, active = active, 0
        for index in range(unsigned(count)):
            point = search.active[unsigned(active)] = search.active[index]
            chain = search.place[point] = chains.joins[search.place[point]]
            active += chains.top[unsigned(chain)] <= search.height[point]


@uncounted
def _bracket(count: int, chains: Chains, search: _Search) -> int:
    """Replace each point's chain by the slots that may hold it. Counts those with a choice."""
    long = 0
    for point in range(unsigned(count)):
        chain = search.chain[point] = search.place[point]
        search.place[point], search.length[point] = chains.slot_of[chain], chains.length[chain]
        search.active[unsigned(long)] = point
        long += chains.length[chain] > SHORT
    for index in range(unsigned(long)):
        point = search.active[index]
        first, length = as_int64(search.place[point]), as_int64(search.length[point])
        bottom, top = chains.spill[unsigned(first)], chains.top[search.chain[point]]
        search.band[index] = first + band_of(search.height[point], bottom, top, length)
    for index in range(unsigned(long)):
        point, band = search.active[index], as_int64(search.band[index])
        last = as_int64(search.place[point]) + search.length[point] - 1
        low = chains.guess[unsigned(band)]
        high = chains.guess[unsigned(band + 1)] if band < last else last
        search.place[point], search.length[point] = low, high - low + 1
    active = 0
    for point in range(unsigned(count)):
        # In whole metres a band's slots all have one level, and one look at the last settles it.
        slot, more = as_int64(search.place[point]), as_int64(search.length[point]) - 1
        skipped = more * (chains.spill[unsigned(slot + more - 1)] <= search.height[point])
        search.place[point], search.length[point] = slot + skipped, more - skipped + 1
        search.active[unsigned(active)] = point
        active += more > skipped
    return active


@uncounted
def _bisect(active: int, spill: Heights, search: _Search) -> None:
    while active:
        count, active = active, 0
        for index in range(unsigned(count)):
            point = search.active[unsigned(active)] = search.active[index]
            slot, length = np.int64(search.place[point]), np.int64(search.length[point])
            half = length >> 1
            is_above = np.int64(spill[unsigned(slot + half - 1)] <= search.height[point])
            length = half + (length & is_above)
            search.place[point], search.length[point] = slot + half * is_above, length
            active += int(length > 1)
