"""How every depression fills as a uniform runoff grows, from one run over the tree.

Each lake that is filling has a rate: the area that drains to it, overflow included. Lakes leave a
heap in the order that they fill, and each hands its rate to the lake that its overflow reaches.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Ids, zeros
from ..drainage.basins import lookup
from ..runtime import Work
from ..runtime.jit import uncounted, unsigned
from ..structures.heap import pop, push
from ..structures.radix_sort import radix_argsort
from ..structures.union_find import find_root
from . import Hierarchy
from .tree import Tree, overflows_to

_BATCH = 1 << 16
_BATCHES_IN_MEMORY = 32


class Curves(NamedTuple):
    """Each depression's own layer against the runoff: a line through *knots*.

    By knot: the `runoff` and `volume` where it lies, the `rate` from there on, and the `following`
    knot of the same depression, or 0. A leaf's first knot has its id; see `first` for the rest.
    By depression: the `first` knot.
    """

    runoff: Array
    volume: Array
    rate: Array
    following: Array
    first: Array


class _Knots(NamedTuple):
    """One for each depression that fills: the runoff then, and the `lake` that takes its inflow,
    with that one's volume and new rate. Of a `lake` of 0 they say nothing."""

    filled: Ids
    lake: Ids
    runoff: Array
    volume: Array
    rate: Array


# A lake's latest knot. Only one lake at a time covers a leaf, so the rows are the leaves'.
_RUNOFF, _VOLUME, _RATE = range(3)


class _Queue(NamedTuple):
    """Depressions by the runoff that fills them: the leaves as they start, sorted, and a heap of
    all later updates. A key only ever falls, so a depression's older entries come out too late to
    count. `counts` has the leaves taken and the heap's size."""

    leaf_keys: Array
    leaves: Ids
    keys: Array
    nodes: Array
    counts: Array


def filling_curves(hierarchy: Hierarchy, work: Work) -> Curves:
    # Each leaf starts with a knot, and each depression makes one more when it fills.
    count, size = hierarchy.leaf_count + 1, hierarchy.leaf_count + hierarchy.tree.size
    # From disk these take no memory until they are read, as what is written here is paged out.
    runoff, volume, rate, lakes = (
        work.move_to_disk(np.empty(size, kind)) for kind in (float, float, float, np.int32)
    )
    runoff[:count] = volume[:count] = 0
    rate[:count], lakes[:count] = hierarchy.catchments(work), np.arange(count, dtype=np.int32)
    for knots in _fill_all(hierarchy, work):
        own = slice(count, count + knots.lake.size)
        lakes[own], runoff[own], volume[own], rate[own] = knots[1:]
        count = own.stop
    first = zeros(hierarchy.tree.size, np.int32)
    _link(lakes, first)
    return Curves(runoff, volume, rate, lakes, first)


@uncounted
def _link(lakes: Ids, first: Array) -> None:
    """Replace each knot's lake by the following knot of that lake."""
    for knot in range(lakes.size - 1, -1, -1):
        lake = unsigned(lakes[knot])
        lakes[knot], first[lake] = first[lake], knot


def fills_at(hierarchy: Hierarchy, work: Work) -> Array:
    """By depression: the uniform runoff at which it is full."""
    fills = zeros(hierarchy.tree.size)
    for knots in _fill_all(hierarchy, work):
        fills[knots.filled] = knots.runoff
    return fills


def _fill_all(hierarchy: Hierarchy, work: Work) -> Iterator[_Knots]:
    """The knots in the order of their runoff, a batch at a time."""
    tree, leaves, capacity = hierarchy.tree, hierarchy.leaf_count, hierarchy.sizes.layer
    work.page_out()
    catchments = hierarchy.catchments(work)
    queue = _queue_leaves(capacity[1 : leaves + 1] / catchments[1:], tree.size, work)
    latest, row_of = zeros((leaves + 1, 3)), zeros(tree.size, np.int32)
    latest[:, _RATE], row_of[: leaves + 1] = catchments, np.arange(leaves + 1, dtype=np.int32)
    jump = np.arange(tree.size, dtype=np.int32)
    for batch, done in enumerate(range(1, tree.size, _BATCH)):
        work.report(done / tree.size)
        if batch % _BATCHES_IN_MEMORY == 0:
            work.page_out()
        count = min(_BATCH, tree.size - done)
        knots = _Knots(*np.empty((2, count), np.int32), *zeros((3, count)))
        _fill_in_turn(queue, tree, capacity, jump, row_of, latest, knots)
        yield knots


def _queue_leaves(keys: Array, capacity: int, work: Work) -> _Queue:
    order = radix_argsort(keys, work.check)
    heap = np.empty(capacity), np.empty(capacity, np.int32)
    return _Queue(lookup(order, table=keys), order + 1, *heap, zeros(2, np.int64))


@uncounted
def _fill_in_turn(
    queue: _Queue,
    tree: Tree,
    capacity: Array,
    jump: Array,
    row_of: Array,
    latest: Array,
    knots: _Knots,
) -> None:
    """Fill one depression for each of the `knots`."""
    knot, taken, size = 0, queue.counts[0], queue.counts[1]
    while knot < knots.lake.size:
        if taken < queue.leaves.size and not (size and queue.keys[0] < queue.leaf_keys[taken]):
            now, node = queue.leaf_keys[taken], queue.leaves[taken]
            taken += 1
        else:
            now, node = queue.keys[0], queue.nodes[0]
            size = pop(queue.keys, queue.nodes, size)
        if jump[node] != node:
            continue
        jump[node] = overflows_to(node, tree, jump)
        target = find_root(jump, node)
        knots.filled[knot], knots.lake[knot], knots.runoff[knot] = node, target, now
        if target:
            row, volume, rate = row_of[target], 0.0, latest[row_of[node], _RATE]
            if row:
                volume = latest[row, _VOLUME] + latest[row, _RATE] * (now - latest[row, _RUNOFF])
                rate += latest[row, _RATE]
            else:
                row = row_of[target] = row_of[node]
            latest[row, _RUNOFF], latest[row, _VOLUME], latest[row, _RATE] = now, volume, rate
            knots.volume[knot], knots.rate[knot] = volume, rate
            full_at = now + max(capacity[target] - volume, 0.0) / rate
            size = push(queue.keys, queue.nodes, size, full_at, target)
        knot += 1
    queue.counts[0], queue.counts[1] = taken, size
